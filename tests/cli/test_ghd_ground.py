"""wpg_ghd at temperature 0, where it follows the Fermi contour."""
import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from ghd_inputs import FREE, bosons
from harness import DATA, assert_same_bits, bins, overrides, run, simulate, write_input

TRAP = {"kind": "harmonic", "omega": 1}
CLOUD = {"potential": "x^2/2", "mu": 2}
BUMP = {"density": "1 + 1.5*exp(-x^2)"}
RING = {"ring": 10}


def formula(V):
    return {"kind": "formula", "V": V}


def tables(model, initial, end, outputs=2, **more):
    return {"model": model, "initial": {"statistics": "fermi", "temperature": 0, **initial},
            "time": {"end": end, "outputs": outputs, "dt": 0.01}, "ensemble": {"realisations": 2},
            "measure": {"x": bins(-5, 5, 20), "theta": bins(-6, 6, 12)}, **more}


def solve(folder, source, *arguments, drift=1e-4, **options):
    out = simulate(folder, source, *arguments, program="wpg_ghd", **options)
    assert all("the coupling c" in line for line in out["log"].splitlines() if "warning" in line)
    assert np.abs(out["number_drift"]).max() < drift and out["energy_drift"].max() < 3 * drift
    assert out["density"].min() >= 0 and not out["entropy"].any()
    return out


def lieb(ratio, points=96):
    """gamma and e(gamma), where E = n^3 e / 2, from Lieb's equation at c / K = `ratio`."""
    u, weights = np.polynomial.legendre.leggauss(points)
    kernel = ratio / np.pi / (ratio**2 + (u[:, None] - u)**2)
    rho = np.linalg.solve(np.eye(points) - kernel * weights, np.full(points, 1 / (2 * np.pi)))
    return ratio / (weights @ rho), weights @ (rho * u * u) / (weights @ rho)**3


def lieb_energy(gamma):
    return lieb(brentq(lambda ratio: lieb(ratio)[0] - gamma, 0.1, 100, xtol=1e-13))[1]


def test_the_quench_of_a_few_atoms_matches_the_reference(tmp_path):
    reference = json.loads((DATA / "zero_temperature_quench.json").read_text())
    hbar, mass, waist = 1.05457e-25, 1.44e-25, 55.17
    energy = mass / hbar**2
    depth, anti = 1.504e-24 * energy, 0.0416 * mass / hbar
    well = f"*(1 - exp(-2*(x/{waist})^2)) - ({anti}*x)^2/2"
    state = {"region": [-16, 16], "potential": f"{depth}{well}", "mu": 0.007 * 1.38065e-23 * energy}
    out = solve(tmp_path, tables(bosons(4.966), state, np.pi * waist / np.sqrt(40 * depth), 10,
                                 potential=formula(f"{10 * depth}{well}")), drift=1e-5)
    np.testing.assert_allclose(np.sqrt(out["x_moment"][:, 2]), reference["rms_x"], rtol=5e-3)


def free_counts(out, flow, filled, x_bins, theta_bins, points):
    """Free fermions by bin in x and theta: a state is full if it flows back into a full one."""
    x, theta = np.meshgrid(*(b["min"] + (b["max"] - b["min"]) * (np.arange(count) + 0.5) / count
                             for b, count in zip((x_bins, theta_bins), points)), indexing="ij")
    theta += (np.arange(len(x))[:, None] * 0.618034 % 1 - 0.5) * (theta[0, 1] - theta[0, 0])
    full = filled(*flow(x, theta, -out["t"][-1]))
    return full.reshape(x_bins["bins"], -1, theta_bins["bins"],
                        points[1] // theta_bins["bins"]).mean((1, 3)) / (2 * np.pi)


def test_free_fermions_follow_their_characteristics_through_folds(tmp_path):
    measure = {"x": bins(-3, 3, 6), "theta": bins(-4, 4, 4), "phase_space": True}
    source = tables(FREE, {"potential": "(x - 1)^2", "mu": 1}, 6,
                    potential={"kind": "quartic", "omega": 1}, measure=measure)
    out = solve(tmp_path, source)
    assert out["attrs"]["contour_seas"] >= 3
    # The moments are integrals over the initial ellipse, whose points are moved exactly.
    squares, weights = np.polynomial.legendre.leggauss(40)
    start = np.sqrt((squares[:, None] + 1) / 2) * np.exp(2j * np.pi * np.arange(96) / 96)
    x, theta = solve_ivp(lambda t, y: np.r_[y[start.size:], -y[:start.size]**3], (0, 6),
                         np.r_[1 + start.real.ravel(), np.sqrt(2) * start.imag.ravel()], "DOP853",
                         [6], rtol=1e-8, atol=1e-8).y.reshape(2, *start.shape)
    for name, value in [("x_moment", x), ("theta_moment", theta)]:
        expected = [weights @ (value**power).mean(1) / 2 for power in range(5)]
        np.testing.assert_allclose(out[name][-1], expected, rtol=1e-4, atol=5e-5)
    np.testing.assert_allclose(out["number"], np.sqrt(2) / 2, rtol=5e-5)
    np.testing.assert_allclose(out["phase_space"].sum(2) * 2, out["density"], atol=1e-12)
    np.testing.assert_allclose(out["phase_space"].sum(1), out["rapidity"], atol=1e-12)


def test_free_fermions_cut_in_pieces_wind_round_a_ring(tmp_path):
    measure = {"x": bins(-5, 5, 5), "theta": bins(-3, 3, 4), "phase_space": True}
    state = {"mu": "1 + 2*(x > 1) + (abs(x + 3) < 1)", "remove": [-1, 0.5]}
    out = solve(tmp_path, tables(FREE, state, 9, system=RING, measure=measure))

    def filled(x, theta):
        x = (x + 5) % 10 - 5
        return (theta**2 / 2 < 1 + 2 * (x > 1) + (abs(x + 3) < 1)) & ((x < -1) | (x > 0.5))

    expected = free_counts(out, lambda x, theta, t: (x + theta * t, theta), filled,
                           measure["x"], measure["theta"], (1000, 1000))
    np.testing.assert_allclose(out["phase_space"][-1], expected, atol=1e-4)
    assert out["attrs"]["contour_curves"] == 1 and out["attrs"]["contour_seas"] >= 5


@pytest.mark.parametrize("side", [1, -1])
def test_free_fermions_bounce_on_a_floor(tmp_path, side):
    measure = {"x": bins(*sorted([0, 4 * side]), 4), "theta": bins(-3, 3, 4), "phase_space": True}
    source = tables(FREE, {"region": sorted([0, 2 * side]), "mu": 1}, 3, measure=measure,
                    system={"walls": sorted([0, np.inf * side])},
                    potential=formula(f"{side}*x"))
    out = solve(tmp_path, source, drift=4e-4)

    def flow(x, theta, t):
        launch = np.sqrt(theta**2 + 2 * side * x)
        speed = (side * theta - t + launch) % (2 * launch) - launch
        return (launch**2 - speed**2) / 2, speed

    expected = free_counts(out, flow, lambda x, theta: (x < 2) & (theta**2 < 2),
                           measure["x"], measure["theta"], (800, 800))
    np.testing.assert_allclose(out["phase_space"][-1], expected, atol=1e-4)


@pytest.mark.parametrize("model", [
    bosons(1), bosons(0.01), {"kernel": "hard-rods", "a": -0.5},
    {"kernel": "formula", "shift": "-exp(-abs(d))"}], ids=["bosons", "weak", "rods", "cusp"])
def test_ground_states_stay_still_in_their_wells(tmp_path, model):
    V = "(x^2 - 4)^2/4"
    out = solve(tmp_path, tables(model, {"potential": V, "mu": 2}, 2, potential=formula(V)))
    assert out["attrs"]["contour_curves"] == 2
    assert np.ptp(out["density"], axis=0).max() < 3e-5 * out["density"].max()


@pytest.mark.parametrize("c, frequency", [(1e-4, np.sqrt(3)), (1e5, 2)], ids=["weak", "tonks"])
def test_breathing(tmp_path, c, frequency):
    source = tables(bosons(c), {"potential": "1.002*x^2/2", "number": 100}, 4, 8, potential=TRAP)
    width = solve(tmp_path, source)["x_moment"][:, 2]
    # The differences of even samples of a + b cos(wt) obey d[k-1] + d[k+1] = 2 cos(w dt) d[k].
    d = np.diff(width)
    cosine = (d[:-2] + d[2:]) @ d[1:-1] / (2 * d[1:-1] @ d[1:-1])
    assert np.arccos(cosine) / 0.5 == pytest.approx(frequency, rel=1e-3)


def test_rods_that_break_into_several_seas_are_free_fermions_in_bare_space(tmp_path):
    length, end = 0.3, 1.5
    source = tables({"kernel": "hard-rods", "a": -length},
                    {"region": [-3, 3], "density": "0.5 + (abs(x) < 1)"}, end)
    out = solve(tmp_path, source)
    assert out["attrs"]["contour_seas"] >= 2
    # Three rectangles in (X, theta) fly freely, and x = X + length (count to the left - N / 2).
    densities = np.array([0.5, 1.5, 0.5])
    edges = np.r_[0, np.cumsum(2 * (1 - length * densities))]
    edges -= edges[-1] / 2
    X, u = np.linspace(-15, 15, 6001)[:, None], (np.arange(1000) + 0.5) / 500 - 1
    count = sum(K / np.pi * np.clip(X - K * u * end - lo, 0, hi - lo).mean(1) for K, lo, hi in
                zip(np.pi * densities / (1 - length * densities), edges, edges[1:]))
    x = X[:, 0] + length * (count - count[-1] / 2)
    expected = np.diff(np.interp(np.linspace(-5, 5, 21), x, count)) / 0.5
    np.testing.assert_allclose(out["density"][-1], expected, atol=5e-5)


def test_a_formula_for_the_shift_agrees_with_the_closed_form(tmp_path):
    closed = solve(tmp_path, tables(bosons(1), BUMP, 2, system=RING))
    typed = solve(tmp_path, tables({"kernel": "formula", "shift": "2/(1 + d^2)"}, BUMP, 2,
                                   system=RING))
    assert closed["attrs"]["contour_seas"] >= 2
    for name in ["density", "momentum_density", "rapidity"]:
        np.testing.assert_allclose(typed[name], closed[name], atol=1e-4)
    # Without a force every charge is conserved, which tests the velocities among several seas.
    assert np.ptp(closed["rapidity"], axis=0).max() < 3e-5 * closed["rapidity"].max()


def test_a_cloud_in_a_box_is_half_of_the_doubled_ring(tmp_path):
    state = {"density": "1 + cos(x)/2"}
    measure = {"x": bins(0, 5, 20)}
    box = solve(tmp_path, tables(bosons(1), {**state, "region": [0, 2]}, 8, 4, measure=measure,
                                 system={"walls": [0, 5]}))
    ring = solve(tmp_path, tables(bosons(1), {**state, "remove": [2, 8]}, 8, 4, measure=measure,
                                  system=RING))
    for name in ["density", "momentum_density", "energy_density"]:
        np.testing.assert_allclose(box[name], ring[name], atol=5e-4 * ring[name].max())
    np.testing.assert_allclose(box["theta_moment"][:, 4], box["theta_moment"][0, 4], rtol=1e-4)


@pytest.mark.parametrize("c, last", [
    ("0.5 + 3.5*t", 4), ("4 - 3.5*sqrt(t)", 0.5), ("0.5 + 3.5*(t > 0.5)", 4),
    ("1 + 3*(1 + tanh((t - 0.3)/1e-9))/2", 4)], ids=["ramp", "root", "jump", "abrupt"])
def test_a_ramp_leaves_a_uniform_gas_in_the_new_ground_state(tmp_path, c, last):
    source = tables(bosons(c), {"density": 1}, 1, system={"walls": [-5, 5]},
                    measure={"x": bins(-5, 5, 2), "g2": True})
    out = solve(tmp_path, source, drift=1e-5)
    np.testing.assert_allclose(out["energy_density"][-1], lieb_energy(last) / 2, rtol=1e-5)
    slope = (lieb_energy(last * 1.001) - lieb_energy(last * 0.999)) / (0.002 * last)
    np.testing.assert_allclose(out["g2"][-1], slope, rtol=1e-5)


def test_g2_of_a_weak_gas_and_of_empty_bins(tmp_path):
    gamma = 1e-3
    source = tables(bosons(gamma), {"region": [-4, 0], "density": 1}, 1,
                    measure={"x": bins(-3, 3, 3), "g2": True})
    g2 = solve(tmp_path, source)["g2"]
    series = 1 - 2 * np.sqrt(gamma) / np.pi + 2 * (1 / 6 - 1 / np.pi**2) * gamma
    np.testing.assert_allclose(g2[:, 0], series, rtol=2e-6)
    assert np.isnan(g2[:, 2]).all()


@pytest.mark.parametrize("V, impulse", [
    ("-x*exp(-((t - 0.4)/1e-9)^2)/1e-9", np.sqrt(np.pi)), ("-x*(abs(t - 0.4) < 1e-6)/1e-6", 2),
    ("-x*sin(40*t)^2", 0.5 - np.sin(80) / 160)], ids=["gaussian", "square", "sine"])
def test_pulses(tmp_path, V, impulse):
    out = solve(tmp_path, tables(bosons(1), CLOUD, 1, potential=formula(V)))
    assert out["theta_moment"][-1, 1] == pytest.approx(impulse, rel=1e-5)


def test_a_narrow_barrier_turns_back_the_slow_fermions(tmp_path):
    source = tables(FREE, {"region": [-2, -1], "mu": 2}, 2.5, measure={"x": bins(0, 20, 1)},
                    potential=formula("exp(-(x/0.03)^2)/2"))
    out = solve(tmp_path, source)
    assert out["density"][-1, 0] * 20 == pytest.approx(1 / (2 * np.pi), rel=1e-3)


def test_a_lattice_that_could_pass_for_smooth_is_resolved(tmp_path):
    lattice = {"kind": "cosine", "amplitude": 1, "period": 1}
    out = solve(tmp_path, tables(bosons(1), {"density": 1}, 0.05, 1, system={"ring": 100},
                                 potential=lattice))
    np.testing.assert_allclose(out["energy"], 50 * lieb_energy(1), rtol=1e-5)


def test_a_weak_lattice_in_a_trap_is_resolved(tmp_path):
    source = tables(FREE, CLOUD, 0.05, 1, potential=formula("x^2/2 + 0.02*cos(40*pi*x)"))
    solve(tmp_path, source, drift=1e-5)


def test_a_kink_in_the_middle_of_the_initial_gas_is_kept(tmp_path):
    tent = {"region": [-3, 3], "density": "max(0, 1 - abs(x))"}
    out = solve(tmp_path, tables(bosons(1), tent, 1))
    np.testing.assert_allclose(out["density"][0, 7:13], [0, 0.25, 0.75, 0.75, 0.25, 0], atol=1e-6)


def test_a_gas_whose_density_touches_zero_in_the_middle_is_kept(tmp_path):
    out = solve(tmp_path, tables(FREE, {"region": [-1, 1], "density": "12*x^2"}, 1e-3))
    np.testing.assert_allclose(out["density"][0, 7:13], [0, 7, 1, 1, 7, 0], atol=1e-6)


def test_free_fermions_cross_a_kink_of_the_potential(tmp_path):
    measure = {"x": bins(-3, 3, 4), "theta": bins(-3, 3, 4), "phase_space": True}
    out = solve(tmp_path, tables(FREE, {"region": [0.5, 1], "mu": 0.5}, 1.1, measure=measure,
                                 potential=formula("abs(x)")))

    def flow(x, theta, t):
        launch = np.sqrt(theta**2 + 2 * np.abs(x))
        bounces, phase = np.divmod(np.sign(x) * theta - t + launch, 2 * launch)
        side = np.sign(x) * (-1)**bounces
        return side * (launch**2 - (phase - launch)**2) / 2, side * (phase - launch)

    expected = free_counts(out, flow, lambda x, theta: (abs(x - 0.75) < 0.25) & (theta**2 < 1),
                           measure["x"], measure["theta"], (800, 800))
    np.testing.assert_allclose(out["phase_space"][-1], expected, atol=1e-4)


def test_a_harmonic_pair_potential_acts_as_a_trap(tmp_path):
    state = {"potential": "(x^2 - 2)^2/2", "number": 4}
    trapped = solve(tmp_path, tables(bosons(1), state, 1, potential=TRAP))
    paired = solve(tmp_path, tables(bosons(1), state, 1, pair={"kind": "formula", "U": "r^2/8"}))
    np.testing.assert_allclose(paired["density"], trapped["density"], atol=2e-4)
    assert paired["attrs"]["pair_forces"] == "mean field"


def test_a_pair_potential_changes_the_speed_of_sound_on_a_ring(tmp_path):
    k = 2 * np.pi / 10
    source = tables(FREE, {"density": f"0.5 + 1e-4*cos({k}*x)"}, 3, system=RING,
                    pair={"kind": "formula", "U": "2*exp(-r^2)"})
    out = solve(tmp_path, source)
    sound = np.sqrt((np.pi / 2)**2 + 0.5 * 2 * np.sqrt(np.pi) * np.exp(-k * k / 4))
    wave = out["density"] @ np.cos(k * out["x"])
    np.testing.assert_allclose(wave / wave[0], np.cos(sound * k * out["t"]), atol=1e-3)


def test_units_only_scale_the_result(tmp_path):
    measure = {"x": bins(-5, 5, 10), "g2": True}
    source = tables(bosons("1 + t"), BUMP, 2, system=RING, measure=measure, units={"mass": 20})
    out = solve(tmp_path, source)
    hbar = 1.054571817e-34 / (20 * 1.66053906660e-27) * 1e9
    plain = solve(tmp_path, tables(bosons(f"1 + t/{hbar}"), BUMP, 2 * hbar, system=RING,
                                   measure=measure))
    assert out["attrs"]["contour_seas"] >= 2
    for name, factor in [("density", 1), ("g2", 1), ("momentum_density", hbar)]:
        np.testing.assert_allclose(out[name], factor * plain[name],
                                   atol=5e-4 * np.abs(out[name]).max())


def test_threads_and_the_order_change_no_bit(tmp_path):
    source = tables(bosons("0.05 + t/100"), BUMP, 8, system=RING)
    one = solve(tmp_path, source)
    assert "euler and navier-stokes agree" in one["log"] and "Fermi contour" in one["log"]
    assert one["attrs"]["contour_seas"] >= 2 and "grid_x_bins" not in one["attrs"]
    assert_same_bits(one, solve(tmp_path, source, "--order", "euler", threads=3))


def test_unresolved_follows_the_error_as_refine_changes(tmp_path):
    source = tables(bosons(1), {"potential": "(x^2 - 4)^2/2", "mu": 2}, 2, potential=TRAP)
    rough, plain, fine = (simulate(tmp_path, source, "--set", f"hydro.refine={refine}",
                                   program="wpg_ghd") for refine in (0.15, 0.7, 1.1))
    errors = [np.abs(out["density"] - fine["density"])[-1].sum() / fine["density"][-1].sum()
              for out in (rough, plain)]
    assert errors[0] > 30 * errors[1]
    assert errors[0] < rough["unresolved"][-1] and errors[1] < plain["unresolved"][-1] < 1e-3
    assert "share of the gas may be misplaced" in rough["log"] and "grid" not in rough["log"]
    careful = solve(tmp_path, source, *overrides({"hydro.cfl": 0.45, "hydro.refine": 0.7}),
                    drift=1e-3)
    assert careful["attrs"]["contour_steps"] > 1.5 * plain["attrs"]["contour_steps"]


@pytest.mark.parametrize("settings, arguments, status, words", [
    ({"initial.bragg": 1}, [], 2, ["initial.bragg", "partly filled"]),
    ({"hydro.x": bins(-5, 5, 64)}, [], 2, ["hydro.x", "without a grid"]),
    ({"hydro.theta": bins(-5, 5, 64)}, [], 2, ["hydro.theta", "without a grid"]),
    ({"time.end": 1e9}, [], 2, ["--max-work", "end earlier"]),
    ({"potential.V": "x^4"}, ["--max-work", "3e7"], 1, ["--max-work", "Fermi contour"]),
    ({}, ["--dry-run"], 0, ["# following the Fermi contour: 1 curve of"])])
def test_refusals_and_limits(tmp_path, settings, arguments, status, words):
    path = write_input(tmp_path / "in.toml", tables(bosons(1), CLOUD, 5, potential=formula("x^2")))
    done = run("wpg_ghd", path, *overrides(settings), *arguments, status=status, cwd=tmp_path)
    assert all(word in done.stdout + done.stderr for word in words), done


@pytest.mark.parametrize("temperature, cold", [(0.02, True), (2, False)])
def test_a_cold_gas_that_the_grid_misses_is_pointed_to_the_contour(tmp_path, temperature, cold):
    source = tables(FREE, {**CLOUD, "temperature": temperature}, 6,
                    hydro={"x": bins(-8, 8, 24), "theta": bins(-8, 8, 24)})
    log = simulate(tmp_path, source, program="wpg_ghd")["log"]
    assert "not resolved" in log and ("initial.temperature = 0" in log) == cold


def test_g2_is_nan_beside_a_sharp_edge(tmp_path):
    source = tables(bosons(2), {"density": 1, "remove": [0, 2.5]}, 0, system={"walls": [-5, 5]},
                    measure={"x": bins(-5, 5, 4), "g2": True})
    g2 = solve(tmp_path, source)["g2"][0]
    assert np.isnan(g2[2]) and g2[[0, 1, 3]] == pytest.approx(g2[0], rel=1e-6)
