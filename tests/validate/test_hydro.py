"""The order of wpg_ghd, and the particle gas beside it."""
import numpy as np
import pytest

from harness import INPUTS, bins, overrides, simulate


def solve(folder, source, order, settings):
    return simulate(folder, source, "--order", order, *overrides(settings), program="wpg_ghd")


def test_order_of_convergence(tmp_path):
    """The Lieb-Liniger quench under Euler on n x n points, against a much finer grid."""
    def on(points):
        return solve(tmp_path, INPUTS / "lieb_liniger_quench.toml", "euler", {
            "constants.ell": 1, "measure.x": bins(-3, 3, 120),
            "hydro.x": bins(-6, 6, points), "hydro.theta": bins(-12, 12, points)})

    sizes = np.array([64, 96, 144])
    finest, runs = on(256), [on(int(points)) for points in sizes]
    errors = np.array([np.abs(out["density"] - finest["density"]).max() for out in runs])
    orders = -np.diff(np.log(errors)) / np.diff(np.log(sizes))
    unresolved = np.array([out["unresolved"][-1] for out in runs])
    print(f"\npoints {sizes}, density errors {errors}, orders {orders.round(1)}, "
          f"unresolved {unresolved}")
    assert (orders > 4).all()
    assert (errors < np.sqrt(unresolved)).all()


@pytest.mark.parametrize("name", ["repulsive", "attractive"])
def test_kurtosis_follows_navier_stokes(tmp_path, name):
    """Figure 3 of Urilyon et al., up to t = ell. No signal goes round ten periods in that time."""
    source, gaps = INPUTS / f"cosine_{name}.toml", []
    times = {"time.end": "ell", "time.outputs": 20}
    # Euler's solution depends on t / ell alone.
    euler = solve(tmp_path, source, "euler", {
        **times, "system.ring": "ell", "hydro.x": bins(-5, 5, 256),
        "hydro.theta": bins(-4.5, 4.5, 256)})
    for ell, periods, realisations in [(10, 60, 4096), (40, 10, 4096), (160, 10, 2048)]:
        settings = {**times, "constants.ell": ell, "system.ring": periods * ell,
                    "time.dt": "ell/500", "ensemble.realisations": realisations,
                    "measure.cells": bins(0, ell, 2)}
        gas = simulate(tmp_path, source, *overrides(settings))
        viscous = solve(tmp_path, source, "navier-stokes", settings)
        gap, euler_gap = (np.abs(gas["kurtosis"] - out["kurtosis"]).max()
                          for out in (viscous, euler))
        print(f"\n{name}, ell = {ell}: largest gap in kurtosis {gap:.4f} to Navier-Stokes, "
              f"{euler_gap:.4f} to Euler; standard error {gas['kurtosis_err'].max():.4f}")
        assert gap < euler_gap / 2
        assert gap < 0.03 * gas["kurtosis"].mean()
        gaps.append(gap)
    assert gaps[-1] < gaps[0]


def test_the_toda_gas_follows_navier_stokes(tmp_path):
    """The general diffusion operator, with a singular kernel, against the particles themselves."""
    source = {"model": {"kernel": "toda"}, "system": {"ring": 200},
              "initial": {"temperature": 1, "density": 0.4, "bragg": 1},
              "potential": {"kind": "cosine", "amplitude": 0.7, "period": 50},
              "time": {"end": 30, "outputs": 6, "dt": 0.1},
              "ensemble": {"realisations": 6000, "seed": 1}}
    gas = simulate(tmp_path, source)
    gap, euler_gap = (np.abs(gas["kurtosis"] - solve(tmp_path, source, order, {})["kurtosis"]).max()
                      for order in ("navier-stokes", "euler"))
    error = gas["kurtosis_err"].max()
    print(f"\nToda: largest gap in kurtosis {gap:.4f} to Navier-Stokes, {euler_gap:.4f} to Euler; "
          f"standard error {error:.4f}")
    assert gap < 4 * error < euler_gap / 4
