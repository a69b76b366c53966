"""wpg_thermo against outside data, closed forms, sum rules and a plain grid, and as a program."""
import json
import os
import re
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import constants, special
from scipy.integrate import quad

from harness import BUILD, DATA, INPUTS, command, overrides, run, write_input
from state_theory import MODELS, Thermal

Result = dict[str, Any]
Describe = Callable[..., Result]
ACCURACY = 1e-6
MATRICES = ("susceptibility", "drude", "onsager")
BOSONS = {"model": {"kernel": "lieb-liniger", "c": 1}, "system": {"ring": 100},
          "initial": {"statistics": "fermi", "temperature": 1, "mu": 1}}
TRAP = {"model": BOSONS["model"], "constants": {"ell": 8},
        "initial": {**BOSONS["initial"], "potential": "(x/ell)^2"}}


def refuse(word: str) -> None:
    raise ValueError(f"{word} is not JSON")


@pytest.fixture
def describe(tmp_path: Path) -> Describe:
    """The JSON for tables and overrides. Each of `warns` is in one warning, and none is left."""
    def result_of(changes: Result, *options: object, tables: Result = BOSONS,
                  warns: tuple[str, ...] = (), program: object = "wpg_thermo") -> Result:
        source = write_input(tmp_path / "gas.toml", tables)
        done = run(program, source, "--json", *overrides(changes), *options)
        result = json.loads(done.stdout, parse_constant=refuse)
        assert done.stderr == "".join(f"wpg_thermo: warning: {w}\n" for w in result["warnings"])
        assert len(result["warnings"]) == len(warns), result["warnings"]
        assert all(words in warning for words, warning in zip(warns, result["warnings"]))
        return result
    return result_of


def model(**keys: object) -> Result:
    return {f"model.{key}": value for key, value in keys.items()}


def initial(**keys: object) -> Result:
    return {f"initial.{key}": value for key, value in keys.items()}


def rods(a: float, **keys: object) -> Result:
    return model(kernel="hard-rods", a=a) | initial(**{"statistics": "classical", **keys})


def assert_agrees(result: Result, expected: Result, tolerance: float = ACCURACY) -> None:
    for name, value in expected.items():
        assert_allclose(result[name], value, rtol=tolerance, err_msg=name)


def on_a_grid(shift: np.ndarray, theta: np.ndarray, n: np.ndarray, f: np.ndarray) -> Result:
    """The definitions as plain sums, for the matrix of shifts between even rapidities."""
    measure = (theta[1] - theta[0]) / (2 * np.pi)
    dressed = np.linalg.solve(np.eye(len(n)) - shift * n * measure,
                              np.c_[theta**0, theta, theta**2 / 2, shift])
    h, one = dressed[:, :3], dressed[:, 0]
    u, weight = h / one[:, None], measure * n * one * f
    v, change = u[:, 1], u[:, None] - u
    rate = np.outer(weight, weight) * np.abs(v[:, None] - v) * dressed[:, 3:]**2
    return {"susceptibility": (h.T * weight) @ h, "drude": (h.T * weight * v**2) @ h,
            "onsager": np.einsum("ab,abi,abj->ij", rate, change, change, optimize=True) / 2}


def test_lieb_liniger_against_ifluid(describe: Describe) -> None:
    result = describe({})
    for name in "lieb_liniger_transport.json", "lieb_liniger_g2.json":
        reference = json.loads((DATA / name).read_text())
        del reference["method"], reference["setup"]
        assert_agrees(result, reference)
    assert (result["mu"], result["temperature"], result["units"]) == (1, 1, None)
    theta, weight, rho, v = (np.array(result[key]) for key in ("theta", "weight", "rho", "v_eff"))
    assert (np.diff(theta) > 0).all()
    assert_allclose(2 * np.pi * rho, np.multiply(result["filling"], result["one_dressed"]))
    assert_agrees(result, {"density": weight @ rho, "pressure": weight @ (rho * v * theta)})


@pytest.mark.parametrize("a", [-1.2, 0, 3])
def test_classical_rods_in_closed_form(describe: Describe, a: float) -> None:
    n, t = 0.7, 2.5
    one, p, e = 1 + a * n, n * t / (1 + a * n), n * t / 2
    result = describe(rods(a, density=n, temperature=t))

    def moments(*gauss: float) -> np.ndarray:
        """Of 1^dr = one, theta^dr = theta and e^dr = theta^2/2 + a e."""
        mixed, square = gauss[1] / 2 + a * e * gauss[0], gauss[2] / 4 + a * e * gauss[1]
        return n * np.array([[one**2 * gauss[0], 0, one * mixed], [0, gauss[1], 0],
                             [one * mixed, 0, square + (a * e)**2 * gauss[0]]])

    log_filling = np.log(n / one * np.sqrt(2 * np.pi / t))
    viscosity = 4 * (a * n)**2 * t**1.5 / (np.sqrt(np.pi) * one)
    assert_agrees(result, {
        "energy": e, "pressure": p, "momentum_current": p, "mu": t * log_filling - a * p,
        "entropy": n * (1.5 - log_filling), "susceptibility": moments(1, t, 3 * t**2),
        "drude": moments(t, 3 * t**2, 15 * t**3) / one**2,
        "onsager": np.diag([0, viscosity, viscosity * t / 2]),
        "transfer_variance_rate": n * one * np.sqrt(2 * t / np.pi),
        "v_eff": np.array(result["theta"]) / one, "one_dressed": one})
    assert result["g2"] is None


def test_free_fermions(describe: Describe) -> None:
    def mean(power: int, function: Callable[[float], float]) -> float:
        return quad(lambda k: k**power * function(1 / (1 + np.exp((k * k / 2 - 2) / 0.3))),
                    0, 8, points=[2], epsabs=0)[0] / np.pi

    m = [mean(power, lambda n: n * (1 - n)) for power in range(7)]
    assert_agrees(describe(rods(0, statistics="fermi", mu=2, temperature=0.3)), {
        "density": mean(0, float), "pressure": mean(2, float), "transfer_variance_rate": m[1],
        "susceptibility": [[m[0], 0, m[2] / 2], [0, m[2], 0], [m[2] / 2, 0, m[4] / 4]],
        "drude": [[m[2], 0, m[4] / 2], [0, m[4], 0], [m[4] / 2, 0, m[6] / 4]],
        "onsager": np.zeros((3, 3))})


def test_toda_against_the_chain_and_a_grid(describe: Describe) -> None:
    result = describe(model(kernel="toda") | initial(statistics="classical", mu=-1))
    n, p = result["density"], result["pressure"]
    assert_agrees(result, {"density": -1 / special.polygamma(0, p), "energy": n * (0.5 + p),
                           "compressibility": n**3 * special.polygamma(1, p)})
    coarse, fine = (on_a_grid(gas.mean_shift(gas.theta[:, None] - gas.theta), gas.theta, gas.n,
                              gas.n**0)["onsager"].diagonal()
                    for gas in (Thermal("toda", "classical", -1, points) for points in (160, 320)))
    assert_allclose(np.diagonal(result["onsager"]), (4 * fine - coarse) / 3, rtol=1e-5)


@pytest.mark.parametrize("kernel, shift, monotonic", [
    (model(c=0.06), lambda d: 0.12 / (d**2 + 0.06**2), True),
    (model(kernel="formula", shift="30*exp(-8*(d^2 - 1)^2)"),
     lambda d: 30 * np.exp(-8 * (d**2 - 1)**2), False)], ids=["narrow", "v turns back"])
def test_two_beams_against_a_grid(describe: Describe, kernel: Result,
                                  shift: Callable[[np.ndarray], np.ndarray],
                                  monotonic: bool) -> None:
    result = describe(kernel | initial(
        filling="0.5*exp(-8*(theta - 0.6)^2) + 0.3*exp(-8*(theta + 0.6)^2)"))
    grids = []
    for points in 250, 500:
        theta = np.linspace(-2.4, 2.4, points + 1)
        n = 0.5 * np.exp(-8 * (theta - 0.6)**2) + 0.3 * np.exp(-8 * (theta + 0.6)**2)
        grids.append(on_a_grid(shift(theta[:, None] - theta), theta, n, 1 - n))
    # The kink at equal rapidities gives the sums an error of fourth order.
    assert_agrees(result, {name: (16 * grids[1][name] - grids[0][name]) / 15 for name in MATRICES})
    assert (np.diff(result["v_eff"]) > 0).all() == monotonic
    assert_agrees(result, {"particle_current": result["momentum"]})
    assert result["mu"] is result["temperature"] is result["drude_over_temperature"] is None


@pytest.mark.parametrize("name, statistics", [("lieb-liniger", "fermi"), ("repulsive", "fermi"),
                                              ("formula", "classical")])
def test_sum_rules_and_derivatives_of_the_pressure(describe: Describe, name: str,
                                                   statistics: str) -> None:
    def gas(beta: float, log_fugacity: float) -> Result:
        return describe(model(**MODELS[name][0]) | initial(
            statistics=statistics, temperature=1 / beta, mu=log_fugacity / beta))

    beta, log_fugacity, step = 2, 0.6, 1e-4
    r = gas(beta, log_fugacity)
    n, e, p, t = r["density"], r["energy"], r["pressure"], 1 / beta
    assert_allclose([r["entropy"], r["susceptibility"][1][1], r["drude"][0][0], r["drude"][0][2]],
                    [beta * (e + p) - log_fugacity * n, n * t, n * t, (e + p) * t], rtol=ACCURACY)
    for charge, d_beta, d_log in (0, 0, step), (2, -step, 0):
        up, down = (gas(beta + s * d_beta, log_fugacity + s * d_log) for s in (1, -1))
        high, low = (np.array([g["pressure"] / g["temperature"], g["density"], g["energy"]])
                     for g in (up, down))
        assert_allclose((high - low) / (2 * step),
                        [e if charge else n, *r["susceptibility"][charge][::2]], rtol=ACCURACY)


def test_g2_at_strong_and_weak_coupling(describe: Describe) -> None:
    strong = describe(model(c=1e8) | initial(density=1, temperature=0))
    assert_agrees(strong, {"g2": 4 * np.pi**2 / 3e16})
    weak = describe(model(c=1e-7) | initial(density=1, temperature=0))
    assert_agrees(weak, {"g2": 1 - 2 * np.sqrt(1e-7) / np.pi})


def test_the_ground_state_is_the_limit_of_cold_gases(describe: Describe) -> None:
    ground, cold = (describe(initial(temperature=t)) for t in (0, 1e-5))
    assert not np.any([ground[name] for name in MATRICES])
    assert ground["entropy"] == ground["transfer_variance_rate"] == 0
    assert "vanish with T" in ground["notes"][0] and cold["sound_velocity"] is None
    assert_agrees(ground, {name: cold[name] for name in (
        "density", "energy", "pressure", "g2", "compressibility", "drude_over_temperature",
        "susceptibility_over_temperature")})
    v = np.sqrt(cold["density"] / cold["compressibility"])
    assert_agrees(ground, {"sound_velocity": v, "luttinger_parameter": np.pi * cold["density"] / v})
    assert_agrees(cold, {"entropy": np.pi * 1e-5 / (3 * v), "transfer_variance_rate":
                         1e-5 * ground["luttinger_parameter"] / np.pi})


def test_a_bragg_pulse(describe: Describe) -> None:
    before, after = describe(initial(temperature=0)), describe(initial(temperature=0, bragg=0.4))
    n = before["density"]
    assert_agrees(after, {"density": n, "energy": before["energy"] + n * 0.4**2 / 2,
                          "mu_before_pulse": 1, "temperature_before_pulse": 0})
    assert after["mu"] is after["sound_velocity"] is None and after["onsager"][1][1] > 0
    q = before["fermi_rapidity"]
    filled = describe(initial(filling=f"abs(theta) < {q!r}", bragg=0.4))
    assert_agrees(filled, {name: after[name] for name in (*MATRICES, "entropy", "g2")})
    gauss = "exp(-theta^2/2)/sqrt(2*pi)/2"
    beams = describe(rods(-1, rho=f"({gauss.replace('theta', '(theta - 3)')} + "
                                  f"{gauss.replace('theta', '(theta + 3)')})/2"))
    for state in {"rho": gauss}, {"density": 0.5}:
        kicked = describe(rods(-1, bragg=3, **state))
        assert_agrees(kicked, {name: beams[name] for name in MATRICES})


def test_a_boost_mixes_momentum_into_energy(describe: Describe) -> None:
    rest, moving = (describe(initial(rho=f"0.1*max(0, 1 - abs(theta - {u}))")) for u in (0, 3))
    boost = np.array([[1, 0, 0], [3, 1, 0], [4.5, 3, 1]])
    assert_agrees(moving, {
        "momentum": 0.3, "momentum_current": rest["pressure"] + 0.9,
        "energy_current": 3 * (moving["energy"] + rest["pressure"]),
        "transfer_variance_rate": 3 * rest["susceptibility"][0][0],
        **{name: rest[name] for name in ("pressure", "entropy", "g2")},
        **{name: boost @ rest[name] @ boost.T for name in ("susceptibility", "onsager")}})


def test_charges_that_jump_grow_or_are_narrow(describe: Describe) -> None:
    n, a = 0.5, -1
    charges = describe(rods(a, density=n) | {"measure.charges": {
        "window": "(theta > 1)*(theta <= 2)", "narrow": "abs(theta - 0.3) < 1e-7",
        "steep": "exp(3*theta)"}})["charges"]

    def gauss(theta: float) -> float:
        return np.exp(-theta**2 / 2) / np.sqrt(2 * np.pi)

    inside, sliver = special.ndtr(2) - special.ndtr(1), 2e-7 * gauss(0.3)
    for name, (mean, moment, square) in {
            "window": (inside, gauss(1) - gauss(2), inside),
            "narrow": (sliver, 0.3 * sliver, sliver),
            "steep": (np.exp(4.5), 3 * np.exp(4.5), np.exp(18))}.items():
        assert_agrees(charges[name], {
            "density": n * mean, "current": n * moment / (1 + a * n),
            "susceptibility": n * (square + a * n * (2 + a * n) * mean**2)})


def test_windows_add_up_under_a_kernel(describe: Describe) -> None:
    result = describe({"measure.charges": {"fast": "theta > 1", "slow": "theta <= 1",
                                           "both": "2*(theta > 1) - 1"}})
    fast, slow, both = (result["charges"][name] for name in ("fast", "slow", "both"))
    assert_allclose(fast["density"] + slow["density"], result["density"], rtol=ACCURACY)
    for name in "susceptibility", "drude":  # the parallelogram law
        assert_allclose(2 * (fast[name] + slow[name]), both[name] + result[name][0][0],
                        rtol=ACCURACY)


def test_what_diverges_or_is_inexact_is_named(describe: Describe) -> None:
    result = describe(rods(-1, rho="0.1/(1 + theta^2)^3"),
                      warns=("thermodynamics: some", "onsager: some"))
    assert result["drude"][2][2] is result["onsager"][2][2] is None and result["onsager"][1][1] > 0
    assert_agrees(result, {"density": 0.3 * np.pi / 8, "energy": 0.1 * np.pi / 16})
    result = describe(rods(0, rho="(1 + theta^2)^-3.75"), warns=("the error may be",))
    missed = abs(4 * result["drude"][2][2] / special.beta(3.5, 0.25) - 1)
    assert ACCURACY < missed < result["error"] < 100 * missed
    result = describe(rods(0, mu=0) | {"measure.charges": {"hot": "exp(theta^2/4)"}},
                      warns=("measure.charges.hot: some",))
    assert result["charges"]["hot"]["susceptibility"] is None
    assert_agrees(result["charges"]["hot"], {"density": np.sqrt(2) * result["density"]})
    result = describe(model(c=1e-30) | initial(mu=-1), warns=("thermodynamics", "onsager: some"))
    assert result["g2"] is result["onsager"][1][1] is None


def test_a_twin_in_laboratory_units(describe: Describe) -> None:
    mass, length = 40 * constants.atomic_mass, 0.25  # um
    speed = 1e9 * constants.hbar / mass / length  # um/ms
    energy = mass * (1e-3 * speed)**2 / constants.k * 1e9  # nK
    unit = "hbar^2/(m*ell^2)"
    plain = describe({"measure.charges": {"fast": "theta > 1"}}, "--at", 3, tables=TRAP)
    twin = describe({}, "--at", "3*ell", tables={
        "units": {"mass": 40}, "constants": {"ell": "250*nm"},
        "model": {"kernel": "lieb-liniger", "c": "1/ell"},
        "initial": {"statistics": "fermi", "temperature": unit, "mu": unit,
                    "potential": f"{unit}*(x/(8*ell))^2"},
        "measure": {"charges": {"fast": "theta > hbar/(m*ell)"}}})
    bases = {"um": length, "ms": length / speed, "nK": energy, "charge": 1}
    units = twin["units"]

    def size(text: str, h: object = None) -> np.ndarray:
        return eval(text.replace("^", "**").replace("h*h", "hh"), {**bases, "hh": h})

    h = [size(text) for text in units.pop("h")]
    for name, text in units.pop("charges").items():
        assert_allclose(twin["charges"]["fast"][name], plain["charges"]["fast"][name] * size(text),
                        rtol=ACCURACY)
    assert set(plain) - set(units) == {"kernel", "statistics", "charges", "units", "notes",
                                       "warnings"}
    assert_agrees(twin, {name: np.multiply(plain[name], size(text, np.outer(h, h)))
                         for name, text in units.items()
                         if plain[name] is not None and name != "error"})


def test_a_place_in_a_trap(describe: Describe) -> None:
    trapped = describe({}, "--at", "-ell/2", tables=TRAP)
    uniform = describe(initial(mu=0.75))
    assert (trapped["x"], trapped["mu"], trapped["global_mu"]) == (-4, 0.75, 1)
    assert_agrees(trapped, {name: uniform[name] for name in MATRICES})
    counted = describe(initial(number=trapped["number"]), "--at=-4", tables=TRAP)
    assert_agrees(counted, {"mu": 0.75, "global_mu": 1, "density": uniform["density"]}, 1e-5)


def test_a_gas_too_large_for_packets_with_a_ramp(describe: Describe) -> None:
    result = describe({"system.ring": 1e12, "model.c": "1 + t", "time.end": 5})
    assert_agrees(result, {"number": 1.211039713e12, "g2": 0.716017341})
    assert "t = 0" in result["notes"][0]


@pytest.mark.parametrize("changes, x, words", [
    ({}, 1000, "outside the region"), (initial(temperature=0, region=[-20, 20]), 9, "x = 9."),
    ({"system.walls": [0, np.inf]}, -1, "beyond system.walls"),
    (initial(remove=[1, 2]), 1, "initial.remove")])
def test_places_without_gas(describe: Describe, changes: Result, x: float, words: str) -> None:
    result = describe(changes, "--at", x, tables=TRAP, warns=(words,))
    assert result["density"] == result["pressure"] == 0 and result["theta"] == []
    assert result["mu"] is result["g2"] is None and not np.any([result[m] for m in MATRICES])


def test_rings_walls_jumps_and_gaps_in_formulas(describe: Describe) -> None:
    steps = rods(-1, density="x < 0 ? 0.2 : 0.4")
    assert describe(steps, "--at", 70)["density"] == 0.2
    assert describe(steps, warns=("jumps at x = 0",))["density"] == 0.4
    describe(steps | initial(remove=[45, 55]), "--at", -48, warns=("initial.remove",))
    box = {**BOSONS, "system": {"walls": [0, 10]}}
    assert describe(rods(-1, number=4), tables=box)["density"] == 0.4
    result = describe(rods(-1, density="0.3 + 0.1*sin(x)/x"), warns=("no state exactly at x = 0",))
    assert_agrees(result, {"density": 0.4})


def test_metropolis_is_its_local_limit(describe: Describe) -> None:
    result = describe({}, "--at", 1, warns=("metropolis",), tables={
        "model": {"kernel": "hard-rods", "a": 0},
        "initial": {"state": "metropolis", "particles": 20, "temperature": 1, "potential": "x^2"}})
    assert_agrees(result, {"density": 20 / np.sqrt(np.pi) / np.e}, 2e-6)


def test_the_default_statistics_get_their_warning(describe: Describe) -> None:
    describe({}, tables={**BOSONS, "initial": {"temperature": 1, "density": 1}},
             warns=('statistics = "fermi"',))


@pytest.mark.parametrize("source, options, words", [
    ("trajectories_repulsive", [], 'initial.state: a list of particles'),
    ("tracers", ["--at", "2*width"], "--at: .*unknown name 'width'"),
    ("atom_chip", ["--at", "5*nK"], "--at: .*no energy"),
    ("tracers", ["5"], "--at before the place"),
    ("tracers", ["-o", "out.h5"], "unknown option -o"),
    ("tracers", ["--dry-run"], "unknown option --dry-run"),
    ("tracers", ["--set", "measure.charges.root=sqrt(theta)"], "measure.charges.root: .*theta = -"),
    ("tracers", ["--set", "initial.statistics=classical"], "initial.mu: .*collapses")])
def test_refusals(source: str, options: list[str], words: str) -> None:
    done = run("wpg_thermo", INPUTS / f"{source}.toml", "--json", *options, status=2)
    assert not done.stdout and re.match(f"wpg_thermo: error: .*{words}", done.stderr)


def test_the_table_shows_the_json_and_its_units() -> None:
    options = (INPUTS / "atom_chip.toml", "--at", "80*um", "--set", "initial.temperature=0",
               "--set", "measure.charges.fast=theta > 1")
    table, result = run("wpg_thermo", *options).stdout, run("wpg_thermo", *options, "--json").stdout
    result = json.loads(result)
    for name, value in result.items():
        if isinstance(value, (int, float)):
            unit = result["units"][name]
            assert re.search(rf"^{name} +{re.escape(f'{value:.7g}')}"
                             + ("" if unit == "1" else f" {re.escape(unit)}"), table, re.M), name
    assert f"{result['drude_over_temperature'][2][2]:.7g}  h in nK" in table
    assert re.search(rf"^  fast +{result['charges']['fast']['density']:.7g} ", table, re.M)
    curves = np.loadtxt(table.split("one_dressed\n")[1].splitlines()[1:])
    inside = curves[curves[:, 1] == 1]
    assert len(inside) > 10 and "nan" not in table
    assert_allclose(inside[:, 2], np.interp(inside[:, 0], result["theta"], result["rho"]), 1e-3)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no /dev/full")
def test_a_full_disk_is_an_error() -> None:
    with open("/dev/full", "w") as full:
        done = subprocess.run(command("wpg_thermo", INPUTS / "tracers.toml", "--json"), stdout=full,
                              stderr=subprocess.PIPE, text=True, timeout=60)
    assert done.returncode == 1 and "cannot write" in done.stderr


@pytest.mark.parametrize("changes", [
    model(c=0.2) | initial(mu=-1, bragg=1) | {"measure.charges": {"fast": "theta > 1"}},
    rods(-1, rho="0.1*max(0, 1 - abs(theta))", bragg=0.3)], ids=["bosons", "kinks"])
def test_under_the_sanitizers(describe: Describe, changes: Result) -> None:
    checked, plain = describe(changes, program=BUILD / "checked" / "wpg_thermo"), describe(changes)
    assert_agrees(checked, {name: plain[name] for name in MATRICES})
