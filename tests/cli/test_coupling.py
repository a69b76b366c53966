"""A Lieb-Liniger coupling c(t) in wpg_mpi, and g2."""
import json

import numpy as np
import pytest

from harness import DATA, assert_within_errors, bins, run, simulate, write_input
from state_theory import Thermal


def collision(c, dt=0.01, x=(-1, 1), times=(0, 1.2, 3), **tables):
    """Two packets that meet at t = 1, and for c = 1 stay together until t = 1.4."""
    return {"model": {"kernel": "lieb-liniger", "c": c},
            "initial": {"state": "particles", "x": list(x), "theta": [1, -1]},
            "time": {"times": list(times), "dt": dt}, "measure": {"trajectories": 1}, **tables}


def test_a_jump_acts_exactly_at_its_time(tmp_path):
    """What is left of the delay, 0.25, shrinks by 2^2, and the speeds double."""
    result = simulate(tmp_path, collision("t < 1.15 ? 1 : 2", dt=0.7))
    assert "c jumps from 1 to 2 at t = 1.15" in result["log"]
    assert np.abs(result["trajectories/0/theta"][1:] - [2, -2]).max() < 1e-12
    assert np.abs(result["trajectories/0/x"][2] - np.array([2, -2]) * (3 - 1.2125)).max() < 1e-12
    assert result["energy_drift"].max() < 1e-14
    shift = 2 * 2 / (4**2 + 2**2)
    bare = result["trajectories/0/x"][2] + np.array([1, -1]) * shift / 2
    assert np.abs(result["trajectories/0/X"][2] - bare).max() < 1e-12


def test_a_ramp_during_a_collision_converges_at_second_order(tmp_path):
    """They part when the integral of c^2 reaches the delay at c = 1, which is 0.4. The step is
    given a collision that starts and is looked at on its grid."""
    errors, drifts = [], []
    for dt in (0.02, 0.005):
        result = simulate(tmp_path, collision("exp(max(t - 1, 0)/2)", dt, times=(1.2, 1.3)))
        theta, bare = result["trajectories/0/theta"][1], result["trajectories/0/X"][1]
        assert np.abs(theta - np.exp(0.15) * np.array([1, -1])).max() < 1e-12
        errors.append(abs(bare[0] - (np.exp(0.3) - 1 - 0.2) / np.exp(0.15)))
        drifts.append(result["energy_drift"][1])
    assert errors[0] < 1e-5 and errors[1] < errors[0] / 14
    assert 0 < drifts[0] < 1e-4 and drifts[1] < drifts[0] / 14


def test_the_mean_over_collisions_converges_at_second_order(tmp_path):
    """Distant pairs that meet and part at all phases of a step. With c = exp(t), a pair whose delay
    would be T parts faster by sqrt(1 + 2T)."""
    k = np.arange(4000) + 0.5
    meet, speed = 0.2 + 0.4 * k / len(k), 0.5 + k * (5**0.5 - 1) / 2 % 1
    delay = 2 * np.exp(meet) / (4 * speed**2 + np.exp(2 * meet)) / speed
    errors = []
    for dt in (0.2, 0.05):
        tables = collision("exp(t)", dt, times=[2])
        tables["initial"].update(x=np.ravel(20 * k + [-meet * speed, meet * speed], "F"),
                                 theta=np.ravel([speed, -speed], "F"))
        gain = simulate(tmp_path, tables)["trajectories/0/theta"][0, ::2] / speed
        errors.append(abs(np.mean(gain - np.sqrt(1 + 2 * delay))))
    assert errors[0] < 0.02 and errors[1] < errors[0] / 10


def test_split_times_follow_the_coupling(tmp_path):
    """Every output forgets them, and must change nothing but the rounding."""
    random = np.random.default_rng(2)
    tables = collision("0.6 + 0.4*sin(t)", 0.05, system={"ring": 5})
    tables["initial"].update(x=np.sort(random.uniform(-2.5, 2.5, 40)), theta=random.normal(size=40))
    ends = []
    for times in ([2], np.arange(1, 41) / 20):
        tables["time"]["times"] = times
        ends.append(simulate(tmp_path, tables)["trajectories/0/theta"][-1])
    assert np.abs(ends[0] - ends[1]).max() < 1e-6
    assert np.abs(ends[0] - tables["initial"]["theta"]).max() > 0.1


@pytest.mark.parametrize("more", [
    {"system": {"ring": 40}}, {"system": {"walls": [-20, 20]}},
    {"system": {"walls": [-20, 20]}, "potential": {"kind": "harmonic", "omega": 0.05},
     "pair": {"kind": "dipolar", "strength": 0.2, "range": 2}}], ids=["ring", "box", "forces"])
def test_the_work_of_a_ramp_is_counted(tmp_path, more):
    drifts = []
    for dt in (0.2, 0.025):
        result = simulate(tmp_path, {
            "model": {"kernel": "lieb-liniger", "c": "1 + t/20 + sin(t/5)^2"},
            "initial": {"statistics": "fermi", "temperature": 1, "mu": 1},
            "time": {"end": 40, "outputs": 4, "dt": dt}, "ensemble": {"realisations": 4},
            **more})
        assert "warning" not in result["log"]
        assert result["energy"][-1] > 1.3 * result["energy"][0]
        drifts.append(result["energy_drift"][-1])
    assert drifts[0] < 1e-3 and 0 < drifts[1] < drifts[0] / 25


@pytest.mark.parametrize("c, message", [
    ("1 - t/2", "reaches 0 at t = 2,"), ("1 - t/3", "reaches 0 at t = 3,"),
    ("sin(t + 1)^2", "reaches 0 at t = 2.14159,"), ("t^2 - 2*t + 1", "reaches 0 at t = 1,"),
    ("1 - 2*exp(-((t - 2.3)/1e-7)^2)", "reaches 0 at t = 2.3,"),
    ("1 - (t > 2)*(t < 2.0000001)", "reaches 0 at t = 2,"),
    ("1/(t^2 - 2)^2", "t = 1.41421"), ("exp(100*t)", "reaches 1e+100 at t = 2.30259,")])
def test_a_coupling_must_stay_positive_and_finite(tmp_path, c, message):
    source = write_input(tmp_path / "run.toml", collision(c))
    said = run("wpg_mpi", source, "-o", tmp_path / "run.h5", status=2).stderr
    assert "model.c" in said and message in said


@pytest.mark.parametrize("c, dt, warnings", [
    ("1 + t/4", 0.1, []), ("1 + abs(t - 1)/4", 0.1, []), ("2 + sin(t - 1)/(t - 1)", 0.1, []),
    ("(t < 2) + 2*(t >= 2)", 0.1, ["c jumps from 1 to 2 at t = 2"]),
    ("t > 0 ? 2 : 1", 0.1, ["c jumps from 1 to 2 at t = 0."]),
    ("1 + 0.2*exp(-((t - 2.05)/0.001)^2)", 0.1, ["does not resolve the change of the coupling"]),
    ("1 + t/4", 1, ["does not resolve the change of the coupling"]),
    ("3 + tanh((t - 2)/0.05)", 0.001, ["within one collision"])])
def test_what_is_too_fast_is_warned_of(tmp_path, c, dt, warnings):
    log = simulate(tmp_path, collision(c, dt))["log"]
    assert log.count("warning") == len(warnings) and all(part in log for part in warnings)


@pytest.mark.parametrize("c, warns", [("0.5 - 0.495*t/100", True), ("0.5*exp(-t/100)", False)])
def test_collisions_grow_slow_as_a_cold_gas_loses_its_coupling(tmp_path, c, warns):
    source = write_input(tmp_path / "run.toml", {
        "model": {"kernel": "lieb-liniger", "c": c}, "system": {"ring": 100},
        "initial": {"statistics": "fermi", "temperature": 0, "number": 200},
        "time": {"end": 100, "dt": 0.02}})
    assert ("within one collision" in run("wpg_mpi", source, "--dry-run", "-q").stderr) == warns


def uniform(statistics, mu, length, realisations, seed=1):
    return {"model": {"kernel": "lieb-liniger", "c": 1}, "system": {"ring": length},
            "initial": {"statistics": statistics, "temperature": 1, "mu": mu},
            "ensemble": {"realisations": realisations, "seed": seed},
            "measure": {"x": bins(-length / 2, length / 2, 1), "g2": True}}


def test_g2_matches_the_reference(tmp_path):
    expected = json.loads((DATA / "lieb_liniger_g2.json").read_text())["g2"]
    result = simulate(tmp_path, uniform("fermi", 1, 400, 600))
    assert result["g2_err"][0, 0] < 0.005 * expected
    assert abs(result["g2"][0, 0] / expected - 1) < 0.02


def test_g2_of_a_classical_gas_and_its_error_bars(tmp_path):
    state = Thermal("lieb-liniger", "classical", -1.5)
    velocity = state.dress(state.theta) / state.one
    spread = np.sum(state.rho * state.theta * (state.theta - velocity)) * state.step
    tables = uniform("classical", -1.5, 2000, 200)
    tables["measure"]["x"] = bins(-1000, 1100, 210)
    result = simulate(tmp_path, tables)
    g2, error = result["g2"][0], result["g2_err"][0]
    assert np.isnan(g2[200:]).all() and np.isnan(error[200:]).all()
    assert_within_errors(g2[:200].mean(), 2 * spread / state.density**2, error[:200].mean() / 14)
    assert 0.85 < g2[:200].std() / np.sqrt(np.mean(error[:200]**2)) < 1.15


def test_hbar_only_rescales_a_ramp_and_its_g2(tmp_path):
    """With the same hbar c and lengths in units of hbar, the packets do the same."""
    hbar = 1.054571817e-34 / (100 * 1.66053906660e-27) * 1e9  # um^2/ms, for a mass of 100
    random = np.random.default_rng(3)
    x, theta = np.sort(random.uniform(-8, 8, 30)), random.normal(size=30)
    results = []
    for unit, more in ((1, {}), (hbar, {"units": {"mass": 100}})):
        results.append(simulate(tmp_path, {
            **more, "model": {"kernel": "lieb-liniger", "c": f"(1 + t/{10 * unit})/{unit}"},
            "system": {"walls": [-8 * unit, 8 * unit]},
            "initial": {"state": "particles", "x": x * unit, "theta": theta},
            "time": {"times": [5 * unit], "dt": 0.05 * unit},
            "measure": {"x": bins(-8 * unit, 8 * unit, 2), "g2": True}}))
    assert results[0]["g2"].min() > 0
    assert np.allclose(results[0]["g2"], results[1]["g2"], rtol=1e-6, atol=0)
