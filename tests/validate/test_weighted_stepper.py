"""Sinh-Gordon packets in a harmonic trap: the energy, and a thermal state that must stay still."""
import numpy as np
import pytest

from harness import assert_within_errors, simulate

ELL = 100


def trapped(tightening, dt, realisations):
    return {"model": {"kernel": "sinh-gordon", "alpha": 0.3},
            "initial": {"region": [-6 * ELL, 6 * ELL], "temperature": 1,
                        "mu": f"1.5 - (x/{ELL})^2/2"},
            "potential": {"kind": "harmonic", "omega": tightening / ELL},
            "time": {"end": 3 * ELL, "dt": dt, "outputs": 6},
            "ensemble": {"realisations": realisations, "seed": 1}}


@pytest.mark.parametrize("charge", ["1", "cosh(theta)"])
def test_the_energy_of_a_quench_improves_with_dt(tmp_path, charge):
    drifts = []
    for dt in 0.8, 0.4, 0.2, 0.1:
        tables = trapped(2, dt, 24)
        tables["potential"]["charge"] = charge
        drifts.append(simulate(tmp_path, tables)["energy_drift"].max())
    print(f"h = {charge}:", " ".join(f"{drift:.1e}" for drift in drifts))
    assert drifts[0] < 1e-3
    assert (np.divide(drifts[:-1], drifts[1:]) > 2.2).all()


def test_a_thermal_state_stays_still(tmp_path):
    result = simulate(tmp_path, trapped(1, 0.5, 1500))
    square = list(result["power"]).index(2)
    for name in "x_moment", "theta_moment":
        value, error = result[name][:, square], result[name + "_err"][:, square]
        print(name, np.abs(value / value[0] - 1).max(), error[0] / value[0])
        assert_within_errors(value, value[0], np.hypot(error, error[0]))
