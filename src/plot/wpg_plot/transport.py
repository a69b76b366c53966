"""Panels of charges, currents, the transfer through cuts, and the structure factor."""
from __future__ import annotations

from typing import Any, Sequence

import numpy as np

from . import spectrum
from .drawing import REFERENCE, Axes, curve, gaussian, heat_map, legend, mark_zero, shades, title
from .panels import (MOST_LEGEND_ENTRIES, Layer, column, first_times, history, label_of, snapshots,
                     spread)
from .results import Results, in_unit, labelled

MOST_CURVES = 5
CUMULANTS = {1: "mean", 2: "variance", 3: "third cumulant", 4: "fourth cumulant"}
FLATTEST = 0.01  # the least range of an axis, over its largest value; else rounding fills the panel
SHOWN_WEIGHT = 0.995  # the share of each spectrum that the range of frequencies holds


class Family:
    """Curves told apart by colour: one for each cut or wave number, or a few of very many."""

    def __init__(self, members: Sequence[np.ndarray], most: int = MOST_CURVES,
                 form: str = "g") -> None:
        self.form = form
        # Files on rings of different lengths share a wave number only to rounding.
        every = np.concatenate(members)
        self.every = every[np.unique(every.astype(np.float32), return_index=True)[1]]
        self.shown = spread(self.every, most)

    def colour(self, rank: int) -> Any:
        return shades(0, len(self.shown) - 1).to_rgba(rank) if len(self.shown) > 1 else None

    def among(self, members: np.ndarray, layer: Layer) -> list[tuple[int, dict[str, Any]]]:
        """The places in `members` of the curves to draw, with their styles."""
        return [(place, {**layer.style, "color": self.colour(rank) or layer.style["color"]})
                for rank, value in enumerate(self.shown.astype(np.float32))
                for place in np.flatnonzero(members.astype(np.float32) == value)]

    def explain(self, axes: Axes, symbol: str, unit: str) -> None:
        """A key beside the axes. A single curve is named in the title, so set that first."""
        texts = [f"{value:{self.form}}" for value in self.shown]
        if len(texts) == 1:
            axes.set_title(f"{axes.get_title()}\nat {symbol} = {in_unit(texts[0], unit)}")
            return
        heading = labelled(symbol, unit)
        if len(self.shown) < len(self.every):
            heading += f"\n{len(self.shown)} of {len(self.every)}"
        legend(axes, [(text, {"color": self.colour(rank)}) for rank, text in enumerate(texts)],
               loc="upper left", bbox_to_anchor=(1, 1), title=heading, title_fontsize=8,
               labelspacing=0.3, handlelength=1.2, handletextpad=0.4, borderaxespad=0.1)


def widen_if_flat(axes: Axes) -> None:
    low, high = axes.get_ylim()
    margin = max(0, FLATTEST * max(abs(low), abs(high)) - (high - low)) / 2
    axes.set_ylim(low - margin, high + margin)


def profile(axes: Axes, layers: Sequence[Layer], name: str, label: str) -> None:
    """A density or a current. Packets that jump give a current as a mean over a short time."""
    axes.set(title=title(name), ylabel=layers[0].run.with_unit(label, name))
    snapshots(axes, layers, name, "x")
    widen_if_flat(axes)
    for layer in layers:
        if label == "current" and "current_window" in layer.run:
            window = np.nan_to_num(layer.run.values("current_window", layer.snapshots)).max()
            if window > 0:
                axes.set_title(f"{axes.get_title()}\nmean over a time of up to "
                               + layer.run.quantity(window, "current_window", ".3g"))
                break


def total(axes: Axes, layers: Sequence[Layer], name: str) -> None:
    history(axes, layers, name)
    widen_if_flat(axes)
    axes.set(title=title(name), ylabel=layers[0].run.with_unit("sum over all packets", name))


def charge_map(axes: Axes, layer: Layer, charges: Sequence[str]) -> None:
    """Charges differ in size and unit, so each is divided by its own largest value."""
    run = layer.run
    charges = [charge for charge in charges if f"{charge}_density" in run]
    values = np.array([run.values(f"{charge}_density", layer.last)[0] for charge in charges]).T
    peaks = np.nan_to_num(np.abs(values)).max(axis=0)
    places = np.arange(len(charges))
    heat_map(axes, run.values("x"), places, values / np.where(peaks > 0, peaks, 1),
             "density / its largest value", signed=True, spans=(run.span("x"), 1))
    axes.set_yticks(places)
    axes.set_yticklabels([name if len(name) <= 15 else f"{name[:7]}…{name[-7:]}"
                          for name in charges], fontsize=min(8, 170 / len(charges)))
    axes.tick_params(axis="y", length=0)
    axes.set(title=f"All charges, {layer.when}", xlabel=label_of(run, "x"),
             ylim=(len(charges) - 0.5, -0.5))


def cumulants_of(run: Results, order: int, rows: np.ndarray) -> np.ndarray:
    """Indexed [row, cut]."""
    return run.values("transfer_cumulant", rows)[:, :, order - 1]


def transfer_cumulant(axes: Axes, layers: Sequence[Layer], order: int) -> None:
    cuts = Family([layer.run.values("cut") for layer in layers], MOST_LEGEND_ENTRIES)
    mark_zero(axes)
    for layer in layers:
        run, field = layer.run, layer.run.field("transfer_cumulant", layer.run.rows)
        for place, style in cuts.among(run.values("cut"), layer):
            index = (slice(None), place, order - 1)
            curve(axes, run.t[run.rows], field.values[index], column(field.errors, *index), **style)
    axes.set(title=f"Transfer: {CUMULANTS[order]}", xlabel=label_of(layers[0].run, "t"),
             ylabel=f"cumulant {order} of the number crossed")
    cuts.explain(axes, "x", layers[0].run.unit("cut"))


def transfer_distribution(axes: Axes, layers: Sequence[Layer]) -> None:
    """On a logarithmic scale, where the tails show how far it is from a Gaussian."""
    name = "transfer_distribution"
    cuts = Family([layer.run.values("cut") for layer in layers], 3)
    least, most, outside, has_gaussian = 1.0, 0.0, 0.0, False
    for layer in layers:
        run, field = layer.run, layer.run.field(name, layer.last)
        transfer = run.values("transfer")
        mean, variance = (cumulants_of(run, order, layer.last)[0] for order in (1, 2))
        for place, style in cuts.among(run.values("cut"), layer):
            outside = max(outside, run.values("outside_transfer", layer.last)[0, place])
            seen = np.flatnonzero(field.values[0, place] > 0)
            if len(seen) == 0:
                continue
            chances = field.values[0, place, seen]
            least, most = min(least, chances.min()), max(most, chances.max())
            errors = column(field.errors, 0, place, seen)
            axes.errorbar(transfer[seen], chances, 0 if errors is None else np.nan_to_num(errors),
                          linestyle="", marker="osD^"[layer.number % 4], markersize=2.5,
                          elinewidth=0.8, color=style["color"])
            if layer is layers[0] and variance[place] > 0:
                has_gaussian = True
                smooth = np.linspace(transfer[seen[0]] - 1, transfer[seen[-1]] + 1, 200)
                axes.plot(smooth, gaussian(smooth, mean[place], variance[place]), **REFERENCE)
    if has_gaussian:
        axes.text(0.97, 0.97, "Gaussian", color=REFERENCE["color"], fontsize=8, ha="right",
                  va="top", transform=axes.transAxes)
    missed = f"\nup to {100 * outside:.2g}% lies outside measure.transfer" * int(outside > 0)
    axes.set_ylim(least / 2, 3 * (most or 1))
    axes.set(title=f"Transfer: distribution, {layers[0].when}{missed}", yscale="log", xmargin=0.03,
             xlabel="net number that crossed to the right", ylabel="probability")
    axes.xaxis.get_major_locator().set_params(integer=True)
    cuts.explain(axes, "x", layers[0].run.unit("cut"))


def static_structure_factor(axes: Axes, layers: Sequence[Layer]) -> None:
    for layer in layers:
        field = layer.run.field(spectrum.SOURCE, [0])
        curve(axes, spectrum.wave_numbers(layer.run), field.values[0], column(field.errors, 0),
              **layer.style)
    run = layers[0].run
    axes.set(title=f"Static structure factor, {first_times(layers)}",
             xlabel=labelled("wave number k", spectrum.units(run)["k"]),
             ylabel=run.with_unit("S(k)", spectrum.SOURCE), ylim=(0, 1.1 * axes.get_ylim()[1]))


def structure_factor(axes: Axes, layers: Sequence[Layer]) -> None:
    waves = Family([spectrum.wave_numbers(layer.run) for layer in layers], form=".3g")
    mark_zero(axes)
    for layer in layers:
        run, field = layer.run, layer.run.field(spectrum.SOURCE, layer.run.rows)
        for place, style in waves.among(spectrum.wave_numbers(run), layer):
            curve(axes, run.t[run.rows], field.values[:, place],
                  column(field.errors, slice(None), place), **style)
    run = layers[0].run
    axes.set(title=f"Structure factor, from {first_times(layers)}", xlabel=label_of(run, "t"),
             ylabel=run.with_unit("S(k, t)", spectrum.SOURCE))
    waves.explain(axes, "k", spectrum.units(run)["k"])


def highest_frequency(found: spectrum.Spectrum) -> float:
    """Closely spaced rows resolve far more frequencies than the gas has."""
    weight = np.cumsum(found.field.values, axis=0) - found.field.values[0] / 2
    enough = (weight >= SHOWN_WEIGHT * weight[-1]).argmax(axis=0)
    return min(found.omega[-1], 1.2 * found.omega[max(enough.max(), 4)])


def spectrum_title(pairs: Sequence[tuple[Layer, spectrum.Spectrum]]) -> str:
    durations = dict.fromkeys(layer.run.quantity(found.duration, "t") for layer, found in pairs)
    aliased = np.concatenate([np.abs(found.k[found.aliased]) for _, found in pairs])
    unit = spectrum.units(pairs[0][0].run)["k"]
    caveat = "\naliased from k = " + in_unit(f"{aliased.min():.3g}", unit) if len(aliased) else ""
    return f"S(k, ω), Hann window of T = {', '.join(durations)}{caveat}"


def spectra(axes: Axes, layers: Sequence[Layer], found: dict[int, spectrum.Spectrum]) -> None:
    """`found` is keyed by the layers' numbers."""
    pairs = [(layer, found[layer.number]) for layer in layers]
    waves = Family([each.k for _, each in pairs], form=".3g")
    mark_zero(axes)
    for layer, each in pairs:
        for place, style in waves.among(each.k, layer):
            curve(axes, each.omega, each.field.values[:, place],
                  column(each.field.errors, slice(None), place), **style)
    units = spectrum.units(layers[0].run)
    axes.set(title=spectrum_title(pairs),
             xlim=(0, max(highest_frequency(each) for _, each in pairs)),
             xlabel=labelled("angular frequency ω", units["omega"]),
             ylabel=labelled("S(k, ω)", units[spectrum.NAME]))
    waves.explain(axes, "k", units["k"])


def spectrum_map(axes: Axes, layer: Layer, found: dict[int, spectrum.Spectrum]) -> None:
    """The height of a line falls as 1/k, so each mode is divided by its own peak."""
    each, units = found[layer.number], spectrum.units(layer.run)
    peaks = each.field.values.max(axis=0)
    heat_map(axes, each.k, each.omega, (each.field.values / np.where(peaks > 0, peaks, 1)).T,
             "S(k, ω) / its peak at that k")
    axes.set(title=spectrum_title([(layer, each)]),
             ylim=(0, max(map(highest_frequency, found.values()))),
             xlabel=labelled("wave number k", units["k"]),
             ylabel=labelled("angular frequency ω", units["omega"]))
