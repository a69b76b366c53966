"""The physics of the example inputs with pair forces and drives."""
import numpy as np

from harness import INPUTS, assert_within_errors, overrides, simulate


def test_the_dipolar_force_thermalises_the_rapidities(tmp_path):
    source = INPUTS / "dipolar_rods.toml"
    result = simulate(tmp_path, source, "--set", "ensemble.realisations=256", threads=2)
    free = simulate(tmp_path, source, name="free",
                    *overrides({"pair.strength": 0, "ensemble.realisations": 8}))
    kurtosis, error = result["kurtosis"], result["kurtosis_err"]
    for row in (0, 1, 20, 60, 200):
        print(f"t = {result['t'][row]:g}: kurtosis {kurtosis[row]:.3f} +- {error[row]:.3f}, "
              f"without the force {free['kurtosis'][row]:.3f}")
    print(f"energy drift {result['energy_drift'].max():.1e}")

    # Two Gaussians of variance T at +-1.
    split = (1 + 6 * 0.01 + 3 * 0.01**2) / 1.01**2
    assert_within_errors(kurtosis[0], split, error[0])
    assert np.ptp(free["kurtosis"]) < 1e-12
    assert kurtosis[0] < kurtosis[20] < kurtosis[-1]
    assert abs(kurtosis[-1] - 3) < 4.5 * error[-1] < 0.3
    assert result["energy_drift"].max() < 1e-3


def test_the_driven_trap_follows_the_closed_form(tmp_path):
    result = simulate(tmp_path, INPUTS / "driven_trap.toml")
    omega, nu, amplitude, t = 0.02, 0.016, 10, result["t"]
    expected = amplitude * omega**2 / (omega**2 - nu**2) * (
        np.sin(nu * t) - nu / omega * np.sin(omega * t))
    centre = result["x_moment"][:, 1]
    print(f"centre of mass: swing {np.abs(expected).max():.1f}, largest miss "
          f"{np.abs(centre - expected).max():.3f}; energy up {result['energy'].max():.1f} from "
          f"{result['energy'][0]:.1f}, drift {result['energy_drift'].max():.1e}")
    assert_within_errors(centre, expected, result["x_moment_err"][:, 1])
    assert result["energy_drift"].max() < 1e-3
