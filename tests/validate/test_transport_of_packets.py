"""Currents, counting statistics and correlations in time, at high statistics. See
docs/transport.md for the figures that these print."""
import json
import subprocess

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from harness import BUILD, DATA, assert_within_errors, bins, simulate
from state_theory import MODELS, Thermal
from transport import EQUILIBRIA, check_equilibrium_currents, check_partition_currents

THERMAL = {"statistics": "fermi", "temperature": 1, "mu": 1}


@pytest.mark.parametrize("name", EQUILIBRIA)
def test_the_momentum_current_is_the_pressure(tmp_path, name):
    ratio, error = check_equilibrium_currents(tmp_path, name, 10000)
    print(f"\n{name}: {ratio.ravel().round(4)} +- {error.max():.4f}")


@pytest.mark.parametrize("kernel, end, realisations",
                         [("repulsive", 400, 4000), ("attractive", 400, 4000),
                          ("lieb-liniger", 150, 1000)])
def test_a_partition_follows_its_rays(tmp_path, kernel, end, realisations):
    score, share = check_partition_currents(tmp_path, kernel, end, realisations)
    print(f"\n{kernel}: rms z = {score:.2f}, errors up to {share:.2%}")


def test_the_dynamic_correlation_of_lieb_liniger(tmp_path):
    known = json.loads((DATA / "lieb_liniger_dynamic_correlation.json").read_text())
    ring, cells, modes, times = 1200, 24, np.arange(2, 8), np.array([0, 30, 60, 100, 150])
    got = simulate(tmp_path, {
        "model": MODELS["lieb-liniger"][0], "system": {"ring": ring}, "initial": THERMAL,
        "time": {"times": times}, "ensemble": {"realisations": 4000},
        "measure": {"modes": modes, "cells": bins(-ring / 2, ring / 2, cells), "two_time": True,
                    "correlations": [[0, 0]]}}, threads=2)
    expected = CubicSpline(known["kt"], known["S_of_kt"])(np.outer(times, 2 * np.pi * modes / ring))
    assert_within_errors(got["structure_factor"], expected, got["structure_factor_err"])
    scores = (got["structure_factor"] - expected) / got["structure_factor_err"]

    # Two cells see S(x, t) through a triangle. All pairs at one distance are averaged.
    width, offsets = ring / cells, np.linspace(-1, 1, 201)
    apart, cell = np.arange(-10, 11), np.arange(cells)
    zeta = abs(apart[:, None] + offsets) * width / times[-1]
    profile = CubicSpline(known["zeta"], known["t_times_S"], bc_type=((1, 0), "natural"))
    expected = np.average(profile(zeta), axis=1, weights=1 - abs(offsets))
    value, error = (times[-1] * got[name][-1, (cell + apart[:, None]) % cells, cell].mean(axis=1)
                    for name in ("S00", "S00_err"))
    assert_within_errors(value, expected, error / np.sqrt(cells))
    print(f"\nS(k, t): rms z = {np.sqrt(np.mean(scores**2)):.2f},",
          f"errors {got['structure_factor_err'].max():.3f};",
          f"t S(x, t): off by {abs(value - expected).max():.4f},",
          f"errors {error.max() / np.sqrt(cells):.4f}")


@pytest.mark.parametrize("kernel, statistics, mu, ring, times, realisations", [
    ("repulsive", "classical", 1, 2000, [100, 300], 10000),
    ("attractive", "classical", -0.5, 2000, [100, 300], 10000),
    ("lieb-liniger", "classical", -0.5, 2000, [100, 300], 6000),
    ("lieb-liniger", "fermi", 1, 3600, [300, 900], 5000)])
def test_the_variance_of_the_transfer_grows_at_the_predicted_rate(tmp_path, kernel, statistics, mu,
                                                                  ring,
                                                                  times, realisations):
    state = Thermal(kernel, statistics, mu)
    rate = np.sum(state.noise * abs(state.dress(state.theta)) * state.one) * state.step
    batches = 10  # whose scatter gives the error of a mean over correlated cuts and times
    slopes = [np.diff(simulate(tmp_path, {
        "model": MODELS[kernel][0], "system": {"ring": ring}, "time": {"times": times},
        "initial": {"statistics": statistics, "temperature": 1, "mu": mu},
        "ensemble": {"realisations": realisations // batches, "seed": seed},
        "measure": {"cuts": np.arange(40) * ring / 40}},
                               threads=2)["transfer_cumulant"][:, :, 1].mean(axis=1))
        / np.diff(times) / rate for seed in range(batches)]
    ratio, error = np.mean(slopes), np.std(slopes, ddof=1) / np.sqrt(batches)
    print(f"\n{kernel}, {statistics}: {ratio:.3f} +- {error:.3f}")
    assert error < 0.025 and abs(ratio - 1) < 0.05


SMALL_CHOP = {"length": 1, "density": 0.6, "temperature": 0.1, "outer": 16, "inner": 4,
              "omega": 0.15}
CELL_EDGES, CUTS, TIMES = np.linspace(-20, 20, 6), [-9, 0, 6], [0, 8, 30]


def small_chop(folder, realisations, seed=1, dt=0.01):
    outer, inner = SMALL_CHOP["outer"], SMALL_CHOP["inner"]
    return simulate(folder, {
        "model": MODELS["repulsive"][0],
        "potential": {"kind": "harmonic", "omega": SMALL_CHOP["omega"]},
        "initial": {"region": [-outer, outer], "remove": [[-inner, inner]],
                    "density": SMALL_CHOP["density"],
                    "temperature": SMALL_CHOP["temperature"]},
        "time": {"times": TIMES, "dt": dt},
        "ensemble": {"realisations": realisations, "seed": seed},
        "measure": {"cells": bins(-20, 20, 5), "x": bins(-20, 20, 5), "cuts": CUTS,
                    "three_point": True,
                    "two_time": True, "currents": True, "charges": {"fast": "theta > 1"}}})


def test_third_cumulants_match_event_driven_rods(tmp_path):
    count = 200000
    got = small_chop(tmp_path, count)
    arguments = [BUILD / "tests" / "reference" / "event_rods", 7, count, *SMALL_CHOP.values(),
                 *TIMES]
    records = np.frombuffer(subprocess.check_output(list(map(str, arguments)))).reshape(-1, 4)
    rows = [records[records[:, 1] == k] for k in range(len(TIMES))]

    def counts(edges):
        return np.array([np.histogram2d(row[:, 0], row[:, 2], [np.arange(count + 1), edges])[0]
                         for row in rows]).transpose(1, 0, 2)

    def compare(name, value, error, a, b, c):
        a, b, c = (each - each.mean(axis=0) for each in (a, b, c))
        real = (a * b * c).mean(axis=0)
        influence = (a * b * c - a * (b * c).mean(axis=0) - b * (a * c).mean(axis=0)
                     - c * (a * b).mean(axis=0))
        error = np.hypot(error, influence.std(axis=0) / np.sqrt(count))
        used = error > 0
        assert_within_errors(value[used], real[used], error[used])
        signal = abs(real[used] / error[used]).max()
        assert signal > 10
        print(f"\n{name}: rms z = {np.sqrt(np.mean(((value - real)[used] / error[used])**2)):.2f}",
              f"over {used.sum()} values, of up to {signal:.0f} errors")

    left = np.cumsum(counts([-1e9, *CUTS]), axis=2)
    transfer = left[:, :1] - left
    compare("transfer", got["transfer_cumulant"][..., 2], got["transfer_cumulant_err"][..., 2],
            *[transfer] * 3)
    density = counts(CELL_EDGES) / np.diff(CELL_EDGES)
    i, j, k = np.transpose([(i, j, k) for i in range(5) for j in range(i) for k in range(j)])
    compare("E000", got["E000"][:, i, j, k], got["E000_err"][:, i, j, k], density[..., i],
            density[..., j], density[..., k])


def test_error_bars_match_the_scatter_over_seeds(tmp_path):
    seeds = 400
    chops = [small_chop(tmp_path, 400, seed, dt=0.1) for seed in range(seeds)]
    rings = [simulate(tmp_path, {
        "model": MODELS["repulsive"][0], "system": {"ring": 40}, "time": {"times": [0, 3]},
        "initial": {"density": "0.4 + 0.3*cos(2*pi*x/40)", "temperature": 1},
        "ensemble": {"realisations": 400, "seed": seed}, "measure": {"modes": [1]}})
             for seed in range(seeds)]
    for runs, name, index in [*((chops, "transfer_cumulant", (1, 2, order)) for order in range(4)),
                              (chops, "E000", (1, 1, 2, 3)), (chops, "S00", (1, 2, 1)),
                              (chops, "S22", (1, 2, 1)),
                              (chops, "momentum_current", (1, 2)), (chops, "fast_current", (1, 1)),
                              (chops, "fast_total", 1), (rings, "structure_factor", (1, 0))]:
        values, errors = (np.array([run[each][index] for run in runs])
                          for each in (name, name + "_err"))
        ratio = values.std(ddof=1) / np.sqrt(np.mean(errors**2))
        inside = np.mean(abs(values - values.mean()) < 2 * errors)
        print(name, index, f"scatter / error bar = {ratio:.2f}; {inside:.0%} within two errors")
        assert_within_errors(ratio, 1, 1 / np.sqrt(2 * seeds), sigmas=3.5)
