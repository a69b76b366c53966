"""Figures 2, 7 and 8 of the paper, and what Fermi cells and bare-cells do to fluctuations."""
import functools
import subprocess

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from harness import BUILD, INPUTS, assert_within_errors, overrides, simulate
from state_theory import Thermal, bin_means, far_correlations, susceptibility

POWERS = {"harmonic": 2, "quartic": 4}


def example(folder, name, realisations, **initial):
    settings = {f"initial.{key}": value for key, value in initial.items()}
    settings["ensemble.realisations"] = realisations
    return simulate(folder, INPUTS / f"{name}.toml", *overrides(settings))


@functools.cache
def equation_of_state():
    """The logarithms of the density and the susceptibility of Lieb-Liniger fermions, against mu."""
    mus = np.concatenate([np.arange(-15, -3.5), np.linspace(-3, 1, 21)])
    states = [Thermal("lieb-liniger", "fermi", mu, 640) for mu in mus]
    return CubicSpline(mus, np.log([(state.density, state.susceptibility()) for state in states]))


def local_density(trap, centres, column):
    power, state = POWERS[trap], equation_of_state()
    return bin_means(lambda x: np.exp(state(1 - (x / 100)**power / power)[..., column]), centres)


@pytest.mark.parametrize("trap", POWERS)
def test_trapped_fermions_match_the_local_density_approximation(tmp_path, trap):
    result = example(tmp_path, f"fermi_{trap}", 50000)
    expected = local_density(trap, result["x"], 0)
    filled = expected > 0.01
    miss = (result["density"][0] - expected)[filled]
    errors = result["density_err"][0][filled]
    coefficients, noise = far_correlations(result)
    local = local_density(trap, result["cell"], 1)
    same, same_error = (result[name][0][local > 0.01] for name in ("C00", "C00_err"))
    summed, error = (part[local > 0.01] for part in susceptibility(result))
    local = local[local > 0.01]
    print(f"\n{trap}: density off by at most {np.abs(miss).max() / expected.max():.2%} of its peak,"
          f" chi^2/bin {np.mean((miss / errors)**2):.2f}; C00/LDA {same.sum() / local.sum():.3f}"
          f" in all, within {np.abs(same / local - 1).max():.1%} in each cell; with neighbours"
          f" {summed.sum() / local.sum():.3f}; far correlations up to"
          f" {np.abs(coefficients).max():.3f} (noise {noise.mean():.4f})")
    assert_within_errors(miss, 0, errors)
    assert_within_errors(summed, local, error)
    assert_within_errors(same, local, np.hypot(same_error, 0.01 * local))
    assert_within_errors(coefficients, 0, noise)


def test_cells_distort_fluctuations_least_at_a_middling_dX(tmp_path):
    excess = {}
    print("\n  dX  C00/LDA in the central cell of width 50  Var(N)/LDA  mean N")
    for dX in (1, 2, 5, 10, 20, 40):
        result = example(tmp_path, "fermi_harmonic", 8000, dX=dX)
        expected = local_density("harmonic", result["cell"], 1)
        excess[dX] = result["C00"][0, 10] / expected[10] - 1
        total = result["number_err"][0]**2 * result["samples"][0] / (50 * expected.sum())
        print(f"{dX:4}  {1 + excess[dX]:.3f}  {total:.3f}  {result['number'][0]:.2f}")
        assert_within_errors(result["number"][0], 305.2568, result["number_err"][0])
    assert excess[1] < -0.1 and abs(excess[5]) < 0.06 and excess[40] > 0.3


def test_bare_cells_have_the_density_but_start_correlated(tmp_path):
    result = example(tmp_path, "fermi_harmonic", 10000, sampler="bare-cells")
    expected = local_density("harmonic", result["x"], 0)
    miss = np.abs(result["density"][0] - expected).max() / expected.max()
    coefficients, noise = far_correlations(result)
    ratio = result["C00"][0, 10] / local_density("harmonic", result["cell"], 1)[10]
    print(f"\nbare-cells: density off by at most {miss:.2%} of its peak; central C00/LDA"
          f" {ratio:.3f}; far correlations from {coefficients.min():.3f}"
          f" to {coefficients.max():.3f} (noise {noise.mean():.3f})")
    assert miss < 0.02 and coefficients.min() < -10 * noise.mean()
    assert "long-range" in result["log"]


@pytest.mark.parametrize("statistics", ["fermi", "classical"])
def test_tracers_drift_and_spread_as_predicted(tmp_path, statistics):
    mu, end, realisations = (1, 800, 10000) if statistics == "fermi" else (-0.8, 120, 8000)
    tracers = [-2, -1, 0, 1, 2]
    initial = {"statistics": statistics, "temperature": 1, "mu": mu}
    result = simulate(tmp_path, {
        "model": {"kernel": "lieb-liniger", "c": 1},
        "system": {"ring": (3 if statistics == "fermi" else 5) * end},
        "initial": {**initial, "dX": 40} if statistics == "fermi" else initial,
        "time": {"times": [0.4 * end, end]}, "measure": {"tracers": tracers},
        "ensemble": {"realisations": realisations, "seed": 1}}, threads=2, timeout=1800)
    theory = Thermal("lieb-liniger", statistics, mu, 640)
    velocity, spreading = np.transpose([theory.tracer(theta) for theta in tracers])
    drift, growth = (np.diff(result[name], axis=0)[0] / (0.6 * end)
                     for name in ("tracer_mean", "tracer_variance"))
    # For Gaussian displacements, the error of the rise between the two times.
    errors = result["tracer_variance_err"]
    noise = np.sqrt(errors[1]**2 - errors[0]**2) / (0.6 * end)
    with np.printoptions(precision=4, suppress=True):
        print(f"\n{statistics}: velocity {drift}, predicted {velocity}\n"
              f"slope of the variance {growth} +- {noise},"
              f" predicted {spreading}")
    assert result["tracer_velocity_predicted"] == pytest.approx(velocity, abs=1e-3)
    assert result["tracer_spreading_predicted"] == pytest.approx(spreading, rel=2e-3)
    # At theta = 0 the velocity vanishes; it is held to 1% of that at theta = 1.
    assert drift == pytest.approx(velocity, rel=0.01, abs=0.01 * velocity[3])
    assert growth == pytest.approx(spreading, rel=0.1)
    if statistics == "classical":
        fermi = Thermal("lieb-liniger", "fermi", mu)
        assert np.all(growth > 1.2 * np.array([fermi.tracer(theta)[1] for theta in tracers]))


@pytest.mark.parametrize("trap", POWERS)
def test_toda_packets_match_the_real_chain(tmp_path, trap):
    command = [BUILD / "tests/reference/toda_chain", 16, 1 / 16, POWERS[trap], 600000, 5]
    lines = subprocess.run(list(map(str, command)), check=True, capture_output=True, text=True,
                           timeout=300)
    blocks = np.loadtxt(lines.stdout.splitlines())
    chain, chain_errors = blocks.mean(axis=0), blocks.std(axis=0, ddof=1) / np.sqrt(len(blocks))
    result = example(tmp_path, f"toda_{trap}", 12000)
    centre = len(result["x"]) // 2
    print(f"\n{trap}: acceptance {result['metropolis_acceptance'][0]:.2f}")
    for k, (name, at) in enumerate([("x_moment", 2), ("density", centre), ("C00", centre)]):
        print(f"{name}: {result[name][0, at]:.4f} +- {result[name + '_err'][0, at]:.4f},"
              f" real chain {chain[k]:.4f} +- {chain_errors[k]:.4f}")
    assert result["x_moment"][0, 2] == pytest.approx(chain[0], rel=0.03)
    assert result["density"][0, centre] == pytest.approx(chain[1], rel=0.03)
    assert "too short" not in result["log"]
