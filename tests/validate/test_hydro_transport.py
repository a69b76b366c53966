"""The currents and the transfer of wpg_ghd, against the ray solution and against packets."""
import numpy as np
import pytest

import rays
from ghd_inputs import LIEB_LINIGER, RODS, solve, tables
from harness import assert_within_errors, bins, simulate

CURRENTS = ["particle_current", "momentum_current", "energy_current", "fast_current"]
WINDOW = {"fast": "theta > 1"}
HALVES = {"lieb-liniger": (LIEB_LINIGER, "fermi", (2, 0.6), (0.7, 0.25)),
          "rods": (RODS, "classical", (1.5, 0.4), (0.7, 0.2)),
          "attractive": ({"kernel": "hard-rods", "a": 0.5}, "classical", (1.5, 0.6), (0.7, 0.2))}


@pytest.mark.parametrize("name", HALVES)
def test_a_partition_has_the_currents_of_the_ray_solution(tmp_path, name):
    model, statistics, *halves = HALVES[name]
    temperature, density = (f"x < 0 ? {left} : {right}" for left, right in zip(*halves))
    initial = {"statistics": statistics, "temperature": temperature, "density": density}
    out = solve(tmp_path, tables(model, initial, 1, 1, system={"walls": [-8, 8]}, measure={
        "x": bins(-3, 3, 12), "currents": True, "cuts": [0, 1], "charges": WINDOW}),
        "--order", "euler")
    ray = rays.partition(model, statistics, *({"temperature": T, "density": n} for T, n in halves),
                         windows={"fast": (1, np.inf)})
    for key, expected in rays.bin_means(ray, np.linspace(-3, 3, 13), 6).items():
        np.testing.assert_allclose(out[key][1], expected, atol=3e-3 * abs(expected).max(),
                                   err_msg=key)
    # By similarity, the gas that has passed x is t j - x n, and what was there at first.
    crossed = [ray(x)["particle_current"] - x * (ray(x)["density"] - halves[1][1]) for x in (0, 1)]
    np.testing.assert_allclose(out["transfer_cumulant"][1, :, 0], crossed, atol=3e-3 * crossed[0])


SIZE = 800
BUMP = f"(1 + 0.5*cos(2*pi*x/{SIZE}))"


@pytest.mark.parametrize("model, initial", [
    (RODS, {"temperature": 1, "density": f"0.3*{BUMP}"}),
    (LIEB_LINIGER, {"statistics": "fermi", "temperature": 1, "density": f"0.5*{BUMP}"}),
    (LIEB_LINIGER, {"statistics": "fermi", "temperature": 0, "density": f"0.5*{BUMP}"}),
], ids=["rods", "lieb-liniger", "temperature 0"])
def test_packets_carry_the_same_currents(tmp_path, model, initial):
    source = tables(model, initial, SIZE / 8, 2, system={"ring": SIZE},
                    potential={"kind": "formula", "V": f"0.3*sin(2*pi*x/{SIZE})"},
                    ensemble={"realisations": 6000, "seed": 5},
                    measure={"x": bins(-SIZE / 2, SIZE / 2, 8), "currents": True,
                             "cuts": [-SIZE / 4, 0, SIZE / 4], "charges": WINDOW})
    fluid, packets = solve(tmp_path, source), simulate(tmp_path, source, name="packets")
    # A contour does not diffuse, but a finite gas of packets does, to order 1 / SIZE.
    finite = 0 if initial["temperature"] else 1 / SIZE
    for name in [*CURRENTS, "fast_density", "fast_total"]:
        error = packets[f"{name}_err"] + finite * abs(fluid[name]).max() / 4.5
        assert_within_errors(packets[name], fluid[name], error)
    mean, expected, error = (values[1:, :, 0] for values in (
        packets["transfer_cumulant"], fluid["transfer_cumulant"], packets["transfer_cumulant_err"]))
    assert_within_errors(mean, expected, error)
    assert abs(expected).max() > 30 * error.max()
