"""Initial states of bosons and of general models, against an independent Bethe ansatz."""
import re

import numpy as np
import pytest

from general_theory import LIEB_LINIGER, MIXTURE, Thermal, rods, sinh_gordon, xxz
from harness import assert_same_bits, assert_within_errors, bins, simulate
from state_theory import bin_means, susceptibility


def at_rest(table, initial, realisations, measure, ring=None):
    return {"model": table, **({"system": {"ring": ring}} if ring else {}), "initial": initial,
            "time": {"times": [0]}, "ensemble": {"realisations": realisations, "seed": 3},
            "measure": measure}


def assert_matches(result, name, expected):
    assert_within_errors(result[name][0], expected, result[name + "_err"][0])


@pytest.mark.parametrize("model, statistics, mu", [
    (rods(-1), "bose", 0.3), (LIEB_LINIGER, "bose", -1.15),
    (sinh_gordon(0.3), "fermi", 1), (sinh_gordon(0.3), "bose", -0.2),
    (MIXTURE, "classical", -1.2), (xxz(1.5, 4), "fermi", -1.2)])
def test_a_uniform_state_matches_thermodynamics(tmp_path, model, statistics, mu):
    theory = Thermal(model, statistics, mu)
    initial = {"statistics": statistics, "temperature": 1, "mu": mu}
    measure = {"x": bins(-600, 600, 4), "cells": bins(-600, 600, 20),
               "theta": bins(-model.reach / 2, model.reach / 2, 10)}
    result = simulate(tmp_path, at_rest(model.table, initial, 200, measure, ring=1200))

    assert_matches(result, "density", theory.mean(theory.number))
    assert_matches(result, "energy_density", theory.mean(theory.energy))
    rho = 1200 * theory.rho.reshape(model.species, 20, -1)[:, 5:15].mean(axis=2)
    if model.species > 1:
        counted = rho > 0.1
        assert_within_errors(result["species_rapidity"][0][counted], rho[counted],
                             result["species_rapidity_err"][0][counted])
    else:
        assert_matches(result, "rapidity", rho[0])
    value, error = susceptibility(result)
    # Neighbouring values share a covariance, which makes the mean's error a little larger.
    assert_within_errors(value[1:-1].mean(), theory.susceptibility(theory.number),
                         1.25 * error[1:-1].mean() / np.sqrt(18))


@pytest.mark.parametrize("statistics", ["classical", "bose"])
def test_each_species_follows_its_own_density(tmp_path, statistics):
    initial = {"statistics": statistics, "region": [-200, 200], "temperature": 2,
               "density": "0.15*s*exp(-((x - 40*s + 60)/50)^2)"}
    model = {**MIXTURE.table, "energy": "s*theta^2/2"}
    result = simulate(tmp_path, at_rest(model, initial, 1000, {"x": bins(-200, 200, 16)}))
    expected = np.array([
        bin_means(lambda x, s=s: 0.15 * s * np.exp(-((x - 40 * s + 60) / 50)**2), result["x"])
        for s in (1, 2)])
    counted = expected > 0.005
    assert_within_errors(result["species_density"][0][counted], expected[counted],
                         result["species_density_err"][0][counted])
    assert "warning" not in result["log"]


@pytest.mark.parametrize("table, initial", [
    (sinh_gordon(0.3).table, {"temperature": 0.5, "number": 10, "potential": "x^2/20", "dX": 0.3}),
    (xxz(1.5, 3).table, {"temperature": 1, "region": [-12, 12], "density": "0.25*exp(-x^2/18)"})])
def test_a_small_cloud_is_warned_of_about_its_true_error(tmp_path, table, initial):
    result = simulate(tmp_path, at_rest(table, initial, 20000, {}))
    warned = float(re.search(r"may be off by ([\d.]+)%", result["log"])[1]) / 100
    number = initial.get("number", 0.75 * np.sqrt(2 * np.pi))
    error, noise = abs(result["number"][0] / number - 1), result["number_err"][0] / number
    assert warned / 3 - 3 * noise < error < 2 * warned + 3 * noise


def test_bose_rods_keep_their_number_on_a_short_ring(tmp_path):
    model = rods(-0.5)
    model.points = 300
    initial = {"statistics": "bose", "temperature": 1, "mu": 0.32}
    result = simulate(tmp_path, at_rest(model.table, initial, 4000, {}, ring=40))
    assert_matches(result, "number", 40 * Thermal(model, "bose", 0.32).mean(1))


def test_strings_are_drawn_alike_by_any_ranks_and_threads(tmp_path):
    initial = {"temperature": 1, "mu": "-1.5 + 0.3*cos(2*pi*x/400)"}
    tables = at_rest(xxz(1.5, 2).table, initial, 9, {"x": bins(-200, 200, 8)}, ring=400)
    assert_same_bits(simulate(tmp_path, tables, name="one"),
                     simulate(tmp_path, tables, name="many", ranks=2, threads=2))
