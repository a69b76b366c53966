"""`make figures` at a tiny scale, and the statistics and theory behind its tables."""
import os
import subprocess
import sys

import numpy as np
import pytest

from harness import BIN, BUILD, INPUTS, ROOT, assert_within_errors, environment, simulate
from state_theory import Thermal

sys.path[:0] = [str(ROOT / "figures"), str(ROOT / "src" / "plot")]
import ensemble  # noqa: E402
import equilibrium  # noqa: E402
import relaxation  # noqa: E402
import theory  # noqa: E402
from runner import Runner  # noqa: E402


def test_every_figure_is_drawn_and_runs_are_kept(tmp_path):
    def make(*variables):
        subprocess.run(["make", "-s", "-C", ROOT, "figures", "SCALE=1e-9", *variables,
                        f"BIN={os.path.relpath(BIN, ROOT)}",
                        f"BUILD={os.path.relpath(BUILD, ROOT)}",
                        f"FIGURE_FLAGS=--output {tmp_path} --jobs 1 --set time.end=1 "
                        "--set time.outputs=4"],
                       env=environment(), check=True, stdout=subprocess.DEVNULL)
        return {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.h5")}

    files = make()
    for number in range(1, 9):
        assert (tmp_path / f"figure{number}.png").read_bytes().startswith(b"\x89PNG")
        assert (tmp_path / f"figure{number}.md").read_text().count("\n") >= 5
    assert make("FIGURES=1 7") == files


def test_noise_is_not_taken_for_correlation(tmp_path):
    runner = Runner(BIN, BUILD, tmp_path, 1, 1, [], ["model.a=0", "time.end=100"])
    free = ensemble.Ensemble(runner, "harmonic_bragg", 256)
    # Free packets are independent. A plain r.m.s. of this one row would be 1/sqrt(256) = 0.06.
    bound = relaxation.trap_strength(free, "00", (1, 1))
    assert bound.startswith("<") and float(bound[1:]) < 0.06


def test_the_jackknife_of_a_mean_is_its_standard_error():
    values = np.random.default_rng(1).normal(size=(8, 3))
    np.testing.assert_allclose(ensemble.jackknife(lambda part: part.mean(axis=0), values),
                               ensemble.mean_of(values))


@pytest.mark.parametrize("value, error, text", [
    (1.68012, 0.0061, "1.680(6)"), (-0.1391, 0.0123, "−0.139(12)"), (2.5, 0.098, "2.50(10)"),
    (1234.4, 56, "1234(56)"), (3.0, float("nan"), "3")])
def test_errors_in_brackets(value, error, text):
    assert ensemble.with_error(value, error) == text


def test_the_transfer_matrix_agrees_with_monte_carlo():
    output = subprocess.check_output([BUILD / "tests/reference/toda_chain", "8", "0.125", "4",
                                      "200000", "5"], text=True)
    mean, error = ensemble.mean_of(np.loadtxt(output.splitlines()))
    density, variance, square = theory.toda_chain(np.array([-2.5, 2.5]), 8, 0.125, 4)
    assert_within_errors(mean, [square, density[0], variance[0]], error)


def test_the_susceptibility_is_the_slope_of_the_density():
    density, susceptibility = theory.lieb_liniger(np.array([0.999, 1, 1.001]))
    assert susceptibility[1] == pytest.approx((density[2] - density[0]) / 0.002, rel=1e-6)


def with_window(folder, source, realisations):
    settings = [*equilibrium.SLOW, f"ensemble.realisations={realisations}", "ensemble.seed=2"]
    return simulate(folder, source, *(word for each in settings for word in ("--set", each)))


def test_drawn_chains_agree_with_the_transfer_matrix():
    x = theory.draw_chains(40000, 8, 0.125, 4, np.random.default_rng(1)).reshape(20, -1, 8)
    counts = (np.abs(x) < 2.5).sum(axis=2)
    mean, error = ensemble.mean_of(np.column_stack(
        [(x**2).mean(axis=(1, 2)), counts.mean(axis=1) / 5, counts.var(axis=1, ddof=1) / 5]))
    density, variance, square = theory.toda_chain(np.array([-2.5, 2.5]), 8, 0.125, 4)
    assert_within_errors(mean, [square, density[0], variance[0]], error)


def test_toda_packets_in_a_window_are_the_chains_lax_eigenvalues(tmp_path):
    out = with_window(tmp_path, INPUTS / "toda_harmonic.toml", 5000)
    bounds = np.linspace(-62.5, 62.5, 26)
    (density, error), (variance, variance_error), _ = equilibrium.slow_in_chain(
        bounds, 0.3, 16, 1 / 16, 2)["rapidities"]
    assert_within_errors(out["slow_density"][0, 5:-5], density[5:-5],
                         np.hypot(out["slow_density_err"][0], error)[5:-5])
    # The manual's ratio of the susceptibilities at the centre, 0.849(10).
    assert_within_errors(out["C_slow_slow"][0, 12], 0.849 * variance[12], np.linalg.norm(
        [out["C_slow_slow_err"][0, 12], variance_error[12], 0.010 * variance[12]]), sigmas=4)


def test_the_excess_in_a_window_as_wide_as_one_fermi_cell(tmp_path):
    out = with_window(tmp_path, INPUTS / "fermi_harmonic.toml", 6000)
    local = theory.trapped_lieb_liniger(np.array([-25, 25]), 0.01, 2, equilibrium.WINDOW)[1][0]
    assert_within_errors(out["C_slow_slow"][0, 10] / local, 1.273,
                         np.hypot(out["C_slow_slow_err"][0, 10] / local, 0.009), sigmas=4)


def test_the_theory_of_a_window_agrees_with_a_direct_solve():
    state = Thermal("lieb-liniger", "fermi", 1, points=640)
    charge = 1.0 * (np.abs(state.theta) < 0.6)
    expected = [[state.rho @ charge * state.step],
                [state.noise @ state.dress(charge)**2 * state.step]]
    np.testing.assert_allclose(theory.lieb_liniger(np.ones(1), 0.6), expected, rtol=2e-3)
