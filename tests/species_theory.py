"""The Bethe ansatz of a model with species, as plain sums on an even grid of rapidities."""
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass
class Grid:
    """Each array runs through one species after another, and `kernel` is T between all of them."""
    step: float
    theta: np.ndarray
    number: np.ndarray
    momentum: np.ndarray
    weight: np.ndarray
    energy: np.ndarray
    energy_slope: np.ndarray
    kernel: np.ndarray

    def fermi_filling(self, temperature: Any, mu: Any) -> np.ndarray:
        drive = (self.energy - self.number * mu) / temperature
        matrix = self.kernel * self.step / (2 * np.pi)
        epsilon = drive
        for _ in range(50):
            n = (1 - np.tanh(epsilon / 2)) / 2
            miss = epsilon - drive + matrix @ np.logaddexp(0, -epsilon)
            if np.abs(miss).max() < 1e-12:
                return n
            epsilon = epsilon - np.linalg.solve(np.eye(len(n)) - matrix * n, miss)
        raise AssertionError("Newton's method did not converge")

    def describe(self, n: np.ndarray) -> dict[str, Any]:
        measure = self.step / (2 * np.pi)
        bare = np.c_[self.number, self.momentum, self.energy]
        dressed = np.linalg.solve(np.eye(len(n)) - self.kernel * n * measure,
                                  np.c_[bare, self.weight, self.energy_slope, self.kernel])
        h, w = dressed[:, :3], dressed[:, 3]
        v, u = dressed[:, 4] / w, h / w[:, None]
        packets = measure * n * w
        noise = packets * (1 - n)
        rate = noise * np.abs(v[:, None] - v) * dressed[:, 5:]**2
        pairs = noise[:, None] * rate
        return {"density": packets @ self.number, "energy": packets @ self.energy,
                "particle_current": packets @ (self.number * v),
                "susceptibility": (h.T * noise) @ h, "drude": (h.T * noise * v**2) @ h,
                "onsager": (u.T * pairs.sum(1)) @ u - u.T @ pairs @ u,
                "spreading": rate.sum(1) / w**2}


def chain(delta: float, strings: int, points: int) -> Grid:
    eta, step = np.arccosh(delta), np.pi / points
    own = (np.arange(points) + 0.5) * step - np.pi / 2

    def b(n: Any, theta: np.ndarray) -> np.ndarray:
        return 2 * np.sinh(n * eta) / (np.cosh(n * eta) - np.cos(2 * theta))

    d = own[:, None] - own
    lengths = range(1, strings + 1)
    kernel = np.block([[-sum((b(k, d) if k else 0) + b(k + 2, d)
                             for k in range(abs(n - m), n + m, 2)) for m in lengths]
                       for n in lengths])
    theta, n = np.tile(own, strings), np.repeat(lengths, points)
    energy = -np.sinh(eta) * b(n, theta) / 2
    return Grid(step, theta, n, 2 * np.arctan(np.tan(theta) / np.tanh(n * eta / 2)), b(n, theta),
                energy, -energy * 2 * np.sin(2 * theta) / (np.cosh(n * eta) - np.cos(2 * theta)),
                kernel)
