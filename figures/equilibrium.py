"""Figures 7 and 8: sampled states of trapped gases, beside independent calculations."""
from __future__ import annotations

import numpy as np
import theory
from ensemble import SECOND_HALF, Ensemble, Estimate, markdown, mean_of, with_error
from runner import Runner
from wpg_plot.drawing import REFERENCE, Axes, Figure, edges, new_figure
from wpg_plot.results import Results

TRAPS = {"harmonic": 2, "quartic": 4}
PROFILES = {"density": ("x", "density"), "C00": ("cell", "susceptibility")}
SAMPLERS = {"bare-cells": {"marker": "x", "color": "C2"}, "sweep": {"marker": "o", "color": "C0"}}
EDGELESS = {"fmt": "s", "color": "black", "markersize": 2, "elinewidth": 0.8}
CHAIN_SWEEPS = 400000
WIDE_BIN = 5  # cells


def first_row(run: Results, name: str) -> tuple[np.ndarray, np.ndarray]:
    return run.values(name)[0], run.values(f"{name}_err")[0]


def draw_points(axes: Axes, run: Results, name: str, **style: object) -> None:
    axis, label = PROFILES[name]
    axes.errorbar(run.values(axis), *first_row(run, name), linestyle="", markersize=3,
                  elinewidth=0.8, **style)
    axes.set(xlabel="position x", ylabel=label)


def at_centre(run: Results, name: str) -> str:
    value, error = first_row(run, name)
    return with_error(value[len(value) // 2], error[len(value) // 2])


def worst_density(run: Results, expected: np.ndarray) -> str:
    """The largest difference in any bin, as a percentage of the peak."""
    value, error = first_row(run, "density")
    k = np.abs(value - expected).argmax()
    scale = 100 / expected.max()
    return with_error((value - expected)[k] * scale, error[k] * scale) + "%"


def count_covariances(ensemble: Ensemble) -> np.ndarray:
    """Cov(N_i, N_j) per unit length of one cell, indexed [shard, i, j]."""
    covariances = ensemble.by_shard("E00", SECOND_HALF) * np.diff(ensemble.run.values("cell"))[0]
    cells = np.arange(covariances.shape[1])
    covariances[:, cells, cells] = ensemble.by_shard("C00", SECOND_HALF)
    return covariances


def in_wide_bin(ensemble: Ensemble) -> Estimate:
    covariances = count_covariances(ensemble)
    first = (covariances.shape[1] - WIDE_BIN) // 2
    central = slice(first, first + WIDE_BIN)
    return mean_of(covariances[:, central, central].sum(axis=(1, 2)) / WIDE_BIN)


def without_edges(ensemble: Ensemble) -> Estimate:
    """What a cell's edges add to its variance they take from its covariance with its neighbours."""
    covariances = count_covariances(ensemble)
    cells = np.arange(covariances.shape[1])
    return mean_of((covariances * (np.abs(cells[:, None] - cells) <= 1)).sum(axis=2))


def toda(runner: Runner) -> tuple[Figure, str]:
    figure, grid = new_figure(2, 2, (4.1, 2.4))
    rows = []
    for column, (trap, power) in zip(grid.T, TRAPS.items()):
        ensemble = Ensemble(runner, f"toda_{trap}", 20000)
        run = ensemble.run
        particles, x = round(run.setting("initial.particles")), run.values("x")
        omega = 1 / run.setting("constants.ell")
        *exact, square = theory.toda_chain(edges(x), particles, omega, power)
        for axes, name, expected in zip(column, PROFILES, exact):
            draw_points(axes, run, name, label="wave packets", marker="o")
            axes.plot(x, expected, label="real chain", **REFERENCE)
        column[0].set_title(trap)
        blocks = runner.reference("toda_chain", particles, omega, power,
                                  max(200, round(CHAIN_SWEEPS * runner.scale)), x[1] - x[0])
        wide = theory.toda_chain(np.array([-0.5, 0.5]) * WIDE_BIN * (x[1] - x[0]), particles, omega,
                                 power)[1][0]
        moment, error = first_row(run, "x_moment")
        rows += [[trap, "wave packets", with_error(moment[2], error[2]),
                  *(at_centre(run, name) for name in PROFILES),
                  with_error(*in_wide_bin(ensemble)), worst_density(run, exact[0])],
                 ["", "chain, Monte Carlo", *map(with_error, *mean_of(np.loadtxt(blocks))), "", ""],
                 ["", "chain, transfer matrix", f"{square:.1f}",
                  *(f"{profile[len(x) // 2]:.4f}" for profile in exact), f"{wide:.4f}", ""]]
    grid[0, 0].legend(loc="upper left")
    return figure, markdown(["trap", "method", "⟨x²⟩", "density at 0", "susceptibility at 0",
                             "the same, bin of 25", "worst density"], rows)


def fermi(runner: Runner) -> tuple[Figure, str]:
    figure, grid = new_figure(2, 2, (4.1, 2.4))
    rows = []
    for column, (trap, power) in zip(grid.T, TRAPS.items()):
        ensembles = {label: Ensemble(runner, f"fermi_{trap}", 40000, f"initial.sampler={label}")
                     for label in SAMPLERS}
        first = next(iter(ensembles.values())).run
        omega = 1 / first.setting("constants.ell")
        x, cells = first.values("x"), first.values("cell")
        density = theory.trapped_lieb_liniger(edges(x), omega, power)[0]
        susceptibility = theory.trapped_lieb_liniger(edges(cells), omega, power)[1]
        for label, ensemble in ensembles.items():
            for axes, name in zip(column, PROFILES):
                draw_points(axes, ensemble.run, name, label=label, **SAMPLERS[label])
            value, error = without_edges(ensemble)
            rows.append([trap if ensemble.run is first else "", label,
                         *(at_centre(ensemble.run, name) for name in PROFILES),
                         with_error(value[len(cells) // 2], error[len(cells) // 2]),
                         worst_density(ensemble.run, density)])
        column[1].errorbar(cells, value, error, label="sweep, edges removed", **EDGELESS)
        column[0].plot(x, density, zorder=3, **REFERENCE)
        column[1].plot(cells, susceptibility, label="local density", **REFERENCE)
        column[0].set_title(trap)
        rows.append(["", "local density", f"{density[len(x) // 2]:.4f}",
                     *[f"{susceptibility[len(cells) // 2]:.4f}"] * 2, ""])
    figure.suptitle(" ")
    figure.legend(*grid[1, 0].get_legend_handles_labels(), loc="upper center", ncol=4,
                  borderaxespad=0, columnspacing=1)
    return figure, markdown(["trap", "method", "density at 0", "susceptibility at 0",
                             "edges removed", "worst density"], rows)
