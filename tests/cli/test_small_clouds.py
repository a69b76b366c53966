"""Small and cold Fermi clouds, a fixed number of packets, and draws between walls."""
import json

import numpy as np
import pytest
from scipy.integrate import quad

from cold_theory import cold_quench, equation_of_state
from harness import (DATA, assert_same_bits, assert_within_errors, bins, dry_run, simulate,
                     write_input)
from state_theory import MODELS, Thermal, bin_means

BOSONS = MODELS["lieb-liniger"][0]


def at_rest(model, initial, realisations=1, **more):
    return {"model": model, "initial": initial, "time": {"times": [0]},
            "ensemble": {"realisations": realisations, "seed": 5}, **more}


def assert_matches(result, name, expected):
    assert_within_errors(result[name][0], expected, result[name + "_err"][0] + 1e-4)


def number_variance(result):
    return result["number_err"][0]**2 * result["samples"][0]


@pytest.mark.parametrize("c, radius", [(5, 10), (1, 4), (0.1, 2)])
def test_a_ground_state_has_the_density_of_liebs_equations(tmp_path, c, radius):
    density, squares = equation_of_state(c, 2.1)
    initial = {"statistics": "fermi", "temperature": 0, "mu": 1, "potential": f"(x/{radius})^2"}
    result = simulate(tmp_path, at_rest({**BOSONS, "c": c}, initial, 4000,
                                        measure={"x": bins(-radius, radius, 8)}))
    number = quad(lambda x: density(1 - (x / radius)**2), -radius, radius)[0]
    assert_matches(result, "number", number)
    assert_matches(result, "density",
                   bin_means(lambda x: density(1 - (x / radius)**2), result["x"], 512))
    assert_matches(result, "energy",
                   quad(lambda x: squares(1 - (x / radius)**2) / 2, -radius, radius)[0])
    part = number % 1  # the least variance that whole numbers with this mean can have
    assert number_variance(result) == pytest.approx(part * (1 - part), abs=0.02)


def test_a_small_warm_cloud_has_the_mean_and_variance_of_thermodynamics(tmp_path):
    states = [Thermal("lieb-liniger", "fermi", mu) for mu in (1, -1)]
    initial = {"statistics": "fermi", "temperature": 1, "region": [-4, 4],
               "mu": "abs(x) < 2 ? 1 : -1"}
    result = simulate(tmp_path, at_rest(BOSONS, initial, 30000, measure={
        "x": bins(-4, 4, 4), "theta": bins(-3, 3, 15)}))
    assert_matches(result, "density", [states[k].density for k in (1, 0, 0, 1)])
    assert_matches(result, "rapidity",
                   sum(4 * state.rho[100:220].reshape(15, 8).mean(axis=1) for state in states))
    rounding = 1 / 6  # the mean of f (1 - f), from making N whole
    expected = sum(4 * state.susceptibility() for state in states) + rounding
    assert number_variance(result) == pytest.approx(expected, rel=4.5 * np.sqrt(2 / 30000))
    assert "warning" not in result["log"]


def test_the_cold_quench_keeps_its_number_and_follows_the_fermi_contour(tmp_path):
    reference = json.loads((DATA / "zero_temperature_quench.json").read_text())
    result = simulate(tmp_path, {**cold_quench(), "ensemble": {"realisations": 1500}})
    assert_matches(result, "number", 10.933)
    assert np.sqrt(result["x_moment"][:, 2]) == pytest.approx(reference["rms_x"], rel=0.05)


def test_cells_that_are_asked_for_in_a_small_cloud_get_a_warning(tmp_path):
    initial = {"statistics": "fermi", "temperature": 1, "mu": 1, "potential": "(x/3)^2"}
    assert dry_run(tmp_path, at_rest(BOSONS, initial)) == ""
    assert "mean density may be off" in dry_run(tmp_path, at_rest(BOSONS, {**initial, "dX": 2}))
    assert "healing lengths" in dry_run(tmp_path, at_rest({**BOSONS, "c": 0.1}, initial))
    assert "initial.sampler" in dry_run(
        tmp_path, at_rest(MODELS["toda"][0], {**initial, "sampler": "stratified"}), status=2)


def test_a_wave_of_velocity_alone_keeps_its_number(tmp_path):
    """Fermi cells would lose 4% of it."""
    initial = {"statistics": "fermi", "rho": "0.3*exp(-(theta - 2*sin(pi*x/10))^2)/sqrt(pi)"}
    result = simulate(tmp_path, at_rest(BOSONS, initial, 1500, system={"ring": 80}))
    assert_matches(result, "number", 24)


def test_cells_far_longer_than_a_uniform_box_keep_its_number(tmp_path):
    initial = {"statistics": "fermi", "temperature": 0.1, "density": 1, "dX": 200}
    result = simulate(tmp_path, at_rest({**BOSONS, "c": 0.01}, initial, 1000,
                                        system={"walls": [0, 30]}))
    assert_matches(result, "number", 30)


def test_fermi_rods_in_a_tight_trap_get_a_warning_at_any_dx(tmp_path):
    """They draw 1.2% too many."""
    initial = {"statistics": "fermi", "temperature": 1, "number": 5, "potential": "0.4*x^2",
               "dX": 0.4}
    assert "a few rod lengths" in dry_run(tmp_path, at_rest(MODELS["repulsive"][0], initial))


@pytest.mark.parametrize("length", [60, 400])
def test_g2_is_right_from_the_first_row(tmp_path, length):
    initial = {"statistics": "fermi", "temperature": 1, "mu": 1}
    tables = at_rest(BOSONS, initial, 200000 // length, system={"ring": length},
                     measure={"x": bins(-length / 2, length / 2, 1), "g2": True})
    assert simulate(tmp_path, tables)["g2"][0, 0] == pytest.approx(0.716017, rel=0.02)
    for sampler in ("sweep", "bare-cells"):
        short = {**initial, "dX": 3, "sampler": sampler}
        assert "g2 is off" in dry_run(tmp_path, {**tables, "initial": short})


@pytest.mark.parametrize("space", ["line", "ring", "box"])
@pytest.mark.parametrize("model, statistics", [
    ("repulsive", "classical"), ("repulsive", "fermi"), ("attractive", "classical"),
    ("lieb-liniger", "fermi"), ("toda", "classical")])
def test_every_draw_has_the_exact_number(tmp_path, model, statistics, space):
    number = 20 if space == "ring" else 2500
    half = 2 * number
    system = {"line": {}, "ring": {"ring": 2 * half}, "box": {"walls": [-half, half]}}[space]
    initial = {"statistics": statistics, "temperature": 1, "number": number, "exact_number": True,
               **({} if system else {"region": [-half, half]})}
    result = simulate(tmp_path, at_rest(MODELS[model][0], initial, 3, system=system,
                                        measure={"x": bins(-half, half, 1)}))
    assert (result["number"][0], result["number_err"][0]) == (number, 0)


@pytest.mark.parametrize("number, realisations", [(30, 3000), (2000, 400)])
def test_a_fixed_number_of_free_packets_is_multinomial(tmp_path, number, realisations):
    initial = {"temperature": 1, "number": number, "exact_number": True, "region": [0, 3],
               "potential": "x"}
    result = simulate(tmp_path, at_rest(MODELS["free"][0], initial, realisations,
                                        measure={"x": bins(0, 3, 3), "cells": bins(0, 3, 3)}))
    shares = -np.diff(np.exp(-np.arange(4))) / (1 - np.exp(-3))
    assert_matches(result, "density", number * shares)
    assert_matches(result, "C00", number * shares * (1 - shares))
    assert_within_errors(result["E00"][0, 0, 2], -number * shares[0] * shares[2],
                         result["E00_err"][0, 0, 2])


def test_these_draws_keep_their_bits_over_threads(tmp_path):
    initial = {"statistics": "fermi", "temperature": 0.05, "number": 40, "exact_number": True,
               "potential": "(x/20)^2"}
    tables = at_rest(BOSONS, initial, 12, measure={"x": bins(-20, 20, 8)})
    assert_same_bits(simulate(tmp_path, tables), simulate(tmp_path, tables, threads=3))


def test_metropolis_rods_in_a_box_are_uniform_in_their_free_length(tmp_path):
    count, free = 4, 2  # so the k-th centre is a beta variable, plus k - 1 rods
    initial = {"state": "metropolis", "particles": count, "temperature": 1, "sweeps": 64}
    result = simulate(tmp_path, at_rest(MODELS["repulsive"][0], initial, 3000,
                                        system={"walls": [0, free + count - 1]}))
    k = np.arange(1, count + 1)
    mean, variance = k / (count + 1), k * (count + 1 - k) / (count + 1)**2 / (count + 2)
    assert_within_errors(result["x_moment"][0, 2], np.mean((free * mean + k - 1)**2
                                                           + free**2 * variance),
                         result["x_moment_err"][0, 2])


def test_a_metropolis_start_that_overfills_the_box_is_drawn_again(tmp_path):
    initial = {"state": "metropolis", "particles": 10, "temperature": 1}
    result = simulate(tmp_path, at_rest(MODELS["toda"][0], initial, 100, system={"walls": [0, 8]}))
    assert_within_errors(result["x_moment"][0, 1], 4, result["x_moment_err"][0, 1])


@pytest.mark.parametrize("side", [1, -1])
def test_metropolis_packets_settle_on_one_wall_under_gravity(tmp_path, side):
    initial = {"state": "metropolis", "particles": 3, "temperature": 2,
               "potential": f"{side}*x + 0*sqrt({side}*x - 7)"}
    path = write_input(tmp_path / "in.toml", at_rest(
        MODELS["free"][0], initial, 3000, system={"walls": [7, "inf"] if side > 0
                                                  else ["-inf", -7]}))
    result = simulate(tmp_path, path)
    assert_within_errors(result["x_moment"][0, 1], 9 * side, result["x_moment_err"][0, 1])


@pytest.mark.parametrize("model, density", [("repulsive", 0.9), ("toda", 0.3)])
def test_tracers_push_no_packet_through_a_wall(tmp_path, model, density):
    result = simulate(tmp_path, at_rest(
        MODELS[model][0], {"temperature": 4, "density": density}, 200, system={"walls": [-1, 19]},
        measure={"tracers": [-1, 0.5, 2], "x": bins(-1, 19 + 1e-9, 1)}))
    assert result["outside_x"][0] == 0


@pytest.mark.parametrize("initial, more, words", [
    ({"state": "particles", "theta": [0, 1], "x": [1, 5.5]}, {}, "particle 1 is at x = 5.5"),
    ({"state": "metropolis", "particles": 6, "temperature": 1}, {}, "no room in a box"),
    ({"temperature": 1, "density": 0.1}, {"measure": {"tracers": [0]}}, "beyond system.walls")])
def test_what_does_not_fit_the_box_is_refused(tmp_path, initial, more, words):
    assert words in dry_run(tmp_path, at_rest(MODELS["repulsive"][0], initial,
                                              system={"walls": [0.5, 5]}, **more), status=2)


def test_a_region_is_warned_of_for_what_it_cuts_off_between_the_walls(tmp_path):
    initial = {"temperature": 1, "mu": "-x", "region": [0, 2]}
    for top, share in (("inf", np.exp(-2)), (3, 1 - np.expm1(-2) / np.expm1(-3))):
        said = dry_run(tmp_path, at_rest(MODELS["free"][0], initial, system={"walls": [0, top]}))
        percentage = float(said.split("cuts off ")[1].split("%")[0])
        assert percentage == pytest.approx(100 * share, abs=0.6)
    assert dry_run(tmp_path, at_rest(MODELS["free"][0], initial, system={"walls": [0, 2]})) == ""


@pytest.mark.parametrize("side", [1, -1])
def test_the_region_that_is_advised_reaches_a_wall_with_gas_at_it(tmp_path, side):
    initial = {"temperature": 1, "density": f"exp({-side}*x/100)",
               "region": sorted([-20 * side, 0])}
    said = dry_run(tmp_path, at_rest(MODELS["free"][0], initial, system={"walls": [-20, 20]}))
    assert "region = [-20, 20]" in said


def test_a_g2_that_few_packets_leave_low_is_warned_of(tmp_path):
    measure = {"x": bins(-4, 4, 4), "g2": True}
    for number in (8, 200):
        initial = {"statistics": "fermi", "temperature": 0, "number": number,
                   "potential": f"(2*x/{number})^2"}
        said = dry_run(tmp_path, at_rest(BOSONS, initial, measure=measure))
        assert ("g2 starts too low" in said) == (number == 8)


def test_a_slight_bragg_pulse_on_a_ground_state_adds_its_energy(tmp_path):
    initial = {"statistics": "fermi", "temperature": 0, "mu": 1, "potential": "(x/10)^2"}
    still, kicked = (simulate(tmp_path, at_rest(BOSONS, {**initial, "bragg": kick}, 300))
                     for kick in (0, 0.01))
    assert_matches(kicked, "energy", still["energy"][0] + still["number"][0] * 0.01**2 / 2)
