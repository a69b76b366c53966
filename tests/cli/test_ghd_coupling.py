"""wpg_ghd with a Lieb-Liniger coupling c(t), and its g2."""
import json

import numpy as np
import pytest
from scipy.special import erfcx

from ghd_inputs import bosons, solve, tables
from harness import DATA, assert_same_bits, bins, run, write_input

THERMAL = {"statistics": "fermi", "temperature": 1, "mu": 1}
EULER = ("--order", "euler")
G2 = {"x": bins(-5, 5, 10), "g2": True}
RAMP = json.loads((DATA / "lieb_liniger_ramp.json").read_text())
THERMAL_G2 = json.loads((DATA / "lieb_liniger_g2.json").read_text())["g2"]


def uniform(c, end=1, **state):
    return tables(bosons(c), {**THERMAL, **state}, end, system={"ring": 10}, measure=G2,
                  hydro={"x": bins(-5, 5, 12)})


@pytest.mark.parametrize("system", [{"ring": 10}, {"walls": [0, 5]}])
def test_a_ramp_matches_ifluid(tmp_path, system):
    source = tables(bosons("1 + t"), {**THERMAL, "mu": "1 + exp(-x^2)"}, 2, outputs=2,
                    system=system, measure={"x": bins(0.245, 4.005, 376)})
    out = solve(tmp_path, source, *EULER)
    for name, key in [("density", "density"), ("momentum_density", "momentum"),
                      ("energy_density", "energy")]:
        np.testing.assert_allclose(out[name][:, ::25], np.array(RAMP[key])[:, 1:], atol=6e-5)
    assert out["energy_drift"].max() < 1e-8 and out["energy"][-1] > 1.9 * out["energy"][0]


def test_laboratory_units_give_the_same_ramp_entropy_and_g2(tmp_path):
    """With the micrometre as the unit of length."""
    def ramp(energy, time, **more):
        state = {**THERMAL, "temperature": energy, "mu": f"{energy}*(1 + exp(-x^2))"}
        return solve(tmp_path, tables(bosons(f"1 + t/{time}"), state, f"0.5*{time}",
                                      system={"ring": 10}, measure=G2, **more))

    bare, lab = ramp("1", "1"), ramp("hbar^2/(m*um^2)", "(m*um^2/hbar)", units={"atom": "Li7"})
    for name in ("density", "entropy", "g2"):
        np.testing.assert_allclose(lab[name], bare[name], rtol=1e-6, err_msg=name)
    assert (np.diff(bare["entropy"]) > 0).all()


@pytest.fixture(scope="module")
def slow(tmp_path_factory):
    return solve(tmp_path_factory.mktemp("slow"), uniform("1 + 3*t"), *EULER)


@pytest.mark.parametrize("c", ["1 + 3*sin(pi*t)^2", "t > 0 && t < 1 ? 4 : 1",
                               "1 + 3*exp(-((t - 0.5)/1e-7)^2)", "4 - 3*sqrt(abs(2*t - 1))",
                               "1 + 3*max(0, 1 - 1e15*abs(t - 0.5))"])
def test_a_uniform_gas_follows_c_reversibly_however_fast(tmp_path, slow, c):
    out = solve(tmp_path, uniform(c), *EULER)
    np.testing.assert_allclose(out["entropy"], out["entropy"][0], rtol=1e-6)
    for name in ("energy", "kurtosis", "g2"):
        np.testing.assert_allclose(out[name][[2, 4]], slow[name][[4, 0]], rtol=2e-6, err_msg=name)
    assert out["energy_drift"].max() < 1e-7 and out["energy"][2] > 2 * out["energy"][0]


def test_near_the_tonks_limit_rapidities_scale_with_the_free_length(tmp_path):
    out = solve(tmp_path, uniform("1e5*(1 + t)"))
    room = 1 + 2 * out["density"][0, 0] / (1e5 * (1 + out["t"]))
    np.testing.assert_allclose(out["energy"] / out["energy"][0] - 1, (room[0] / room)**2 - 1,
                               rtol=1e-5, atol=1e-15)


def test_a_pulse_between_two_steps_leaves_its_mark(tmp_path):
    """To first order it pushes the gas in proportion to its length."""
    def push(length):
        c = f"1 + 3*exp(-((t - 0.1234)/{length})^2)"
        source = tables(bosons(c), {**THERMAL, "mu": "1 + cos(pi*x/5)"}, 0.2, outputs=1,
                        system={"ring": 10}, measure=G2,
                        hydro={"x": bins(-5, 5, 24), "theta": bins(-8, 8, 96)})
        return solve(tmp_path, source, *EULER)["momentum_density"][-1, 7]

    least, short, long = push(1e-9), push(1e-4), push(1e-3)
    assert long - least > 1e-4 and (long - least) / (short - least) == pytest.approx(10, rel=0.01)


@pytest.mark.parametrize("V", ["(t < 0.15 ? 1 : 2)*x/3", "x/3 + exp(4*(x - 3))"])
def test_with_a_wall_and_a_force_the_work_is_counted_on_any_threads(tmp_path, V):
    initial = {**THERMAL, "mu": "1 - x/3 - exp(4*(x - 3))"}
    source = tables(bosons("t < 0.15 ? 1 + t : 3"), initial, 0.3, outputs=2, measure=G2,
                    system={"walls": [-2, 5]}, potential={"kind": "formula", "V": V},
                    hydro={"x": bins(-2, 5, 90), "theta": bins(-8, 8, 64)})
    out = solve(tmp_path, source, *EULER)
    assert_same_bits(out, solve(tmp_path, source, *EULER, threads=2))
    assert out["energy_drift"].max() < 2e-5 and out["energy"][-1] > 1.5 * out["energy"][0]
    np.testing.assert_allclose(out["entropy"], out["entropy"][0], rtol=1e-3)


def test_a_coupling_too_restless_to_follow_is_named(tmp_path):
    path = write_input(tmp_path / "in.toml", uniform("1 + 0.5*sin(1e5*t)"))
    assert "model.c" in run("wpg_ghd", path, "--dry-run", "--max-work", "1e9", status=2).stderr


def test_g2_matches_ifluid(tmp_path):
    source = tables(bosons(1), THERMAL, 0.01, outputs=1, system={"ring": 10}, measure=G2)
    np.testing.assert_allclose(solve(tmp_path, source)["g2"], THERMAL_G2, rtol=1e-7)


@pytest.mark.parametrize("c", [1e-4, 1, 30])
def test_g2_of_a_thin_gas_is_that_of_two_bosons(tmp_path, c):
    expected = 2 - np.sqrt(np.pi) * c * erfcx(c / 2)
    np.testing.assert_allclose(solve(tmp_path, uniform(c, 0.01, mu=-25))["g2"], expected, rtol=1e-6)


@pytest.mark.parametrize("c, expected", [(1e-11, 2), (1e-16, np.nan)])
def test_g2_of_a_fast_and_all_but_free_gas_is_2_or_else_nan(tmp_path, c, expected):
    source = {**uniform(c, 0.001), "initial": {"rho": "0.2*exp(-(theta - 30)^2)"}}
    np.testing.assert_allclose(solve(tmp_path, source, *EULER)["g2"], expected, rtol=1e-5)


@pytest.mark.parametrize("c", [1e7, 1e12])
def test_g2_keeps_its_digits_in_the_tonks_limit(tmp_path, c):
    out = solve(tmp_path, uniform(c, 0.01))
    np.testing.assert_allclose(out["g2"], 4 * out["theta_moment"][0, 2] / c**2, rtol=1e-6)


def test_g2_is_nan_without_gas_and_changes_nothing_else(tmp_path):
    """A thin cloud's g2 is that of its temperature, averaged over the bin with the weight n^2."""
    cloud = {**THERMAL, "region": [-7, 7], "mu": "-25 - x^2/2"}
    source = tables(bosons(1), cloud, 0.2, outputs=1, measure={"x": bins(-8, 8, 16), "g2": True})
    out = solve(tmp_path, source, *EULER)
    g2, x = out.pop("g2")[0], out["x"][:, None] + np.linspace(-0.5, 0.5, 2001)
    bunching = np.trapz(np.exp(-x**2), x) / np.trapz(np.exp(-x**2 / 2), x)**2
    inside = np.abs(out["x"]) < 4
    assert np.isnan(g2[~inside]).all()
    np.testing.assert_allclose(g2[inside], (2 - np.sqrt(np.pi) * erfcx(0.5)) * bunching[inside],
                               rtol=1e-3)
    assert_same_bits(out, solve(tmp_path, source, *EULER, "--set", "measure.g2=false"))
