"""Packets of general models and of bosons, against iFluid's results and a Bethe ansatz."""
import json
from pathlib import Path

import numpy as np
import pytest

from general_theory import LIEB_LINIGER, MIXTURE, Thermal, rods, sinh_gordon, xxz
from harness import assert_within_errors, bins, simulate
from state_theory import susceptibility

DATA = Path(__file__).parents[1] / "data"
SINH_GORDON = sinh_gordon(0.3)


def tables(model, initial, times, realisations, measure, ring=None):
    return {"model": model, **({"system": {"ring": ring}} if ring else {}), "initial": initial,
            "time": {"times": times}, "ensemble": {"realisations": realisations, "seed": 5},
            "measure": measure}


def first_case(name):
    return json.loads((DATA / f"{name}.json").read_text())["cases"][0]


def bin_means_of(points):
    """From values at the centres of the bins, to second order."""
    means = np.array(points)
    means[..., 1:-1] += np.diff(points, 2) / 24
    return means


def bump(folder, name, scale, realisations):
    """The relative gaps at t > 0 and their errors, for both densities."""
    model, initial, keys = {
        "sinh_gordon": (SINH_GORDON.table, {"mu": 0, "temperature": f"1 + exp(-(x/{scale})^2)"},
                        {"density": "density", "energy_density": "energy"}),
        "xxz": (xxz(1.5, 6).table, {"temperature": 1, "mu": f"-2 + 0.8*exp(-(x/{scale})^2)"},
                {"magnetisation": "sz", "energy_density": "energy"})}[name]
    measure = {"x": bins(-4.125 * scale, 4.125 * scale, 33)}
    result = simulate(folder, tables(model, initial, [0, scale, 2 * scale], realisations, measure,
                                     10 * scale), "--skip-failed")
    assert result["samples"][-1] >= 0.999 * realisations
    half = np.array([first_case(f"{name}_euler")[key][1:] for key in keys.values()])
    expected = bin_means_of(np.concatenate([half[..., :0:-1], half], axis=-1))
    value, error = (np.array([result[key + end][1:] for key in keys]) for end in ("", "_err"))
    return value / expected - 1, error / np.abs(expected)


def partition(folder, scale, realisations):
    initial = {"region": [-3 * scale, 3 * scale], "temperature": 1, "mu": "x < 0 ? -1.2 : -2"}
    measure = {"x": bins(-1.375 * scale, 1.375 * scale, 11)}
    result = simulate(folder, tables(xxz(1.5, 6).table, initial, [0, scale], realisations, measure))
    case = first_case("xxz_partition")
    expected = bin_means_of([case["sz"], case["energy"]])
    value, error = (np.array([result[key + end][1] for key in ("magnetisation", "energy_density")])
                    for end in ("", "_err"))
    return value / expected - 1, error / np.abs(expected)


def squared_gap(label, gaps, errors):
    """Its mean without the noise, and the error of that if the two densities moved as one."""
    squared = np.mean(gaps**2 - errors**2)
    noise = np.mean(errors**2)
    error = np.sqrt((2 * noise**2 + 4 * noise * max(squared, 0)) / (gaps.size / 2))
    print(f"{label}: rms gap {np.sqrt(np.mean(gaps**2)):.4f}, of which noise {np.sqrt(noise):.4f}; "
          f"largest {np.abs(gaps).max():.4f}")
    return squared, error


@pytest.mark.parametrize("name, small, many, few", [
    ("sinh_gordon", 0.4, 800000, 1500), ("xxz", 3, 60000, 250), ("partition", 2, 200000, 500)])
def test_packets_approach_euler_hydrodynamics(tmp_path, name, small, many, few):
    def compare(scale, realisations):
        return (partition(tmp_path, scale, realisations) if name == "partition"
                else bump(tmp_path, name, scale, realisations))

    gaps, errors = compare(300, few)
    assert_within_errors(gaps, 0, errors)
    far, far_error = squared_gap(f"{name} at 300", gaps, errors)
    near, near_error = squared_gap(f"{name} at {small}", *compare(small, many))
    assert far + 3 * far_error < 0.02**2
    assert near - far > 2 * np.hypot(near_error, far_error)


@pytest.mark.parametrize("model, statistics, mu", [
    (LIEB_LINIGER, "bose", -1.15), (rods(-1), "bose", 0.3), (SINH_GORDON, "fermi", 1),
    (SINH_GORDON, "bose", -0.2), (MIXTURE, "fermi", 0.3), (MIXTURE, "bose", -1.4),
    (xxz(1.5, 4), "fermi", -1.2)])
def test_fluctuations_match_the_bethe_ansatz(tmp_path, model, statistics, mu):
    theory = Thermal(model, statistics, mu)
    initial = {"statistics": statistics, "temperature": 1, "mu": mu}
    result = simulate(tmp_path, tables(model.table, initial, [0], 2500,
                                       {"cells": bins(-1000, 1000, 40)}, 2000))
    value, error = susceptibility(result)
    expected = theory.susceptibility(theory.number)
    ratio, error = value[1:-1].mean() / expected, 1.25 * error.mean() / np.sqrt(38) / expected
    print(f"{model.table['kernel']}, {statistics}: {ratio:.3f} +- {error:.3f}")
    assert_within_errors(ratio, 1, error)
    assert_within_errors(result["number"][0], 2000 * theory.mean(theory.number),
                         result["number_err"][0])


def test_a_thermal_sinh_gordon_gas_stays_still_in_its_trap(tmp_path):
    trap = "(x/60)^2/2"
    given = tables(SINH_GORDON.table, {"temperature": 1, "mu": 1, "potential": trap},
                   [0, 75, 150, 300], 600, {"x": bins(-150, 150, 10)})
    given["potential"] = {"kind": "formula", "V": trap}
    given["time"]["dt"] = 0.5
    result = simulate(tmp_path, given)
    for name, column in (("density", np.s_[:]), ("energy_density", np.s_[:]), ("x_moment", 2),
                         ("theta_moment", 2)):
        value, error = result[name][:, column], result[name + "_err"][:, column]
        print(f"{name} changes by up to {np.abs(value / value[0] - 1).max():.4f} "
              f"(error {np.max(error / value):.4f})")
        assert_within_errors(value[1:], value[0], np.hypot(error[1:], error[0]))


@pytest.mark.parametrize("model, statistics, mu, species", [
    (SINH_GORDON, "classical", -0.2, 1), (SINH_GORDON, "fermi", 0.5, 1), (MIXTURE, "bose", -1.4, 2),
    (xxz(1.5, 3), "fermi", -2, 2)])
def test_tracers_drift_and_spread_as_predicted(tmp_path, model, statistics, mu, species):
    theta, end = 0.6, 120
    initial = {"statistics": statistics, "temperature": 1, "mu": mu}
    result = simulate(tmp_path, tables(model.table, initial, [0, end / 3, end], 2500,
                                       {"tracers": [theta], "tracer_species": [species]}, 500))
    predicted = (result[f"tracer_{name}_predicted"][0] for name in ("velocity", "spreading"))
    for name, own, theory in zip(("tracer_mean", "tracer_variance"), predicted,
                                 Thermal(model, statistics, mu).tracer(theta, species)):
        assert own == pytest.approx(theory, rel=0.01)
        slope = (result[name][2, 0] - result[name][1, 0]) / (2 * end / 3)
        error = result[name + "_err"][2, 0] / (2 * end / 3)
        print(f"{model.table['kernel']}, {statistics}: {name} {slope / own:.4f} "
              f"+- {error / abs(own):.4f}")
        assert_within_errors(slope, own, error)


def released(folder, model, statistics, mu, time=40):
    initial = {"statistics": statistics, "region": [-200, 200], "temperature": 1,
               "mu": f"{mu} - (x/40)^2/2"}
    return simulate(folder, tables(model, initial, [0, time], 3000, {"x": bins(-100, 100, 10)}))


@pytest.mark.parametrize("statistics, mu", [("classical", -1.2), ("fermi", 1), ("bose", -1.3)])
def test_lieb_liniger_is_the_same_however_it_is_written(tmp_path, statistics, mu):
    """Each of two identical species has half of the cells, so half of p' and of T. Its packets
    then move twice as fast, and the gas needs half of the time."""
    built_in = released(tmp_path, LIEB_LINIGER.table, statistics, mu)
    for model, time in [
            ({"energy": "theta^2/2", "shift": "2/(1 + d^2)"}, 40),
            ({"energy": "theta^2/8", "momentum": "theta/2", "shift": "1/(1 + d^2/4)"}, 40),
            ({"species": 2, "momentum": "theta/2", "shift": "1/(1 + d^2)"}, 20)]:
        result = released(tmp_path, {"kernel": "formula", **model}, statistics, mu, time)
        for name in ("number", "density", "energy_density"):
            error = np.hypot(result[name + "_err"], built_in[name + "_err"])
            print(f"{name}: {np.max(np.abs(result[name] - built_in[name]) / error):.1f} errors")
            assert_within_errors(result[name], built_in[name], error)
