"""Formulas whose features a probe would miss, in any units, and steps too long for a feature."""
import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import sici

from harness import INPUTS, bins, run, simulate, write_input

FREE = {"kernel": "hard-rods", "a": 0}


def packets(x, theta, end, dt, **tables):
    return {"model": FREE, "initial": {"state": "particles", "x": x, "theta": theta},
            "time": {"end": end, "outputs": 1, "dt": dt}, "measure": {"trajectories": 1}, **tables}


def formula(text):
    return {"kind": "formula", "V": text}


def refusal(folder, tables):
    return run("wpg_mpi", write_input(folder / "bad.toml", tables), "--dry-run", status=2).stderr


def last(result, name):
    return result[f"trajectories/0/{name}"][-1]


def advised_step(result):
    found = re.findall(r"does not resolve .* dt = (\S+) would do", result["log"])
    return min(map(float, found), default=None)


@pytest.mark.parametrize("u, w", [(1, 1), (1e-6, 1e-3), (1e9, 1e-9), (1e-9, 1e9)])
def test_a_square_barrier_is_refused_in_any_units(tmp_path, u, w):
    message = refusal(tmp_path, {
        "constants": {"u": u, "w": w}, "model": {"kernel": "hard-rods", "a": "-0.01*u"},
        "initial": {"region": ["-8*u", "-4*u"], "density": "25/u", "temperature": "0.005*w^2"},
        "potential": formula("(0.063*w/u*x)^2/2 + (abs(x) < 0.5*u ? 0.8*w^2 : 0)"),
        "time": {"end": "50*u/w", "dt": "0.01*u/w"}})
    assert "V jumps" in message and f"x = {-0.5 * u:g} " in message


@pytest.mark.parametrize("u", [1e-9, 1, 1e4, 3e4, 1e9])
def test_the_force_is_the_same_in_any_units(tmp_path, u):
    result = simulate(tmp_path, packets(
        ["-8*u", "7*u"], ["1/u", "-0.5/u"], "20*u^2", "0.01*u^2", constants={"u": u},
        potential=formula("((x/u)^2/200 + 2*exp(-(x/u/2)^2))/u^2")))
    exact = [solve_ivp(lambda t, y: [y[1], -y[0] / 100 + y[0] * np.exp(-y[0]**2 / 4)], [0, 20],
                       start, rtol=1e-10, atol=1e-12).y[1, -1] for start in ([-8, 1], [7, -0.5])]
    assert np.allclose(last(result, "theta") * u, exact, rtol=0, atol=1e-5)
    assert np.abs(last(result, "theta") * u - 0.11739).min() < 1e-5
    assert "warning" not in result["log"]


@pytest.mark.parametrize("end", [100, 1e4, 1e6])
def test_a_square_pulse_acts_however_long_the_run(tmp_path, end):
    tables = packets([1], [0], end, 0.1 if end < 1e5 else 10,
                     potential=formula("t > 50.02 && t < 50.06 ? -25*x : 0"))
    result = simulate(tmp_path, tables)
    assert abs(last(result, "theta")[0] - 1) < 1e-11 and "warning" not in result["log"]


@pytest.mark.parametrize("V, theta", [
    ("t > 50.02 && t < 50.06 ? -25*x*exp(-(t - 50.02)) : 0", 25 * (1 - np.exp(-0.04))),
    ("t < 55.003 ? 0 : -x*(1 + (t - 55.003)^1.5/100)", 4.997 + 4.997**2.5 / 250),
    ("-x*(t > 0)/60", 1), ("-x*sign(sin(t))/3", (20 * np.pi - 60) / 3),
    ("-x*ceil(t)/1830", 1), ("-x*sqrt(abs(t - 5))/300", (5**1.5 + 55**1.5) / 450)])
def test_a_switch_is_found_whatever_the_other_branch_does(tmp_path, V, theta):
    result = simulate(tmp_path, packets([1], [0], 60, 0.1, potential=formula(V)))
    assert abs(last(result, "theta")[0] - theta) < 3e-4 and "resolve" not in result["log"]


@pytest.mark.parametrize("V", ["-x*sqrt(t)", "-x*sqrt(t) + 1e-9*exp(-x^2/(1 + sqrt(t)))"])
def test_a_ramp_may_start_with_an_infinite_rate(tmp_path, V):
    result = simulate(tmp_path, packets([1], [0], 9, 0.01, potential=formula(V)))
    assert abs(last(result, "theta")[0] - 18) < 1e-3


def test_a_step_ends_at_each_kink_in_time(tmp_path):
    """A force that is linear between the ends of steps gives the exact impulse."""
    V = formula("-x*max(0, 1 - abs(t - 5.03)/0.004)/0.004")
    result = simulate(tmp_path, packets([1], [0], 10, 0.1, potential=V))
    assert abs(last(result, "theta")[0] - 1) < 1e-11
    ramp = formula("x^2/2*(1 + 3*min(t/1.2345678, 1))")
    drifts = [simulate(tmp_path, packets([1], [0], 3, dt, potential=ramp))["energy_drift"][-1]
              for dt in (1e-2, 1e-3)]
    assert 80 < drifts[0] / drifts[1] < 120


@pytest.mark.parametrize("w", [1, 1e-3, 1e-7, 1e9])
def test_a_slope_does_not_fit_a_ring_in_any_units(tmp_path, w):
    assert "does not join up" in refusal(tmp_path, packets(
        [0], ["w"], "50/w", "0.01/w", constants={"w": w}, system={"ring": 10},
        potential=formula("-w^2*x/10")))


@pytest.mark.parametrize("u, w", [(1, 1e-3), (1e-12, 1e-3), (1e9, 1e9), (1, 1e-12)])
def test_an_uneven_shift_is_refused_in_any_units(tmp_path, u, w):
    tables = packets(["-5*u", "5*u"], ["w", 0], "50*u/w", 1, constants={"u": u, "w": w})
    tables["model"] = {"kernel": "formula", "shift": "u*exp(-(d/w - 1)^2)"}
    assert "must be even" in refusal(tmp_path, tables)


@pytest.mark.parametrize("w", [1e-6, 1, 1e6])
def test_a_shift_must_be_finite_where_the_gas_can_meet_it(tmp_path, w):
    tables = {"constants": {"w": w}, "model": {"kernel": "formula", "shift": "1/((d/w)^2 - 2)"},
              "initial": {"region": [0, 10], "density": 0.1, "temperature": "w^2"}}
    assert "model.shift: the shift is not finite" in refusal(tmp_path, tables)
    tables["model"]["shift"] = "cosh(d/w)/cosh(2*d/w)"  # inf/inf beyond 710 w
    simulate(tmp_path, tables)


def test_only_differences_of_rapidities_meet_the_shift(tmp_path):
    tables = packets([-9, 0, 9], [51, 50, 49], 1, 1)
    simulate(tmp_path, {**tables, "model": {"kernel": "formula", "shift": "exp(d)/(1 + exp(d))^2"}})


# Each gives a packet at rest the rapidity 1.
PULSES = ["-x*exp(-((t - 5.03)/w)^2)/sqrt(pi)/w", "-x*sech((t - 5.03)/w)/pi/w",
          "abs(t - 5.03) < w ? -x*cos(pi*(t - 5.03)/2/w)*pi/4/w : 0",
          "abs(t - 5.03) < w ? -x*(1 - ((t - 5.03)/w)^2)^1.5*8/3/pi/w : 0"]


@pytest.mark.parametrize("pulse", PULSES)
def test_a_pulse_within_a_step_gets_a_step_that_does(tmp_path, pulse):
    tables = packets([1], [0], 10, 0.1, constants={"w": 0.004}, potential=formula(pulse))
    result = simulate(tmp_path, tables)
    assert abs(last(result, "theta")[0]) < 0.01 and "near t = 5.0" in result["log"]
    tables["time"]["dt"] = advised_step(result)
    result = simulate(tmp_path, tables)
    assert abs(last(result, "theta")[0] - 1) < 2e-3 and "warning" not in result["log"]


@pytest.mark.parametrize("forces", [
    {"potential": formula("3*exp(-((x - 5.55)/0.004)^2)")},
    {"potential": formula("exp(300*(x - 5.55))")},
    {"potential": formula("1e4*max(x - 5.55, 0)^2")},
    {"potential": formula("(3 + sin(t))*exp(-((x - 5.55)/0.004)^2*(1 + t/10))")},
    {"pair": {"kind": "formula", "U": "3*exp(-(r/0.004)^2)"}},
    {"pair": {"kind": "dipolar", "strength": 0.012, "range": 0.004}}])
def test_a_wall_within_a_step_gets_a_step_that_reflects(tmp_path, forces):
    two = "pair" in forces
    tables = packets([0, 11.1][:1 + two], [1, -1][:1 + two], 10, 0.1, **forces)
    tables["time"]["dt"] = advised_step(simulate(tmp_path, tables))
    result = simulate(tmp_path, tables)
    assert abs(last(result, "theta")[0] + 1) < 0.01 and "does not resolve" not in result["log"]


def test_a_fast_tracer_gets_a_step_that_reflects_it(tmp_path):
    tables = {"model": FREE, "initial": {"region": [-400, 5], "density": 0.5, "temperature": 1},
              "potential": formula("60*exp(-((x - 90)/0.1)^2)"), "measure": {"tracers": [10]},
              "time": {"end": 12, "outputs": 1, "dt": 0.02}}
    tables["time"]["dt"] = advised_step(simulate(tmp_path, tables))
    assert abs(simulate(tmp_path, tables)["tracer_mean"][-1, 0] - 60) < 0.5


def test_a_lattice_finer_than_a_step_is_warned_of(tmp_path):
    tables = {"model": FREE, "system": {"ring": 100}, "initial": {"density": 1, "temperature": 1},
              "potential": {"kind": "cosine", "amplitude": 1, "period": 0.1},
              "time": {"end": 1, "outputs": 1, "dt": 0.05}, "ensemble": {"realisations": 8}}
    tables["time"]["dt"] = advised_step(simulate(tmp_path, tables))
    result = simulate(tmp_path, tables)
    assert result["energy_drift"][-1] < 5e-3 and "warning" not in result["log"]


@pytest.mark.parametrize("V, end", [("x^2/2 + 3*exp(-((x - 5.55)/0.004)^2)", 10),
                                    ("3*exp(-((x - 5.55)/0.004)^2)", 4),
                                    ("1e-5*exp(-((x - 5.55)/0.05)^2)", 10)])
def test_what_no_packet_reaches_or_feels_is_no_alarm(tmp_path, V, end):
    result = simulate(tmp_path, packets([0], [1], end, 0.1, potential=formula(V)))
    assert "warning" not in result["log"]


def test_the_examples_resolve_their_forces():
    for path in sorted(INPUTS.glob("*.toml")):
        if "dt =" in path.read_text():
            assert "time.dt" not in run("wpg_mpi", path, "--dry-run", "--quiet").stderr, path


@pytest.mark.parametrize("V, words", [
    ("abs(x) < 1e9 ? x^2 : 0", "far from where the gas starts: V jumps"),
    ("x^2*(mod(1e9*t, 1) < 0.5)", "could not be searched for jumps"),
    ("-x*(mod(1e5*t + 0.55, 1) < 1e-6)", "could not be searched for jumps")])
def test_what_the_search_leaves_in_doubt_is_said(tmp_path, V, words):
    tables = packets([-1, 1], [0, 1], 1, 0.01, potential=formula(V))
    tables["measure"] = {"x": bins(-2, 2, 4)}
    source = write_input(tmp_path / "in.toml", tables)
    assert words in run("wpg_mpi", source, "--dry-run", "-q").stderr


@pytest.mark.parametrize("window", ["(t > 3.1)*(t < 6)", "exp(-(t - 5)^2)"])
def test_a_barrier_that_is_there_for_a_while_gets_a_step_that_reflects(tmp_path, window):
    V = formula(f"10*exp(-((x - 5)/0.01)^2)*{window}")
    tables = packets([0.05], [1], 100, 0.1, potential=V)
    tables["time"]["dt"] = advised_step(simulate(tmp_path, tables))
    assert abs(last(simulate(tmp_path, tables), "theta")[0] + 1) < 0.01


def test_a_draw_that_puts_rods_on_a_hard_core_gets_a_step_for_it(tmp_path):
    tables = {"model": {"kernel": "hard-rods", "a": -0.2}, "system": {"ring": 40},
              "initial": {"density": 0.5, "temperature": 1}, "ensemble": {"realisations": 16},
              "pair": {"kind": "formula", "U": "4*((0.3/r)^12 - (0.3/r)^6)"},
              "time": {"end": 1, "outputs": 1, "dt": 0.02}}
    tables["time"]["dt"] = advised_step(simulate(tmp_path, tables))
    assert simulate(tmp_path, tables)["energy_drift"][-1] < 0.1


@pytest.mark.parametrize("power, origin", [(2, 1e9), (2, 1e7), (4, 1e5)])
def test_a_packet_at_rest_far_from_the_origin_has_its_energy(tmp_path, power, origin):
    V = formula(f"(x - {origin})^{power}")
    result = simulate(tmp_path, packets([origin + 1], [0], 1, 0.001, potential=V))
    assert abs(result["energy"][0] - 1) < 1e-8


@pytest.mark.parametrize("centre", [0, 3])
def test_a_step_may_land_on_zero_over_zero(tmp_path, centre):
    V = formula(f"-x*sin(t - {centre})/(t - {centre})")
    result = simulate(tmp_path, packets([1], [0], 6, 2**-7, potential=V))
    assert abs(last(result, "theta")[0] - sici(6 - centre)[0] - sici(centre)[0]) < 1e-5
