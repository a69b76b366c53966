"""`make figures` at a tiny scale, and the statistics and theory behind its tables."""
import os
import subprocess
import sys

import numpy as np
import pytest

from harness import BIN, BUILD, ROOT, assert_within_errors, environment

sys.path[:0] = [str(ROOT / "figures"), str(ROOT / "src" / "plot")]
import ensemble  # noqa: E402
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
