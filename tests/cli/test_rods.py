"""Hard rods through wpg_mpi, against real rods and closed forms."""
import numpy as np
import pytest
from scipy.special import ndtr

from harness import assert_within_errors, bins, simulate
from rod_ensembles import check_uniform_ring, chop, compare_with_events, event_driven_chop


def test_chop_matches_event_driven_rods(tmp_path):
    times, realisations = [0, 20, 35, 100], 3000
    compare_with_events(chop(tmp_path, times, realisations),
                        event_driven_chop(times, realisations), realisations)


@pytest.mark.parametrize("a", [-1, 1])
def test_uniform_ring_stays_in_equilibrium(tmp_path, a):
    check_uniform_ring(tmp_path, a, 4000)


def test_free_particles_match_closed_forms(tmp_path):
    half, density, omega, times = 20, 1.5, 0.1, np.array([0, 7, 22])
    run = simulate(tmp_path, {
        "model": {"kernel": "hard-rods", "a": 0},
        "initial": {"region": [-half, half], "density": density, "temperature": 1},
        "potential": {"kind": "harmonic", "omega": omega},
        "time": {"times": times, "dt": 0.05},
        "ensemble": {"realisations": 4000, "seed": 3},
        "measure": {"x": bins(-20, 20, 20), "cells": bins(-20, 20, 4)}})
    cos, sin = np.cos(omega * times), np.sin(omega * times)
    assert_within_errors(run["x_moment"][:, 2], (half * cos) ** 2 / 3 + (sin / omega) ** 2,
                         run["x_moment_err"][:, 2])
    assert_within_errors(run["theta_moment"][:, 2], (half * omega * sin) ** 2 / 3 + cos ** 2,
                         run["theta_moment_err"][:, 2])

    # The box shrinks by the cosine and is blurred by a Gaussian; the counts stay Poissonian.
    starts, edges = (np.arange(400) + 0.5) / 200 * half - half, np.linspace(-20, 20, 21)
    for row in (1, 2):
        below = ndtr((edges[:, None] - starts * cos[row]) * omega / sin[row]).mean(axis=1)
        expected = 2 * half * density * np.diff(below) / np.diff(edges)
        assert_within_errors(run["density"][row], expected, run["density_err"][row])
        assert_within_errors(run["C00"][row], expected.reshape(4, -1).mean(axis=1),
                             run["C00_err"][row])
    apart = ~np.eye(4, dtype=bool)
    assert_within_errors(run["E00"][:, apart], 0, run["E00_err"][:, apart])
