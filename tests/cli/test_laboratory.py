"""Inputs with [units]: their twins in natural units, what they print, store and draw."""
import re
import sys

import h5py
import numpy as np
import pytest

from harness import ROOT, assert_same_bits, bins, overrides, read, run, simulate, write_input

sys.path.insert(0, str(ROOT / "src" / "plot"))
from wpg_plot import cli, overview, results  # noqa: E402

# Sodium with hbar = m = 1 and lengths in micrometres, from SI units.
HBAR, MASS = 6.62607015e-34 / (2 * np.pi), 22.98976928 * 1.6605390666e-27
MS = 1e-3 * HBAR / (MASS * 1e-12)
NK = 1e-9 * 1.380649e-23 * MASS * 1e-12 / HBAR**2
WIDTH = (2 * np.pi * 40 / MS)**-0.5
NATURAL = {"m": 1, "hbar": 1, "um": 1, "nm": 1e-3, "ms": MS, "Hz": 1e-3 / MS, "nK": NK}


def coupling(a):
    return f"2*{a}/({WIDTH**2!r}*(1 - 1.0326*{a}/{WIDTH!r}))"


CLOUD = {
    "units": {"atom": "Na23"}, "constants": {"T0": "60*nK", "w": "2*pi*100*Hz"},
    "model": {"kernel": "lieb-liniger", "scattering_length": "10*nm", "omega_perp": "2*pi*40*kHz"},
    "initial": {"statistics": "fermi", "number": 30, "temperature": "T0",
                "potential": "m*(w*x)^2/2"},
    "potential": {"kind": "harmonic", "omega": "1.5*w"},
    "time": {"end": "0.4*ms", "dt": "0.021*ms", "outputs": 2}, "ensemble": {"realisations": 6},
    "measure": {"x": bins(-60, 60, 12), "theta": bins("-40*um/ms", "40*um/ms", 10), "g2": True,
                "cells": bins(-30, 30, 3), "correlations": [[0, 0], [1, 0], [2, 2]],
                "phase_space": True, "tracers": ["3*um/ms"], "trajectories": 1}}
BINS = {name: CLOUD["measure"][name] for name in ("x", "theta")}
RAMP = "(10*nm*(1 + t/ms))"
CASES = {
    "cloud": CLOUD,
    "ramp in a box": {
        **CLOUD, "model": {**CLOUD["model"], "scattering_length": RAMP}, "potential": {},
        "system": {"walls": [-10, 10]}, "measure": {**BINS, "x": bins(-10, 10, 5), "g2": True},
        "initial": {"statistics": "fermi", "temperature": "T0", "mu": "T0*cos(pi*x/10)"}},
    "ground state": {**CLOUD, "initial": {**CLOUD["initial"], "temperature": 0}, "measure": BINS},
    "rods": {
        **CLOUD, "model": {"kernel": "hard-rods", "a": "-200*nm"}, "system": {"ring": 40},
        "initial": {"temperature": "T0", "mu": "-T0", "bragg": "hbar/(m*um)"}, "measure": BINS,
        "potential": {"kind": "cosine", "amplitude": "20*nK", "period": 20},
        "pair": {"kind": "dipolar", "strength": "5*nK*um", "range": 4}}}


def twin(tables):
    """The same formulas, with each unit a constant worked out by hand."""
    model = tables["model"]
    if "scattering_length" in model:
        model = {"kernel": "lieb-liniger", "c": coupling(model["scattering_length"])}
    return {**{name: table for name, table in tables.items() if name != "units"},
            "model": model, "constants": {**NATURAL, **tables["constants"]}}


def units_of(path):
    found = {}
    with h5py.File(path) as file:
        file.visititems(lambda name, item: found.update(
            {name: item.attrs["units"].decode()} if "units" in item.attrs else {}))
    return found


@pytest.mark.parametrize("program", ["wpg_mpi", "wpg_ghd"])
@pytest.mark.parametrize("case", CASES)
def test_an_input_equals_its_twin_in_the_units_that_it_states(tmp_path, case, program):
    lab = simulate(tmp_path, CASES[case], program=program, name="lab")
    natural = simulate(tmp_path, twin(CASES[case]), program=program, name="natural")
    units = units_of(tmp_path / "lab.h5")
    assert set(units) == set(natural) - {"attrs", "log"} and not units_of(tmp_path / "natural.h5")
    for name, unit in units.items():
        size = eval(unit.replace("^", "**"), {**NATURAL, "power": np.arange(5)})
        expected = natural[name] / size
        # An error or a drift is a difference, so it carries the rounding of what it comes from.
        source = natural[re.sub("_err$", "", name)] / size
        scale = np.nan_to_num(np.abs(source)).max(initial=1)
        if name.startswith(("x_moment", "theta_moment")):
            scale = source[:, 2].max()**(np.arange(5) / 2)
        np.testing.assert_allclose(lab[name] / scale, expected / scale, atol=1e-9, rtol=0,
                                   err_msg=name)
    if "number" in CASES[case]["initial"]:
        assert lab["attrs"]["mu"] == pytest.approx(natural["attrs"]["mu"] / NK, rel=1e-9)
    assert ("warning" in lab["log"]) == ("warning" in natural["log"])


@pytest.fixture(scope="module")
def cloud(tmp_path_factory):
    folder = tmp_path_factory.mktemp("laboratory")
    return folder, simulate(folder, CLOUD)


def test_shards_a_resumed_run_and_the_stored_input_keep_bits_and_mu(cloud, tmp_path):
    folder, whole = cloud
    stored = tmp_path / "stored.toml"
    stored.write_text(whole["attrs"]["input"])
    simulate(tmp_path, folder / "run.toml", "--shard", "0/2", name="a")
    simulate(tmp_path, stored, "--shard", "1/2", "--set", "ensemble.realisations=2", name="b")
    run("wpg_mpi", stored, "--shard", "1/2", "-o", tmp_path / "b.h5")
    run("wpg_merge", "-o", tmp_path / "all.h5", tmp_path / "a.h5", tmp_path / "b.h5")
    merged = read(tmp_path / "all.h5")
    assert_same_bits(whole, merged)
    assert units_of(tmp_path / "all.h5") == units_of(folder / "run.h5")
    for name in "mu", "c", "input":
        assert merged["attrs"][name] == whole["attrs"][name]


@pytest.mark.parametrize("initial", [
    {"state": "metropolis", "particles": 5, "temperature": "T0", "potential": "m*(w*x)^2/2",
     "sweeps": 20},
    {"state": "particles", "x": [0], "theta": [0]}], ids=lambda initial: initial["state"])
def test_other_states_on_two_ranks_have_bins_and_units(tmp_path, initial):
    out = simulate(tmp_path, {**CLOUD, "initial": initial, "measure": {}}, "--skip-failed", ranks=2)
    assert set(units_of(tmp_path / "run.h5")) == set(out) - {"attrs", "log"}
    assert out["outside_x"].max() == 0 and "mu" not in out["attrs"]
    # The kinetic energy in the bins and <x^2> give the total in nK.
    potential = (1.5 * 2 * np.pi * 0.1 / MS)**2 / 2 / NK * out["x_moment"][:, 2] * out["number"]
    kinetic = out["energy_density"].sum(axis=1) * (out["x"][1] - out["x"][0])
    assert out["energy"] == pytest.approx(kinetic + potential, rel=1e-9)


@pytest.mark.parametrize("program", ["wpg_mpi", "wpg_ghd"])
def test_the_log_gives_the_figures_of_a_free_gas(tmp_path, program):
    """Classical point particles in a harmonic trap: N = exp(mu/T) T/(hbar omega)."""
    free = {**CLOUD, "model": {"kernel": "hard-rods", "a": 0}, "measure": BINS, "time": {},
            "initial": {**CLOUD["initial"], "statistics": "classical"}}
    out = simulate(tmp_path, free, program=program)
    T, omega = 60 * NK, 2 * np.pi * 0.1 / MS
    mu = 60 * np.log(30 * omega / T)
    assert out["attrs"]["mu"] == pytest.approx(mu, rel=1e-6)
    for pattern, value in [(r"N = (\S+),", 30), (r"mu = (\S+) nK", mu), (r"T = (\S+) nK", 60),
                           (r"peak density = (\S+) /um", 30 * omega / np.sqrt(2 * np.pi * T)),
                           (r"omega = 2 pi x (\S+) Hz", 150)]:
        assert float(re.search(pattern, out["log"])[1]) == pytest.approx(value, rel=1e-3)
    assert "region found" in out["log"]


def test_gamma_is_c_over_the_peak_density(cloud):
    log, c = cloud[1]["log"], eval(coupling(0.01))
    peak, gamma = map(float, re.search(r"density = (\S+) .* gamma = c/n = (\S+)", log).groups())
    assert gamma == pytest.approx(c / peak, rel=1e-3) and f"c = {c:.6g} /um" in log


QUANTUM = 2 * np.pi * 40 / MS / NK  # hbar omega_perp, in nK


@pytest.mark.parametrize("initial, words", [
    ({"temperature": f"{0.2 * QUANTUM}*nK", "mu": f"{0.2 * QUANTUM}*nK"}, None),
    ({"temperature": f"{0.6 * QUANTUM}*nK", "mu": 0}, "T = 0.6 "),
    ({"temperature": f"{0.2 * QUANTUM}*nK", "mu": 0, "potential": f"-{0.4 * QUANTUM}*nK"},
     "mu = 0.4,"),
    ({"temperature": "T0", "mu": 0, "bragg": f"sqrt({2 * QUANTUM}*nK/m)"}, "m <theta^2> = 2 ")])
def test_a_gas_that_leaves_one_dimension_is_warned_of(tmp_path, initial, words):
    source = write_input(tmp_path / "in.toml", {
        **CLOUD, "system": {"ring": 20}, "potential": {}, "measure": BINS,
        "initial": {"statistics": "fermi", **initial}})
    said = run("wpg_mpi", source, "--dry-run", "--quiet").stderr
    assert words in said and "hbar omega_perp" in said if words else said == ""


@pytest.mark.parametrize("length, warns", [(1e-8, True), ("0.01*a0", False)])
def test_a_scattering_length_in_metres_is_warned_of(tmp_path, length, warns):
    source = write_input(tmp_path / "in.toml", {
        **CLOUD, "model": {**CLOUD["model"], "scattering_length": length}, "measure": {},
        "initial": {"state": "particles", "x": [0], "theta": [1]}})
    said = run("wpg_mpi", source, "--dry-run", "--quiet").stderr
    assert "only 1e-05 nm" in said and "metres" in said if warns else said == ""


@pytest.mark.parametrize("changes", [
    {"initial.region": ["-30*mm", "20*mm"]}, {"potential.omega": "w/3", "measure.g2": True},
    {"potential": {"kind": "formula", "V": "t < 5*ms ? 0 : nK*x"}, "measure.trajectories": 1},
    {"system.walls": [-3, "inf"], "potential.kind": "none"}], ids=range(4))
def test_default_bins_hold_the_gas_and_little_else(tmp_path, changes):
    tables = {**CLOUD, "measure": {}, "time": {"end": 10, "dt": 0.02, "outputs": 20}}
    out = simulate(tmp_path, tables, *overrides(changes))
    assert "warning" not in out["log"] and out["x"][0] > changes.get("system.walls", [-np.inf])[0]
    for name in "density", "rapidity":
        assert np.count_nonzero(out[name].max(axis=0)) > 40
    assert "measure.g2" not in changes or out["g2"].shape == out["density"].shape


def test_pictures_and_tables_carry_the_units(cloud, tmp_path, capsys):
    folder, data = cloud
    figure = overview.draw([results.Results(folder / "run.h5")])
    labels = {text for axes in figure.axes for text in (axes.get_xlabel(), axes.get_ylabel())}
    assert {text for text in labels if not text.endswith(")")} == {
        "", "kurtosis", "r.m.s. change / energy scale", "g₂ at zero distance"}
    assert labels >= {"time t (ms)", "position x (µm)", "rapidity θ (µm/ms)", "density (1/µm)",
                      "E22 ((µm/ms)⁴/µm²)"}
    panels = {axes.get_title(): axes for axes in figure.axes}
    assert "Phase space, t = 0.4 ms" in panels
    lines = [line for line in panels["Pair correlation"].lines if len(line.get_xdata()) == 12]
    np.testing.assert_array_equal(lines[-1].get_ydata(), data["g2"][-1])
    for name, header in [("energy", "t [ms],energy [nK],energy_err [nK]"),
                         ("g2", "t [ms],x [um],g2,g2_err")]:
        cli.act(cli.parse([str(folder / "run.h5"), "--csv", name]))
        assert capsys.readouterr().out.startswith(header + "\n")
    refusal = run("wpg_plot", ROOT / "tests" / "data" / "format1_finished.h5", folder / "run.h5",
                  status=2, cwd=tmp_path)
    assert "run.h5 is in laboratory units" in refusal.stderr


def test_default_bins_allow_for_a_rising_coupling(tmp_path):
    out = simulate(tmp_path, {
        "units": {"atom": "Na23"}, "model": {"kernel": "lieb-liniger", "c": "0.3*(1 + t/ms)"},
        "initial": {"statistics": "fermi", "number": 300, "temperature": 0,
                    "potential": "m*(2*pi*30*Hz*x)^2/2"},
        "time": {"end": 30, "dt": 0.1, "outputs": 3}})
    assert out["outside_x"].max() == out["outside_theta"].max() == 0


@pytest.mark.parametrize("changes, words", [
    ({"system.walls": [-2e-5, 2e-5], "model": {"kernel": "hard-rods", "a": -0.1},
      "measure.g2": False}, "a bare length is in um"),
    ({"initial.statistics": "bosonic"}, 'bosons are "fermi"'),
    ({"model.scattering_length": "5*nm*(1 + x)"}, "may use t, pi")])
def test_a_slip_of_the_laboratory_gets_its_cure(tmp_path, changes, words):
    assert words in run("wpg_mpi", write_input(tmp_path / "in.toml", CLOUD), "--dry-run",
                        *overrides(changes), status=2).stderr


def test_hydrodynamics_warns_when_the_gas_outruns_its_default_bins(tmp_path):
    """Those allow for no drive that pumps energy in."""
    out = simulate(tmp_path, {
        "units": {"atom": "Na23"}, "model": {"kernel": "hard-rods", "a": 0},
        "initial": {"statistics": "fermi", "number": 10, "temperature": 0,
                    "potential": "m*(x/ms)^2/2"},
        "potential": {"kind": "formula", "V": "m*((x - 2*sin(t/ms))/ms)^2/2"},
        "time": {"end": 20, "outputs": 2}}, program="wpg_ghd")
    assert out["outside_x"][-1] + out["outside_theta"][-1] > 1 and "miss the" in out["log"]
