"""Panels of a model with several species, or of a spin chain."""
from __future__ import annotations

from typing import Sequence

import numpy as np

from .drawing import Axes, curve
from .panels import Layer, column, label_of
from .transport import Family

MOST_SPECIES = 5
HISTOGRAMS = {"species_density": ("x", "Density"), "species_rapidity": ("theta", "Rapidities")}


def histogram(axes: Axes, layers: Sequence[Layer], name: str) -> None:
    """The last of the times shown. Of many strings, the shortest hold nearly all of the gas."""
    axis, heading = HISTOGRAMS[name]
    species = Family([layer.run.values("species") for layer in layers])
    species.shown = species.every[:MOST_SPECIES]
    for layer in layers:
        run, field = layer.run, layer.run.field(name, layer.last)
        for place, style in species.among(run.values("species"), layer):
            curve(axes, run.values(axis), field.values[0, place], column(field.errors, 0, place),
                  **style)
    unit = "length" if axis == "x" else "rapidity"
    axes.set(title=f"{heading} by species, {layers[0].when}", xlabel=label_of(layers[0].run, axis),
             ylabel=layers[0].run.with_unit(f"packets per unit {unit}", name))
    axes.set_ylim(bottom=np.maximum(axes.get_ylim()[0], 0))
    species.explain(axes, "s", "")
