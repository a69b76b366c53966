"""Packets in a box, under a ramp of c, and their g2, against hydrodynamics and thermodynamics."""
import json

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from harness import DATA, assert_within_errors, bins, simulate
from state_theory import MODELS, bin_means

LIEB_LINIGER = {"kernel": "lieb-liniger", "c": 1}


@pytest.mark.parametrize("model", MODELS)
def test_a_thermal_box_stays_still(tmp_path, model):
    state = ({"statistics": "fermi", "mu": 1} if model == "lieb-liniger" else
             {"density": 0.2 if model == "toda" else 0.4})
    result = simulate(tmp_path, {
        "model": MODELS[model][0], "system": {"walls": [0, 200]},
        "initial": {"temperature": 1, **state}, "time": {"times": [0, 50, 600]},
        "ensemble": {"realisations": 300, "seed": 1},
        "measure": {"x": bins(0, 200, 8), "theta": bins(-3, 3, 6)}})
    for name in ("density", "momentum_density", "energy_density", "rapidity"):
        value, error = result[name], result[name + "_err"]
        assert_within_errors(value[1:], value[0], np.hypot(error[1:], error[0]))
    assert not result["outside_x"].any() and result["energy_drift"].max() < 1e-14
    change = np.abs(result["density"][1:] / result["density"][0] - 1).max()
    print(f"\n{model}: the density changes by {change:.1%}, with errors of "
          f"{(result['density_err'] / result['density']).max():.1%}")


def test_a_released_cloud_matches_the_doubled_ring(tmp_path):
    ell, count = 400, 8
    tables = {"model": LIEB_LINIGER, "time": {"times": [ell / 2, ell, 2 * ell]},
              "initial": {"statistics": "fermi", "temperature": 1,
                          "mu": f"2*exp(-(x/{ell / 2})^2) - 0.5"}}
    euler = simulate(tmp_path, {**tables, "system": {"ring": 4 * ell},
                                "measure": {"x": bins(0, 2 * ell, 40 * count)}},
                     program="wpg_ghd", name="euler")
    result = simulate(tmp_path, {**tables, "system": {"walls": [0, 2 * ell]},
                                 "ensemble": {"realisations": 600, "seed": 1},
                                 "measure": {"x": bins(0, 2 * ell, count)}})
    for name, tolerance in (("density", 0.02), ("energy_density", 0.03)):
        expected = euler[name].reshape(3, count, -1).mean(axis=2)
        worst = np.abs(result[name] / expected - 1).max()
        print(f"\n{name}: within {worst:.2%}; errors up to "
              f"{(result[name + '_err'] / expected).max():.2%}")
        assert worst < tolerance
        assert_within_errors(result[name], expected, result[name + "_err"])


def test_an_interaction_ramp_matches_hydrodynamics(tmp_path):
    ell, reference = 100, json.loads((DATA / "lieb_liniger_ramp.json").read_text())
    result = simulate(tmp_path, {
        "model": {"kernel": "lieb-liniger", "c": f"1 + t/{ell}"}, "system": {"ring": 10 * ell},
        "initial": {"statistics": "fermi", "temperature": 1, "mu": f"1 + exp(-(x/{ell})^2)"},
        "time": {"times": [0, ell, 2 * ell], "dt": 0.25},
        "ensemble": {"realisations": 400, "seed": 1}, "measure": {"x": bins(-4 * ell, 4 * ell, 8)}})
    x = np.array(reference["x"])
    for name, key in (("density", "density"), ("energy_density", "energy")):
        values = np.array(reference[key])
        curves = CubicSpline(np.r_[-x[:0:-1], x], np.c_[values[:, :0:-1], values].T)
        expected = bin_means(curves, result["x"] / ell).T
        deviation = np.abs(result[name] / expected - 1)
        error = result[name + "_err"] / expected
        print(f"\n{name}: off by {deviation.mean():.2%} on average and {deviation.max():.2%} at "
              f"most; errors up to {error.max():.2%}")
        assert deviation.mean() < 0.01 and np.all(deviation < np.maximum(0.01, 4 * error))
    assert result["energy_drift"].max() < 1e-5


@pytest.mark.parametrize("statistics, c, mu, temperature, length, realisations", [
    ("fermi", 1, 1, 1, 1000, 1000), ("fermi", 30, 1, 0.3, 2000, 1000),
    ("fermi", 300, 1, 1, 5000, 2000), ("fermi", 0.1, 1, 1, 200, 100),
    ("classical", 1, -1.5, 1, 1000, 1000), ("classical", 30, 0, 1, 2000, 1000)])
def test_g2_matches_thermodynamics(tmp_path, statistics, c, mu, temperature, length, realisations):
    tables = {"model": {**LIEB_LINIGER, "c": c}, "system": {"ring": length},
              "initial": {"statistics": statistics, "temperature": temperature, "mu": mu},
              "time": {"times": [0]}, "ensemble": {"realisations": realisations, "seed": 1},
              "measure": {"x": bins(-length / 2, length / 2, 1), "g2": True}}
    euler = simulate(tmp_path, tables, program="wpg_ghd", name="euler")
    result = simulate(tmp_path, tables)
    g2, error, expected = result["g2"].item(), result["g2_err"].item(), euler["g2"].item()
    print(f"\n{statistics}, gamma = {c / euler['density'].item():.3g}: {g2:.5g} +- {error:.2g} "
          f"against {expected:.5g}")
    assert error < 0.02 * expected and abs(g2 - expected) < max(0.02 * expected, 4 * error)
