"""Equilibrium profiles from methods that share nothing with the samplers."""
from __future__ import annotations

import numpy as np


def chain_weights(x: np.ndarray, omega: float, power: int) -> tuple[np.ndarray, np.ndarray]:
    """Boltzmann factors at T = 1: of a bond, indexed [next, previous], and of the trap."""
    return (np.exp(-np.exp(np.minimum(x[None, :] - x[:, None], 10))),
            np.exp(-(omega * x)**power / power)[:, None])


def toda_chain(edges: np.ndarray, particles: int, omega: float,
               power: int) -> tuple[np.ndarray, np.ndarray, float]:
    """The real, open Toda chain at T = 1 in V = (omega x)^power / power, by transfer matrix.

    Returns the mean and the variance of the count in each bin, per unit length, and <x^2>.
    """
    width = edges[1] - edges[0]
    step = width / np.ceil(8 * width)
    margin = round(6 / omega / step)
    x = edges[0] + step * (np.arange(-margin, margin + round(np.ptp(edges) / step)) + 0.5)
    bond, trap = chain_weights(x, omega, power)
    charges = np.column_stack([(x[:, None] > edges[:-1]) & (x[:, None] < edges[1:]), x**2])
    # The weight of all chains so far that end at x, times 1, Q and Q^2 for each charge Q.
    weight, first, second = trap, trap * charges, trap * charges**2
    for _ in range(particles - 1):
        weight, first, second = (trap * (bond @ part) for part in (weight, first, second))
        first, second = first + charges * weight, second + 2 * charges * first + charges**2 * weight
    mean, square = first.sum(axis=0) / weight.sum(), second.sum(axis=0) / weight.sum()
    return mean[:-1] / width, (square - mean**2)[:-1] / width, mean[-1] / particles


def draw_chains(count: int, particles: int, omega: float, power: int,
                random: np.random.Generator) -> np.ndarray:
    """Independent positions of that chain on a grid, indexed [chain, particle].

    The last particle is drawn from the weight of all chains that end at x, and each earlier one
    given its successor.
    """
    step = 0.25
    reach = round(6 / omega / step)
    x = step * (np.arange(-reach, reach) + 0.5)
    bond, trap = chain_weights(x, omega, power)
    weights = [trap[:, 0] / trap.sum()]
    for _ in range(particles - 1):
        weight = trap[:, 0] * (bond @ weights[-1])
        weights.append(weight / weight.sum())
    places = [random.choice(len(x), count, p=weights.pop())]
    for weight in reversed(weights):
        earlier = np.empty(count, int)
        for place in np.unique(places[-1]):
            chains, chance = np.flatnonzero(places[-1] == place), bond[place] * weight
            earlier[chains] = random.choice(len(x), len(chains), p=chance / chance.sum())
        places.append(earlier)
    return x[np.column_stack(places[::-1])]


def chain_quasiparticles(x: np.ndarray, p: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions and the rapidities, for arrays indexed [chain, particle].

    The chain's conserved rapidities are the eigenvalues of its Lax matrix, not its momenta. Each
    is placed at the mean of x in its eigenvector.
    """
    j = np.arange(x.shape[1])
    lax = np.zeros((*x.shape, len(j)))
    lax[:, j, j] = p
    lax[:, j[1:], j[:-1]] = np.exp(-np.diff(x) / 2)
    theta, vectors = np.linalg.eigh(lax)
    return np.einsum("cj,cjk->ck", x, vectors**2), theta


def lieb_liniger(mu: np.ndarray, window: float | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The density and the susceptibility of the uniform gas at c = T = 1, for each mu.

    With `window`, they are those of the packets with |theta| below it.
    """
    step = 0.1 if window is None else window / np.ceil(window / 0.1)  # its ends lie between points
    theta = step * (np.arange(-round(9 / step), round(9 / step)) + 0.5)
    kernel = step / np.pi / (1 + (theta[:, None] - theta)**2)
    charge = np.abs(theta[:, None]) < (window or np.inf)
    bare = theta[:, None]**2 / 2 - mu
    energy, states, dressed = bare, np.ones_like(bare), np.ones_like(bare)
    for _ in range(300):
        filling = 1 / (1 + np.exp(energy))
        energy = bare - kernel @ np.logaddexp(0, -energy)
        states, dressed = 1 + kernel @ (filling * states), charge + kernel @ (filling * dressed)
    rho = filling * states * step / (2 * np.pi)
    return (rho * charge).sum(axis=0), (rho * (1 - filling) * dressed**2).sum(axis=0)


def trapped_lieb_liniger(edges: np.ndarray, omega: float, power: int,
                         window: float | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The same for mu = 1 - (omega x)^power / power, averaged over each bin."""
    nodes, weights = np.polynomial.legendre.leggauss(6)
    x = edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2
    density, susceptibility = lieb_liniger(1 - (omega * x.ravel())**power / power, window)
    return density.reshape(x.shape) @ weights / 2, susceptibility.reshape(x.shape) @ weights / 2
