"""Equilibrium profiles from methods that share nothing with the samplers."""
from __future__ import annotations

import numpy as np


def toda_chain(edges: np.ndarray, particles: int, omega: float,
               power: int) -> tuple[np.ndarray, np.ndarray, float]:
    """The real, open Toda chain at T = 1 in V = (omega x)^power / power, by transfer matrix.

    Returns the mean and the variance of the count in each bin, per unit length, and <x^2>.
    """
    width = edges[1] - edges[0]
    step = width / np.ceil(8 * width)
    margin = round(6 / omega / step)
    x = edges[0] + step * (np.arange(-margin, margin + round(np.ptp(edges) / step)) + 0.5)
    bond = np.exp(-np.exp(np.minimum(x[None, :] - x[:, None], 10)))  # [next, previous]
    trap = np.exp(-(omega * x)**power / power)[:, None]
    charges = np.column_stack([(x[:, None] > edges[:-1]) & (x[:, None] < edges[1:]), x**2])
    # The weight of all chains so far that end at x, times 1, Q and Q^2 for each charge Q.
    weight, first, second = trap, trap * charges, trap * charges**2
    for _ in range(particles - 1):
        weight, first, second = (trap * (bond @ part) for part in (weight, first, second))
        first, second = first + charges * weight, second + 2 * charges * first + charges**2 * weight
    mean, square = first.sum(axis=0) / weight.sum(), second.sum(axis=0) / weight.sum()
    return mean[:-1] / width, (square - mean**2)[:-1] / width, mean[-1] / particles


def lieb_liniger(mu: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The density and the susceptibility of the uniform gas at c = T = 1, for each mu."""
    theta, step = np.linspace(-9, 9, 181, retstep=True)
    kernel = step / np.pi / (1 + (theta[:, None] - theta)**2)
    bare = theta[:, None]**2 / 2 - mu
    energy, dressed = bare, np.ones_like(bare)
    for _ in range(300):
        filling = 1 / (1 + np.exp(energy))
        energy, dressed = bare - kernel @ np.logaddexp(0, -energy), 1 + kernel @ (filling * dressed)
    rho = filling * dressed * step / (2 * np.pi)
    return rho.sum(axis=0), (rho * (1 - filling) * dressed**2).sum(axis=0)


def trapped_lieb_liniger(edges: np.ndarray, omega: float,
                         power: int) -> tuple[np.ndarray, np.ndarray]:
    """The same for mu = 1 - (omega x)^power / power, averaged over each bin."""
    nodes, weights = np.polynomial.legendre.leggauss(6)
    x = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    density, susceptibility = lieb_liniger(1 - (omega * x.ravel())**power / power)
    return density.reshape(x.shape) @ weights / 2, susceptibility.reshape(x.shape) @ weights / 2
