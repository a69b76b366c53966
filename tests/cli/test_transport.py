"""Charges, currents, transfer, and correlations at two times and three points, from packets."""
import numpy as np
import pytest
from scipy import stats

from harness import (assert_same_bits, assert_within_errors, bins, dry_run, overrides, run,
                     simulate, write_input)
from transport import (EQUILIBRIA, FREE, check_equilibrium_currents, check_partition_currents,
                       jackknife, pressure_of)

RING = 24
GEOMETRIES = {"line": {}, "ring": {"ring": RING}, "box": {"walls": [-RING / 2, RING / 2]}}
MODELS = {"repulsive": {"kernel": "hard-rods", "a": -1},
          "attractive": {"kernel": "hard-rods", "a": 1},
          "lieb-liniger": {"kernel": "lieb-liniger", "c": 1}}
CHARGES = {"fast": "theta > 0.5", "wave": "sin(theta) + 2"}
FUNCTIONS = {"particle": lambda v: v**0, "momentum": lambda v: v, "energy": lambda v: v**2 / 2,
             "fast": lambda v: 1.0 * (v > 0.5), "wave": lambda v: np.sin(v) + 2}


def small_gas(model, geometry, time, count, **measure):
    region = {} if geometry == "ring" else {"region": [-RING / 2, RING / 2]}
    return {"model": MODELS[model], "system": GEOMETRIES[geometry], "time": time,
            "initial": {"statistics": "classical", "density": "0.4 + 0.2*sin(2*pi*x/24)",
                        "temperature": 1, **region},
            "ensemble": {"realisations": count},
            "measure": {"charges": CHARGES, "trajectories": count, **measure}}


def paths(result, name):
    return [result[f"trajectories/{k}/{name}"] for k in range(result["samples"][0])]


def assert_estimates(result, name, estimate, samples, rows=np.s_[:]):
    value, error = jackknife(estimate, samples)
    np.testing.assert_allclose(result[name][rows], value, rtol=1e-8, atol=1e-10, err_msg=name)
    np.testing.assert_allclose(result[name + "_err"][rows], error, rtol=1e-7, atol=1e-7,
                               err_msg=name)


@pytest.mark.parametrize("model, geometry", [("repulsive", "ring"), ("lieb-liniger", "ring"),
                                             ("attractive", "line")])
def test_datasets_equal_numpy_on_the_trajectories(tmp_path, model, geometry):
    times, cuts, count = np.linspace(0, 30, 31), [3, -11.5, 40], 30
    tables = small_gas(model, geometry, {"times": times}, count, cuts=cuts, x=bins(-8, 12, 5))
    got = simulate(tmp_path, tables)
    x, theta = paths(got, "x"), paths(got, "theta")
    if geometry == "ring":
        laps = [np.floor((np.unwrap(each, axis=0, period=RING)[..., None] - cuts) / RING)
                for each in x]
    beyond = np.array([each.sum(axis=1) for each in
                       (laps if geometry == "ring" else [each[..., None] >= cuts for each in x])])
    transfer = beyond - beyond[:, :1]
    assert np.ptp(transfer) > 5 and got["cut"].tolist() == cuts
    assert got["order"].tolist() == [1, 2, 3, 4]
    assert_estimates(got, "transfer_cumulant", lambda some: [
        [stats.kstat(some[:, k], order) for order in (1, 2, 3, 4)] for k in range(3)],
                     transfer[:, -1], -1)
    assert_estimates(got, "transfer_distribution", lambda some: some.mean(axis=0),
                     transfer[..., None] == got["transfer"])
    assert not got["outside_transfer"].any()

    def binned(function, edges, rows):
        return np.array([[np.histogram(a[row], edges, weights=function(b[row]))[0] for row in rows]
                         for a, b in zip(x, theta)]) / (edges[1] - edges[0])

    for name in CHARGES:
        assert_estimates(got, name + "_density", lambda some: some.mean(axis=0),
                         binned(FUNCTIONS[name], np.linspace(-8, 12, 6), range(31)))
        assert_estimates(got, name + "_total", lambda some: some.mean(axis=0),
                         np.array([FUNCTIONS[name](each).sum(axis=1) for each in theta]))

    # The first row is not t = 0.
    rows, modes = [2, 5, 30], [3, 0, -1]
    tables["time"] = {"times": times[rows]}
    tables["measure"] = {"charges": CHARGES, "cells": bins(-12, 8, 4), "two_time": True,
                         "three_point": True,
                         "correlations": [[0, 0], ["fast", "wave"], [1, "fast"]],
                         **({"modes": modes} if geometry == "ring" else {})}
    got = simulate(tmp_path, tables)
    q = {name: binned(function, np.linspace(-12, 8, 5), rows)
         for name, function in FUNCTIONS.items()}
    centred = {name: each - each.mean(axis=0) for name, each in q.items()}
    for suffix, one, other in [("00", "particle", "particle"), ("_fast_wave", "fast", "wave"),
                               ("_1_fast", "momentum", "fast")]:
        later = np.einsum("nti,nj->tij", centred[one], centred[other][:, 0]) / (count - 1)
        now = np.einsum("nti,ntj->tij", centred[one], centred[other]) / (count - 1)
        np.testing.assert_allclose(got["S" + suffix], later, atol=1e-12)
        np.testing.assert_allclose(got["E" + suffix], np.where(np.eye(4), np.nan, now), atol=1e-12)
        np.testing.assert_allclose(got["C" + suffix], 5 * np.einsum("tii->ti", now), atol=1e-12)

    def third_cumulant(some):
        n, u = len(some), some - some.mean(axis=0)
        i, j, k = np.indices((4, 4, 4))
        return np.where((i == j) | (j == k) | (i == k), np.nan,
                        np.einsum("nti,ntj,ntk->tijk", u, u, u) * n / (n - 1) / (n - 2))

    def structure_factor(some):
        u = some - some.mean(axis=0)
        return (u * u[:, :1].conj()).real.sum(axis=0) / (len(some) - 1) / RING

    assert_estimates(got, "E000", third_cumulant, q["particle"])
    if geometry == "ring":
        assert got["mode"].tolist() == modes
        assert_estimates(got, "structure_factor", structure_factor, np.array(
            [np.exp(2j * np.pi / RING * each[rows, :, None] * modes).sum(axis=1) for each in x]))


@pytest.mark.parametrize("geometry", GEOMETRIES)
@pytest.mark.parametrize("model", MODELS)
def test_currents_and_densities_satisfy_continuity(tmp_path, model, geometry):
    """Windows that join up count everything that moves, so the balance is exact. It is that of a
    weight which rises across one bin and falls across the next."""
    window, edges = 1.5, np.linspace(-RING / 2, RING / 2, 7)
    got = simulate(tmp_path, small_gas(
        model, geometry, {"times": np.arange(25) * window / 2}, 8, currents=True,
        current_window=window,
        x=bins(-RING / 2, RING / 2, 6)))
    assert (got["current_window"] == window).all()

    def weight(x):
        return np.maximum(0, 1 - abs(x[..., None] - edges[1:-1]) / 4)

    for name, function in FUNCTIONS.items():
        held = np.mean([np.sum(function(theta[..., None]) * weight(x), axis=1)
                        for x, theta in zip(paths(got, "x"), paths(got, "theta"))], axis=0)
        inflow = -np.diff(got[name + "_current"][1::2], axis=1) * window
        assert abs(inflow).max() > 0.05
        np.testing.assert_allclose(np.diff(held[::2], axis=0), inflow, atol=1e-9, err_msg=name)


def test_a_long_window_counts_every_lap_and_reflection(tmp_path):
    for system, particle, energy in ({"ring": 10}, 0.3, 1.35), ({"walls": [-5, 5]}, 0, 0):
        got = simulate(tmp_path, {
            **FREE, "system": system, "initial": {"state": "particles", "x": [1], "theta": [3]},
            "ensemble": {"realisations": 1},
            "measure": {"x": bins(-7.5, 7.5, 6), "currents": True, "current_window": 40}})
        for name, value in ("particle", particle), ("momentum", 0.9), ("energy", energy):
            np.testing.assert_allclose(got[name + "_current"][0], [0, *[value] * 4, 0], atol=1e-12)


@pytest.mark.parametrize("name", EQUILIBRIA)
def test_the_momentum_current_of_equilibrium_is_the_pressure(tmp_path, name):
    check_equilibrium_currents(tmp_path, name, 300)


@pytest.mark.parametrize("rods, realisations", [(6, 8000), (40, 1200)])
def test_the_momentum_current_of_a_packed_cloud_obeys_the_virial_theorem(tmp_path, rods,
                                                                         realisations):
    got = simulate(tmp_path, {
        "model": MODELS["repulsive"], "ensemble": {"realisations": realisations},
        "initial": {"state": "metropolis", "particles": rods, "temperature": 1,
                    "potential": "x^2/2"},
        "measure": {"x": bins(-20, 20, 1), "currents": True}})
    virial = rods * got["x_moment"][0, 2] / 40
    assert_within_errors(got["momentum_current"], virial, got["momentum_current_err"])
    assert got["momentum_current_err"] < 0.035 * virial


def test_fermi_cells_start_with_the_pressure_whatever_the_kernel(tmp_path):
    tables = {"model": MODELS["attractive"], "system": {"ring": 200},
              "initial": {"statistics": "fermi", "temperature": 1, "mu": 1},
              "ensemble": {"realisations": 300},
              "measure": {"x": bins(-100, 100, 1), "currents": True}}
    got = simulate(tmp_path, tables)
    assert_within_errors(got["momentum_current"], pressure_of(tables["model"], tables["initial"]),
                         got["momentum_current_err"])
    assert "dX" not in dry_run(tmp_path, {**tables, "model": {"kernel": "toda"},
                                          "ensemble": {"realisations": 1}})


def test_rows_in_the_first_collisions_of_a_stratified_draw_are_warned_of(tmp_path):
    for times, warns in ([0, 1], True), ([0, 30], False):
        assert warns == ("come in step" in dry_run(tmp_path, {
            "model": MODELS["lieb-liniger"], "system": {"ring": 50}, "time": {"times": times},
            "initial": {"statistics": "fermi", "temperature": 0, "mu": 1},
            "measure": {"x": bins(-25, 25, 1), "currents": True}}))


def test_a_window_that_rounding_would_swallow_is_refused(tmp_path):
    source = write_input(tmp_path / "in.toml", small_gas(
        "repulsive", "ring", {"end": 0}, 1, x=bins(-12, 12, 1), currents=True,
        current_window=1e-20))
    assert "rounding of x" in run("wpg_mpi", source, "-o", tmp_path / "out.h5", status=2).stderr


def test_the_currents_of_a_partition_of_rods(tmp_path):
    check_partition_currents(tmp_path, "repulsive", end=60, realisations=500)


def test_the_window_is_short_enough_for_a_fast_minority(tmp_path):
    """One fast rod among slow ones, a sixth of a bin from its edge, stays within that bin."""
    got = simulate(tmp_path, {
        "model": MODELS["repulsive"], "ensemble": {"realisations": 1},
        "initial": {"state": "particles", "x": 100 * np.arange(400) + 10, "theta": [5] + [0] * 399},
        "measure": {"x": bins(-60, 60, 2), "currents": True}})
    np.testing.assert_allclose(got["particle_current"][0], [0, 5 / 60], atol=1e-12)


def test_free_particles_give_the_skellam_distribution(tmp_path):
    """The numbers that cross either way are independent Poisson variables."""
    count, end = 20000, 6
    got = simulate(tmp_path, {
        **FREE, "initial": {"region": [-40, 40], "density": "x < 0 ? 1 : 0.25", "temperature": 1},
        "time": {"times": [end]}, "ensemble": {"realisations": count}, "measure": {"cuts": [0]}})
    right, left = np.array([1, 0.25]) * end / np.sqrt(2 * np.pi)
    exact = stats.skellam.pmf(got["transfer"], right, left)
    assert got["transfer_distribution"].sum() == pytest.approx(1, abs=1e-12)
    assert_within_errors(got["transfer_distribution"][0, 0], exact,
                         np.sqrt((exact + 1 / count) / count))
    assert_within_errors(got["transfer_cumulant"][0, 0], [right - left, right + left] * 2,
                         got["transfer_cumulant_err"][0, 0])


def test_a_range_that_misses_transfers_is_warned_of_with_one_that_does_not(tmp_path):
    tables = {**FREE, "system": {"ring": 10}, "initial": {"rho": "exp(-(theta - 3)^2)"},
              "time": {"end": 100, "outputs": 2}, "ensemble": {"realisations": 50},
              "measure": {"cuts": [0], "transfer": [-5, 300]}}
    narrow = simulate(tmp_path, tables)
    assert narrow["transfer"].tolist() == list(range(-5, 301))
    assert narrow["outside_transfer"][-1] > 0.9
    inside = narrow["transfer_distribution"].sum(axis=2)
    np.testing.assert_allclose(inside + narrow["outside_transfer"], 1)
    advice = narrow["attrs"]["warnings"].split("measure.transfer = ")[1].split(" should")[0]
    wide = simulate(tmp_path, tables, "--set", f"measure.transfer={advice}")
    assert "warnings" not in wide["attrs"]
    assert wide["transfer_cumulant"].tobytes() == narrow["transfer_cumulant"].tobytes()
    del tables["measure"]["transfer"]
    assert "warnings" not in simulate(tmp_path, tables)["attrs"]


def test_the_order_of_charges_does_not_matter_and_the_stored_input_runs_again(tmp_path):
    tables = small_gas("repulsive", "ring", {"end": 5}, 3, x=bins(-12, 12, 4),
                       cells=bins(-12, 12, 3),
                       correlations=[["wave", "fast"]], cuts=[0], currents=True, modes=[1])
    first = simulate(tmp_path, tables)
    (tmp_path / "stored.toml").write_text(first["attrs"]["input"])
    assert_same_bits(simulate(tmp_path, tmp_path / "stored.toml"), first)
    tables["measure"]["charges"] = {"wave": CHARGES["wave"]}
    assert_same_bits(simulate(tmp_path, tables, "--set", "measure.charges.fast=theta > 0.5"), first)
    refusal = run("wpg_mpi", tmp_path / "run.toml", "-o", tmp_path / "run.h5",
                  *overrides({"measure.charges": {"fast": "theta > 1"}}), status=2).stderr
    assert "measure.charges" in refusal


def test_a_charge_that_is_not_finite_names_its_line_and_spoils_no_row(tmp_path):
    tables = small_gas("repulsive", "line", {"end": 1, "outputs": 1}, 40, x=bins(-12, 12, 4))
    tables["measure"]["charges"] = {"one": 1, "root": "sqrt(theta + 2)"}
    source = write_input(tmp_path / "in.toml", tables)
    line = 1 + next(k for k, text in enumerate(source.read_text().splitlines()) if "root" in text)
    message = run("wpg_mpi", source, "-o", tmp_path / "out.h5", status=2).stderr
    assert f"in.toml:{line}: measure.charges.root" in message and "not a number at theta" in message
    got = simulate(tmp_path, tables, "--skip-failed")
    assert 0 < len(got["failed_realisations"]) == 40 - got["samples"][0] < 40
    assert (got["one_total"] == got["number"]).all()
    assert (got["one_density"] == got["density"]).all()


def test_requests_too_large_for_memory_are_refused_with_their_size(tmp_path):
    for measure, cure in [({"cells": bins(-9, 9, 10000), "three_point": True}, "three_point"),
                          ({"cuts": np.arange(1000), "transfer": [0, 10**7]}, "measure.transfer")]:
        source = write_input(tmp_path / "in.toml",
                             small_gas("repulsive", "line", {"end": 1}, 1, **measure))
        message = run("wpg_mpi", source, "-o", tmp_path / "out.h5", status=2, timeout=60).stderr
        assert "needs about" in message and "B of memory" in message and cure in message


def test_fermi_cells_warn_of_what_they_add(tmp_path):
    def warnings(ring, end, mode):
        return dry_run(tmp_path, {
            "model": MODELS["lieb-liniger"], "system": {"ring": ring}, "time": {"end": end},
            "initial": {"statistics": "fermi", "temperature": 1, "mu": 1},
            "measure": {"cuts": [0], "modes": [mode]}})

    short = warnings(400, 20, 20)
    assert "structure_factor: Fermi cells" in short and "variance of a transfer" in short
    assert "Fermi cells" not in warnings(40000, 4000, 20)


@pytest.mark.parametrize("end, charge, words", [
    (20, "theta^2", ""), (300, "theta^2", "shears"), (20, "abs(theta) < 0.6", "within a row")])
def test_fermi_cells_warn_of_late_rows_and_narrow_charges(tmp_path, end, charge, words):
    said = dry_run(tmp_path, {
        "model": MODELS["lieb-liniger"], "system": {"ring": 800}, "time": {"end": end},
        "initial": {"statistics": "fermi", "temperature": 1, "mu": 1},
        "measure": {"cells": bins(-400, 400, 8), "charges": {"h": charge},
                    "correlations": [["h", 0]]}})
    assert words in said and said.count("warning") == bool(words)


def test_a_partition_keeps_the_sampler_with_the_right_fluctuations(tmp_path):
    tables = {"model": MODELS["lieb-liniger"], "system": {"ring": 600}, "time": {"end": 50},
              "initial": {"statistics": "fermi", "temperature": "x < 0 ? 2 : 0.5",
                          "mu": "x < 0 ? 1 : -1"}}
    assert "draw is stratified" in dry_run(tmp_path,
                                           {**tables, "measure": {"cells": bins(-9, 9, 1)}})
    assert "draw is stratified" not in dry_run(tmp_path, {**tables, "measure": {"cuts": [0]}})
