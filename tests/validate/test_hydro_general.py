"""wpg_ghd for general models, on its automatic grids."""
import numpy as np
import pytest

from general_inputs import NARROW, SINH_GORDON, cases, on_ring, potential, spin_gaps, xxz
from ghd_inputs import LIEB_LINIGER, grid, solve, tables
from harness import bins


def test_a_bump_in_the_field_of_xxz_matches_ifluid(tmp_path):
    source = on_ring(xxz(1.5, 6), {"temperature": 1, "mu": "0.8*exp(-x^2) - 2"}, measure=NARROW)
    out = solve(tmp_path, source, "--order", "euler")
    assert max(spin_gaps(out, cases("xxz_euler")[0], np.s_[:, ::25]).values()) < 1e-4
    assert out["log"].count("warning") == out["log"].count("warning: model.strings")


def test_a_partition_of_xxz_matches_the_rays_of_ifluid(tmp_path):
    source = on_ring(xxz(1.5, 6), {"temperature": 1, "mu": "x < 0 ? -1.2 : -2"}, 1, 1, ring=6,
                     measure={"x": bins(-1.255, 1.255, 251), "currents": True})
    out = solve(tmp_path, source, "--order", "euler")
    assert max(spin_gaps(out, cases("xxz_partition")[0], np.s_[1, ::25]).values()) < 1e-3


def test_a_steep_potential_holds_a_relativistic_gas(tmp_path):
    initial = {"temperature": 0.5, "mu": "1 - 2*x^2", "region": [-2, 2]}
    source = tables(SINH_GORDON, initial, 3, 3, potential=potential("exp(8*(abs(x) - 2.5))"))
    out = solve(tmp_path, source, "--order", "euler")
    assert np.abs(out["number_drift"]).max() < 1e-4 and out["energy_drift"].max() < 1e-3


@pytest.mark.parametrize("order", ["euler", "navier-stokes"])
def test_lieb_liniger_in_disguise_is_the_built_in_model(tmp_path, order):
    def run_as(model, stretch=1, scale=1):
        initial = {"statistics": "fermi", "temperature": scale, "mu": f"{scale}*(1 - x^2)",
                   "region": [-5, 5]}
        source = tables(model, initial, 0.3, 1, hydro=grid(5.5, 40, 7 * stretch, 40),
                        potential=potential(f"{scale}*(0.3*x^2 + 0.2*x)"),
                        pair={"kind": "formula", "U": f"{scale}*0.3*exp(-r^2)"},
                        measure={"x": bins(-4, 4, 8), "currents": True, "cuts": [0.5]})
        return solve(tmp_path, source, "--order", order)

    known = run_as(LIEB_LINIGER)
    formula = {"kernel": "formula", "shift": "2/(d^2 + 1)", "energy": "theta^2/2"}
    doubled = {"kernel": "formula", "shift": "1/(d^2/4 + 1)", "energy": "theta^2/8",
               "momentum": "theta/2"}
    # Each half has half the states, and so half the momentum and half of every energy.
    halves = {"kernel": "formula", "shift": "1/(d^2 + 1)", "energy": "theta^2/4",
              "momentum": "theta/2", "species": 2}
    for model, stretch, scale in [(formula, 1, 1), (doubled, 2, 1), (halves, 1, 0.5)]:
        out = run_as(model, stretch, scale)
        for name, factor in [("density", 1), ("particle_current", 1), ("entropy", 1),
                             ("transfer_cumulant", 1), ("momentum_density", scale),
                             ("energy_density", scale), ("energy", scale)]:
            np.testing.assert_allclose(out[name], factor * known[name], rtol=1e-5, atol=3e-5,
                                       err_msg=name)
    np.testing.assert_allclose(out["species_density"][:, 1], known["density"] / 2, atol=2e-5)
