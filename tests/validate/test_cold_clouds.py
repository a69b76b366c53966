"""The figures of docs/initial-states.md for small and cold clouds, and for `number`."""
import json

import numpy as np
import pytest

from cold_theory import cold_quench
from harness import DATA, assert_within_errors, simulate


def test_packets_approach_the_fermi_contour_as_their_number_grows(tmp_path):
    reference = json.loads((DATA / "zero_temperature_quench.json").read_text())["rms_x"]
    gaps = []
    for size in (1, 3, 10):
        result = simulate(tmp_path, {**cold_quench(size=size),
                                     "ensemble": {"realisations": 8000 // size}}, threads=2)
        gaps.append(np.abs(np.sqrt(result["x_moment"][:, 2]) / size / reference - 1).max())
    print("largest gaps in the width:", gaps)
    assert 0.05 > gaps[0] > gaps[1] > gaps[2] and gaps[2] < 0.01


def test_the_cold_quench_draws_its_number_at_a_low_temperature(tmp_path):
    result = simulate(tmp_path, {**cold_quench(0.01), "time": {"times": [0]},
                                 "ensemble": {"realisations": 20000}})
    assert_within_errors(result["number"], 10.933, result["number_err"])


@pytest.mark.parametrize("coldness", [0, 0.5])
@pytest.mark.parametrize("gamma", [1e-3, 0.1, 1, 1e3])
@pytest.mark.parametrize("number", [5, 100, 3000, 10**5])
def test_the_samples_have_the_number_asked_for(tmp_path, number, gamma, coldness):
    """The peak density is near 1, so that c is near gamma, and T is that share of mu."""
    mu = 1 / (1 / gamma + 2 / np.pi**2)
    result = simulate(tmp_path, {
        "model": {"kernel": "lieb-liniger", "c": gamma}, "time": {"times": [0]},
        "initial": {"statistics": "fermi", "temperature": coldness * mu, "number": number,
                    "potential": f"{mu}*(1.4*x/{number})^2"},
        "ensemble": {"realisations": max(8, 100000 // number)}}, threads=2)
    assert_within_errors(result["number"], number, result["number_err"])
