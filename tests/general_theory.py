"""A thermodynamic Bethe ansatz for any dispersion, species and statistics, on a uniform grid. It
shares nothing with the product, and needs a kernel that is smooth on that grid."""
from dataclasses import dataclass
from typing import Any, Callable

import numpy as np

EXCHANGE = {"classical": 0, "fermi": -1, "bose": 1}


@dataclass
class Model:
    """`table` is its [model]. The functions take s and s2, from 1, after the rapidity."""
    table: dict[str, Any]
    energy: Callable
    weight: Callable
    kernel: Callable
    reach: float = 8
    points: int = 240
    species: int = 1
    number: Callable = np.ones_like


def galilean(table, kernel, points=240):
    return Model(table, lambda t, s: t**2 / 2, lambda t, s: 1 + 0 * t, lambda d, s, s2: kernel(d),
                 points=points)


def rods(a):
    return galilean({"kernel": "hard-rods", "a": a}, lambda d: a + 0 * d)


def sinh_gordon(alpha):
    g = np.sin(np.pi * alpha)
    return Model({"kernel": "sinh-gordon", "alpha": alpha}, lambda t, s: np.cosh(t),
                 lambda t, s: np.cosh(t),
                 lambda d, s, s2: 2 * g * np.cosh(d) / (np.sinh(d)**2 + g**2), reach=4.8)


def xxz(delta, strings):
    eta = np.arccosh(delta)

    def b(t, n):
        return 2 * np.sinh(n * eta) / (np.cosh(n * eta) - np.cos(2 * t) + (n == 0))

    def kernel(d, s, s2):
        return -sum((k >= abs(s - s2)) * (k < s + s2) * ((k + s + s2) % 2 == 0)
                    * (b(d, k) + b(d, k + 2)) for k in range(2 * strings))

    return Model({"kernel": "xxz", "delta": delta, "strings": strings},
                 lambda t, s: -np.sinh(eta) * b(t, s) / 2, b, kernel, np.pi / 2, 60, strings,
                 lambda s: s)


LIEB_LINIGER = galilean({"kernel": "lieb-liniger", "c": 1}, lambda d: 2 / (d**2 + 1))
# Masses 1 and 2, and a term that breaks parity.
MIXTURE = Model({"kernel": "formula", "species": 2, "energy": "s*theta^2/2 + 0.3*theta",
                 "momentum": "s*theta", "shift": "(s == s2 ? 1.5 : 0.7)/(1 + d^2)"},
                lambda t, s: s * t**2 / 2 + 0.3 * t, lambda t, s: s + 0 * t,
                lambda d, s, s2: np.where(s == s2, 1.5, 0.7) / (1 + d**2), points=160, species=2)


class Thermal:
    """A uniform state. Arrays run over the rapidities of one species after another."""

    def __init__(self, model, statistics, mu, temperature=1.0):
        self.model, self.step = model, 2 * model.reach / model.points
        self.theta = np.tile(self.step * (np.arange(model.points) + 0.5) - model.reach,
                             model.species)
        self.s = np.repeat(np.arange(1, model.species + 1), model.points)
        self.number, self.energy = model.number(self.s), model.energy(self.theta, self.s)
        self.K = model.kernel(self.theta[:, None] - self.theta, self.s[:, None],
                              self.s) * self.step / (2 * np.pi)
        sign, drive = EXCHANGE[statistics], (self.energy - self.number * mu) / temperature
        epsilon = np.maximum(drive, 0.5 if sign > 0 else -np.inf)
        for _ in range(100):
            weight = np.exp(-epsilon)
            self.n = weight / (1 - sign * weight)
            free = -sign * np.log1p(-sign * weight) if sign else weight
            change = self.dress(drive - self.K @ free - epsilon)
            epsilon = epsilon + (np.maximum(change, -epsilon / 2) if sign > 0 else change)
            if np.abs(change).max() < 1e-10:
                break
        else:
            raise ArithmeticError("no thermal state")
        self.weight = self.dress(model.weight(self.theta, self.s))
        self.rho = self.n * self.weight / (2 * np.pi)
        self.noise = self.rho * (1 + sign * self.n)

    def dress(self, values):
        return np.linalg.solve(np.eye(len(self.n)) - self.K * self.n, values)

    def mean(self, charge):
        return np.sum(self.rho * charge) * self.step

    def susceptibility(self, charge):
        return np.sum(self.noise * self.dress(charge)**2) * self.step

    def tracer(self, theta, s=1):
        """The effective velocity and the growth of the variance per unit time."""
        h = 1e-5
        slope = (self.model.energy(self.theta + h, self.s)
                 - self.model.energy(self.theta - h, self.s)) / (2 * h)
        velocity, mine = self.dress(slope) / self.weight, self.s == s
        shift = self.dress(self.model.kernel(self.theta - theta, self.s, s))
        own, weight = (np.interp(theta, self.theta[mine], v[mine]) for v in (velocity, self.weight))
        return own, np.sum(self.noise * np.abs(velocity - own) * (shift / weight)**2) * self.step
