"""The charges, currents and transfer of wpg_ghd, on a grid and at temperature 0."""
import h5py
import numpy as np
import pytest
from scipy.integrate import simpson
from scipy.special import ndtr

import rays
from cold_theory import fermi_sea
from ghd_inputs import CLOUD, FREE, LIEB_LINIGER, RODS, bosons, grid, solve, tables
from harness import assert_same_bits, bins, run, write_input

ATTRACTIVE = {"kernel": "hard-rods", "a": 0.5}
COLD = {"statistics": "fermi", "temperature": 0}
WINDOW = {"fast": "(theta > 0.4)*(theta <= 1.3)"}
DENSITIES = {"particle": "density", "momentum": "momentum_density", "energy": "energy_density",
             "fast": "fast_density"}


def mean_transfer(out):
    return out["transfer_cumulant"][:, :, 0]


@pytest.mark.parametrize("model, initial, pressure", [
    (RODS, {"temperature": 1.5, "density": 0.4}, 0.4 * 1.5 / (1 - 0.4)),
    (ATTRACTIVE, {"temperature": 1.5, "density": 0.4}, 0.4 * 1.5 / (1 + 0.2)),
    (LIEB_LINIGER, {"statistics": "fermi", "temperature": 1, "mu": 1}, None),
    (RODS, {**COLD, "density": 0.4}, np.pi**2 / 3 * (0.4 / 0.6)**3),
    (ATTRACTIVE, {**COLD, "density": 0.4}, np.pi**2 / 3 * (0.4 / 1.2)**3),
    (LIEB_LINIGER, {**COLD, "mu": fermi_sea(1, 1.5)[0]}, None)])
def test_in_equilibrium_the_momentum_current_is_the_pressure(tmp_path, model, initial, pressure):
    if pressure is None and initial["temperature"] > 0:
        pressure = rays.partition(model, "fermi", initial, initial).pressures[0]
    elif pressure is None:
        mu, density, squares = fermi_sea(1, 1.5)
        pressure = mu * density - squares / 2
    out = solve(tmp_path, tables(model, initial, 0.1, 1, system={"ring": 10}, measure={
        "x": bins(-5, 5, 3), "currents": True, "cuts": [1]}))
    np.testing.assert_allclose(out["momentum_current"], pressure, rtol=3e-6)
    for name in "particle_current", "energy_current":
        np.testing.assert_allclose(out[name], 0, atol=1e-8)
    np.testing.assert_allclose(mean_transfer(out), 0, atol=1e-8)


def assert_continuity(out, tolerance):
    """What flows through two places differs by what the gas between them loses."""
    width = out["x"][1] - out["x"][0]
    for name, density in DENSITIES.items():
        held = width * np.cumsum(out[density], axis=1)  # up to each right edge
        flowed = simpson(out[f"{name}_current"], x=out["t"], axis=0)
        lost = held[0] - held[-1]
        # The mean over a bin of the cubic through four edges.
        mean = (13 * (lost[1:-2] + lost[2:-1]) - lost[:-3] - lost[3:]) / 24
        through = flowed[2:-1]
        np.testing.assert_allclose(through - through[0], mean - mean[0], err_msg=name,
                                   atol=tolerance * np.abs(mean).max(), rtol=0)


BEAMS = {"statistics": "fermi", "rho": "0.05*(1 + 0.6*sin(x))*exp(-(theta - 0.5*cos(x))^2)"}


@pytest.mark.parametrize("order", ["euler", "navier-stokes"])
@pytest.mark.parametrize("model", [RODS, LIEB_LINIGER], ids=["rods", "lieb-liniger"])
def test_currents_and_densities_satisfy_continuity(tmp_path, model, order):
    out = solve(tmp_path, tables(
        model, BEAMS, 0.6, 16, system={"ring": 2 * np.pi},
        hydro=grid(np.pi, 40, 5, 40), measure={"x": bins(-np.pi, np.pi, 96), "currents": True,
                                               "charges": WINDOW}), "--order", order)
    assert_continuity(out, 5e-5)


def test_continuity_at_temperature_0(tmp_path):
    out = solve(tmp_path, tables(
        LIEB_LINIGER, {**COLD, "density": "1 + 0.1*sin(x)"}, 0.5, 16, system={"ring": 2 * np.pi},
        measure={"x": bins(-np.pi, np.pi, 96), "currents": True, "charges": WINDOW}))
    assert_continuity(out, 3e-4)


WAVE = {"kind": "formula", "V": "0.4*sin(x - 2*t)"}
HILL = {"kind": "formula", "V": "0.4*sin(x - 1)"}
TILT = {"kind": "formula", "V": "0.3*x"}
NARROW = {"kind": "formula", "V": "x^2/8 + 0.5*exp(-(x/0.06)^2)"}
WARM = {"statistics": "fermi", "temperature": 1}
RAMP = {"kernel": "lieb-liniger", "c": "t < 0.25 ? 2 + t : 1"}


@pytest.mark.parametrize("model, initial, more", [
    (RODS, {"temperature": 1, "density": 0.3},
     {"system": {"ring": 2 * np.pi}, "potential": HILL, "hydro": grid(np.pi, 32, 6, 40)}),
    (RODS, {"temperature": 1, "density": 0.3},
     {"system": {"ring": 6}, "potential": {"kind": "cosine", "amplitude": 0.3, "period": 2},
      "hydro": {"theta": bins(-6, 6, 40)}}),
    (RODS, {"temperature": 1, "density": 0.3}, {"system": {"walls": [-2, 2]}, "potential": TILT}),
    (FREE, {**CLOUD, "density": "0.5*exp(-(x - 1)^2 - 0.5*exp(-(x/0.06)^2))"},
     {"potential": NARROW, "hydro": {"theta": bins(-5, 5, 24)}}),
    (RAMP, {**WARM, "density": "0.4 + 0.1*sin(x)"},
     {"system": {"ring": 2 * np.pi}, "pair": {"kind": "formula", "U": "0.5*exp(-4*r^2)"},
      "hydro": grid(np.pi, 32, 7, 40)}),
    (RAMP, {**COLD, "density": 1}, {"system": {"ring": 2 * np.pi}, "potential": WAVE}),
    (RODS, {**COLD, "density": 0.4}, {"system": {"walls": [-2, 2]}, "potential": TILT}),
], ids=["ring", "one period", "walls", "uneven", "pair and c", "cold ring", "cold walls"])
def test_the_transfer_is_the_time_integral_of_the_current(tmp_path, model, initial, more):
    cuts = np.array([1.7, -1.5, 0.1])
    laps = more.get("system", {}).get("ring", 0) * np.array([0, 3, -1])
    out = solve(tmp_path, tables(model, initial, 0.5, 16, **more, measure={
        "x": bins(-1.525, 1.725, 65), "currents": True, "cuts": cuts + laps}))
    current = out["particle_current"][:, np.searchsorted(out["x"], cuts - 0.01)]
    expected = simpson(current, x=out["t"], axis=0)
    np.testing.assert_allclose(mean_transfer(out)[-1], expected, atol=3e-3 * abs(expected).max())
    assert abs(expected).max() > 0.003 and not mean_transfer(out)[0].any()
    assert np.isnan(out["transfer_cumulant"][:, :, 1:]).all()
    np.testing.assert_allclose(out["particle_current"], out["momentum_density"], atol=1e-5)
    assert ("one period" in out["log"]) == (more.get("potential", {}).get("kind") == "cosine")
    assert ("crowd" in out["log"]) == (more.get("potential") == NARROW)


def test_a_uniform_flow_round_a_ring_transfers_its_current(tmp_path):
    out = solve(tmp_path, tables(RODS, {"rho": "0.2*exp(-(theta - 1.5)^2)"}, 5, system={"ring": 4},
                                 hydro=grid(2, 12, 6, 32), measure={"cuts": [-2, 0.3, 2]}))
    expected = 0.2 * np.sqrt(np.pi) * 1.5 * out["t"]
    np.testing.assert_allclose(mean_transfer(out), expected[:, None] * np.ones(3), rtol=1e-6)


def test_a_free_cloud_has_the_transfer_and_the_windows_of_the_closed_form(tmp_path):
    cuts = np.array([-100, -1, 0.5, 100])
    charges = {**WINDOW, "thin": "(abs(theta - 1) < 1e-6)/2e-6", "root": "sqrt(theta + 5)^2"}
    source = tables(FREE, CLOUD, 2, measure={"cuts": cuts, "charges": charges})
    source["time"] = {"times": [1, 2], "dt": 0.1}
    out, number = solve(tmp_path, source), 0.5 * np.sqrt(2 * np.pi)
    expected = number * (ndtr(cuts) - ndtr(cuts / np.hypot(1, out["t"][:, None])))
    np.testing.assert_allclose(mean_transfer(out), expected, atol=2e-6)
    np.testing.assert_allclose(out["fast_total"], number * (ndtr(1.3) - ndtr(0.4)), rtol=1e-6)
    np.testing.assert_allclose(out["thin_total"], 0.5 * np.exp(-0.5), rtol=1e-6)
    np.testing.assert_allclose(out["root_total"], 5 * number, rtol=1e-5)
    assert "fast_density" not in out and "warning" not in out["log"]


@pytest.mark.parametrize("model, left, right", [
    (FREE, (1, 1), (1, 0.25)), (FREE, (2, 1), (0.5, 1)), (RODS, (1, 0.5), (0.5, 0.2))],
    ids=["density", "temperature", "rods"])
def test_smoothing_a_jump_does_not_shift_the_transfer_through_it(tmp_path, model, left, right):
    """The edges are 0.12 wide. Uncorrected, the second row would be off by 0.9% to 2%."""
    temperature, density = (f"x < 0 ? {one} : {other}" for one, other in zip(left, right))
    source = tables(model, {"temperature": temperature, "density": density}, 1, system={"ring": 8},
                    hydro=grid(4, 100, 7, 56), measure={"cuts": [0, 4, -4]})
    source["time"] = {"times": [0.12, 0.6], "dt": 0.01}
    out = solve(tmp_path, source, "--order", "euler")
    current = (left[1] * left[0]**0.5 - right[1] * right[0]**0.5) / np.sqrt(2 * np.pi)
    if model != FREE:
        halves = ({"temperature": T, "density": n} for T, n in (left, right))
        current = rays.partition(model, "classical", *halves, reach=6)(0)["particle_current"]
    np.testing.assert_allclose(mean_transfer(out)[1] / (0.6 * current), [1, -1, -1], rtol=1.5e-3)
    assert "up to t = 0.12 the mean transfer" in out["attrs"]["warnings"]


def test_a_slope_beside_a_jump_is_not_taken_for_smoothing(tmp_path):
    """The gas is at rest in the potential, but for a beam that leaves the cut behind."""
    rho = "exp(-theta^2/2 - x^2/2) + (x > 1)*exp(-(x - 1)^4)*0.1*exp(-2*(theta - 4)^2)"
    source = tables(FREE, {"rho": rho, "region": [-6, 6]}, 0.3, 1, hydro=grid(6, 120, 7, 56),
                    potential={"kind": "formula", "V": "x^2/2"}, measure={"cuts": [1]})
    out = solve(tmp_path, source, "--order", "euler")
    assert abs(mean_transfer(out)[1, 0]) < 5e-5 and "warning" not in out["log"]


def test_gas_that_leaves_the_grid_still_counts_as_transferred(tmp_path):
    out = solve(tmp_path, tables(FREE, CLOUD, 3, 1, hydro=grid(6, 48, 6, 48),
                                 measure={"cuts": [-2, 1]}))
    cuts = np.array([-2, 1])
    expected = 0.5 * np.sqrt(2 * np.pi) * (ndtr(cuts) - ndtr(cuts / np.sqrt(10)))
    np.testing.assert_allclose(mean_transfer(out)[1], expected, atol=1e-5)
    assert out["number_drift"][1] < -0.04


def test_at_a_wall_the_currents_are_those_of_the_barometric_formula(tmp_path):
    out = solve(tmp_path, tables(
        FREE, {"temperature": 1, "density": "exp(-0.3*x)"}, 0.2, 1, system={"walls": [0, 4]},
        potential=TILT, measure={"x": bins(-0.1, 0.3, 4), "currents": True, "charges": WINDOW}))
    density = -np.diff(np.exp(-0.3 * np.array([0, 0, 0.1, 0.2, 0.3]))) / 0.03
    share = (np.exp(-0.4**2 / 2) - np.exp(-1.3**2 / 2)) / np.sqrt(2 * np.pi)
    np.testing.assert_allclose(out["momentum_current"], [density] * 2, atol=2e-5)
    np.testing.assert_allclose(out["fast_current"], [share * density] * 2, atol=2e-5)


def test_windows_at_temperature_0_follow_the_closed_form(tmp_path):
    """Free fermions that fill a disc of radius 2 in phase space, which then shears."""
    out = solve(tmp_path, tables(
        FREE, {**COLD, "mu": "2 - x^2/2", "region": [-3, 3]}, 1, 2,
        measure={"x": bins(-6, 6, 5), "currents": True, "cuts": [-50, 0.7],
                 "charges": {**WINDOW, "peak": "1e3*exp(-(1e3*(theta - 1))^2)"}}))

    def below(theta):
        return (theta * np.sqrt(4 - theta**2) + 4 * np.arcsin(theta / 2)) / (2 * np.pi)

    np.testing.assert_allclose(out["fast_total"], below(1.3) - below(0.4), rtol=2e-6)
    np.testing.assert_allclose(out["peak_total"], np.sqrt(3 / np.pi), rtol=2e-6)
    np.testing.assert_allclose(2.4 * out["fast_current"].sum(axis=1),
                               ((4 - 0.4**2)**1.5 - (4 - 1.3**2)**1.5) / (3 * np.pi), rtol=2e-6)
    crossed = below(0.7) - below(0.7 / np.hypot(1, out["t"]))
    np.testing.assert_allclose(mean_transfer(out), np.outer(crossed, [0, 1]), atol=2e-6)


@pytest.mark.parametrize("initial", [CLOUD, {**COLD, "mu": "2 - x^2/2", "region": [-3, 3]}],
                         ids=["grid", "contour"])
def test_a_charge_that_is_not_finite_in_the_gas_is_refused(tmp_path, initial):
    for formula, when in ("1/(theta - 0.37)", "t = 0;"), ("sqrt(6 - theta)", "t = 1;"):
        source = write_input(tmp_path / "in.toml", tables(
            FREE, initial, 1, 1, potential={"kind": "formula", "V": "-5*x"},
            measure={"charges": {"odd": formula}}))
        message = run("wpg_ghd", source, cwd=tmp_path, status=2).stderr
        assert "measure.charges.odd" in message and "not finite" in message and when in message
        run("wpg_ghd", source, "--dry-run", status=2 if when == "t = 0;" else 0)


def test_a_charge_that_outgrows_the_grid_earns_a_warning(tmp_path):
    def cloud(formula, **more):
        return solve(tmp_path, tables(FREE, CLOUD, 0.1, 1, **more,
                                      measure={"charges": {"steep": formula}}))

    wider = {"theta": bins(-6, 10, 96)}
    for out in (cloud("exp(3*theta)"), cloud("exp(6*theta)", hydro=wider),
                cloud("exp(3*theta)", hydro={"theta": bins(-6, 3.2, 48)})):
        assert "measure.charges.steep grows" in out["attrs"]["warnings"]
    assert "warning" not in cloud("theta^4*(theta > 0) + (theta < -4.5)")["log"]
    wide = cloud("exp(3*theta)", hydro=wider)
    np.testing.assert_allclose(wide["steep_total"], np.exp(4.5) * wide["number"], rtol=3e-5)
    assert "warning" not in wide["log"]


def test_a_gas_that_ends_in_theta_has_no_tail_to_warn_of(tmp_path):
    out = solve(tmp_path, tables(FREE, {"rho": "max(1 - theta^2, 0)^2"}, 0.1, 1, system={"ring": 5},
                                 measure={"charges": {"steep": "theta^20"}}))
    np.testing.assert_allclose(out["steep_total"], 5 * 16 / (21 * 23 * 25), rtol=2e-3)
    assert "warning" not in out["log"]


@pytest.mark.parametrize("initial, hydro", [(WARM, grid(np.pi, 72, 7, 32)), (COLD, {})],
                         ids=["grid", "contour"])
def test_measuring_changes_no_bit_and_threads_none_either(tmp_path, initial, hydro):
    def result(threads=1, **measure):
        return solve(tmp_path, tables(
            bosons("1 + t"), {**initial, "density": "0.4 + 0.1*sin(x)"}, 0.06, 3,
            system={"ring": 2 * np.pi}, potential=HILL, hydro=hydro,
            measure={"x": bins(-3, 3, 5), **measure}), threads=threads)

    asked = {"currents": True, "cuts": [1], "charges": WINDOW}
    plain, full = result(), result(**asked)
    assert_same_bits(plain, {name: full[name] for name in plain})
    assert_same_bits(full, result(threads=2, **asked))


def test_one_note_names_what_is_not_computed(tmp_path):
    def notes(**measure):
        source = write_input(tmp_path / "in.toml", tables(
            RODS, {"temperature": 1, "density": 0.3}, 1, system={"ring": 6},
            measure={"x": bins(-3, 3, 3), "currents": True, **measure}))
        lines = run("wpg_ghd", source, "--dry-run").stdout.splitlines()
        return [line for line in lines if line.startswith("# note: not computed")]

    assert notes(cells=bins(-3, 3, 3)) == []
    note, = notes(cells=bins(-3, 3, 3), cuts=[0], two_time=True, three_point=True, modes=[1],
                  current_window=0.1)
    for words in ("order 2", "orders 3 and 4", "transfer_distribution", "two_time", "E000",
                  "structure_factor", "current_window", "--two-point", "wpg_mpi"):
        assert words in note


@pytest.mark.parametrize("nanokelvin", [30, 0])
def test_in_units_the_currents_are_those_of_a_tonks_gas(tmp_path, nanokelvin):
    """The pressure of free fermions is twice their energy e, and a push by u carries 3 e u. The
    walls are too far to be felt."""
    out = solve(tmp_path, {
        "units": {"atom": "Rb87"}, "model": FREE, "system": {"walls": ["-50*um", "50*um"]},
        "initial": {"statistics": "fermi", "temperature": f"{nanokelvin}*nK", "density": "1/um"},
        "potential": {"kind": "formula", "V": "-x*nK/um"}, "time": {"end": "1*ms", "outputs": 1},
        "measure": {"x": bins("-5*um", "5*um", 1), "currents": True, "cuts": ["2*um"],
                    "charges": {"speed": "theta/(mm/sec)"}}})
    unit = 1.380649e-32 / (86.909180 * 1.66053907e-27) * 1e6  # of 1 nK, in (um/ms)^2
    energy, u = out["energy_density"][0, 0], unit
    np.testing.assert_allclose(out["momentum_current"][:, 0] - [0, u**2], 2 * energy * unit,
                               rtol=1e-4)
    np.testing.assert_allclose(out["energy_current"][1], u * (3 * energy + u**2 / 2 / unit),
                               rtol=1e-4)
    np.testing.assert_allclose(out["speed_current"], out["momentum_current"], rtol=1e-5)
    np.testing.assert_allclose(mean_transfer(out)[1], u / 2, atol=1e-6 * out["number"][0])
    with h5py.File(tmp_path / "run.h5") as file:
        assert file["energy_current"].attrs["units"] in ("nK/ms", b"nK/ms")
