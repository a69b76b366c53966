"""What goes wrong with two of the paper's formulas, taken as printed."""
import numpy as np

from harness import INPUTS, overrides, simulate


def test_the_printed_sign_of_todas_shift_misses_the_real_chain(tmp_path):
    # test_states.py gets 267.8(3) from the real chain.
    sizes = {}
    for sign in "+-":
        result = simulate(tmp_path, INPUTS / "toda_harmonic.toml", threads=2, *overrides({
            "model.kernel": "formula", "model.shift": f"{sign}log(d^2 + 1e-24)",
            "ensemble.realisations": 3000}))
        sizes[sign] = result["x_moment"][0, 2]
        print(f"\n{sign}2 log: <x^2> = {sizes[sign]:.1f} +- {result['x_moment_err'][0, 2]:.1f}")
    assert abs(sizes["+"] / 267.8 - 1) < 0.03 and abs(sizes["-"] / 267.8 - 1) > 0.1


def drift_with_bare_positions_fixed(x, theta, dt, end):
    """Two Lieb-Liniger packets (c = 1) in V = x^2/2. Their inverse map is a soft threshold."""
    def shift():
        return 2 / (1 + (theta[1] - theta[0]) ** 2)

    def physical():
        gap = bare[1] - bare[0]
        return bare.mean() + np.array([-0.5, 0.5]) * np.sign(gap) * max(abs(gap) - shift(), 0)

    bare = x + np.array([-0.5, 0.5]) * shift()
    start, worst = np.sum(x ** 2 + theta ** 2), 0
    for _ in range(round(end / dt)):
        theta = theta - 0.5 * dt * physical()
        bare = bare + dt * theta
        theta = theta - 0.5 * dt * physical()
        worst = max(worst, abs(np.sum(physical() ** 2 + theta ** 2) / start - 1))
    return worst


def test_kicks_at_fixed_bare_positions_lose_energy_at_any_step(tmp_path):
    x, theta = np.array([-1.0, 1.0]), np.zeros(2)
    for dt in 0.01, 0.001:
        printed = drift_with_bare_positions_fixed(x, theta, dt, 10)
        ours = simulate(tmp_path, {
            "model": {"kernel": "lieb-liniger", "c": 1},
            "initial": {"state": "particles", "x": x, "theta": theta},
            "potential": {"kind": "harmonic", "omega": 1},
            "time": {"end": 10, "dt": dt}})["energy_drift"].max()
        print(f"\ndt = {dt}: energy error {printed:.2g} at fixed X, {ours:.1g} at fixed x")
        assert printed > 0.1 and ours < dt ** 2
