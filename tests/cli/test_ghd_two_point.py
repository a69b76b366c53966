"""wpg_ghd --two-point, against closed forms, linear response and its own symmetries."""
import json
import re
import signal
import subprocess

import numpy as np
import pytest

from ghd_inputs import FREE, LIEB_LINIGER, RODS, TODA, bosons, grid, solve
from harness import (DATA, assert_same_bits, bins, command, environment, read, run, simulate,
                     write_input)
from rod_fluctuations import Rods
from two_point_runs import covariances, gap, gaussian, tables, two_point, window

THERMAL = {"statistics": "fermi", "temperature": 1, "mu": 1}
WAVE = {**THERMAL, "mu": "cos(pi*x/4)"}
TRAP = {"kind": "harmonic", "omega": 1}


@pytest.mark.parametrize("a", [-1, 1])
def test_rods_follow_the_contraction_map(tmp_path, a):
    """The first row is not at t = 0, so S has a long-range part of its own."""
    times, edges, cuts = [0.6, 1.5], np.linspace(-6, 6, 7), np.array([0.0, 2.0])
    out = two_point(tmp_path, tables(
        {**RODS, "a": a}, {"region": [-8, 8], "temperature": 1, "density": "0.6*exp(-x^2/4)"},
        times, {"cells": bins(-6, 6, 6), "two_time": True, "cuts": cuts,
                "charges": {"w": "(theta > 0.5)*(theta <= 1.25)"},
                "correlations": [[0, 0], ["w", "w"], [2, "w"]]}, hydro=grid(11, 96, 5.5, 60)))
    rods = Rods(a, lambda y: 0.6 * np.exp(-y**2 / 4), gaussian, 8, 8, points=400)
    for name, p, q in (("00", np.ones_like, np.ones_like), ("_w_w", window, window),
                       ("_2_w", np.square, window)):
        exact = np.array([rods.cells(p, q, edges, t, t) for t in times])
        assert gap(out["C" + name], np.diagonal(exact, axis1=1, axis2=2) / 2) < 0.003
        assert gap(out["E" + name], np.where(np.eye(6), np.nan, exact) / 4) < 0.02
        assert gap(out["S" + name][1], rods.cells(p, q, edges, times[1], times[0]) / 4) < 0.005
    assert gap(out["transfer_cumulant"][:, :, 1],
               np.array([rods.transfer_variance(cuts, t) for t in times])) < 0.005
    assert np.isnan(out["transfer_cumulant"][:, :, 2:]).all()


def test_a_chop_of_a_fixed_number_of_rods(tmp_path):
    """Its edges lie on those of cells. Smoothing them alone would cost 5%."""
    edges = np.linspace(-8, 8, 9)
    out = two_point(tmp_path, tables(
        RODS, {"region": [-4, 4], "temperature": 1, "number": 4, "exact_number": True,
               "remove": [[-2, 1.5]]}, [0, 1.5],
        {"cells": bins(-8, 8, 8), "two_time": True, "correlations": [[0, 0]]},
        hydro=grid(11, 160, 5.5, 72)))
    rods = Rods(-1, lambda y: 0.5 * ((y < -2) | (y > 1.5)), gaussian, 4, 8, points=400)

    def fixed(t, second_t):
        one, other = (rods.cells(np.ones_like, np.ones_like, edges, each, 0).sum(axis=1)
                      for each in (t, second_t))
        return (rods.cells(np.ones_like, np.ones_like, edges, t, second_t)
                - np.outer(one, other) / (4 * (1 - 0.5)**2))

    assert gap(covariances(out, "00")[0], fixed(0, 0)) < 0.003
    assert gap(covariances(out, "00")[1], fixed(1.5, 1.5)) < 0.01
    assert gap(4 * out["S00"][1], fixed(1.5, 0)) < 0.01


def test_the_dynamic_correlation_of_lieb_liniger(tmp_path):
    known = json.loads((DATA / "lieb_liniger_dynamic_correlation.json").read_text())
    out = two_point(tmp_path, tables(
        LIEB_LINIGER, THERMAL, [0, 0.5],
        {"modes": list(range(1, 17)), "cells": bins(-1.0625, 1.0625, 17), "two_time": True,
         "correlations": [[0, 0]]}, system={"ring": 2 * np.pi}, hydro={"theta": bins(-6, 6, 96)}))
    assert abs(out["structure_factor"][0] - known["S_of_kt"][0]).max() < 5e-5
    assert abs(out["structure_factor"][1] - known["S_of_kt"][1:]).max() < 5e-5
    # Two cells see S(x, t) through a triangle, which adds a twelfth of the second difference.
    profile = np.array(known["t_times_S"][1:2] + known["t_times_S"][:10])
    apart = [(np.diagonal(out["S00"][1], k) + np.diagonal(out["S00"][1], -k)).mean() / 2
             for k in range(9)]
    assert gap(0.5 * np.array(apart), profile[1:-1] + np.diff(profile, 2) / 12) < 0.006
    assert np.nanmax(abs(out["E00"])) == 0


@pytest.mark.parametrize("model, state", [(RODS, {"temperature": 1, "mu": 1}),
                                          (LIEB_LINIGER, THERMAL),
                                          (TODA, {"temperature": 1, "mu": -1})],
                         ids=["rods", "lieb-liniger", "toda"])
def test_a_thermal_gas_in_its_trap_has_no_long_range_part(tmp_path, model, state):
    out = two_point(tmp_path, tables(model, {**state, "potential": "x^2/2"}, [0, 2],
                                     {"cells": bins(-4, 4, 8)}, potential=TRAP,
                                     hydro=grid(6.5, 64, 6.5, 64)))
    for pair in ("00", "22"):
        assert np.nanmax(abs(out["E" + pair])) < 1e-5 * out["C" + pair].max()
        assert gap(out["C" + pair][1], out["C" + pair][0]) < 1e-4


@pytest.mark.parametrize("model, more", [
    (bosons("1 + t + (t > 0.4)"), {"system": {"ring": 8},
                                   "pair": {"kind": "formula", "U": "2*exp(-r^2)"}}),
    (RODS, {"system": {"walls": [-4, 4]},
            "potential": {"kind": "formula", "V": "x/2 + (t > 0.3)*sin(x)/2"}})],
    ids=["ramp and pair force", "quench in a box"])
def test_two_times_give_the_response_to_the_initial_state(tmp_path, model, more):
    """Raising mu by e in one cell changes any charge by e/T times its covariance with that cell."""
    def source(step):
        cells = bins(-4, 4, 4)
        return tables(model, {**THERMAL, "mu": f"cos(pi*x/4) + {step}*(x >= -2)*(x < 0)"}, [0, 1],
                      {"cells": cells, "x": cells, "two_time": True,
                       "correlations": [[0, 0], [2, 0]]}, hydro=grid(4, 60, 7, 48), **more)

    out = two_point(tmp_path, source(0))
    up, down = (solve(tmp_path, source(step), "--order", "euler") for step in (0.01, -0.01))
    for name, density, factor in (("S00", "density", 1), ("S20", "energy_density", 2)):
        response = factor * (up[density][1] - down[density][1]) / 0.02
        assert gap(2 * out[name][1, :, 1], response) < 0.015
    total = covariances(out, "00").sum(axis=(1, 2))
    assert total[1] == pytest.approx(total[0], rel=0.003)


def test_a_box_is_half_of_a_ring_and_threads_keep_the_bits(tmp_path):
    def source(low, system):
        return tables(LIEB_LINIGER, WAVE, [0, 1],
                      {"cells": bins(low, 4, 4 - low), "two_time": True, "cuts": [1]},
                      system=system,
                      hydro={"x": bins(low, 4, 9 * (4 - low)), "theta": bins(-6, 6, 60)})

    box = two_point(tmp_path, source(0, {"walls": [0, 4]}))
    ring = two_point(tmp_path, source(-4, {"ring": 8}), threads=3)
    assert_same_bits(ring, two_point(tmp_path, source(-4, {"ring": 8})))
    for inside, around in ((covariances(box, "22"), covariances(ring, "22")),
                           (box["S22"], ring["S22"])):
        assert gap(inside, around[:, 4:, 4:] + around[:, 4:, 3::-1]) < 0.002
    first = covariances(box, "00")[:, 0, 0]
    assert box["transfer_cumulant"][1, 0, 1] == pytest.approx(
        first.sum() - 2 * box["S00"][1, 0, 0], rel=0.005)


def test_a_window_in_the_far_tail_keeps_its_fluctuations(tmp_path):
    out = two_point(tmp_path, tables(
        FREE, {"temperature": 1, "density": 1}, [0, 1],
        {"cells": bins(-4, 4, 2), "two_time": True, "charges": {"w": "theta > 4.5"},
         "correlations": [["w", "w"]]}, system={"ring": 8}, hydro={"theta": bins(-7, 7, 120)}))
    share = 3.3977e-6  # of a Gaussian, beyond 4.5 standard deviations
    assert 16 * out["S_w_w"].sum(axis=(1, 2)) == pytest.approx(8 * share, rel=0.02)


def test_laboratory_units_only_rescale(tmp_path):
    hbar = 0.7307  # of Rb87 over its mass, in um^2/ms

    def source(unit, **more):
        filling = f"0.8*exp(-theta^2/{unit**2})*(1 + cos(pi*x/4)/5)"
        return tables(LIEB_LINIGER, {"statistics": "fermi", "filling": filling}, [0, 1 / unit],
                      {"cells": bins(-4, 4, 4)}, system={"ring": 8},
                      hydro=grid(4, 36, 4.5 * unit, 40), **more)

    plain = two_point(tmp_path, source(1))
    rubidium = two_point(tmp_path, source(hbar, units={"atom": "Rb87"}))
    assert gap(rubidium["E00"], plain["E00"]) < 0.002
    assert gap(rubidium["C22"], hbar**4 * plain["C22"]) < 0.002


def test_rows_that_the_grid_cannot_follow_get_a_warning(tmp_path):
    out = two_point(tmp_path, tables(
        FREE, {**THERMAL, "mu": 3, "potential": "(x - 1)^2"}, [0, 0.2, 6],
        {"cells": bins(-4, 4, 4)},
        potential={"kind": "quartic", "omega": 0.8}, hydro=grid(5, 48, 7, 48)))
    assert out["two_point_error"][1] < 0.05 < out["two_point_error"][2]
    words = "not to be trusted from the row at t = 6 on"
    assert words in out["attrs"]["warnings"] and words in out["log"]


def test_so_do_early_rows_of_a_cut_on_a_smoothed_jump(tmp_path):
    """The variance of the first is off by half, though that is little beside the last."""
    out = two_point(tmp_path, tables(
        RODS, {"region": [-4, 4], "temperature": 1, "density": "0.2 + 0.4*(x < 0)"}, [0.05, 1.5],
        {"cuts": [0]}, hydro=grid(10, 120, 5, 48)))
    assert "from the row at t = 0.05 to that at t = 0.05" in out["attrs"]["warnings"]


def test_the_estimate_covers_an_early_row_on_which_two_grids_agree(tmp_path):
    """Free particles cross independently, so the variance is the sum of the two fluxes."""
    t = 0.03
    out = two_point(tmp_path, tables(
        FREE, {"region": [-4, 4], "rho": "(x < 0 ? 0.6 : 0.2)*exp(-(theta - 1)^2/2)/sqrt(2*pi)"},
        [t], {"cuts": [0]}, hydro=grid(10, 120, 6, 48)))
    against = 0.0833155  # the mean of max(-theta, 0)
    exact = t * (0.6 * (1 + against) + 0.2 * against)
    assert abs(out["transfer_cumulant"][0, 0, 1] / exact - 1) < out["two_point_error"][0]


def test_a_fixed_number_counts_a_narrow_cloud_that_is_removed(tmp_path):
    """Each of 10 free particles is in either well with equal chance, so the rest is binomial."""
    out = two_point(tmp_path, tables(
        FREE, {"region": [-5, 60], "temperature": 1, "number": 10, "exact_number": True,
               "potential": "-log(1e-9 + exp(-x^2) + 10*exp(-100*(x - 30)^2))",
               "remove": [[6, 60]]}, [0], {"cells": bins(-6, 6, 2)}, hydro=grid(7, 120, 6, 40)))
    assert covariances(out, "00").sum() == pytest.approx(10 / 4, rel=1e-4)


@pytest.mark.parametrize("change, arguments, words", [
    ({"hydro": grid(4, 24, 6, 3000), "time": {"times": [0]}}, ["--max-work", "6e9"],
     "--two-point .* updates, but .*--max-work"),
    ({"initial": {**WAVE, "temperature": 0}}, [], "initial.temperature: .*nothing fluctuates"),
    ({"initial": {**WAVE, "sampler": "bare-cells"}}, [], "initial.sampler: .*long-range"),
    ({"measure": {}}, [], "nothing to compute"),
    ({"time": {"end": 1e4, "outputs": 50000}, "measure": {"cells": bins(-4, 4, 1000)}}, [],
     r"results of --two-point need [\d.]+ TB"),
    ({"time": {"end": 1e8}}, ["--max-work", "inf"], r"would take [\d.]+ [TP]B .* are free"),
    ({"measure": {"cells": bins(-4, 4, 100)}}, ["--max-work", "1e8"],
     "updates, but .*--max-work")])
@pytest.mark.parametrize("mode", ["--dry-run", "--fresh"])
def test_refusals_come_at_once(tmp_path, change, arguments, words, mode):
    source = {**tables(LIEB_LINIGER, WAVE, [0, 1], {"cells": bins(-4, 4, 4)}, system={"ring": 8}),
              **change}
    done = run("wpg_ghd", write_input(tmp_path / "input.toml", source), "--two-point", mode,
               *arguments, "-o", tmp_path / "out.h5", status=2)
    assert re.search(words, done.stderr), done.stderr
    assert not done.stdout and not (tmp_path / "out.h5").exists()


def test_a_stop_keeps_the_one_point_datasets_and_the_last_grid(tmp_path):
    source = write_input(tmp_path / "input.toml", tables(
        RODS, WAVE, [0, 1], {"cells": bins(-4, 4, 4)}, system={"ring": 8},
        hydro={**grid(4, 36, 6, 40), "refine": 20}))
    with subprocess.Popen(command("wpg_ghd", source, "--two-point", "-o", tmp_path / "out.h5"),
                          env=environment(), text=True, stdout=subprocess.PIPE,
                          stderr=subprocess.DEVNULL) as process:
        next(line for line in process.stdout if "two-point functions on 720 x" in line)
        process.send_signal(signal.SIGUSR1)
        assert process.wait(60) == 75
    out = read(tmp_path / "out.h5")
    assert out["attrs"]["complete"] == 0 and out["attrs"]["two_point_x_bins"] == 36
    assert "one-point datasets complete" in out["attrs"]["warnings"]
    for name in ("number", "C00", "two_point_error"):
        assert np.isfinite(out[name]).all()


@pytest.mark.parametrize("slope, trusted", [(0.5, True), (2.3, False)])
def test_a_variance_beyond_the_grid_is_warned_of(tmp_path, slope, trusted):
    got = simulate(tmp_path, {
        "model": {"kernel": "hard-rods", "a": 0}, "system": {"ring": 100},
        "initial": {"density": 0.5, "temperature": 1},
        "measure": {"cells": bins(-50, 50, 2), "charges": {"h": f"exp({slope}*theta)"},
                    "correlations": [["h", "h"]]}}, "--two-point", program="wpg_ghd")
    miss = abs(got["C_h_h"][0, 0] / (0.5 * np.exp(2 * slope**2)) - 1)
    assert ("not to be trusted" not in got["log"]) == trusted
    assert miss < (1e-3 if trusted else got["two_point_error"][0])
