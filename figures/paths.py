"""Figures 1 and 2: the paths of single packets."""
from __future__ import annotations

import numpy as np
from ensemble import SECOND_HALF, Ensemble, largest_drift, markdown, mean_of, with_error
from runner import Runner
from wpg_plot import panels
from wpg_plot.drawing import Figure, new_figure
from wpg_plot.results import Results

KERNELS = {"repulsive": "repulsive rods", "attractive": "attractive rods",
           "lieb_liniger": "Lieb-Liniger"}


def trajectories(runner: Runner) -> tuple[Figure, str]:
    figure, grid = new_figure(2, 3, (3.6, 2.5))
    rows = []
    for column, (name, title) in zip(grid.T, KERNELS.items()):
        run = Results(runner.single(f"trajectories_{name}"))
        for axes, kind in zip(column, "xX"):
            panels.trajectories(axes, panels.Layer(run, 0, np.zeros(1)), f"trajectories/0/{kind}")
            axes.set_title(title if kind == "x" else "")
        gaps = np.diff(np.sort(run.values("trajectories/0/x")), axis=1).min(axis=1)
        rows.append([title, f"{gaps.min():.3f}", f"{np.mean(gaps == 0):.0%}",
                     largest_drift(run)])
    return figure, markdown(["packets", "closest approach", "times with a cluster", "drift"], rows)


def late_slope(ensemble: Ensemble, name: str) -> list[str]:
    rows = ensemble.rows(SECOND_HALF)
    slopes = [np.polyfit(ensemble.run.t[rows], shard.values(name, rows), 1)[0]
              for shard in ensemble.shards]
    return list(map(with_error, *mean_of(np.array(slopes))))


def tracers(runner: Runner) -> tuple[Figure, str]:
    paper = Ensemble(runner, "tracers", 4096)
    short_cells = Ensemble(runner, "tracers", 4096, "initial.dX=5")
    figure, grid = new_figure(1, 3, (3.6, 2.8))
    for axes, ensemble, name in zip(grid[0], (paper, paper, short_cells),
                                    ("tracer_mean", "tracer_variance", "tracer_variance")):
        panels.tracers(axes, [panels.Layer(ensemble.run, 0, ensemble.run.rows)], name)
        axes.set_title(f"{axes.get_title()}, dX = {ensemble.run.setting('initial.dX'):g}")
    grid[0, 2].sharey(grid[0, 1])
    grid[0, 1].autoscale(axis="y")

    def listed(name: str, style: str) -> list[str]:
        return [format(value, style).replace("-", "−") for value in paper.run.values(name)]

    columns = {"θ": listed("tracer", "g"),
               "velocity": late_slope(paper, "tracer_mean"),
               "v_eff": listed("tracer_velocity_predicted", ".4f"),
               "spreading, dX = 40": late_slope(paper, "tracer_variance"),
               "spreading, dX = 5": late_slope(short_cells, "tracer_variance"),
               "predicted": listed("tracer_spreading_predicted", ".4f")}
    return figure, markdown(list(columns), list(zip(*columns.values())))
