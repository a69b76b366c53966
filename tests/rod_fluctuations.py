"""Euler-scale covariances of classical rods on the line, exactly, from the contraction map.

The gas starts as n(y) p(theta). In the bare coordinate Y = y + a N(< y) it moves freely, so the
charge to the left of x at time t is a known function of the initial state. Its derivative g(y,
theta) is a step in theta, and the initial covariance of rods is the integral of rho g^dr g'^dr.
"""
from dataclasses import dataclass
from typing import Callable

import numpy as np

Function = Callable[[np.ndarray], np.ndarray]


@dataclass
class Response:
    """g^dr = (h + extra) [theta < limit] + offset, by x and then by y."""
    h: np.ndarray
    extra: np.ndarray
    limit: np.ndarray
    offset: np.ndarray


class Rods:
    def __init__(self, a: float, density: Function, spread: Function, reach: float,
                 fastest: float, points: int = 1600) -> None:
        """The gas lies within |y| < reach and |theta| < fastest; `spread` may have any scale."""
        self.a = a
        self.y = reach * ((2 * np.arange(points) + 1) / points - 1)
        self.gas = density(self.y) * 2 * reach / points
        self.bare = self.y + a * (np.cumsum(self.gas) - self.gas / 2)
        self.lengths = 2 * reach / points + a * self.gas
        self.faces = np.linspace(-fastest, fastest, 3201)
        self.theta = (self.faces[1:] + self.faces[:-1]) / 2
        self.shares = spread(self.theta) / spread(self.theta).sum()
        self.density = density(self.y)

    def below(self, h: np.ndarray | float, limit: np.ndarray) -> np.ndarray:
        """The integral of p h up to each limit."""
        return np.interp(limit, self.faces, np.append(0, np.cumsum(self.shares * h)))

    def left_of(self, charge: Function, x: np.ndarray, t: float) -> Response:
        h, x, extra = charge(self.theta), x[:, None], np.zeros((len(x), 1))
        limit, offset = np.where(self.y < x, np.inf, -np.inf), 0.0
        if t > 0:
            reach = abs(self.a) * self.gas.sum()
            low, high = x - reach, x + reach
            for _ in range(36):
                z = (low + high) / 2
                limit = (z - self.bare) / t
                short = z - self.a * (self.below(1, limit) @ self.gas)[:, None] < x
                low, high = np.where(short, z, low), np.where(short, high, z)
            half = self.lengths / (2 * t)
            moving, charged = ((self.below(g, limit + half) - self.below(g, limit - half))
                               * self.gas / self.lengths for g in (1, h))
            extra = self.a * charged.sum(1, keepdims=True) / (
                1 - self.a * moving.sum(1, keepdims=True))
            both = charged + extra * moving
            offset = -self.a * (np.cumsum(both[:, ::-1], 1)[:, ::-1] - both / 2)
        mean = self.below(h, limit) + extra * self.below(1, limit) + offset
        return Response(h, extra, limit, offset + self.a * self.density * mean)

    def covariance(self, one: Response, other: Response) -> np.ndarray:
        def mean(r: Response) -> np.ndarray:
            return self.below(r.h, r.limit) + r.extra * self.below(1, r.limit)

        limit = np.minimum(one.limit[:, None], other.limit)
        first, second = one.extra[:, None], other.extra
        steps = (self.below(one.h * other.h, limit) + first * self.below(other.h, limit)
                 + second * self.below(one.h, limit) + first * second * self.below(1, limit))
        return (steps @ self.gas + (mean(one) * self.gas) @ other.offset.T
                + (one.offset * self.gas) @ (mean(other) + other.offset).T)

    def cells(self, p: Function, q: Function, edges: np.ndarray, t: float,
              second_t: float) -> np.ndarray:
        """Cov(Q_p(cell, t), Q_q(cell2, second_t))."""
        both = self.covariance(self.left_of(p, edges, t), self.left_of(q, edges, second_t))
        return np.diff(np.diff(both, axis=0), axis=1)

    def transfer_variance(self, cuts: np.ndarray, t: float) -> np.ndarray:
        now, start = self.left_of(np.ones_like, cuts, t), self.left_of(np.ones_like, cuts, 0)
        return np.diag(self.covariance(now, now) + self.covariance(start, start)
                       - 2 * self.covariance(now, start))
