"""Figures 7 and 8: sampled states of trapped gases, beside independent calculations."""
from __future__ import annotations

import numpy as np
import theory
from ensemble import SECOND_HALF, Ensemble, Estimate, markdown, mean_of, with_error
from runner import SHARDS, Runner
from wpg_plot.drawing import REFERENCE, Axes, Figure, edges, new_figure
from wpg_plot.results import Results

TRAPS = {"harmonic": 2, "quartic": 4}
# The paper's bins of phase space have the area 2 pi and the length 5. It does not state theta_0.
WINDOW = np.pi / 5
SLOW = ('measure.charges={slow="abs(theta) < pi/5"}',
        'measure.correlations=[[0, 0], ["slow", "slow"]]')
RESOLVED = "C_slow_slow"
PROFILES = {"density": ("x", "density"), "C00": ("cell", "susceptibility"),
            RESOLVED: ("cell", "the same for |θ| < π/5")}
TOTALS = ("density", "C00")
SAMPLERS = {"bare-cells": {"marker": "x", "color": "C2"}, "sweep": {"marker": "o", "color": "C0"}}
EDGELESS = {"fmt": "s", "color": "black", "markersize": 2, "elinewidth": 0.8}
CHAIN_SWEEPS = 400000
CHAINS_AT_ONCE = 10000
WIDE_BIN = 5  # cells


def first_row(run: Results, name: str) -> tuple[np.ndarray, np.ndarray]:
    return run.values(name)[0], run.values(f"{name}_err")[0]


def draw_points(axes: Axes, run: Results, name: str, **style: object) -> None:
    axis, label = PROFILES[name]
    axes.errorbar(run.values(axis), *first_row(run, name), linestyle="", markersize=3,
                  elinewidth=0.8, **style)
    axes.set(xlabel="position x", ylabel=label)


def at_centre(run: Results, name: str) -> str:
    return middle(first_row(run, name))


def worst_density(run: Results, expected: np.ndarray) -> str:
    """The largest difference in any bin, as a percentage of the peak."""
    value, error = first_row(run, "density")
    k = np.abs(value - expected).argmax()
    scale = 100 / expected.max()
    return with_error((value - expected)[k] * scale, error[k] * scale) + "%"


def middle(estimate: Estimate) -> str:
    return with_error(*(part[len(part) // 2] for part in estimate))


def count_covariances(ensemble: Ensemble, name: str) -> np.ndarray:
    """Cov(N_i, N_j) per unit length of one cell, indexed [shard, i, j]; `name` is its diagonal."""
    width = np.diff(ensemble.run.values("cell"))[0]
    covariances = ensemble.by_shard("E" + name[1:], SECOND_HALF) * width
    cells = np.arange(covariances.shape[1])
    covariances[:, cells, cells] = ensemble.by_shard(name, SECOND_HALF)
    return covariances


def in_wide_bin(ensemble: Ensemble, name: str) -> Estimate:
    covariances = count_covariances(ensemble, name)
    first = (covariances.shape[1] - WIDE_BIN) // 2
    central = slice(first, first + WIDE_BIN)
    return mean_of(covariances[:, central, central].sum(axis=(1, 2)) / WIDE_BIN)


def without_edges(ensemble: Ensemble, name: str) -> Estimate:
    """What a cell's edges add to its variance they take from its covariance with its neighbours."""
    covariances = count_covariances(ensemble, name)
    cells = np.arange(covariances.shape[1])
    return mean_of((covariances * (np.abs(cells[:, None] - cells) <= 1)).sum(axis=2))


def slow_in_chain(bounds: np.ndarray, scale: float, particles: int, omega: float,
                  power: int) -> dict[str, list[Estimate]]:
    """The real chain, with the window on its rapidities or on its momenta.

    Per unit length: the mean and the variance of the count in each bin, and the variance in the
    wide bin.
    """
    random = np.random.default_rng(1)
    count = max(2, round(CHAINS_AT_ONCE * min(1, scale)))
    width, first = bounds[1] - bounds[0], (len(bounds) - 1 - WIDE_BIN) // 2
    blocks: dict[str, list[tuple[np.ndarray, ...]]] = {"rapidities": [], "momenta": []}
    for _ in range(round(SHARDS * max(1, scale))):
        x = theory.draw_chains(count, particles, omega, power, random)
        p = random.normal(size=x.shape)
        for block, (place, theta) in zip(blocks.values(),
                                         [theory.chain_quasiparticles(x, p), (x, p)]):
            slow = np.where(np.abs(theta) < WINDOW, place, np.inf)
            counts = np.diff((slow[..., None] < bounds).sum(axis=1))
            wide = counts[:, first:first + WIDE_BIN].sum(axis=1)
            block.append((counts.mean(axis=0) / width, counts.var(axis=0, ddof=1) / width,
                          wide.var(ddof=1) / (WIDE_BIN * width)))
    return {kind: [mean_of(np.array(part)) for part in zip(*block)]
            for kind, block in blocks.items()}


def add_key(figure: Figure, axes: Axes) -> None:
    figure.suptitle(" ")
    figure.legend(*axes.get_legend_handles_labels(), loc="upper center", ncol=4, borderaxespad=0,
                  columnspacing=1)


def toda(runner: Runner) -> tuple[Figure, str]:
    figure, grid = new_figure(len(PROFILES), 2, (4.1, 2.2))
    rows, slow_rows = [], []
    for column, (trap, power) in zip(grid.T, TRAPS.items()):
        ensemble = Ensemble(runner, f"toda_{trap}", 20000, *SLOW)
        run = ensemble.run
        particles, x = round(run.setting("initial.particles")), run.values("x")
        omega = 1 / run.setting("constants.ell")
        *exact, square = theory.toda_chain(edges(x), particles, omega, power)
        chain = slow_in_chain(edges(x), runner.scale, particles, omega, power)
        for axes, name, expected in zip(column, PROFILES, [*exact, chain["rapidities"][1][0]]):
            draw_points(axes, run, name, label="wave packets", marker="o")
            axes.plot(x, expected, label="real chain", **REFERENCE)
        column[2].plot(x, chain["momenta"][1][0], ":", color="0.3",
                       label="real chain, with the window on its momenta")
        column[0].set_title(trap)
        blocks = runner.reference("toda_chain", particles, omega, power,
                                  max(200, round(CHAIN_SWEEPS * runner.scale)), x[1] - x[0])
        wide = theory.toda_chain(np.array([-0.5, 0.5]) * WIDE_BIN * (x[1] - x[0]), particles, omega,
                                 power)[1][0]
        moment, error = first_row(run, "x_moment")
        rows += [[trap, "wave packets", with_error(moment[2], error[2]),
                  *(at_centre(run, name) for name in TOTALS),
                  with_error(*in_wide_bin(ensemble, "C00")), worst_density(run, exact[0])],
                 ["", "chain, Monte Carlo", *map(with_error, *mean_of(np.loadtxt(blocks))), "", ""],
                 ["", "chain, transfer matrix", f"{square:.1f}",
                  *(f"{profile[len(x) // 2]:.4f}" for profile in exact), f"{wide:.4f}", ""]]
        slow_rows.append([trap, "wave packets", at_centre(run, "slow_density"),
                          at_centre(run, RESOLVED), with_error(*in_wide_bin(ensemble, RESOLVED))])
        slow_rows += [["", f"chain, {kind}", middle(mean), middle(variance), with_error(*in_wide)]
                      for kind, (mean, variance, in_wide) in chain.items()]
    add_key(figure, grid[2, 0])
    shared = ["density at 0", "susceptibility at 0", "the same, bin of 25"]
    return figure, (markdown(["trap", "method", "⟨x²⟩", *shared, "worst density"], rows) + "\n"
                    + markdown(["trap", "in the window", *shared], slow_rows))


def fermi(runner: Runner) -> tuple[Figure, str]:
    figure, grid = new_figure(len(PROFILES), 2, (4.1, 2.2))
    rows, slow_rows = [], []
    for column, (trap, power) in zip(grid.T, TRAPS.items()):
        ensembles = {label: Ensemble(runner, f"fermi_{trap}", 40000, f"initial.sampler={label}",
                                     *SLOW) for label in SAMPLERS}
        first = next(iter(ensembles.values())).run
        omega = 1 / first.setting("constants.ell")
        x, cells = first.values("x"), first.values("cell")
        local = {}
        for mean, variance, window in (*TOTALS, None), ("slow_density", RESOLVED, WINDOW):
            local[mean] = theory.trapped_lieb_liniger(edges(x), omega, power, window)[0]
            local[variance] = theory.trapped_lieb_liniger(edges(cells), omega, power, window)[1]
        for label, ensemble in ensembles.items():
            run = ensemble.run
            for axes, name in zip(column, PROFILES):
                draw_points(axes, run, name, label=label, **SAMPLERS[label])
            method = [trap if run is first else "", label]
            rows.append([*method, *(at_centre(run, name) for name in TOTALS),
                         middle(without_edges(ensemble, "C00")),
                         worst_density(run, local["density"])])
            slow_rows.append([*method, at_centre(run, "slow_density"), at_centre(run, RESOLVED),
                              middle(without_edges(ensemble, RESOLVED))])
        column[0].plot(x, local["density"], zorder=3, **REFERENCE)
        for axes, name in zip(column[1:], ("C00", RESOLVED)):
            axes.errorbar(cells, *without_edges(ensembles["sweep"], name),
                          label="sweep, edges removed", **EDGELESS)
            axes.plot(cells, local[name], label="local density", **REFERENCE)
        column[0].set_title(trap)
        at_0 = {name: f"{profile[len(profile) // 2]:.4f}" for name, profile in local.items()}
        rows.append(["", "local density", at_0["density"], at_0["C00"], at_0["C00"], ""])
        slow_rows.append(["", "local density", at_0["slow_density"], *[at_0[RESOLVED]] * 2])
    add_key(figure, grid[1, 0])
    shared = ["density at 0", "susceptibility at 0", "edges removed"]
    return figure, (markdown(["trap", "method", *shared, "worst density"], rows) + "\n"
                    + markdown(["trap", "in the window", *shared], slow_rows))
