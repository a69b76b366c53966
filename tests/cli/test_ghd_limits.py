"""What wpg_ghd demands of an input, what it tells, and when it gives up."""
import re

import numpy as np
import pytest

from harness import bins, run, simulate, write_input

FREE = {"kernel": "hard-rods", "a": 0}
CLOUD = {"region": [-6, 6], "temperature": 1, "density": "0.5*exp(-x^2)"}
GRID = {"x": bins(-8, 8, 48), "theta": bins(-7, 7, 48)}
TRAP = {"kind": "harmonic", "omega": 1}


def tables(end=1, **more):
    return {"model": FREE, "initial": CLOUD, "time": {"end": end, "outputs": 1}, **more}


def formula(V):
    return {"kind": "formula", "V": V}


def solve(folder, source, *arguments, **options):
    return simulate(folder, source, *arguments, program="wpg_ghd", **options)


def stop(folder, source, *arguments, status, program="wpg_ghd"):
    path = write_input(folder / "in.toml", source)
    done = run(program, path, *arguments, cwd=folder, status=status, timeout=60)
    assert not list(folder.glob("in*.h5"))
    return done.stderr


@pytest.mark.parametrize("more, key", [
    ({"potential": TRAP}, "time.dt"),
    ({"pair": {"kind": "formula", "U": "r^2"}}, "time.dt"),
    ({"time": {"end": 1, "dt": 1e-30}}, "time.dt"),
    ({"measure": {"cells": bins(1, -1, 4)}}, "measure.cells"),
    ({"initial": {**CLOUD, "density": "1e12*exp(-x^2)"}}, "initial.density"),
    ({"initial": {**CLOUD, "statistics": "fermi", "dX": 1e9}}, "initial.dX"),
    ({"model": {"kernel": "hard-rods", "a": -1}, "system": {"ring": 4}, "hydro": {},
      "initial": {"temperature": 1, "density": 0.1}, "measure": {"tracers": [0, 1, 2, 3, 4]}},
     "measure.tracers")])
def test_what_serves_only_packets_binds_only_wpg_mpi(tmp_path, more, key):
    source = tables(**{"hydro": GRID, **more})
    assert key in stop(tmp_path, source, status=2, program="wpg_mpi")
    assert np.abs(solve(tmp_path, source)["number_drift"]).max() < 1e-4


def test_the_notices_are_those_of_wpg_mpi_that_apply(tmp_path):
    source = tables(0, model={"kernel": "lieb-liniger", "c": 20}, hydro={"theta": GRID["theta"]},
                    initial={"region": [-1.8, 1.8], "temperature": 1, "mu": "-1 - x^2/2",
                             "remove": [[0, 1]]})
    out = solve(tmp_path, source, "--quiet")
    warnings = out["attrs"]["warnings"].splitlines()
    assert [line.split()[0] for line in warnings] == ["initial.statistics", "initial.region"]
    assert all(out["log"].count(line) == 1 for line in warnings)
    particles = simulate(tmp_path, source, name="particles")["log"]
    assert all(line in particles for line in warnings)


def test_a_constant_in_V_neither_hides_nor_makes_a_drift(tmp_path):
    def drifts(V, theta):
        source = tables(3, potential=formula(V), hydro={**GRID, "theta": theta})
        return re.findall(r"energy drifts by \S+", solve(tmp_path, source)["log"])

    narrow, wide = bins(-3, 3, 48), bins(-4.8, 4.8, 48)
    assert drifts("x^2/2", narrow) == drifts("x^2/2 + 1e6", narrow) != []
    assert drifts("x^2/2", wide) == drifts("x^2/2 + 1e6", wide) == []


def test_energy_drift_is_that_of_the_energy_even_where_gas_is_lost(tmp_path):
    out = solve(tmp_path, tables(3, potential=formula("x^2/2 + 100"),
                                 hydro={**GRID, "theta": bins(-3, 3, 48)}))
    assert out["number_drift"][-1] < -1e-3
    np.testing.assert_allclose(out["energy_drift"] * out["energy_scale"],
                               np.abs(out["energy"] - out["energy"][0]), rtol=1e-9, atol=1e-12)


def test_the_limit_on_work_is_stated_and_can_be_raised(tmp_path):
    source = tables(1e9, potential=TRAP, hydro=GRID)
    message = stop(tmp_path, source, status=2)
    assert "--max-work" in message and "1e+13" in message
    assert "1e13" in run("wpg_ghd", "--help").stdout
    for most in ("1e15", "inf"):
        run("wpg_ghd", tmp_path / "in.toml", "--dry-run", "--max-work", most)
    for most in ("0", "-1", "nan", "lots", ""):
        assert "positive number" in stop(tmp_path, source, "--max-work", most, status=2)
    run("wpg_mpi", tmp_path / "in.toml", "--max-work", "1", status=2)


@pytest.mark.parametrize("more, words", [
    ({"potential": formula("exp(1e8*(x - 6.5))"), "time": {"end": 10}}, "near x = 6.5"),
    ({"potential": formula("exp(8*(x - 1))")}, "drives gas to a rapidity"),
    ({"model": {"kernel": "hard-rods", "a": -1}, "hydro": {**GRID, "x": bins(-8, 8, 20000)}},
     "--order euler")])
def test_a_run_that_is_too_dear_is_refused_with_its_cause(tmp_path, more, words):
    assert words in stop(tmp_path, tables(**more), status=2)


@pytest.mark.parametrize("more, words", [
    ({"potential": formula("(t > 0.5)*1e30*x^2")}, "collapsed .* feels a force"),
    ({"potential": formula("(t > 0.5)*x*sin(1e6*t)*1e3")}, "changes that quickly.*--max-work")])
def test_a_step_that_collapses_stops_the_run_with_its_cause(tmp_path, more, words):
    message = stop(tmp_path, tables(hydro=GRID, **more), "--max-work", "1e9", status=1)
    assert re.search(words, message)


def test_a_burst_of_short_steps_does_not_stop_a_long_run(tmp_path):
    """At the pace of the burst, the run would pass the limit a hundred times over."""
    burst = formula("x^2/2 + 100*x*sin(1e5*t)*exp(-((t - 1)/0.01)^2)")
    out = solve(tmp_path, tables(10, potential=burst, hydro=GRID), "--max-work", "5e8")
    assert abs(out["theta_moment"][-1, 1]) < 1e-4


def test_close_outputs_early_on_do_not_stop_a_run(tmp_path):
    source = tables(hydro=GRID, time={"times": np.geomspace(1e-14, 1, 2500).tolist()})
    out = solve(tmp_path, source, "--max-work", "1e9")
    assert out["x_moment"][-1, 2] == pytest.approx(1.5, rel=1e-3)


def test_a_barrier_that_flies_past_takes_only_the_steps_that_it_needs(tmp_path):
    """Each holds many landmarks in time, though the force is smooth within it."""
    source = tables(potential=formula("0.5*exp(-((x + 50 - 100*t)/0.05)^2)"),
                    hydro={**GRID, "x": bins(-7, 7, 600)})
    out = solve(tmp_path, source, "--order", "euler", "--max-work", "3e8")
    assert out["energy_drift"].max() < 1e-6


def test_gas_that_reaches_an_undefined_force_stops_the_run(tmp_path):
    source = tables(3, potential=formula("0*sqrt(7 - x)"), hydro=GRID)
    assert "reaches x = 7.1" in stop(tmp_path, source, status=2)
