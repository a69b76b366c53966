"""Packets between reflecting walls."""
import signal

import numpy as np
import pytest

from event_box import Box
from harness import assert_same_bits, bins, read, run, simulate, write_input
from scenarios import is_mid_flight, start, wait_until

MODELS = {
    "repulsive": ({"kernel": "hard-rods", "a": -0.5}, lambda d: 0 * d - 0.5),
    "free": ({"kernel": "hard-rods", "a": 0}, lambda d: 0 * d),
    "attractive": ({"kernel": "hard-rods", "a": 0.6}, lambda d: 0 * d + 0.6),
    "lieb-liniger": ({"kernel": "lieb-liniger", "c": 1}, lambda d: 2 / (d * d + 1)),
    "negative formula": ({"kernel": "formula", "shift": "-0.5"}, lambda d: 0 * d - 0.5),
    "toda": ({"kernel": "toda"}, None),
}
EXACT = [name for name in MODELS if name != "toda"]


def packets(name, count=8, walls=(-2, 10), seed=1, **tables):
    """A list of packets between x = -2 and 10."""
    random = np.random.default_rng(seed)
    x = -2 + 12 * (np.arange(count) + random.uniform(0.3, 0.7, count)) / count
    return {"model": MODELS[name][0],
            "system": {"walls": list(walls)},
            "initial": {"state": "particles", "x": x, "theta": random.normal(size=count)},
            "measure": {"trajectories": 1}, **tables}


def follow(folder, tables):
    result = simulate(folder, tables)
    return result, result["trajectories/0/x"], result["trajectories/0/theta"]


def events_of(name, tables, gravity=0):
    return Box(tables["initial"]["x"], tables["initial"]["theta"], tables["system"]["walls"],
               MODELS[name][1], gravity)


@pytest.mark.parametrize("walls", [(-2, 10), (-2, np.inf), (-np.inf, 10)], ids=str)
@pytest.mark.parametrize("name", EXACT)
def test_free_packets_match_event_driven_ones(tmp_path, name, walls):
    tables = packets(name, walls=walls, time={"times": [0.3, 4, 150]})
    result, x, theta = follow(tmp_path, tables)
    box = events_of(name, tables)
    for row, t in enumerate(result["t"]):
        expected = box.run_until(t)
        assert np.abs(x[row] - expected[0]).max() < 1e-9
        assert np.array_equal(theta[row], expected[1])
    assert box.reflections >= 2
    if np.isfinite(walls).all() and name in ("attractive", "lieb-liniger"):
        assert box.mirrored_together >= 2


@pytest.mark.parametrize("name", MODELS)
def test_walls_keep_every_speed_through_many_reflections(tmp_path, name):
    tables = packets(name, count=4, time={"times": [0, 1e4]})
    tables["initial"]["theta"] = [1.7, -0.4, 0.9, -2.1]
    result, x, theta = follow(tmp_path, tables)
    assert np.array_equal(np.abs(theta[1]), np.abs(theta[0])) and np.any(theta[1] != theta[0])
    assert x.min() >= -2 and x.max() <= 10 and result["energy_drift"][1] < 1e-15


@pytest.mark.parametrize("name", EXACT)
def test_packets_that_start_on_the_walls_or_meet_both_at_once(tmp_path, name):
    tables = packets(name, time={"times": [3, 6, 12, 25]})
    tables["initial"].update(x=[-2, 1, 7, 10], theta=[-1.3, -1, 1, 1.3])
    result, x, theta = follow(tmp_path, tables)
    box = events_of(name, tables)
    for row, t in enumerate(result["t"]):
        assert np.abs(x[row] - box.run_until(t)[0]).max() < 1e-9


@pytest.mark.parametrize("name", EXACT)
def test_falling_packets_converge_at_second_order(tmp_path, name):
    errors = []
    for dt in (0.02, 0.002):
        tables = packets(name, walls=(-2, np.inf), time={"times": [15], "dt": dt},
                         potential={"kind": "formula", "V": "0.5*x"})
        result, x, _ = follow(tmp_path, tables)
        box = events_of(name, tables, gravity=0.5)
        errors.append(np.abs(x[0] - box.run_until(15)[0]).max())
        assert box.reflections >= 8
        assert result["energy_drift"][0] < 1e-11  # leapfrog is exact under a constant force
    assert errors[1] < 3e-5 and errors[1] < errors[0] / 30


FORCES = {"trap": {"potential": {"kind": "harmonic", "omega": 0.2}},
          "driven": {"potential": {"kind": "formula", "V": "0.1*x*sin(t/3) + sqrt(x + 2)^5/200"}},
          "pair": {"pair": {"kind": "dipolar", "strength": 2, "range": 2}}}


@pytest.mark.parametrize("force", FORCES)
@pytest.mark.parametrize("name", ["free", "attractive", "lieb-liniger"])
def test_the_energy_drift_falls_as_dt_squared(tmp_path, name, force):
    drifts = []
    for dt in (0.1, 0.1 / 16):
        result, x, _ = follow(tmp_path, packets(name, time={"end": 60, "outputs": 20, "dt": dt},
                                                **FORCES[force]))
        assert "warning" not in result["log"] and x.min() >= -2 and x.max() <= 10
        drifts.append(result["energy_drift"].max())
    assert drifts[0] < 1e-3 and drifts[1] < drifts[0] / 80


@pytest.mark.parametrize("side", [1, -1])
def test_two_rods_that_reflect_in_one_step_keep_their_distance(tmp_path, side):
    """The second was the outermost at its contact, so it felt U from a rod's length away."""
    tables = packets("repulsive", walls=sorted([0, 10 * side]), time={"times": [0.1], "dt": 0.05},
                     pair={"kind": "formula", "U": "0.0125/r^3"})
    tables["initial"].update(x=side * np.array([0.02, 0.53]), theta=[-side, -side])
    result, _, theta = follow(tmp_path, tables)
    assert result["energy_drift"][0] < 1e-3 and np.abs(side * theta - 1).max() < 0.05


def test_a_packet_that_runs_away_ends_the_run(tmp_path):
    tables = packets("lieb-liniger", time={"times": [1], "dt": 0.01},
                     potential={"kind": "formula", "V": "1/(x + 2)^12"})
    tables["initial"].update(x=[-1.95], theta=[0])
    source = write_input(tmp_path / "run.toml", tables)
    said = run("wpg_mpi", source, "-o", tmp_path / "run.h5", status=2, timeout=60).stderr
    assert "time.dt" in said and "crosses the box" in said


def test_toda_packets_that_jump_through_the_floor_are_not_stopped(tmp_path):
    """Two at rest would have one theta, and throw each other far apart: 0.056 of the energy."""
    result = simulate(tmp_path, {
        "model": MODELS["toda"][0], "system": {"walls": [0, 60]},
        "potential": {"kind": "formula", "V": "0.3*x"},
        "initial": {"temperature": 1, "density": 0.2}, "time": {"times": [200], "dt": 0.1},
        "ensemble": {"realisations": 150}})
    assert result["energy_drift"][0] < 0.02


def in_own_trap(V):
    return {"model": MODELS["free"][0], "system": {"walls": [0, 2]},
            "potential": {"kind": "formula", "V": V},
            "initial": {"statistics": "classical", "temperature": 1, "number": 2000,
                        "potential": V},
            "time": {"times": [2], "dt": 0.01}, "ensemble": {"realisations": 8},
            "measure": {"x": bins(0, 2, 2)}}


@pytest.mark.parametrize("V", ["1/x", "-log(x)", "exp(1/(2 - x))"])
def test_a_potential_may_rise_without_end_at_a_wall(tmp_path, V):
    x = (np.arange(2000) + 0.5) / 1000
    with np.errstate(over="ignore"):
        weight = np.exp(-eval(V, {"x": x, "log": np.log, "exp": np.exp})).reshape(2, -1).sum(axis=1)
    result = simulate(tmp_path, in_own_trap(V))
    assert np.abs(result["density"][0] / 2000 - weight / weight.sum()).max() < 0.025


@pytest.mark.parametrize("V", ["-1/x", "log(2 - x)"])
def test_a_potential_must_not_fall_without_end_at_a_wall(tmp_path, V):
    tables = in_own_trap(V)
    del tables["initial"]["potential"]
    source = write_input(tmp_path / "run.toml", tables)
    said = run("wpg_mpi", source, "-o", tmp_path / "run.h5", status=2).stderr
    assert "potential.V" in said and "infinite" in said


@pytest.mark.parametrize("name", EXACT)
def test_a_gas_at_rest_on_the_floor_stays_there(tmp_path, name):
    tables = packets(name, time={"end": 500, "outputs": 50, "dt": 0.05},
                     potential={"kind": "formula", "V": "x"})
    tables["initial"].update(x=[-2], theta=[0])
    _, x, theta = follow(tmp_path, tables)
    assert x.min() >= -2 and np.max(x + 2 + theta**2 / 2) < 0.05**2


def test_what_lies_beyond_the_walls_does_not_count(tmp_path):
    inside = "x^2/50"
    results = [follow(tmp_path, packets("repulsive", time={"end": 30, "dt": 0.05},
                                        potential={"kind": "formula", "V": V}))
               for V in (inside, f"x < -2 ? log(x) : x < 10 ? {inside} : 1e3*sin(1e3*x)")]
    assert "warning" not in results[1][0]["log"]
    assert np.abs(results[0][1] - results[1][1]).max() < 1e-6


def test_bare_positions_are_those_of_the_open_line(tmp_path):
    result, x, theta = follow(tmp_path, packets("repulsive", time={"times": [40]}))
    expected = x[0] - 0.25 * np.sign(x[0][:, None] - x[0]).sum(axis=1)
    assert np.abs(result["trajectories/0/X"][0] - expected).max() < 1e-12


def stops_mid_flight(source, output):
    """On a busy machine so brief a run may end before the signal."""
    output.unlink(missing_ok=True)
    process = start(source, "-o", output, "--checkpoint", 0.001)
    if wait_until(lambda: is_mid_flight(output), process):
        process.send_signal(signal.SIGUSR1)
    process.communicate()
    assert process.returncode in (0, 75)
    return process.returncode == 75 and is_mid_flight(output)


@pytest.mark.parametrize("model, time", [
    (MODELS["attractive"][0], {"end": 1e5}), (MODELS["lieb-liniger"][0], {"end": 1.5e5}),
    ({"kernel": "lieb-liniger", "c": "1 + t/2e4 + (t > 7000)"}, {"end": 2e4, "dt": 0.05})],
    ids=["rods", "clusters", "ramp"])
def test_a_restart_between_outputs_changes_no_bit(tmp_path, model, time):
    expected = simulate(tmp_path, {
        "model": model, "system": {"walls": [0, 60]}, "time": {**time, "outputs": 1},
        "initial": {"statistics": "classical", "temperature": 1, "density": 0.5},
        "ensemble": {"realisations": 2},
        "measure": {"trajectories": 1, "x": bins(0, 60, 3), "g2": True} if "dt" in time
        else {"trajectories": 1}})
    source, output = tmp_path / "run.toml", tmp_path / "stopped.h5"
    assert any(stops_mid_flight(source, output) for _ in range(20))
    run("wpg_mpi", source, "-o", output, threads=2)
    assert_same_bits(read(output), expected)
