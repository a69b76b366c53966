"""The look of every figure, and the marks that panels are made of. No display is needed."""
from __future__ import annotations

import io
import os
import textwrap
import warnings
from typing import Any, Sequence

# A notebook passes on a backend that this interpreter may lack; figures go to files anyway.
os.environ.pop("MPLBACKEND", None)

import matplotlib  # noqa: E402
import numpy as np  # noqa: E402
from matplotlib.axes import Axes  # noqa: E402
from matplotlib.cm import ScalarMappable  # noqa: E402
from matplotlib.colors import ListedColormap, Normalize  # noqa: E402
from matplotlib.figure import Figure  # noqa: E402
from matplotlib.lines import Line2D  # noqa: E402

from .errors import BadInput  # noqa: E402

PANEL_SIZE = (4.1, 3.0)  # inches
MOST_PIXELS = 2**16  # along one side, in matplotlib
TITLE_LETTERS = 32
REFERENCE = {"color": "crimson", "linestyle": (0, (4, 2)), "linewidth": 1.1}
# Light to dark as time passes, without the yellow that is lost on white.
TIME_COLOURS = ListedColormap(ScalarMappable(Normalize(0, 1), "viridis").to_rgba(
    np.linspace(0.88, 0, 256)))


def new_figure(rows: int, columns: int,
               panel: tuple[float, float] = PANEL_SIZE) -> tuple[Figure, np.ndarray]:
    # A personal matplotlibrc could send file names through TeX.
    matplotlib.rcdefaults()
    matplotlib.rcParams.update({
        "font.size": 9, "axes.titlesize": 10, "legend.fontsize": 8, "legend.frameon": False,
        "lines.linewidth": 1.3, "axes.xmargin": 0, "axes.formatter.limits": (-3, 5),
        "axes.formatter.useoffset": False, "agg.path.chunksize": 10000, "pdf.fonttype": 42,
        "figure.constrained_layout.wspace": 0.05, "figure.constrained_layout.hspace": 0.05})
    figure = Figure(figsize=(panel[0] * columns, panel[1] * rows), constrained_layout=True)
    return figure, figure.subplots(rows, columns, squeeze=False)


def render(figure: Figure, kind: str, dpi: float) -> bytes:
    if kind == "png" and max(figure.get_size_inches()) * dpi >= MOST_PIXELS:
        raise BadInput(f"the picture would be over {MOST_PIXELS} pixels high; lower --dpi, or draw "
                       "less with --only")
    stream = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(stream, format=kind, dpi=dpi)
    return stream.getvalue()


def plain(text: str) -> str:
    """Text that matplotlib shows as it is, and does not take for a formula."""
    return "".join(letter if letter.isprintable() else "?" for letter in text).replace("$", r"\$")


def title(name: str) -> str:
    """A dataset's name, which with two long names of charges needs two lines."""
    return "\n".join(map(plain, textwrap.wrap(name, TITLE_LETTERS)))


def mark_zero(axes: Axes) -> None:
    axes.axhline(0, color="0.7", linewidth=0.6)


def legend(place: Axes | Figure, entries: Sequence[tuple[str, dict[str, Any]]],
           **options: Any) -> None:
    """Entries are labels with line styles."""
    if entries:
        made = place.legend([Line2D([], [], **style) for _, style in entries],
                            ["label"] * len(entries), **options)
        # Set afterwards, since matplotlib drops labels that start with an underscore.
        for text, (label, _) in zip(made.get_texts(), entries):
            text.set_text(label)


def curve(axes: Axes, x: np.ndarray, y: np.ndarray, errors: np.ndarray | None = None,
          **style: Any) -> None:
    """A line in a band of one standard error. Points with no neighbour get a marker and a bar."""
    known = np.pad(np.isfinite(y), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    colour = axes.plot(x, y, **style)[0].get_color()
    if errors is not None:
        axes.fill_between(x, y - errors, y + errors, color=colour, alpha=0.22, linewidth=0)
    if alone.any():
        axes.errorbar(x[alone], y[alone], None if errors is None else np.nan_to_num(errors[alone]),
                      fmt="o", markersize=3, color=colour, clip_on=False)


def shades(low: float, high: float, colours: Any = TIME_COLOURS) -> ScalarMappable:
    return ScalarMappable(Normalize(low if low < high else high - (abs(high) or 1), high), colours)


def colour_bar(axes: Axes, colours: ScalarMappable, label: str) -> None:
    axes.figure.colorbar(colours, ax=axes, label=label, pad=0.02, aspect=25)


def edges(centres: np.ndarray, span: float = 0) -> np.ndarray:
    if len(centres) == 1:
        return centres[0] + span * np.array([-0.5, 0.5])
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])


def heat_map(axes: Axes, x: np.ndarray, y: np.ndarray, values: np.ndarray, label: str,
             signed: bool = False, spans: tuple[float, float] = (0, 0), name: str = "") -> None:
    """`values` is indexed [x, y]; NaN is grey. An axis of one bin needs its width in `spans`.

    `name` tells apart quantities with the same label.
    """
    top = float(np.abs(values[np.isfinite(values)]).max(initial=0)) or 1.0
    mesh = axes.pcolormesh(edges(x, spans[0]), edges(y, spans[1]),
                           np.ma.masked_invalid(values.T), rasterized=True,
                           cmap="RdBu_r" if signed else "magma", vmin=-top * signed, vmax=top)
    axes.set_facecolor("0.75")
    axes.set_label(name or label)
    colour_bar(axes, mesh, label)


def share_map_scales(figure: Figure) -> None:
    """Gives heat maps of the same quantity the same colours, so that they can be compared."""
    for label in {axes.get_label() for axes in figure.axes} - {"", "<colorbar>"}:
        meshes = [axes.collections[0] for axes in figure.axes if axes.get_label() == label]
        # A map of zeros has a scale only for the sake of its colour bar.
        filled = [mesh for mesh in meshes if mesh.get_array().any()] or meshes
        widest = max((mesh.get_clim() for mesh in filled), key=lambda limits: limits[1])
        for mesh in meshes:
            mesh.set_clim(widest)


def cut_at_seam(t: np.ndarray, x: np.ndarray, theta: np.ndarray,
                ring: float) -> tuple[np.ndarray, np.ndarray]:
    """One packet's path, with a gap wherever it may have left one end of the ring for the other."""
    if ring == 0:
        return t, x
    too_far_to_tell = np.abs(theta[1:]) * np.diff(t) > ring / 4
    gaps = np.flatnonzero((np.abs(np.diff(x)) > ring / 2) | too_far_to_tell) + 1
    return np.insert(t, gaps, np.nan), np.insert(x, gaps, np.nan)


def gaussian(theta: np.ndarray, mean: float = 0, variance: float = 1) -> np.ndarray:
    return np.exp(-(theta - mean)**2 / (2 * variance)) / np.sqrt(2 * np.pi * variance)
