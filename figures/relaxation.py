"""What figures 3 to 6 share: how far one- and two-point functions are from thermal."""
from __future__ import annotations

from typing import Any, Callable, Iterable, Sequence

import numpy as np
from ensemble import (SECOND_HALF, Ensemble, Estimate, Window, jackknife, largest_drift, mean_of,
                      with_error)
from wpg_plot.drawing import REFERENCE, TIME_COLOURS, Axes, curve, gaussian, legend
from wpg_plot.panels import central_cell

START, EARLY = (0.0, 0.0), (0.1, 0.25)
WINDOWS = [START, (0.0, 0.1), EARLY, (0.25, 0.5), SECOND_HALF]
POWERS = ("00", "22")
STEP_HEADER = ["dt", "runs", "drift"]
FINE = {"color": "darkorange", "linestyle": "", "marker": "o", "markersize": 2.2}
OCCUPIED = 0.1  # of the largest same-cell variance; emptier cells add only noise
Profile = Callable[[Ensemble, Window], Estimate]


def window_style(window: Window) -> dict[str, Any]:
    return {"color": TIME_COLOURS(WINDOWS.index(window) / (len(WINDOWS) - 1)),
            "linestyle": "--" if window == START else "-"}


def window_key(axes: Axes, ensemble: Ensemble) -> None:
    """One key for the figure, above its panels."""
    end = ensemble.run.t[-1] / ensemble.run.setting("constants.ell")**2
    entries = [(f"t/ℓ² = {window[0] * end:g}" + f" to {window[1] * end:g}" * (window != START),
                window_style(window)) for window in WINDOWS]
    entries += [("half the step", FINE), ("Gaussian", REFERENCE)]
    axes.figure.suptitle(" ")
    legend(axes.figure, entries, loc="upper center", ncol=len(entries), borderaxespad=0,
           columnspacing=1.2)


def draw_windows(axes: Axes, pair: Sequence[Ensemble], x: np.ndarray, profile: Profile) -> None:
    for window in WINDOWS:
        curve(axes, x, *profile(pair[0], window), **window_style(window))
    every = slice(None, None, 1 + len(x) // 40)
    value, error = profile(pair[1], SECOND_HALF)
    axes.errorbar(x[every], value[every], error[every], linewidth=0.8, **FINE)


def draw_kurtosis(axes: Axes, pair: Sequence[Ensemble], colour: str = "C0") -> None:
    t = pair[0].run.t / pair[0].run.setting("constants.ell")
    field = pair[0].run.field("kurtosis")
    curve(axes, t, field.values, field.errors, color=colour)
    axes.plot(t[::2], pair[1].run.values("kurtosis")[::2], **FINE)
    axes.axhline(3, **REFERENCE)
    axes.set(xlabel="t/ℓ", ylabel="kurtosis")


def draw_rapidities(axes: Axes, pair: Sequence[Ensemble]) -> None:
    """In units of the late width, so that the thermal shape is the standard Gaussian."""
    width = np.sqrt(pair[0].average("theta_moment", SECOND_HALF)[0][2])
    theta = pair[0].run.values("theta") / width

    def profile(ensemble: Ensemble, window: Window) -> Estimate:
        value, error = mean_of(ensemble.by_shard("rapidity", window))
        scale = width / ensemble.run.values("number")[0]
        return value * scale, error * scale

    draw_windows(axes, pair, theta, profile)
    axes.plot(theta, gaussian(theta), **REFERENCE)
    axes.set(xlabel="θ / late r.m.s. θ", ylabel="probability density", xlim=(-3, 3), ylim=(0, 0.7))


def is_ring(ensemble: Ensemble) -> bool:
    return ensemble.run.setting("system.ring") > 0


def cut_by_shard(ensemble: Ensemble, power: str, window: Window) -> np.ndarray:
    """E(x, 0) in a trap. On a ring, E at each distance from one cell up, averaged round it."""
    matrices = ensemble.by_shard(f"E{power}", window)
    if not is_ring(ensemble):
        return matrices[:, :, central_cell(ensemble.run)]
    cells = np.arange(matrices.shape[1])
    return np.stack([matrices[:, cells, (cells + distance) % len(cells)].mean(axis=1)
                     for distance in range(1, len(cells) // 2 + 1)], axis=1)


def cell_width(ensemble: Ensemble) -> float:
    return float(np.diff(ensemble.run.values("cell"))[0])


def cut_axis(ensemble: Ensemble) -> np.ndarray:
    cells = ensemble.run.values("cell")
    x = cell_width(ensemble) * np.arange(1, len(cells) // 2 + 1) if is_ring(ensemble) else cells
    return x / ensemble.run.setting("constants.ell")


def draw_correlations(column: Iterable[Axes], pair: Sequence[Ensemble]) -> None:
    for axes, power in zip(column, POWERS):
        axes.axhline(0, color="0.7", linewidth=0.6)
        draw_windows(axes, pair, cut_axis(pair[0]),
                     lambda ensemble, window: mean_of(cut_by_shard(ensemble, power, window)))
        axes.set(xlabel="distance/ℓ" if is_ring(pair[0]) else "x/ℓ",
                 ylabel=f"E{power}" if is_ring(pair[0]) else f"E{power}(x, 0)")
        axes.margins(x=0.03)


def trap_strength(ensemble: Ensemble, power: str, window: Window) -> str:
    """The root mean square of the correlation coefficient between different occupied cells."""
    long_range, local = (ensemble.by_shard(kind + power, window) for kind in "EC")
    occupied = local.mean(axis=0) > OCCUPIED * local.mean(axis=0).max()
    i, j = np.nonzero(np.triu(np.outer(occupied, occupied), 1))

    def mean_square(pairs: np.ndarray, variances: np.ndarray) -> np.ndarray:
        # Products of different shards only, so that noise does not count as correlation.
        products = pairs.sum(axis=0)**2 - (pairs**2).sum(axis=0)
        variance = variances.mean(axis=0) / cell_width(ensemble)
        return np.mean(products / (variance[i] * variance[j])) / (len(pairs) * (len(pairs) - 1))

    square, error = jackknife(mean_square, long_range[:, i, j], local)
    if square < 2 * error:
        return f"< {np.sqrt(max(float(square), 0) + 2 * error):.2g}"
    return with_error(np.sqrt(square), error / (2 * np.sqrt(square)))


def ring_coefficients(ensemble: Ensemble, power: str, window: Window) -> list[str]:
    """The correlation coefficient of neighbouring cells, and of those over a quarter turn apart."""
    def near_and_far(cuts: np.ndarray, variances: np.ndarray) -> np.ndarray:
        coefficients = cuts.mean(axis=0) * cell_width(ensemble) / variances.mean()
        return np.array([coefficients[0], coefficients[len(coefficients) // 2:].mean()])

    return list(map(with_error, *jackknife(near_and_far, cut_by_shard(ensemble, power, window),
                                           ensemble.by_shard(f"C{power}", window))))


def step_columns(ensemble: Ensemble) -> list[object]:
    return [f"{ensemble.run.setting('time.dt'):g}", ensemble.size, largest_drift(ensemble.run)]
