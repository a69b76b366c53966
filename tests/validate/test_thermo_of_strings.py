"""wpg_thermo for the XXZ chain and for a mixture, against outside data and an even grid."""
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from harness import DATA
from species_theory import Grid, chain
from thermo_runs import describe

CASES = json.loads((DATA / "xxz_thermal.json").read_text())["cases"]


def assert_matrices(result, expected, tolerances):
    for name, tolerance in tolerances.items():
        assert_allclose(result[name], expected[name], rtol=0, err_msg=name,
                        atol=tolerance * np.abs(expected[name]).max())


@pytest.mark.parametrize("case", CASES)
def test_the_chosen_strings_give_ifluid_and_exact_diagonalisation(tmp_path, case):
    result = describe(tmp_path, {"kernel": "xxz", "delta": case["Delta"]},
                      {"temperature": case["T"], "mu": -case["h"]})
    for expected in (case, case["exact_diagonalisation"][-1]):
        assert_allclose([result["magnetisation"], result["energy"]],
                        [expected["sz"], expected["energy"]], rtol=1e-7)
    drude = result["drude"]
    assert_allclose([drude[0][0], -drude[0][2], drude[2][2]], [
        case[f"drude_{pair}"] for pair in ("spin_spin", "spin_energy", "energy_energy")], rtol=1e-7)
    assert_allclose(result["species_density"][:10], case["string_densities"], rtol=1e-6)


def test_the_warning_has_the_size_of_the_error(tmp_path):
    case = CASES[0]
    result = describe(tmp_path, {"kernel": "xxz", "delta": 1.5, "strings": 6},
                      {"temperature": 1, "mu": -1}, warnings=1)
    assert_allclose(result["magnetisation"], case["convergence"][1]["sz"], rtol=1e-9)
    error = abs(result["density"] / (0.5 - case["sz"]) - 1)
    assert error < result["error"] < 2 * error


def test_a_chain_out_of_equilibrium_has_the_matrices_of_an_even_grid(tmp_path):
    result = describe(tmp_path, {"kernel": "xxz", "delta": 1.3, "strings": 4},
                      {"filling": "(s <= 4)*0.4/s*(1 + sin(2*theta - s))"})
    grid = chain(1.3, 4, 400)
    expected = grid.describe(0.4 / grid.number * (1 + np.sin(2 * grid.theta - grid.number)))
    assert_matrices(result, expected, {"density": 1e-9, "particle_current": 1e-9, "drude": 1e-4,
                                       "susceptibility": 1e-4, "onsager": 2e-4})


def test_a_mixture_has_the_matrices_of_an_even_grid(tmp_path):
    model = {"kernel": "formula", "species": 2, "energy": "s*cosh(theta) + theta/4",
             "momentum": "s*sinh(theta)", "shift": "(3.5 - s - s2)/cosh(d)"}
    result = describe(tmp_path, model, {"statistics": "fermi", "temperature": "s", "mu": 1})
    step = 0.0125
    theta = np.tile(np.arange(-4.5, 4.5, step), 2)
    s = np.repeat([1, 2], len(theta) // 2)
    grid = Grid(step, theta, s**0, s * np.sinh(theta), s * np.cosh(theta),
                s * np.cosh(theta) + theta / 4, s * np.sinh(theta) + 1 / 4,
                (3.5 - s[:, None] - s) / np.cosh(theta[:, None] - theta))
    assert_matrices(result, grid.describe(grid.fermi_filling(s, 1)), {
        "density": 1e-9, "energy": 1e-9, "susceptibility": 1e-8, "drude": 1e-8, "onsager": 2e-5})
