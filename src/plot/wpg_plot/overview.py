"""Lays out the chosen panels under a heading."""
from __future__ import annotations

import math
import textwrap
from typing import Callable, Sequence

import numpy as np

from . import panels
from .choice import choose_panels
from .drawing import Figure, legend, new_figure, plain, share_map_scales
from .panels import Layer
from .results import Results

SNAPSHOTS = 5
LETTERS_PER_COLUMN = 48


def default_times(runs: Sequence[Results]) -> np.ndarray:
    """Times that all the files have, if there are any to speak of; else those of the first."""
    first = runs[0].t[runs[0].rows]
    shared = first
    for run in runs[1:]:
        shared = shared[np.isin(shared.astype(np.float32), run.t[run.rows].astype(np.float32))]
    return panels.spread(shared if len(shared) > 1 else first,
                         SNAPSHOTS if len(runs) == 1 else SNAPSHOTS - 2)


def caption(run: Results) -> str:
    notes = ["hydrodynamics"]
    if not run.is_hydrodynamics:
        samples = run.values("samples", run.rows)
        counts = " to ".join(map(str, np.unique([samples.min(), samples.max()])))
        notes = [f"{counts} realisation{'s' * int(samples.max() > 1)}"]
    if run.is_partial:
        notes.append(f"partial, up to t = {run.quantity(run.t[run.rows[-1]], 't')}")
    if run.attribute("warnings"):
        notes.append("the run gave warnings")
    return f"{run.label}: {'; '.join(notes)}"


def add_heading(figure: Figure, layers: Sequence[Layer], columns: int) -> None:
    """Names the files above the panels; for several, as the key to their lines."""
    labels = ["\n".join(map(plain, textwrap.wrap(caption(layer.run), LETTERS_PER_COLUMN * columns)))
              for layer in layers]
    if len(layers) == 1:
        figure.suptitle(labels[0], fontsize=10)
        return
    lines = sum(label.count("\n") + 1.5 for label in labels)
    figure.suptitle(" \n" * math.ceil(0.9 * lines - 1) + " ", fontsize=9)
    figure.set_figheight(figure.get_figheight() + lines / 7)
    legend(figure, [(label, layer.style) for label, layer in zip(labels, layers)],
           loc="upper center", fontsize=9, handlelength=3, borderaxespad=0.1)


def draw(runs: Sequence[Results], times: Sequence[float] | None = None,
         only: Sequence[str] | None = None, window: float | None = None,
         warn: Callable[[str], None] = lambda line: None) -> Figure:
    if len({run.label for run in runs}) < len(runs):
        for run in runs:
            run.label = str(run.path)
    shown = times or default_times(runs)
    layers = [Layer(run, number, run.rows_near(shown), alone=len(runs) == 1)
              for number, run in enumerate(runs)]
    chosen = choose_panels(layers, only, window, warn)
    columns = min(4, len(chosen) if len(chosen) <= 3 else math.ceil(math.sqrt(len(chosen))))
    figure, grid = new_figure(math.ceil(len(chosen) / columns), columns)
    for axes, panel in zip(grid.flat, chosen):
        panel.draw(axes)
    for axes in grid.flat[len(chosen):]:
        axes.remove()
    share_map_scales(figure)
    add_heading(figure, layers, columns)
    return figure
