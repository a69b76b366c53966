"""Chooses the panels that the files can fill, and lays them out."""
from __future__ import annotations

import math
import re
import textwrap
from functools import partial
from typing import Any, Callable, Iterator, Sequence, Tuple

import numpy as np

from . import panels
from .drawing import Axes, Figure, legend, new_figure, plain, share_map_scales
from .errors import BadInput
from .panels import Layer
from .results import Results

SNAPSHOTS = 5
MOST_MAPS = 2  # maps cannot be overlaid, so the first files get one each
LETTERS_PER_COLUMN = 48
Panel = Tuple[str, Callable[[Axes], None]]  # its name for --only, and how to draw it


def default_times(runs: Sequence[Results]) -> np.ndarray:
    """Times that all the files have, if there are any to speak of; else those of the first."""
    first = runs[0].t[runs[0].rows]
    shared = first
    for run in runs[1:]:
        shared = shared[np.isin(shared.astype(np.float32), run.t[run.rows].astype(np.float32))]
    return panels.spread(shared if len(shared) > 1 else first,
                         SNAPSHOTS if len(runs) == 1 else SNAPSHOTS - 2)


def first_trajectory(run: Results) -> str:
    """The group of the first realisation that has packets; a shard may lack number 0."""
    numbers = [int(name.split("/")[1]) for name in run.names()
               if re.fullmatch(r"trajectories/\d+/x", name) and run.shape(name)[1] > 0]
    return f"trajectories/{min(numbers)}" if numbers else ""


def choose_panels(layers: Sequence[Layer]) -> Iterator[Panel]:
    moving = [layer for layer in layers if len(layer.run.rows) > 1]

    def overlaid(key: str, draw: Callable[..., None], dataset: str,
                 **options: Any) -> Iterator[Panel]:
        having = [layer for layer in layers if dataset in layer.run]
        if having:
            yield key, partial(draw, layers=having, **options)

    def separate(key: str, draw: Callable[..., None], dataset: str, among: Sequence[Layer],
                 **options: Any) -> Iterator[Panel]:
        def draw_named(axes: Axes, layer: Layer) -> None:
            draw(axes, layer, **options)
            if len(layers) > 1:
                axes.set_title(f"{axes.get_title()}\n{plain(layer.run.label[-36:])}")

        for layer in [layer for layer in among if dataset in layer.run][:MOST_MAPS]:
            yield key, partial(draw_named, layer=layer)

    yield from separate("density", panels.density_map, "density", moving)
    yield from overlaid("density", panels.density, "density")
    yield from overlaid("g2", panels.pair_correlation, "g2")
    yield from overlaid("rapidity", panels.rapidity, "rapidity")
    if moving:
        yield from overlaid("kurtosis", panels.kurtosis, "kurtosis")
        yield from overlaid("drift", panels.energy_drift, "energy_drift")
    else:
        yield "summary", partial(panels.summary, layers=layers)
    for name in sorted({name for layer in layers for name in layer.run.names()}):
        if re.fullmatch(r"E\d\d", name):
            yield from overlaid(name, panels.correlation_cut, name, name=name)
            yield from separate(name, panels.correlation_map, name, layers, name=name)
        elif re.fullmatch(r"C\d\d", name) and (name == "C00" or not moving):
            yield from overlaid(name, panels.same_cell, name, name=name)
    yield from separate("phase-space", panels.phase_space, "phase_space", layers)
    if any(layer.run.t[layer.run.rows[-1]] > 0 for layer in layers):
        for name in ("tracer_mean", "tracer_variance"):
            yield from overlaid("tracers", panels.tracers, name, name=name)
    for layer in [layer for layer in layers if first_trajectory(layer.run)][:MOST_MAPS]:
        for name in (f"{first_trajectory(layer.run)}/{kind}" for kind in "xX"):
            yield from separate("trajectories", panels.trajectories, name, [layer], name=name)


def keep_only(found: list[Panel], wanted: Sequence[str]) -> list[Panel]:
    keys = list(dict.fromkeys(key for key, _ in found))
    for key in wanted:
        if key not in keys:
            raise BadInput(f"--only {key}: choose from {', '.join(keys)}")
    return [panel for key in dict.fromkeys(wanted) for panel in found if panel[0] == key]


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
         only: Sequence[str] | None = None) -> Figure:
    if len({run.label for run in runs}) < len(runs):
        for run in runs:
            run.label = str(run.path)
    shown = times or default_times(runs)
    layers = [Layer(run, number, run.rows_near(shown)) for number, run in enumerate(runs)]
    chosen = list(choose_panels(layers))
    if only:
        chosen = keep_only(chosen, only)
    columns = min(4, len(chosen) if len(chosen) <= 3 else math.ceil(math.sqrt(len(chosen))))
    figure, grid = new_figure(math.ceil(len(chosen) / columns), columns)
    for axes, (_, draw_panel) in zip(grid.flat, chosen):
        draw_panel(axes)
    for axes in grid.flat[len(chosen):]:
        axes.remove()
    share_map_scales(figure)
    add_heading(figure, layers, columns)
    return figure
