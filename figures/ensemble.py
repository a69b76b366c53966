"""Averages over time, with errors. The rows of a run are correlated, but its shards are not."""
from __future__ import annotations

import math
from typing import Callable, Sequence, Tuple

import numpy as np
from runner import Runner
from wpg_plot.results import Results

Estimate = Tuple[np.ndarray, np.ndarray]  # a value and its standard error
Window = Tuple[float, float]  # the times (from, to], as shares of the whole run
SECOND_HALF = (0.5, 1.0)


def jackknife(statistic: Callable[..., np.ndarray], *by_shard: np.ndarray) -> Estimate:
    """The statistic takes arrays whose first axis is the shard."""
    count = len(by_shard[0])
    replicas = np.array([statistic(*(np.delete(array, k, axis=0) for array in by_shard))
                         for k in range(count)])
    return statistic(*by_shard), np.sqrt((count - 1) * replicas.var(axis=0))


def mean_of(by_shard: np.ndarray) -> Estimate:
    return by_shard.mean(axis=0), by_shard.std(axis=0, ddof=1) / math.sqrt(len(by_shard))


class Ensemble:
    def __init__(self, runner: Runner, name: str, realisations: int, *settings: str) -> None:
        merged, shards = runner.ensemble(name, realisations, *settings)
        self.run = Results(merged)
        self.shards = [Results(path) for path in shards]
        self.size = int(self.run.values("samples")[0])

    def rows(self, window: Window) -> np.ndarray:
        """The row nearest its end stands in for an empty window, so (0, 0) is the start."""
        t = self.run.t
        inside = np.flatnonzero((t > window[0] * t[-1]) & (t <= window[1] * t[-1]))
        return inside if len(inside) > 0 else self.run.rows_near([window[1] * t[-1]])

    def by_shard(self, name: str, window: Window) -> np.ndarray:
        return np.array([shard.values(name, self.rows(window)).mean(axis=0)
                         for shard in self.shards])

    def average(self, name: str, window: Window) -> Estimate:
        """The value is that of the whole run, since a ratio is biased in a small shard."""
        return (self.run.values(name, self.rows(window)).mean(axis=0),
                mean_of(self.by_shard(name, window))[1])


def at_two_steps(runner: Runner, name: str, realisations: int, *settings: str) -> list[Ensemble]:
    """A run, and an independent one of the same cost at half its time step."""
    coarse = Ensemble(runner, name, realisations, *settings)
    return [coarse, Ensemble(runner, name, realisations // 2, *settings,
                             f"time.dt={coarse.run.setting('time.dt') / 2}", "ensemble.seed=2")]


def with_error(value: float | np.ndarray, error: float | np.ndarray) -> str:
    """Such as 1.680(6), or 1.680(14) when the error starts with 1 or 2."""
    if not 0 < error < math.inf:
        return f"{value:.4g}"
    decimals = max(0, -math.floor(math.log10(error / 2.95)))
    return f"{value:.{decimals}f}({error * 10**decimals:.0f})".replace("-", "−")


def largest_drift(run: Results) -> str:
    return f"{run.values('energy_drift').max():.0e}".replace("e-0", "e-")


def markdown(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in [header, *rows]]
    return "\n".join([lines[0], "|" + "---|" * len(header), *lines[1:]]) + "\n"
