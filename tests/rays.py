"""The Euler-scale state on each ray x / t after two thermal halves are joined at x = 0
(Castro-Alvaredo 2016; Bertini 2016). It shares nothing with the product, and has hbar = 1.

    ray = partition({"kernel": "lieb-liniger", "c": 1}, "fermi", {"temperature": 2, "mu": 1},
                    {"temperature": 0.5, "density": 0.2}, windows={"fast": (2, np.inf)})
    ray(0.3)["energy_current"], bin_means(ray, edges / t)["fast_density"]

With the same state on both sides it gives the currents of equilibrium."""
import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

NODES, WEIGHTS = np.polynomial.legendre.leggauss(10)


def kernel_of(model):
    """a(d) / 2 pi, and the width on which it changes."""
    if model["kernel"] == "hard-rods":
        return lambda d: model["a"] / (2 * np.pi) + 0 * d, np.inf
    assert model["kernel"] == "lieb-liniger"
    return lambda d: model["c"] / np.pi / (model["c"]**2 + d**2), model["c"]


def rule(edges):
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + NODES)).ravel(), (half * WEIGHTS).ravel()


def thermal(kernel, statistics, state, edges):
    """The filling as a function of theta, and the pressure. `state` has mu or the density."""
    theta, weights = rule(edges)
    matrix, T = kernel(theta[:, None] - theta) * weights, state["temperature"]

    def filling(epsilon):
        return expit(-epsilon) if statistics == "fermi" else np.exp(-epsilon)

    def free_energy(epsilon):
        return np.logaddexp(0, -epsilon) if statistics == "fermi" else np.exp(-epsilon)

    def solve(mu):
        epsilon = drive = (theta**2 / 2 - mu) / T
        for _ in range(100):
            dressing = np.eye(len(theta)) - matrix * filling(epsilon)
            change = np.linalg.solve(dressing, drive - matrix @ free_energy(epsilon) - epsilon)
            epsilon = epsilon + change
            if np.abs(change).max() < 1e-11:
                one = np.linalg.solve(dressing, np.ones(len(theta)))
                return epsilon, weights @ (filling(epsilon) * one) / (2 * np.pi)
        raise ArithmeticError("no thermal state")

    mu = state.get("mu")
    if mu is None:  # from below, as an attractive gas has a largest mu
        mu, step = -12 * T, T
        while step > 1e-12 * T:
            try:
                with np.errstate(all="raise", under="ignore"):
                    below = 0 < solve(mu + step)[1] < state["density"]
            except (ArithmeticError, np.linalg.LinAlgError):
                below = False
            mu, step = (mu + step, step) if below else (mu, step / 2)
    free = weights * free_energy(solve(mu)[0])
    return (lambda at: filling((at**2 / 2 - mu) / T - kernel(at[:, None] - theta) @ free),
            T * free.sum() / (2 * np.pi))


def partition(model, statistics, left, right, windows=None, reach=None):
    """A function of zeta = x / t that gives the densities and currents by the names of their
    datasets. `windows` maps names of charges to ranges of theta, and no packet is faster than
    `reach`. The function's attribute `pressures` has those of the two halves."""
    kernel, width = kernel_of(model)
    windows = windows or {}
    coldest, hottest = sorted(state["temperature"] for state in (left, right))
    reach = reach or 8 * np.sqrt(hottest) + 1
    panels = int(np.ceil(2 * reach / min(1.5 * width, 1.5 * np.sqrt(coldest))))
    even = np.linspace(-reach, reach, panels + 1)
    (on_left, on_right), pressures = zip(*(thermal(kernel, statistics, state, even)
                                           for state in (left, right)))
    ends = np.clip(np.ravel(list(windows.values())), -reach, reach)

    def dress(border):
        """Rapidities above `border` have come from the left. Also gives v_eff there."""
        theta, weights = rule(np.unique([*even, *ends, border]))
        filled = weights * np.where(theta > border, on_left(theta), on_right(theta))
        dressed = np.linalg.solve(np.eye(len(theta)) - kernel(theta[:, None] - theta) * filled,
                                  np.stack([theta**0, theta], axis=1))
        one, momentum = np.array([1, border]) + (kernel(border - theta) * filled) @ dressed
        return theta, filled[:, None] * dressed / (2 * np.pi), momentum / one

    slowest, fastest = dress(-reach)[2], dress(reach)[2]

    def ray(zeta):
        border = (-reach if zeta <= slowest else reach if zeta >= fastest else
                  brentq(lambda at: dress(at)[2] - zeta, -reach, reach, xtol=1e-9))
        theta, both, _ = dress(border)
        charges = {"particle": theta**0, "momentum": theta, "energy": theta**2 / 2,
                   **{name: (theta > low) * (theta < high)
                      for name, (low, high) in windows.items()}}
        result = {}
        for name, h in charges.items():
            density = "density" if name == "particle" else f"{name}_density"
            result[density], result[f"{name}_current"] = h @ both
        return result

    ray.pressures = pressures
    return ray


def bin_means(ray, edges, points=4):
    """The mean of each quantity between these values of zeta."""
    nodes, weights = np.polynomial.legendre.leggauss(points)
    values = [[ray(low + (high - low) * (1 + node) / 2) for node in nodes]
              for low, high in zip(edges[:-1], edges[1:])]
    return {name: np.array([[at[name] for at in row] for row in values]) @ weights / 2
            for name in values[0][0]}
