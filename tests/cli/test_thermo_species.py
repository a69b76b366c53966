"""wpg_thermo for general models and for bosons, and the cut-off on strings."""
import json
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from harness import DATA, run
from thermo_runs import describe, source_of

MATRICES = ("susceptibility", "drude", "onsager")
STATE = ("density", "energy", "pressure", "entropy", "transfer_variance_rate", *MATRICES)
CHAIN = {"kernel": "xxz", "delta": 1.5}
SINH_GORDON = {"kernel": "sinh-gordon", "alpha": 0.3}


def test_sinh_gordon_has_the_state_of_ifluid(tmp_path):
    case, = json.loads((DATA / "sinh_gordon_thermal.json").read_text())["cases"]
    result = describe(tmp_path, SINH_GORDON, {"temperature": case["T"], "mu": case["mu"]})
    for name in ("density", "energy", "pressure", "drude"):
        assert_allclose(result[name], case[name], rtol=1e-8, err_msg=name)
    assert result["onsager"][2] == [0, 0, 0]  # the energy current is the momentum
    assert "species" not in result


@pytest.mark.parametrize("model, shift_of_mu", [
    ({"shift": "2/(1 + d^2)", "energy": "theta^2/2"}, 0),
    ({"shift": "1/(1 + d^2/4)", "energy": "theta^2/8", "momentum": "theta/2"}, 0),
    ({"shift": "2/(1 + d^2)", "energy": "(theta - 9)^2/2", "momentum": "theta - 9"}, 0),
    ({"shift": "2/(1 + d^2)", "species": 2}, -np.log(2))])
def test_lieb_liniger_in_other_words_is_the_same(tmp_path, model, shift_of_mu):
    """Two identical species are one only if classical: fermions would get twice the states."""
    state = {"temperature": 1, **({"statistics": "classical", "mu": -1.5} if shift_of_mu else
                                  {"statistics": "fermi", "mu": 1})}
    expected = describe(tmp_path, {"kernel": "lieb-liniger", "c": 1}, state)
    result = describe(tmp_path, {"kernel": "formula", **model},
                      state | {"mu": state["mu"] + shift_of_mu})
    expected["entropy"] -= shift_of_mu * expected["density"]  # of mixing
    for name in STATE:
        assert_allclose(result[name], expected[name], rtol=1e-7, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("length, fugacity", [(0, 0.5), (0, 0.999), (0.7, 0.9)])
def test_bose_rods_have_their_closed_form(tmp_path, length, fugacity):
    """They are free bosons in the length that is left, whose mu is lower by length times P."""
    temperature, k = 2, np.arange(1.0, 1e5)
    free_variance, free, pressure = (np.sqrt(temperature / (2 * np.pi)) * np.sum(fugacity**k / k**p)
                                     for p in (-0.5, 0.5, 1.5))
    mu = temperature * (np.log(fugacity) + length * pressure)
    expected = {"mu": mu, "density": free / (1 + length * free), "pressure": temperature * pressure}
    for given in ("mu", "density"):
        result = describe(tmp_path, {"kernel": "hard-rods", "a": -length}, {
            "statistics": "bose", "temperature": temperature, given: expected[given]})
        assert_allclose([result[name] for name in expected], list(expected.values()), rtol=1e-8)
        assert_allclose(result["susceptibility"][0][0], free_variance / (1 + length * free)**3,
                        rtol=1e-7)
        assert_allclose(result["entropy"], (result["energy"] + result["pressure"] -
                                            mu * result["density"]) / temperature, rtol=1e-7)


def test_the_curves_and_charges_are_those_of_each_species(tmp_path):
    model = {"kernel": "formula", "species": 2, "shift": "-0.3", "energy": "s*theta^2/2",
             "momentum": "s*theta"}
    result = describe(tmp_path, model, {"statistics": "classical", "temperature": "3 - s",
                                        "density": "0.1*s"},
                      measure={"charges": {"heavy": "s == 2"}})
    species, theta = np.array(result["species"]), np.array(result["theta"])
    packets = np.array(result["weight"]) * result["rho"]
    assert_allclose(result["species_density"], [0.1, 0.2], rtol=1e-8)
    assert_allclose([packets[species == s].sum() for s in (1, 2)], [0.1, 0.2], rtol=1e-8)
    assert_allclose([(packets * theta**2)[species == s].sum() for s in (1, 2)], [0.2, 0.1],
                    rtol=1e-7)
    assert_allclose(result["charges"]["heavy"]["density"], 0.2, rtol=1e-8)
    assert result["temperature"] is None and result["mu"] is None


@pytest.mark.parametrize("place, depth", [(378, 0), (-378, 1)])
def test_a_far_and_narrow_well_of_the_energy_holds_its_gas(tmp_path, place, depth):
    model = {"kernel": "formula", "shift": "0",
             "energy": f"min(theta^2/2, (theta - ({place}))^2/2 - {depth})"}
    result = describe(tmp_path, model, {"statistics": "classical", "temperature": 1, "mu": 0})
    assert_allclose(result["density"], (1 + np.exp(depth)) / np.sqrt(2 * np.pi), rtol=1e-7)


def dry_run(folder, model, initial):
    done = run("wpg_ghd", source_of(folder, model, initial, time={"times": [0, 1]}, measure={
        "x": {"min": -5, "max": 5, "bins": 4}}), "--dry-run", "--order", "euler")
    return done.stdout + done.stderr


def test_the_strings_are_chosen_checked_and_reported(tmp_path):
    state = {"temperature": 1, "mu": -2}
    text = dry_run(tmp_path, CHAIN, state)
    assert "warning" not in text
    chosen, share = re.search(r"strings: (\d+); longer ones would hold (\S+)", text).groups()
    assert 1e-4 * np.exp(-2) < float(share) <= 1e-4  # one string fewer would not do
    enough = int(re.search(r"model.strings = (\d+) would",
                           dry_run(tmp_path, CHAIN | {"strings": 2}, state))[1])
    assert 2 < enough <= int(chosen)
    assert "warning" not in dry_run(tmp_path, CHAIN | {"strings": enough}, state)
    assert "model.strings" in dry_run(tmp_path, CHAIN | {"strings": enough - 1}, state)
    assert "near zero field the sum over strings does not converge" in dry_run(
        tmp_path, CHAIN | {"strings": 4}, state | {"mu": 0})


def test_the_number_has_the_strings_of_the_whole_cloud(tmp_path):
    """At x = 0 the gas is so thin that one string would do."""
    state = {"temperature": 1, "mu": "-5 - (x - 4)^2"}
    assert_allclose(describe(tmp_path, CHAIN, state)["number"],
                    describe(tmp_path, CHAIN | {"strings": 6}, state)["number"], rtol=1e-6)


def test_a_narrow_cloud_of_long_strings_is_kept(tmp_path):
    result = describe(tmp_path, CHAIN, {
        "filling": "0.2*(s == 1) + 0.5*(s == 6)*exp(-400*(x - 2.5)^2)"})
    assert result["strings"] == 6


def test_a_filling_may_underflow_far_from_its_cloud(tmp_path):
    """Free packets, for which rho is n / 2 pi."""
    result = describe(tmp_path, {"kernel": "hard-rods", "a": 0},
                      {"filling": "0.2*exp(-734*(x > 1) - theta^2)"})
    assert_allclose(result["number"], 0.6 / np.sqrt(np.pi), rtol=1e-6)


FREE = {"kernel": "hard-rods", "a": 0}
BOSE = {"statistics": "bose", "temperature": 1}


@pytest.mark.parametrize("model, initial, words", [
    (FREE, BOSE | {"mu": 0.1}, "initial.mu: the bosons would condense"),
    (FREE, BOSE | {"mu": "-(x - 0.3)^2"}, "initial.mu: at x = 0.3, the bosons would condense"),
    (FREE, BOSE | {"number": 3, "potential": "4*abs(x)"}, "only about 0.52"),
    (FREE | {"a": -1}, BOSE | {"mu": 1.05}, "initial.mu: the bosons would condense"),
    ({"kernel": "formula", "shift": "-2/(1 + d^2)"}, BOSE | {"temperature": 0.01, "density": 1},
     "initial.density: the bosons would condense"),
    (CHAIN, {"temperature": 1, "mu": 0.2}, "initial.mu: mu - V is 0.2, a negative field"),
    (CHAIN, {"temperature": 1, "density": 0.6}, "give 1 - density"),
    (CHAIN, {"temperature": 1, "mu": -1, "bragg": 1}, "initial.bragg: the pulse moves more"),
    (SINH_GORDON, {"temperature": 0, "mu": 2}, "initial.temperature: the temperature is 0, but"),
    ({"kernel": "formula", "shift": "1", "energy": "-cos(theta)"}, {"temperature": 1, "mu": -2},
     "model.energy: a thermal state needs"),
    ({"kernel": "formula", "shift": "1", "species": 2}, {"temperature": 1, "density": "s + x/4"},
     "initial.density: for species 1, at x = -4.")])
def test_a_state_that_does_not_exist_is_refused(tmp_path, model, initial, words):
    assert words in run("wpg_thermo", source_of(tmp_path, model, initial), status=2).stderr
