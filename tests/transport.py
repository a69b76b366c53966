"""Checks of transport that the quick tests run small and the long ones large."""
import numpy as np

import rays
from harness import assert_within_errors, bins, simulate
from state_theory import MODELS

FREE = {"model": MODELS["free"][0]}
CURRENTS = ("particle_current", "momentum_current", "energy_current", "fast_current")

# The model, its state at T = 1, and the space. The pressure holds right up to a wall.
EQUILIBRIA = {
    "repulsive": ("repulsive", {"density": 0.5}, {"ring": 200}),
    "dense": ("repulsive", {"density": 0.9}, {"ring": 200}),
    "attractive": ("attractive", {"density": 1}, {"ring": 200}),
    "lieb-liniger": ("lieb-liniger", {"statistics": "fermi", "mu": 1}, {"ring": 200}),
    "repulsive box": ("repulsive", {"density": 0.5}, {"walls": [-100, 100]}),
}


def jackknife(estimate, samples):
    """An estimate and its error, by really leaving out each sample in turn."""
    others = [estimate(np.delete(samples, k, axis=0)) for k in range(len(samples))]
    return estimate(samples), np.sqrt(len(samples) - 1) * np.std(others, axis=0)


def pressure_of(model, initial):
    if "density" in initial:
        return initial["density"] / (1 + model["a"] * initial["density"])
    state = {"temperature": 1, "mu": initial["mu"]}
    return rays.partition(model, "fermi", state, state).pressures[0]


def check_equilibrium_currents(folder, name, realisations):
    """Returns the momentum current over the pressure in each row, and its error."""
    kernel, initial, system = EQUILIBRIA[name]
    model = MODELS[kernel][0]
    got = simulate(folder, {
        "model": model, "system": system, "time": {"times": [0, 30]},
        "initial": {"statistics": "classical", "temperature": 1, **initial},
        "ensemble": {"realisations": realisations},
        "measure": {"x": bins(-100, 100, 1 if "ring" in system else 4), "currents": True}})
    pressure = pressure_of(model, initial)
    assert_within_errors(got["momentum_current"], pressure, got["momentum_current_err"])
    assert (got["momentum_current_err"] < pressure / np.sqrt(realisations)).all()
    for odd in "particle_current", "energy_current":
        assert_within_errors(got[odd], 0, got[odd + "_err"])
    assert (got["current_window"] > 0).all() == (model.get("a", 0) < 0)
    return got["momentum_current"] / pressure, got["momentum_current_err"] / pressure


def check_partition_currents(folder, kernel, end, realisations):
    """Returns the root mean square of the z scores against the ray solution, and the largest error
    bar as a share of its current's range."""
    model, fermi = MODELS[kernel][0], kernel == "lieb-liniger"
    statistics, given = ("fermi", "mu") if fermi else ("classical", "density")
    left, right = ({"temperature": 2, given: 1 if fermi else 0.5},
                   {"temperature": 0.5, given: -1 if fermi else 0.2})
    got = simulate(folder, {
        "model": model, "time": {"times": [end]}, "ensemble": {"realisations": realisations},
        "initial": {"statistics": statistics, "region": [-14 * end, 7 * end],
                    **{key: f"x < 0 ? {left[key]} : {right[key]}" for key in left}},
        "measure": {"x": bins(-3 * end, 3 * end, 6), "charges": {"fast": "theta > 1"},
                    "currents": True}})
    ray = rays.partition(model, statistics, left, right, windows={"fast": (1, np.inf)})
    expected = rays.bin_means(ray, np.linspace(-3, 3, 7))
    scores, shares = [], []
    for name in CURRENTS:
        value, error = got[name][0], got[name + "_err"][0]
        assert_within_errors(value, expected[name], error)
        scores.append((value - expected[name]) / error)
        shares.append(error.max() / abs(expected[name]).max())
    return np.sqrt(np.mean(np.square(scores))), max(shares)
