"""The dynamic structure factor S(k, omega), from the dataset structure_factor.

With tau the time since the first row and T the last such time that is used,

    S(k, omega) = 2 int_0^T dtau cos^2(pi tau / 2T) S(k, tau) cos(omega tau)

by the trapezoid rule. The window (Hann's) is 1 at tau = 0, so the integral over omega / 2 pi
between the Nyquist frequencies is S(k, 0) exactly.
"""
from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .errors import BadInput
from .results import Field, Results

NAME, SOURCE = "dynamic_structure_factor", "structure_factor"
FEWEST_INTERVALS = 8
UNEVENNESS = 0.005  # of an interval; it shifts the phase at the Nyquist frequency by under a degree
PADDING = 2  # gives four frequencies across the window's own line, which is 2 pi / T wide
TOP_OF_BAND, ALIASED_SHARE = 0.75, 0.03  # a Gaussian line is then off by over 1.5% of its peak


class NoSpectrum(BadInput):
    """The file is sound, but its rows do not allow the transform."""


@dataclass(frozen=True)
class Spectrum:
    modes: np.ndarray
    k: np.ndarray
    omega: np.ndarray  # from 0 to the Nyquist frequency; the spectrum is even
    field: Field  # indexed [omega, mode]
    duration: float
    aliased: np.ndarray  # for each mode
    warnings: list[str]


def wave_numbers(run: Results) -> np.ndarray:
    return 2 * np.pi * run.values("mode") / run.setting("system.ring")


def units(run: Results) -> dict[str, str]:
    spelt = {"k": "1/um", "omega": "1/ms", NAME: "ms/um"}
    return spelt if run.attribute("units") else dict.fromkeys(spelt, "")


def cosine_sum(terms: np.ndarray, intervals: int) -> np.ndarray:
    """The sum over j of terms[j] cos(omega tau_j), at each frequency of the spectrum."""
    return np.fft.rfft(terms, 2 * PADDING * intervals, axis=0).real


def weights(intervals: int) -> np.ndarray:
    """Twice the window, times the weights of the trapezoid rule for a unit step."""
    result = 2 * np.cos(np.linspace(0, np.pi / 2, intervals + 1))[:, None]**2
    result[0] /= 2
    return result


def double_sum(lagged: np.ndarray) -> np.ndarray:
    """The sum over rows j and l of c_j c_l lagged[|j - l|], with c_j = weights[j] cos(omega tau_j).

    The product of the cosines splits into a function of d = j - l and one of s = j + l. That of
    the weights is (u_s + u_d)^2 with u_s = cos(pi s / 2n), so running sums do for the second.
    """
    n = len(lagged) - 1
    power = np.abs(np.fft.rfft(weights(n), 2 * n + 2, axis=0))**2
    by_difference = 2 * np.fft.irfft(power, axis=0)[:n + 1] * lagged
    by_difference[0] /= 2

    s = np.arange(2 * n + 1)
    u = np.cos(np.pi * s / (2 * n))[:, None]
    by_sum = np.zeros((2 * n + 1, lagged.shape[1]))
    for outer, inner in (u**2, np.ones_like(u)), (2 * u, u), (np.ones_like(u), u**2):
        terms = inner[:n + 1] * lagged
        running = np.concatenate([0 * terms[:1], terms[1:2], terms[2:] + terms[:-2]])
        for parity in 0, 1:
            running[parity::2] = running[parity::2].cumsum(axis=0)
        by_sum += outer * running[np.minimum(s, 2 * n - s)]
    by_sum[0] = lagged[0]
    return (cosine_sum(by_difference, n) + cosine_sum(by_sum, n)) / 2


def standard_errors(rows: Field, transform: np.ndarray) -> np.ndarray | None:
    """For a unit step. The rows share their realisations, and the file lacks their covariance.

    For stationary Gaussian fluctuations it is proportional to S(0) S(tau - tau') + S(tau) S(tau');
    the rows' own errors give the factor.
    """
    if rows.errors is None:
        return None
    start = rows.values[0]
    expected = (start**2 + rows.values**2).sum(axis=0)
    factor = (rows.errors**2).sum(axis=0) / np.where(expected > 0, expected, 1)
    # Noise makes the tails negative in places, and a covariance cannot have such a spectrum.
    lagged = np.fft.irfft(np.abs(transform), axis=0)[:len(rows.values)]
    return np.sqrt(factor * (np.abs(start * double_sum(lagged)) + transform**2))


def usable_rows(run: Results, window: float | None) -> np.ndarray:
    """Evenly spaced rows from the first on. Late rows of an unfinished run may be too thin."""
    lags = run.t - run.t[0]
    asked = len(lags) if window is None else int(np.sum(lags <= window * (1 + 1e-9)))
    good = np.isfinite(run.values(SOURCE)).all(axis=1)
    if "samples" in run:
        samples = run.values("samples")
        good &= 2 * samples >= samples[0]
    count = min(asked, int(np.append(good, False).argmin()))
    if count <= FEWEST_INTERVALS:
        cure = ("raise time.outputs" if len(lags) <= FEWEST_INTERVALS
                else "raise --window" if asked <= FEWEST_INTERVALS
                else "let its run go on" if run.is_partial
                else "the others are unknown" if run.is_hydrodynamics
                else "raise ensemble.realisations")
        raise NoSpectrum(f"{run.path}: S(k, omega) needs {FEWEST_INTERVALS + 1} rows of {SOURCE}, "
                         f"and has {count}; {cure}")
    step = lags[count - 1] / (count - 1)
    if np.abs(lags[:count] - step * np.arange(count)).max() > UNEVENNESS * step:
        raise NoSpectrum(f"{run.path}: S(k, omega) needs evenly spaced rows; use time.end and "
                         "time.outputs, or a --window that ends before the spacing changes")
    return np.arange(count)


def fast_speed(run: Results, rows: np.ndarray) -> float:
    """Two standard deviations past the mean. Rods move at their effective velocity."""
    mean, square = run.values("theta_moment", rows)[:, 1:3].T
    free_share = 1 + run.setting("model.a") * run.values("number", rows) / run.setting(
        "system.ring")
    speeds = np.abs(mean) + 2 * np.sqrt(np.abs(square - mean**2)) / free_share
    return float(np.nan_to_num(speeds).max())


def transform(run: Results, window: float | None = None) -> Spectrum:
    """`window` is the longest T to use."""
    if SOURCE not in run:
        raise NoSpectrum(f"{run.path} has no {SOURCE} to transform; run it with measure.modes")
    rows = usable_rows(run, window)
    field, n, duration = run.field(SOURCE, rows), len(rows) - 1, run.t[rows[-1]] - run.t[0]
    step = duration / n
    values = cosine_sum(weights(n) * field.values, n)
    errors = standard_errors(field, values)
    omega = np.linspace(0, np.pi / step, len(values))
    modes, k = run.values("mode"), wave_numbers(run)

    # A narrow line can fold to any frequency, so the speeds are asked as well as the spectrum.
    top_weight = values[omega > TOP_OF_BAND * omega[-1]].sum(axis=0) / (len(omega) - 1)
    aliased = ((top_weight > ALIASED_SHARE * np.abs(field.values[0]))
               | (np.abs(k) * fast_speed(run, rows) > omega[-1]))
    warnings = []
    if aliased.any():
        named = ", ".join(f"{mode:.0f}" for mode in modes[aliased][:6])
        warnings.append(f"{run.path}: S(k, omega) is aliased for m = {named}"
                        f"{' and more' * int(aliased.sum() > 6)}, which reach the highest "
                        f"frequency that the rows resolve, {omega[-1]:.3g}; raise time.outputs")
    if len(rows) < len(run.t) and (window is None or duration + step <= window):
        warnings.append(f"{run.path}: S(k, omega) uses the rows up to t = {run.t[rows[-1]]:g}; "
                        "later ones are unknown, or hold under half the realisations")
    scaled = Field(step * values, None if errors is None else step * errors)
    return Spectrum(modes, k, omega, scaled, duration, aliased, warnings)
