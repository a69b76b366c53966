"""wpg_ghd with general dispersions, species, Bose statistics and potential.charge."""
import numpy as np
import pytest

from general_inputs import NARROW, SINH_GORDON, cases, on_ring, potential, spin_gaps, xxz
from ghd_inputs import FREE, LIEB_LINIGER, grid, solve, tables
from harness import assert_same_bits, bins, run, write_input

ORDERS = ["euler", "navier-stokes"]
WAVE = "0.3*cos(2*pi*x/10)"


def test_sinh_gordon_matches_ifluid(tmp_path):
    case, = cases("sinh_gordon_euler")
    source = on_ring(SINH_GORDON, {"temperature": "1 + exp(-x^2)", "mu": 0}, measure=NARROW,
                     hydro={"cfl": 0.4})
    out = solve(tmp_path, source, "--order", "euler")
    for name, own in [("density", "density"), ("momentum", "momentum_density"),
                      ("energy", "energy_density"), ("particle_current", "particle_current")]:
        np.testing.assert_allclose(out[own][:, ::25], case[name], rtol=0, atol=1e-4, err_msg=name)
    np.testing.assert_allclose(out["energy_current"], out["momentum_density"], rtol=0, atol=2e-5)
    assert "warning" not in out["log"]


def test_xxz_in_a_field_gradient_matches_ifluid(tmp_path):
    source = on_ring(xxz(2, 3), {"temperature": 0.5, "mu": -1.5}, measure=NARROW,
                     potential=potential("-0.5*cos(2*pi*x/10)"),
                     hydro={"x": bins(-5, 5, 40), "theta": bins(-1.5708, 1.5708, 41)})
    out = solve(tmp_path, source, "--order", "euler")
    assert max(spin_gaps(out, cases("xxz_euler")[1], np.s_[:, ::25]).values()) < 2e-5
    assert np.abs(out["number_drift"]).max() < 1e-7 and out["energy_drift"].max() < 1e-7
    assert "warning" not in out["log"]


STILL = {
    "number": (SINH_GORDON, {"temperature": 1, "mu": f"0.5 - {WAVE}"}, {}, 4.5),
    "energy": (SINH_GORDON, {"temperature": f"1/(1 + {WAVE})", "mu": f"0.5/(1 + {WAVE})"},
               {"charge": "cosh(theta)"}, 4.5),
    "bosons": (LIEB_LINIGER, {"temperature": f"1/(1 + {WAVE})", "mu": f"-1.5/(1 + {WAVE})",
                              "statistics": "bose"}, {"charge": "theta^2/2"}, 7),
    "field": (xxz(2, 2), {"temperature": 1, "mu": f"-1.5 - {WAVE}"}, {}, np.pi / 2)}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("name", STILL)
def test_a_thermal_state_stays_still(tmp_path, name, order):
    model, initial, charge, reach = STILL[name]
    source = on_ring(model, initial, 1, 1, potential=potential(WAVE, **charge),
                     hydro=grid(5, 32 if name == "energy" else 24, reach,
                                48 if name == "field" else 72),
                     measure={"x": bins(-5, 5, 10), "currents": True})
    out = solve(tmp_path, source, "--order", order)
    assert np.ptp(out["density"][0]) > 0.02
    for field in ["density", "energy_density", "momentum_density"]:
        np.testing.assert_allclose(out[field][1], out[field][0], rtol=0, atol=2e-6, err_msg=field)
    assert np.abs(out["particle_current"]).max() < 2e-6
    assert abs(out["entropy"][1] / out["entropy"][0] - 1) < 1e-6


def test_diffusion_makes_the_entropy_of_explicit_matrices(tmp_path):
    """A uniform state on a gentle slope, where only the diffusion in rapidity acts."""
    count, slope, end = 96, 0.02, 1e-3
    theta, step = np.linspace(-4, 4, 2 * count + 1)[1::2], 8 / count
    filling = 0.9 * np.exp(-1.5 * (theta - 0.3)**2)
    d, g = theta[:, None] - theta, np.sin(0.3 * np.pi)
    kernel = 2 * g * np.cosh(d) / (np.sinh(d)**2 + g**2)
    dress = np.linalg.inv(np.eye(count) - kernel * filling * step / (2 * np.pi))
    weight = dress @ np.cosh(theta)
    v, a = dress @ np.sinh(theta) / weight, dress.sum(axis=1) / weight
    s = filling * (1 - filling) * weight / (2 * np.pi)
    drive = 3 * (theta - 0.3) / ((1 - filling) * weight)  # d epsilon / d theta over w^dr
    dv, da, change = (values[:, None] - values for values in (v, a, drive))
    pairs = np.outer(s, s) * ((dress @ kernel) * da * change)**2 / (np.abs(dv) + np.eye(count))
    mean_square_force = (slope * 2 * np.pi / 10)**2 / 2
    expected = 10 * mean_square_force * pairs.sum() * step**2 / 4
    source = on_ring(SINH_GORDON, {"filling": "0.9*exp(-1.5*(theta - 0.3)^2)"}, end, 1,
                     potential=potential(f"{slope}*cos(2*pi*x/10)"), hydro=grid(5, 16, 4, count))
    gains = [np.diff(solve(tmp_path, source, "--order", order)["entropy"])[0] for order in ORDERS]
    assert (gains[1] - gains[0]) / end == pytest.approx(expected, rel=2e-3)


def test_diffusion_keeps_the_energy_of_strings_and_raises_their_entropy(tmp_path):
    measure = {"x": bins(-5, 5, 5), "theta": bins(-np.pi / 2, np.pi / 2, 4), "phase_space": True,
               "charges": {"spins": "s", "upper": "theta > 0", "angle": "s*theta^2"}}
    source = on_ring(xxz(2, 2), {"temperature": 0.5, "mu": -1}, 1, 4, measure=measure,
                     potential=potential(WAVE), hydro=grid(5, 24, np.pi / 2, 40))
    out = solve(tmp_path, source)
    assert np.all(np.diff(out["entropy"]) > 1e-6) and out["energy_drift"].max() < 1e-7
    same = [(out["species_density"].transpose(0, 2, 1) @ [1, 2], out["density"]),
            (out["species_rapidity"].transpose(0, 2, 1) @ [1, 2], out["rapidity"]),
            (out["spins_density"], out["density"]), (out["outside_theta"], 0),
            (out["phase_space"].sum(axis=1) * 2, out["rapidity"]),
            (out["angle_total"], out["theta_moment"][:, 2] * out["number"]),
            (out["upper_total"], out["species_rapidity"][..., 2:].sum(axis=(1, 2)) * np.pi / 4)]
    for value, expected in same:
        np.testing.assert_allclose(value, expected, rtol=0, atol=1e-10)
    more = solve(tmp_path, source, "--set", "measure.currents=true", threads=2)
    assert_same_bits(out, {name: more[name] for name in out})


def test_free_species_swing_in_a_driven_trap_by_their_masses_and_charges(tmp_path):
    model = {"kernel": "formula", "shift": "0", "species": 2, "momentum": "s*theta",
             "energy": "s*theta^2/2"}
    initial = {"region": [-7, 7], "temperature": 1, "density": "s*exp(-x^2/2)"}
    source = tables(model, initial, 1, 2, hydro=grid(9, 56, 9, 60),
                    potential=potential("x^2/2 - t*x", charge="3 - s"),
                    measure={"charges": {"light": "s == 1 ? theta : 0"}})
    out = solve(tmp_path, source, "--order", "euler")
    t, omega = out["t"], np.sqrt([[2], [0.5]])
    centres = t - np.sin(omega * t) / omega
    np.testing.assert_allclose(out["x_moment"][:, 1], [1 / 3, 2 / 3] @ centres, rtol=0, atol=1e-6)
    np.testing.assert_allclose(out["light_total"], np.sqrt(2 * np.pi) * (1 - np.cos(omega[0] * t)),
                               rtol=0, atol=1e-5)
    assert out["energy_drift"].max() < 1e-6


def test_brief_pulses_move_the_gas_by_their_integrals(tmp_path):
    pulse, cloud = "1e4*exp(-((t - 0.5)/1e-4)^2)", {"temperature": 0.5, "mu": "1 - 2*x^2"}
    source = tables(SINH_GORDON, {**cloud, "region": [-2.5, 2.5]}, 0.51, 1,
                    hydro=grid(3.5, 32, 4, 48),
                    potential=potential(f"-x*{pulse}"), measure={"charges": {"p": "sinh(theta)"}})
    out = solve(tmp_path, source, "--order", "euler")
    assert out["p_total"][1] / out["number"][1] == pytest.approx(np.sqrt(np.pi), rel=1e-4)
    # A potential on the momentum is a wind, even if it has no force.
    source["potential"] = potential(f"0.3*{pulse}", charge="sinh(theta)")
    out = solve(tmp_path, source, "--order", "euler")
    assert out["x_moment"][1, 1] == pytest.approx(0.3 * np.sqrt(np.pi), rel=1e-4)


def test_the_far_tail_of_a_force_leaves_the_gas_still(tmp_path):
    """Here the squared residual of the dressed force is near the least that is divided by."""
    source = on_ring({**SINH_GORDON, "alpha": 0.05}, {"temperature": 1, "mu": 3}, 0.1, 1,
                     potential=potential("1e-123*cos(2*pi*x/10)"), hydro=grid(5, 40, 4, 40),
                     measure={"x": bins(-5, 5, 4)})
    out = solve(tmp_path, source, "--order", "euler")
    np.testing.assert_allclose(out["density"][1], out["density"][0], rtol=1e-9)


def test_a_box_is_half_of_a_ring(tmp_path):
    initial = {"temperature": 1, "mu": "-1.5 + 0.5*cos(pi*x/5)"}
    measure, theta = {"x": bins(0, 5, 5)}, bins(-np.pi / 2, np.pi / 2, 24)
    ring = solve(tmp_path, on_ring(xxz(2, 2), initial, measure=measure,
                                   hydro={"x": bins(-5, 5, 28), "theta": theta}))
    box = solve(tmp_path, tables(xxz(2, 2), initial, 2, 2, system={"walls": [0, 5]},
                                 measure=measure, hydro={"x": bins(0, 5, 14), "theta": theta}))
    assert np.abs(np.diff(ring["density"], axis=0)).max() > 1e-3
    np.testing.assert_allclose(box["species_density"], ring["species_density"], rtol=0, atol=2e-6)


THERMAL = {"temperature": 1, "mu": -1}


@pytest.mark.parametrize("source, arguments, words", [
    (on_ring(xxz(2, 2), THERMAL, hydro={"theta": bins(-1, 1, 48)}), [], "cover one period"),
    (on_ring(xxz(2, 2), THERMAL, potential=potential(WAVE, charge="theta")), [], "periodic"),
    (on_ring(SINH_GORDON, THERMAL, potential=potential(WAVE, charge="theta > 1")), [],
     "jumps from 0 to 1 at theta = 1"),
    (on_ring(SINH_GORDON, THERMAL, measure={"cuts": [0]}), ["--two-point"], "--two-point serves"),
    (on_ring(LIEB_LINIGER, {"temperature": 0, "mu": 1, "statistics": "fermi"},
             potential=potential(WAVE, charge="theta^2")), [], "Fermi contour"),
    (on_ring({**LIEB_LINIGER, "c": "1 + t"}, THERMAL, potential=potential(WAVE, charge="theta^2")),
     [], "model.c")], ids=["period", "seam", "jump", "two-point", "contour", "ramp"])
def test_what_is_not_served_is_refused_by_name(tmp_path, source, arguments, words):
    path = write_input(tmp_path / "in.toml", source)
    done = run("wpg_ghd", path, "--dry-run", *arguments, status=2)
    assert words in done.stderr


def test_two_point_functions_of_free_bosons_are_bunched(tmp_path):
    source = on_ring(FREE, {**THERMAL, "statistics": "bose"}, 0.1, 1, hydro=grid(5, 16, 7, 48),
                     measure={"cells": bins(-5, 5, 2), "correlations": [[0, 0]]})
    out = solve(tmp_path, source, "--two-point", "--order", "euler")
    k = np.arange(1, 40)
    variance = np.sum(np.sqrt(k / (2 * np.pi)) * np.exp(-k))
    np.testing.assert_allclose(out["C00"], variance, rtol=1e-4)
