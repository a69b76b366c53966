"""The Lieb-Liniger trap quench against an independent solution of Euler hydrodynamics."""
import numpy as np

from harness import assert_within_errors, simulate
from quench import DENSITY_BINS, EULER, quench_input

ELL = 100


def assert_density(result, expected, realisations):
    # An empty bin reports no error, so the tails take that of a Poisson count.
    exposure = realisations * (result["x"][1] - result["x"][0])
    poisson = np.sqrt(expected * exposure + 1) / exposure
    density = result["density"][:, DENSITY_BINS]
    error = np.where(expected * exposure < 100, poisson, result["density_err"][:, DENSITY_BINS])
    pulls = (density - expected) / error
    print(f"density: pulls have rms {np.sqrt(np.mean(pulls**2)):.2f}, "
          f"largest {np.abs(pulls).max():.2f}, of {pulls.size}")
    assert_within_errors(density, expected, error)


def test_quench_follows_euler_hydrodynamics(tmp_path):
    result = simulate(tmp_path, quench_input(ELL, 10000))
    x2 = np.abs(result["x_moment"][:, 2] / ELL**2 / EULER["x2"] - 1).max()
    theta2 = np.abs(result["theta_moment"][:, 2] / EULER["theta2"] - 1).max()
    drift = result["energy_drift"].max()
    print(f"\nlargest deviations: x^2 {x2:.2%}, theta^2 {theta2:.2%}; energy drift {drift:.1e}")
    assert x2 < 0.01 and theta2 < 0.01
    assert drift < 1e-4
    assert_density(result, EULER["density"], 10000)


def test_departure_from_euler_shrinks_with_the_cloud(tmp_path):
    """The second focus, at t = 2.5 ell, is too wide by a share that goes as 1/ell."""
    focus = 10
    scaled, errors = [], []
    for ell in 25, 50:
        result = simulate(tmp_path, quench_input(ell, 4000))
        euler = EULER["x2"][focus] * ell**2
        scaled.append(ell * (result["x_moment"][focus, 2] / euler - 1))
        errors.append(ell * result["x_moment_err"][focus, 2] / euler)
        print(f"\nell = {ell}: x^2 is high by ({scaled[-1]:.2f} +- {errors[-1]:.2f})/ell", end="")
    assert_within_errors(scaled[1], scaled[0], np.hypot(*errors), sigmas=3)


def test_energy_drift_falls_with_the_step(tmp_path):
    steps = [0.4, 0.2, 0.1, 0.05, 0.025]
    drifts = np.array([simulate(tmp_path, quench_input(ELL, 40, dt))["energy_drift"].max()
                       for dt in steps])
    print("\nenergy drift:", ", ".join(f"{d:.1e} at dt = {dt}" for dt, d in zip(steps, drifts)))
    assert np.all(drifts[1:] < 0.5 * drifts[:-1])


def test_thermal_state_stays_still_in_its_own_trap(tmp_path):
    result = simulate(tmp_path, quench_input(ELL, 1500, tightening=1))
    print()
    for name in "x_moment", "theta_moment":
        moment, error = result[name][:, 2], result[name + "_err"][:, 2]
        print(f"{name}: moves by at most {np.abs(moment / moment[0] - 1).max():.2%}; "
              f"its error is {error[0] / moment[0]:.2%}")
        assert_within_errors(moment, moment[0], np.hypot(error, error[0]))
    assert_density(result, np.broadcast_to(EULER["density"][0], EULER["density"].shape), 1500)
