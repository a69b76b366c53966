"""wpg_ghd with species that are rare, in laboratory units, or split by a pulse."""
import numpy as np
import pytest

from general_inputs import on_ring, potential, xxz
from ghd_inputs import grid, solve, tables
from harness import bins, run, write_input

FREE_PAIR = {"kernel": "formula", "species": 2, "shift": "0"}


def test_an_impurity_diffuses_alike_however_rare(tmp_path):
    def impurity(share):
        rho = f"exp(-theta^2/2)*(s == 1 ? 0.4 : {share}*(1 + 0.5*cos(2*pi*x/10)))"
        source = on_ring({**FREE_PAIR, "shift": "2/(1 + d^2)"}, {"rho": rho}, 2, 1,
                         hydro=grid(5, 12, 5, 24), measure={"x": bins(-5, 5, 5)})
        return solve(tmp_path, source)["species_density"][1, 1] / share

    np.testing.assert_allclose(impurity(1e-8), impurity(1e-5), rtol=1e-5)


def pushed_impurity(**more):
    """Only the impurity feels the force, which adds 4 to its velocity and 2 to its place."""
    initial = {"region": [-6, 6], "temperature": 1, "density": "exp(-x^2/2)*(s == 1 ? 1 : 1e-5)"}
    return tables(FREE_PAIR, initial, 1, 1, potential=potential("-4*x", charge="s - 1"),
                  measure={"charges": {"v": "1e5*(s - 1)*theta"}}, **more)


def test_the_grid_follows_an_impurity_that_leaves_its_host(tmp_path):
    out = solve(tmp_path, pushed_impurity(hydro={"x": bins(-9, 9, 48)}), "--order", "euler")
    assert out["v_total"][1] == pytest.approx(4 * np.sqrt(2 * np.pi), rel=1e-4)
    assert "warning" not in out["log"]


def test_a_lost_impurity_earns_a_warning(tmp_path):
    out = solve(tmp_path, pushed_impurity(hydro=grid(9, 48, 6, 40)), "--order", "euler")
    assert "the number of species 2 is off by a share of 0.02" in out["log"]


def test_a_jump_of_an_impurity_is_smoothed(tmp_path):
    source = on_ring(FREE_PAIR, {"temperature": 1, "density": "s == 1 ? 1 : 1e-5*(abs(x) < 1)"},
                     hydro=grid(5, 50, 6, 24))
    done = run("wpg_ghd", write_input(tmp_path / "in.toml", source), "--dry-run")
    assert "sharp edges in x are smoothed" in done.stdout


def test_species_and_their_charges_keep_their_results_in_laboratory_units(tmp_path):
    def run_in(speed, energy, **more):
        model = {**FREE_PAIR, "shift": f"(s + s2)/4/(1 + (d/({speed}))^2)"}
        initial = {"statistics": "fermi", "temperature": energy,
                   "mu": f"{energy}*(s/2 + 0.3*cos(2*pi*x/10))"}
        force = potential(f"0.3*{energy}*sin(2*pi*x/10)", charge=f"s + (theta/({speed}))^2/8")
        return solve(tmp_path, on_ring(
            model, initial, f"0.3/({speed})", 1, potential=force, **more,
            hydro={"x": bins(-5, 5, 16), "theta": bins(f"-6*{speed}", f"6*{speed}", 40)},
            measure={"x": bins(-5, 5, 5)}))

    plain, lab = run_in("1", "1"), run_in("hbar/m", "hbar^2/m", units={"atom": "Li7"})
    assert np.abs(np.diff(plain["species_density"], axis=0)).max() > 1e-3
    np.testing.assert_allclose(lab["species_density"], plain["species_density"], rtol=1e-6)
    np.testing.assert_allclose(np.diff(lab["entropy"]), np.diff(plain["entropy"]), rtol=1e-4)


def test_a_bragg_pulse_wraps_the_rapidities_of_strings(tmp_path):
    def spectrum(bragg):
        source = on_ring(xxz(2, 2), {"temperature": 2, "mu": -6, "bragg": bragg}, 0.1, 1,
                         hydro=grid(5, 12, np.pi / 2, 48),
                         measure={"theta": bins(-np.pi / 2, np.pi / 2, 8)})
        return solve(tmp_path, source, "--order", "euler")["species_rapidity"][1]

    still = spectrum(0)
    np.testing.assert_allclose(spectrum(np.pi / 4),
                               (np.roll(still, 2, axis=1) + np.roll(still, -2, axis=1)) / 2,
                               rtol=1e-6)


def test_a_grid_too_large_for_any_node_is_refused_before_it_is_dressed(tmp_path):
    source = on_ring(xxz(2, 4), {"temperature": 1, "mu": -2}, hydro=grid(5, 4000, np.pi / 2, 4000))
    done = run("wpg_ghd", write_input(tmp_path / "in.toml", source), "--dry-run", status=2)
    assert "give fewer points" in done.stderr
