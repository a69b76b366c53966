"""Lieb-Liniger ground states from Lieb's equations; nothing is shared with the product."""
import numpy as np
from scipy.interpolate import CubicSpline

NODES, WEIGHTS = np.polynomial.legendre.leggauss(200)

# About 11 rubidium atoms in a Gaussian trap whose depth jumps tenfold, with hbar = m = 1 and
# micrometres: the case of tests/data/zero_temperature_quench.json.
_ENERGY = 1.44e-25 / 1.05457e-25**2
QUENCH_CONSTANTS = {"w": 55.17, "depth": 1.504e-24 * _ENERGY,
                    "anti": 0.0416 * 1.44e-25 / 1.05457e-25,
                    "mu0": 0.0070 * 1.38065e-23 * _ENERGY, "period": "2*pi*w/sqrt(40*depth)"}


def cold_quench(temperature=0, size=1):
    """With every length of the trap, and so N, times `size`."""
    shape = "depth*(1 - exp(-2*(x/(size*w))^2))"
    return {"constants": {**QUENCH_CONSTANTS, "size": size},
            "model": {"kernel": "lieb-liniger", "c": 4.966},
            "initial": {"statistics": "fermi", "region": [-16 * size, 16 * size],
                        "temperature": temperature, "mu": f"mu0 - {shape} + (anti*x/size)^2/2"},
            "potential": {"kind": "formula", "V": f"10*{shape} - (anti*x/size)^2/2"},
            "time": {"end": "size*period/2", "outputs": 10, "dt": "size*period/500"}}


def fermi_sea(c, edge):
    """mu, the density and the integral of rho theta^2, for rapidities up to `edge`."""
    theta, weights = edge * NODES, edge * WEIGHTS
    kernel = c / np.pi / (c**2 + (theta[:, None] - theta)**2) * weights
    one, energy = np.linalg.solve(np.eye(len(theta)) - kernel,
                                  np.stack([theta**0, theta**2 / 2], axis=1)).T
    at_edge = c / np.pi / (c**2 + (edge - theta)**2) * weights
    rho = weights * one / (2 * np.pi)
    return (edge**2 / 2 + at_edge @ energy) / (1 + at_edge @ one), rho.sum(), rho @ theta**2


def equation_of_state(c, most_edge):
    """The density and the integral of rho theta^2, each as a function of mu."""
    mu, *rest = np.array([fermi_sea(c, edge) for edge in np.linspace(0, most_edge, 40)]).T
    splines = [CubicSpline(np.sqrt(mu), values) for values in rest]
    return [lambda level, f=f: f(np.sqrt(np.maximum(level, 0))) for f in splines]
