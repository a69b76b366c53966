"""wpg_ghd against exact solutions, conservation laws and bad input."""
import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import ndtr

from ghd_inputs import CLOUD, FORMULA, FREE, LIEB_LINIGER, RODS, TODA, grid, solve, tables
from harness import (DATA, INPUTS, assert_same_bits, bins, overrides, read, run, simulate,
                     write_input)


def test_euler_matches_the_quench_of_ifluid(tmp_path):
    reference = json.loads((DATA / "lieb_liniger_quench.json").read_text())
    narrow = overrides({"constants.ell": 1, "measure.x": bins(-3.005, 3.005, 601)})
    out = solve(tmp_path, INPUTS / "lieb_liniger_quench.toml", "--order", "euler", *narrow)
    for value, name in [(out["x_moment"][:, 2], "x2"), (out["theta_moment"][:, 2], "theta2"),
                        (out["theta_moment"][:, 4], "theta4"), (out["number"], "N"),
                        (out["energy"], "E")]:
        np.testing.assert_allclose(value, reference[name], rtol=1e-4 if name == "theta4" else 3e-5)
    np.testing.assert_allclose(out["density"][:, ::25], reference["density"], atol=2e-4)
    assert out["attrs"]["order"] == "euler" and "warning" not in out["log"]


def test_datasets_are_those_of_wpg_mpi_and_hold_bin_averages(tmp_path):
    measure = {"x": bins(-2, 3, 4), "theta": bins(-1, 2, 3), "phase_space": True}
    source = tables(FREE, CLOUD, 2, measure=measure)
    out, particles = solve(tmp_path, source), simulate(tmp_path, source, name="particles")
    assert set(out) - set(particles) == {"number_drift", "entropy", "unresolved"}
    for name in set(out) & set(particles) - {"attrs", "log"}:
        assert out[name].shape == particles[name].shape, name
    number, t = 0.5 * np.sqrt(2 * np.pi), out["t"][:, None]
    nodes, weights = np.polynomial.legendre.leggauss(200)

    def counts(low, high, power=0):
        """The sum of theta^power over rapidities from low to high, by time and bin in x."""
        theta = (low + high) / 2 + (high - low) / 2 * nodes
        weight = number * (high - low) / 2 * weights * np.exp(-theta**2 / 2) / np.sqrt(2 * np.pi)
        inside = np.diff(ndtr(np.linspace(-2, 3, 5)[:, None] - t[..., None] * theta), axis=1)
        return inside @ (weight * theta**power)

    expected = {"density": counts(-9, 9) / 1.25, "momentum_density": counts(-9, 9, 1) / 1.25,
                "energy_density": counts(-9, 9, 2) / 2.5,
                "outside_x": number - counts(-9, 9).sum(axis=1),
                "rapidity": number * np.diff(ndtr([-1, 0, 1, 2])) + 0 * t,
                "outside_theta": number * (1 - ndtr(2) + ndtr(-1)), "kurtosis": 3,
                "phase_space": np.stack([counts(k, k + 1) for k in (-1, 0, 1)], axis=-1) / 1.25}
    for name, value in expected.items():
        np.testing.assert_allclose(out[name], value, atol=2e-5 if name == "kurtosis" else 1e-6,
                                   err_msg=name)
    np.testing.assert_allclose(out["x_moment"][:, 4], 3 * (1 + out["t"]**2)**2, rtol=1e-5)


def test_a_driven_trap_and_a_mean_field_move_the_cloud_as_newton_says(tmp_path):
    potential = {"kind": "formula", "V": "(t < 1.1 ? 1 : 2)*x^2/2 - x*sin(9*t)"}
    pair = {"kind": "formula", "U": "0.2*r^2"}
    out = solve(tmp_path, tables(FREE, CLOUD, 3, potential=potential, pair=pair,
                                 hydro=grid(8, 72, 10, 72)))

    def moments(t, y):
        x, v, xx, xv, vv = y
        trap = 1 if t < 1.1 else 2
        inner = trap + 0.4 * out["number"][0]
        return [v, np.sin(9 * t) - trap * x, 2 * xv, vv - inner * xx, -2 * inner * xv]

    x, _, xx, _, _ = solve_ivp(moments, (0, 3), [0, 0, 1, 0, 1], t_eval=out["t"], rtol=1e-10,
                               atol=1e-12).y
    np.testing.assert_allclose(out["x_moment"][:, 1:3].T, [x, xx + x**2], rtol=0, atol=5e-9)
    assert out["energy_drift"].max() < 5e-10 and np.ptp(out["energy"]) > 0.5
    assert "mean field" in out["log"]


@pytest.mark.parametrize("model, statistics", [
    (RODS, "classical"), (LIEB_LINIGER, "fermi"), (TODA, "classical"), (FORMULA, "fermi")])
def test_a_thermal_state_stays_still_in_its_potential(tmp_path, model, statistics):
    initial = {"region": [-7, 7], "statistics": statistics, "temperature": 1, "mu": "-x^2/2"}
    out = solve(tmp_path, tables(model, initial, 1.5, potential={"kind": "harmonic", "omega": 1},
                                 measure={"x": bins(-4, 4, 16)}, hydro=grid(6.5, 64, 6.5, 64)))
    for name in ("density", "momentum_density", "energy_density"):
        assert np.ptp(out[name], axis=0).max() < (5e-6 if model is TODA else 2e-6), name


@pytest.mark.parametrize("model, statistics", [
    (RODS, "classical"), (RODS, "fermi"), (LIEB_LINIGER, "fermi"), (TODA, "classical")])
def test_diffusion_conserves_the_charges_and_makes_entropy(tmp_path, model, statistics):
    rho = "(0.07 + 0.03*sin(pi*x/5))*exp(-(theta - 0.5 - 0.5*cos(pi*x/5))^2)"
    source = tables(model, {"rho": rho, "statistics": statistics}, 3, outputs=10,
                    system={"ring": 10}, hydro=grid(5, 44, 6, 64))
    out, euler = solve(tmp_path, source), solve(tmp_path, source, "--order", "euler")
    for charge in (out["number"], out["theta_moment"][:, 1], out["energy"]):
        np.testing.assert_allclose(charge, charge[0], rtol=1e-12)
    assert (np.diff(out["entropy"]) > 0).all()
    assert np.ptp(euler["entropy"]) < 1e-5 * np.ptp(out["entropy"])


def test_one_period_stands_for_the_ring(tmp_path):
    source = tables(RODS, {"temperature": 1, "density": 0.3}, 1.5, system={"ring": 30},
                    potential={"kind": "cosine", "amplitude": 1, "period": 10},
                    pair={"kind": "dipolar", "strength": 3, "range": 2},
                    measure={"x": bins(-20, 13, 9)}, hydro={"theta": bins(-7, 7, 48)})
    one = solve(tmp_path, source)
    whole = solve(tmp_path, source, *overrides({"hydro.x": bins(-15, 15, 100)}))
    assert "one period" in one["log"] and "one period" not in whole["log"]
    for name in ("number", "energy", "entropy", "x_moment", "density", "outside_x"):
        np.testing.assert_allclose(one[name], whole[name], rtol=5e-8, atol=5e-8, err_msg=name)
    np.testing.assert_allclose(one["x_moment"][0], [1, 0, 75, 0, 10125], rtol=0, atol=1e-9)
    assert one["energy_drift"].max() < 5e-10


def test_sharp_edges_are_smoothed_by_the_stated_width(tmp_path):
    initial = {"region": [-10, 10], "temperature": 1, "density": "x < 6 ? 0.5 : 0.2",
               "remove": [[-12, -8], [-3, 1]]}
    out = solve(tmp_path, tables(FREE, initial, 1, measure={"x": bins(-12, 12, 960)}))
    spread = np.hypot(out["t"], out["attrs"]["edge_width"])[:, None]
    steps = {-8: 0.5, -3: -0.5, 1: 0.5, 6: -0.3, 10: -0.2}
    expected = sum(height * ndtr((out["x"] - x) / spread) for x, height in steps.items())
    np.testing.assert_allclose(out["density"], expected, atol=1.2e-3)
    np.testing.assert_allclose(out["number"], 5.8, rtol=3e-8)
    assert out["attrs"]["edge_width"] < 0.1 and "smoothed" in out["log"]


def test_the_grid_widens_when_a_pair_force_pushes_the_gas_out(tmp_path):
    out = solve(tmp_path, tables(FREE, CLOUD, 1, pair={"kind": "formula", "U": "-r^2"}))
    assert "edge of the grid" in out["log"] and "warning" not in out["log"]
    assert np.abs(out["number_drift"]).max() < 2e-5
    rate = np.sqrt(2 * out["number"][0])
    expected = np.cosh(rate * out["t"])**2 + (np.sinh(rate * out["t"]) / rate)**2
    np.testing.assert_allclose(out["x_moment"][:, 2], expected, rtol=4e-4)


def test_threads_do_not_change_the_bits(tmp_path):
    source = tables(LIEB_LINIGER, CLOUD, 0.3, potential={"kind": "harmonic", "omega": 2},
                    measure={"x": bins(-4, 4, 16)}, hydro=grid(7, 75, 9, 61))
    assert_same_bits(solve(tmp_path, source), solve(tmp_path, source, threads=3))


def test_lost_resolution_and_lost_gas_are_reported(tmp_path):
    quartic = {"kind": "quartic", "omega": 1}
    out = solve(tmp_path, tables(FREE, CLOUD, 8, potential=quartic, hydro=grid(4, 40, 8, 40)))
    assert "not resolved" in out["attrs"]["warnings"] and "not resolved" in out["log"]
    assert out["unresolved"][0] < 5e-6 and (np.diff(out["unresolved"]) >= 0).all()
    out = solve(tmp_path, tables(FREE, CLOUD, 5, hydro=grid(7, 64, 6, 64)), "--quiet")
    assert "misses part of the gas" in out["log"] and out["number_drift"][-1] < -0.1


@pytest.mark.parametrize("initial, more, words", [
    ({"state": "particles", "x": [0], "theta": [1]}, {}, "explicit particles"),
    ({"state": "metropolis", "particles": 4, "temperature": 1, "potential": "x^2"}, {},
     "Metropolis"),
    ({**CLOUD, "remove": [[-8, 8]]}, {}, "no gas"),
    (CLOUD, {"hydro": grid(7, 1000000, 7, 1000000)}, "GB"),
    (CLOUD, {"hydro": grid(7, 5, 7, 50)}, "too few"),
    (CLOUD, {"hydro": {"theta": bins(20, 30, 50), "x": bins(-7, 7, 50)}}, "cover the gas"),
    ({"temperature": 1, "density": 0.5}, {"system": {"ring": 10}, "hydro": grid(4, 50, 7, 50)},
     "cover it exactly")])
def test_what_cannot_be_served_is_refused(tmp_path, initial, more, words):
    source = write_input(tmp_path / "in.toml", tables(RODS, initial, 1, **more))
    assert words in run("wpg_ghd", source, cwd=tmp_path, status=2).stderr
    assert list(tmp_path.iterdir()) == [source]


def test_only_its_own_output_is_replaced_and_a_dry_run_writes_none(tmp_path):
    source = write_input(tmp_path / "in.toml", tables(
        RODS, CLOUD, 0.1, measure={"tracers": [1]}, hydro=grid(7, 48, 7, 48)))
    output = tmp_path / "in_ghd.h5"
    plan = run("wpg_ghd", source, "--dry-run", cwd=tmp_path).stdout
    assert "48 x 48" in plan and "ignored" in plan and not output.exists()
    source.write_text(plan)
    run("wpg_mpi", source, "-o", output)
    assert "--fresh" in run("wpg_ghd", source, cwd=tmp_path, status=2).stderr
    run("wpg_ghd", source, "--fresh", cwd=tmp_path)
    run("wpg_ghd", source, "--order", "euler", cwd=tmp_path)
    assert read(output)["attrs"]["order"] == "euler"


@pytest.mark.parametrize("interval", [[40, 60], [-60, -40], [140, 160]])
def test_remove_reaches_across_the_ends_of_a_ring(tmp_path, interval):
    initial = {"temperature": 1, "density": 0.5, "remove": [interval]}
    out = solve(tmp_path, tables(RODS, initial, 0, system={"ring": 100},
                                 measure={"x": bins(-50, 50, 20)}))
    assert out["number"][0] == pytest.approx(40, rel=1e-6)
    assert out["density"][0, [0, 3, 16, 19]] == pytest.approx([0, 0.5, 0.5, 0], abs=1e-4)


def test_a_number_in_a_trap_and_a_filling_give_the_states_that_they_describe(tmp_path):
    more = {"potential": {"kind": "harmonic", "omega": 2}, "measure": {"x": bins(-3, 3, 6)}}
    trapped = {"temperature": 1, "number": 3, "potential": "x^2/2"}
    filled = {"region": [-7, 7], "filling": "3*exp(-x^2/2 - theta^2/2)"}
    for initial in (trapped, filled):
        out = solve(tmp_path, tables(FREE, initial, 0.5, **more))
        width = np.hypot(np.cos(2 * out["t"]), np.sin(2 * out["t"]) / 2)[:, None]
        np.testing.assert_allclose(out["density"], 3 * np.diff(ndtr(np.arange(-3, 4) / width)),
                                   atol=1e-5)
        assert out["attrs"]["edge_width"] == 0
