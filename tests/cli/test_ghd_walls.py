"""wpg_ghd between reflecting walls."""
import numpy as np
import pytest
from scipy.special import erf, expit

from ghd_inputs import CLOUD, FREE, LIEB_LINIGER, RODS, TODA, solve, tables
from harness import assert_same_bits, bins, overrides, run, write_input

BOX = {"walls": [0, 6]}
BINS = {"x": bins(0, 6, 12), "theta": bins(-4, 4, 8)}
COARSE = {"x": bins(0, 6, 42), "theta": bins(-6.5, 6.5, 51)}
EULER = ("--order", "euler")
DENSITIES = ("density", "momentum_density", "energy_density")


def largest_change(out):
    return max(np.ptp(out[name], axis=0).max() for name in DENSITIES)


@pytest.mark.parametrize("model, statistics, slope", [
    (LIEB_LINIGER, "fermi", 0), (LIEB_LINIGER, "fermi", 1), (RODS, "classical", 1),
    (TODA, "classical", 0.5)])
def test_a_thermal_box_stays_still_also_in_gravity(tmp_path, model, statistics, slope):
    initial = {"statistics": statistics, "temperature": 1, "mu": f"-{slope}*x"}
    gravity = {"potential": {"kind": "formula", "V": f"{slope}*x"}} if slope else {}
    out = solve(tmp_path, tables(model, initial, 2, system=BOX, measure=BINS, hydro=COARSE,
                                 **gravity))
    assert largest_change(out) < (2e-5 if slope else 1e-13)
    assert np.abs(out["number_drift"]).max() < 2e-6 and np.ptp(out["number"]) < 1e-9
    assert out["attrs"]["edge_width"] == 0 and out["unresolved"].max() < 1e-5


@pytest.mark.parametrize("V, end, note", [
    ("x + exp(8*(x - 4))", 0.3, "crowd"), ("x + exp(-((x - 0.01)/0.002)^2)", 0.01, "crowd"),
    ("x^1.5", 0.3, "")])
def test_it_stays_still_beside_steep_narrow_or_singular_potentials(tmp_path, V, end, note):
    out = solve(tmp_path, tables(FREE, {"temperature": 1, "mu": f"1 - ({V})"}, end, system=BOX,
                                 potential={"kind": "formula", "V": V}, measure=BINS,
                                 hydro={"theta": bins(-6, 6, 48)}))
    assert largest_change(out) < 1e-4 and note in out["log"] and "warning" not in out["log"]


def test_unresolved_shows_a_layer_that_forms_at_a_wall(tmp_path):
    source = tables(TODA, {"temperature": 1, "mu": "-x/2"}, 3, 1, system=BOX,
                    potential={"kind": "formula", "V": "x*(1 + t)/2"},
                    measure={"x": bins(0, 0.05, 1)})
    grids = ({"x": bins(0, 6, count), "theta": bins(-9, 9, 64)} for count in (60, 120))
    coarse, fine = (solve(tmp_path, {**source, "hydro": grid}, *EULER) for grid in grids)
    error = abs(coarse["density"][-1, 0] / fine["density"][-1, 0] - 1)
    assert 0.02 < error < np.sqrt(coarse["unresolved"][-1])
    assert "not resolved" in coarse["log"] and "warning" not in fine["log"]


@pytest.mark.parametrize("barrier, end", [(0, 0.2), (1, 0.01)])
def test_a_pair_force_has_no_images(tmp_path, barrier, end):
    """With N = 1 and U = r^2 / 2, the mean field is the trap x^2 / 2."""
    V = f"{barrier}*exp(-(x/0.001)^2)"
    x = np.linspace(-1, 1, 40001)
    norm = np.trapz(np.exp(-x**2 / 2 - barrier * np.exp(-(x / 0.001)**2)), x)
    initial = {"temperature": 1, "density": f"exp(-x^2/2 - {V})/{norm}"}
    out = solve(tmp_path, tables(FREE, initial, end, system={"walls": [-1, 1]},
                                 potential={"kind": "formula", "V": V},
                                 pair={"kind": "formula", "U": "r^2/2"},
                                 measure={"x": bins(-1, 1, 8)}, hydro={"theta": bins(-6, 6, 48)}))
    assert largest_change(out) < 2e-6 and ("crowd" in out["log"]) == bool(barrier)


def test_a_released_cloud_matches_the_doubled_ring(tmp_path):
    initial = {"statistics": "fermi", "temperature": 1, "mu": "1 - 2*(abs(x) - 2.5)^2"}
    box, ring = (solve(tmp_path, tables(LIEB_LINIGER, initial, 2, system=system, measure=BINS,
                                        hydro={"theta": bins(-6, 6, 96)}), *EULER)
                 for system in (BOX, {"ring": 12}))
    for name in DENSITIES:
        np.testing.assert_allclose(box[name], ring[name], atol=1e-4, err_msg=name)
    assert box["density"][-1, 0] > 0.3


@pytest.mark.parametrize("model, tolerance", [(RODS, 1e-7), (LIEB_LINIGER, 1e-5)])
def test_on_the_same_points_it_is_the_doubled_ring_even_with_edges(tmp_path, model, tolerance):
    """The two runs renew a^dr at different times, which rods do not need."""
    initial = {"rho": "0.1*exp(-(theta - sign(x))^2)"}
    box, ring = (solve(tmp_path, tables(model, {**initial, "remove": gaps}, 1, system=system,
                                        measure=BINS, hydro={**COARSE, "x": x}))
                 for system, gaps, x in [(BOX, [[0.3, 2]], bins(0, 6, 42)),
                                         ({"ring": 12}, [[-2, -0.3], [0.3, 2]], bins(-6, 6, 84))])
    for name in DENSITIES:
        np.testing.assert_allclose(box[name], ring[name], atol=tolerance, err_msg=name)
    speeds = box["rapidity"] + box["rapidity"][:, ::-1]
    for kept in (box["number"], box["energy"], speeds):
        np.testing.assert_allclose(kept, kept[0] + 0 * kept, rtol=1e-12, atol=1e-14)
    assert np.ptp(box["rapidity"], axis=0).max() > 0.05


@pytest.mark.parametrize("walls, region", [([0, 5], [0, 0.1]), ([-5, 0], [-0.1, 0])])
def test_a_thin_layer_on_a_wall_keeps_its_shape(tmp_path, walls, region):
    """The wall is a mirror, so the layer's edge has a close neighbour. The far cloud makes the grid
    long."""
    gap = [0.1, 3] if walls[1] else [-3, -0.1]
    initial = {"temperature": 1, "density": 1, "remove": [gap]}
    out = solve(tmp_path, tables(FREE, initial, 1e-3, outputs=1, system={"walls": walls},
                                 measure={"x": bins(*region, 2)},
                                 hydro={"theta": bins(-6, 6, 24)}))
    assert out["density"][0].max() == pytest.approx(1, abs=1e-5)


def test_free_fermions_in_a_box_follow_their_images(tmp_path):
    initial = {"statistics": "fermi", "temperature": 1, "mu": "2 - 3*(x - 3)^2"}
    out = solve(tmp_path, tables(FREE, initial, 2, system=BOX, measure=BINS))
    nodes, weights = np.polynomial.legendre.leggauss(8)
    x, theta = out["x"][:, None, None] + nodes[:, None] / 4, np.linspace(-8, 8, 801)
    for t, density in zip(out["t"], out["density"]):
        start = np.abs((x - theta * t + 6) % 12 - 6)
        filling = expit(2 - 3 * (start - 3)**2 - theta**2 / 2)
        expected = np.trapz(filling, theta) @ weights / (4 * np.pi)
        np.testing.assert_allclose(density, expected, atol=2e-6)


def test_a_cloud_bounces_on_a_floor_as_free_packets_do(tmp_path):
    initial = {"region": [0, 7], "temperature": 0.25, "density": "exp(-2*(x - 3)^2)"}
    source = tables(FREE, initial, 3.5, potential={"kind": "formula", "V": "x"})
    out = solve(tmp_path, source, "--set", "system.walls=[0, inf]")
    x, theta = np.meshgrid(np.linspace(0.01, 6, 600), np.linspace(-3, 3, 601))
    weight, speed = np.exp(-2 * (x - 3)**2 - 2 * theta**2), np.sqrt(theta**2 + 2 * x)
    for t, mean in zip(out["t"], out["x_moment"][:, 1]):
        now = (theta - t + speed) % (2 * speed) - speed
        assert mean == pytest.approx(np.average(speed**2 - now**2, weights=weight) / 2, abs=2e-5)
    np.testing.assert_allclose(out["number"], np.sqrt(np.pi / 8) * (1 + erf(18**0.5)), rtol=1e-5)


def test_walls_out_of_reach_change_nothing(tmp_path):
    source = tables(RODS, {"region": [-7, 7], "rho": "0.1*exp(-x^2 - (theta - 2)^2)"}, 0.3,
                    measure=BINS)
    assert_same_bits(solve(tmp_path, source, *EULER),
                     solve(tmp_path, source, *EULER, "--set", "system.walls=[-100, 1e9]"))


def test_a_grid_that_is_widened_stops_at_the_wall(tmp_path):
    """The pair force, which the first grid ignores, drives the gas there."""
    source = tables(FREE, CLOUD, 1.3, system={"walls": [-100, 10]},
                    pair={"kind": "formula", "U": "-4*r"}, hydro={"theta": bins(-12, 12, 48)})
    first = run("wpg_ghd", write_input(tmp_path / "in.toml", source), "--dry-run").stdout
    out = solve(tmp_path, source, *EULER)
    assert ", 10], theta" not in first and out["attrs"]["grid_x_max"] == 10
    assert np.abs(out["number_drift"]).max() < 1e-4


@pytest.mark.parametrize("key, value, cure", [("hydro.x", bins(0, 7, 40), "max = 6"),
                                              ("hydro.theta", bins(-5, 6, 40), "min = -6")])
def test_a_grid_that_does_not_suit_the_walls_is_refused(tmp_path, key, value, cure):
    path = write_input(tmp_path / "in.toml", tables(RODS, {"temperature": 1, "density": 0.3}, 1,
                                                    system=BOX))
    message = run("wpg_ghd", path, "--dry-run", *overrides({key: value}), status=2).stderr
    assert key in message and cure in message
