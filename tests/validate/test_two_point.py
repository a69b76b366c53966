"""wpg_ghd --two-point beside the packets, and its estimate of its error beside the true one."""
import numpy as np
import pytest

from ghd_inputs import RODS, bosons, grid
from harness import assert_within_errors, bins, simulate
from rod_fluctuations import Rods
from two_point_runs import covariances, gap, gaussian, tables, two_point, window

APART = abs(np.arange(8)[:, None] - np.arange(8))
RING = {"system": {"ring": "ell"}}
TRAP = {"potential": {"kind": "harmonic", "omega": "4/ell"}}
BEAMS = {"density": "0.45 + 0.3*cos(2*pi*x/ell)", "temperature": 0.25, "bragg": 1}
FERMI = {"statistics": "fermi", "temperature": 1}
# The model, its state, the space, the last time over ell, and a small and a large ell.
CASES = {
    "rods on a ring": (RODS, BEAMS, RING, 0.2, (25, 1600)),
    "rods in a trap": (RODS, {"region": ["-0.6*ell", "0.6*ell"], "density": 0.6,
                              "temperature": 0.25, "remove": [["-0.2*ell", "0.2*ell"]]},
                       TRAP, 0.3, (25, 1600)),
    "lieb-liniger on a ring": (bosons(0.5), {
        **FERMI, "density": "0.02 + 2*exp(15*(cos(2*pi*x/ell) - 1))"}, RING, 0.25, (40, 1200)),
    "lieb-liniger in a trap": (bosons(1), {**FERMI, "mu": 1.5, "potential": "(16*x/ell)^2/2"}, TRAP,
                               0.4, (40, 1200)),
    "rods with a pair force": (RODS, BEAMS, {**RING, "pair": {
        "kind": "formula", "U": "20/ell*exp(-(8*r/ell)^2)"}}, 0.2, (15, 150))}


def scaled(name, ell):
    model, initial, space, end, _ = CASES[name]
    reach = 0.5 if "system" in space else 0.6
    return {"constants": {"ell": ell}, "model": model, "initial": initial, **space,
            "time": {"end": f"{end}*ell", "outputs": 2, "dt": "0.005*ell"},
            "ensemble": {"realisations": 40000},
            "measure": {"cells": bins(f"-{reach}*ell", f"{reach}*ell", 8), "two_time": True,
                        "cuts": ["ell/5"], **({"modes": [1, 2]} if "system" in space else {})}}


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize("name", CASES)
def test_packets_approach_the_euler_scale(tmp_path, name):
    """Neighbouring cells are left out of E, as their common edge adds a term of its own."""
    euler = two_point(tmp_path, scaled(name, 100))
    assert "warnings" not in euler["attrs"]
    far = (np.minimum(APART, 8 - APART) if "system" in CASES[name][2] else APART) > 1
    gaps, noise = {}, {}
    for ell in CASES[name][-1]:
        packets = simulate(tmp_path, scaled(name, ell), threads=2)
        for dataset, pairs in (("E00", far), ("E22", far), ("S00", APART >= 0)):
            expected = euler[dataset][1:, pairs] * 100 / ell
            gaps.setdefault(dataset, []).append(
                rms(packets[dataset][1:, pairs] - expected) / rms(expected))
            noise[dataset] = rms(packets[dataset + "_err"][1:, pairs]) / rms(expected)
    print(f"\n{name}, N = {packets['number'][0]:.0f}:", *(
        f"{each} {small:.3f} -> {large:.3f} (noise {noise[each]:.3f});"
        for each, (small, large) in gaps.items()))
    # For Lieb-Liniger the gap in E falls only as 1/sqrt(ell): on the ring, that in E00 is 0.39 at
    # ell = 400 and 0.24 at 1200. Fermi cells are not the only cause; see docs/two-point.md.
    is_fermi = "statistics" in CASES[name][1]
    for dataset, (small, large) in gaps.items():
        cells = small / 6 if is_fermi and dataset != "S00" else 0
        assert large < small and large - cells < 2 * noise[dataset] < 0.4, dataset
    # The 3% allow for the terms of order 1/ell.
    variance = packets["transfer_cumulant"][1:, 0, 1]
    assert_within_errors(variance, euler["transfer_cumulant"][1:, 0, 1] * ell / 100,
                         packets["transfer_cumulant_err"][1:, 0, 1] + 0.03 / 4.5 * variance)
    if "structure_factor" in euler:
        cells = 0.02 * euler["structure_factor"][0] if is_fermi else 0
        assert_within_errors(packets["structure_factor"], euler["structure_factor"],
                             packets["structure_factor_err"] + cells / 4.5)


def beams(theta):
    return gaussian((abs(theta) - 1.5) / 0.2)


@pytest.mark.parametrize("initial, density, spread, bound", [
    ({"region": [-8, 8], "temperature": 1, "density": "0.6*exp(-x^2/4)"},
     lambda y: 0.6 * np.exp(-y**2 / 4), gaussian, 0.01),
    ({"region": [-4, 4], "temperature": 1, "density": 0.5, "remove": [[-2, 1.5]]},
     lambda y: 0.5 * (abs(y) < 4) * ((y < -2) | (y > 1.5)), gaussian, 0.08),
    ({"region": [-4, 4], "temperature": 0.04, "density": 0.6, "bragg": 1.5},
     lambda y: 0.6 * (abs(y) < 4), beams, 0.08)], ids=["cloud", "chop", "beams"])
def test_the_estimate_covers_the_error(tmp_path, initial, density, spread, bound):
    times, edges = [0, 0.5, 1, 1.5, 2], np.linspace(-8, 8, 17)
    out = two_point(tmp_path, tables(RODS, initial, times, {
        "cells": bins(-8, 8, 16), "two_time": True, "correlations": [[0, 0], [2, 2], ["w", "w"]],
        "charges": {"w": "(theta > 0.5)*(theta <= 1.25)"}}))
    rods, errors = Rods(-1, density, spread, 8, 8), np.zeros(len(times))
    for pair, h in (("00", np.ones_like), ("22", np.square), ("_w_w", window)):
        first = rods.cells(h, h, edges, 0, 0).max()
        for row, t in enumerate(times):
            exact, lagged = (rods.cells(h, h, edges, t, second) for second in (t, 0))
            miss, apart = abs(covariances(out, pair)[row] - exact), ~np.eye(16, dtype=bool)
            errors[row] = max(
                errors[row], np.diag(miss).max() / exact.max(),
                miss[apart].max() / max(abs(exact[apart]).max(), 0.02 * exact.max()),
                abs(out["S" + pair][row] - lagged).max()
                / max(abs(lagged).max(), 0.02 * np.sqrt(first * exact.max())))
    print("\nerrors", errors.round(4), "estimates", out["two_point_error"].round(4))
    assert errors.max() < bound
    assert (errors < 1.5 * out["two_point_error"] + 0.002).all()  # the second is the reference's


def test_one_period_of_a_ring_stands_for_all(tmp_path):
    source = tables(
        RODS, {"temperature": 0.5, "number": 12, "exact_number": True}, [0.3, 1],
        {"cells": bins(-12, 12, 9), "modes": [1, 6], "cuts": [1], "correlations": [[0, 0], [1, 2]]},
        system={"ring": 24}, potential={"kind": "cosine", "amplitude": 0.3, "period": 4},
        hydro={"theta": bins(-4, 4, 36)})
    one = two_point(tmp_path, source)
    whole = two_point(tmp_path, {**source, "hydro": grid(12, 216, 4, 36)})
    assert "stands for all 6" in one["log"] and "stands for all" not in whole["log"]
    for name in ("E00", "C00", "E12", "structure_factor", "transfer_cumulant"):
        assert gap(one[name], whole[name]) < 0.015, name
    assert abs(covariances(one, "00").sum(axis=(1, 2))).max() < 1e-3
