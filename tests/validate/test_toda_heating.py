"""The energy that a thermal Toda gas gains in its own trap by t = 20/omega, with omega = 1/N."""
import pytest

from harness import simulate


@pytest.mark.parametrize("trap, count, realisations, bound", [
    ("harmonic", 16, 100, 2e-3), ("harmonic", 64, 8, 3e-4),
    ("quartic", 16, 100, 2e-2), ("quartic", 64, 8, 1e-3)])
def test_toda_heats_little(tmp_path, trap, count, realisations, bound):
    power = 2 if trap == "harmonic" else 4
    for dt in 0.2, 0.05:
        result = simulate(tmp_path, {
            "model": {"kernel": "toda"},
            "initial": {"state": "metropolis", "particles": count, "temperature": 1,
                        "potential": f"(x/{count})^{power}/{power}"},
            "potential": {"kind": trap, "omega": 1 / count},
            "time": {"end": 20 * count, "outputs": 1, "dt": dt},
            "ensemble": {"realisations": realisations, "seed": 1}})
        gain = result["energy"][-1] / result["energy"][0] - 1
        print(f"\n{trap}, N = {count}, dt = {dt}: mean gain {gain:.1e}, "
              f"energy_drift {result['energy_drift'][-1]:.1e}", end="")
        assert abs(gain) < bound
