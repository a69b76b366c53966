"""Hard rods at high statistics and long times."""
import numpy as np
import pytest

from harness import assert_within_errors
from rod_ensembles import check_uniform_ring, chop, compare_with_events, event_driven_chop

# (value, error) by time, from a separate event-driven program: 40,000 realisations, but 600 at the
# last time, whose figure came with two decimals and is given the error of such a sample here.
KNOWN = {20: {"theta2": (27.446, 0.005), "kurtosis": (1.0575, 0.0001)},
         200: {"theta2": (1.212, 0.006), "kurtosis": (2.763, 0.009)},
         10000: {"kurtosis": (1.64, None)}}


@pytest.mark.parametrize("times, realisations", [([0, 20, 200], 40000), ([0, 10000], 600)])
def test_chop_matches_event_driven_rods(tmp_path, times, realisations):
    run, events = chop(tmp_path, times, realisations), event_driven_chop(times, realisations)
    print("\nrms z scores:", compare_with_events(run, events, realisations))
    for row, time in enumerate(times[1:], 1):
        found = {"theta2": (run["theta_moment"][row, 2], run["theta_moment_err"][row, 2]),
                 "kurtosis": (run["kurtosis"][row], run["kurtosis_err"][row])}
        for name, (value, error) in found.items():
            real, real_error = events[row][name]
            print(f"t = {time}: {name} {value:.5f} +- {error:.5f},",
                  f"events {real:.5f} +- {real_error:.5f}")
            assert_within_errors(value, real, np.hypot(error, real_error))
            if name in KNOWN[time]:
                known, known_error = KNOWN[time][name]
                assert_within_errors(value, known, np.hypot(error, known_error or real_error))


@pytest.mark.parametrize("a", [-1, 1])
def test_uniform_ring_stays_in_equilibrium(tmp_path, a):
    variance, error = check_uniform_ring(tmp_path, a, 100000)
    print(f"\na = {a}: Var(N)/L = {variance:.4f} +- {error:.4f}")
