"""wpg_ghd for general models, on its automatic grids."""
import numpy as np

from general_inputs import NARROW, SINH_GORDON, cases, on_ring, potential, spin_gaps, xxz
from ghd_inputs import solve, tables
from harness import bins


def test_a_bump_in_the_field_of_xxz_matches_ifluid(tmp_path):
    source = on_ring(xxz(1.5, 6), {"temperature": 1, "mu": "0.8*exp(-x^2) - 2"}, measure=NARROW)
    out = solve(tmp_path, source, "--order", "euler")
    assert max(spin_gaps(out, cases("xxz_euler")[0], np.s_[:, ::25]).values()) < 1e-4
    assert "warning" not in out["log"]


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
