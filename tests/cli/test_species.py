"""What is measured in a model with species or a dispersion of its own, and its input."""
import signal

import numpy as np
import pytest

from harness import assert_same_bits, bins, dry_run, read, run, simulate, write_input
from scenarios import is_mid_flight, start, wait_until

RING, ETA = 40, np.arccosh(1.5)
MEASURE = {"x": bins(-20, 20, 4), "theta": bins(-2, 2, 5), "cells": bins(-20, 20, 3),
           "phase_space": True, "charges": {"own": "s^2*cos(2*theta)"}, "cuts": [3], "modes": [1],
           "correlations": [[0, 0], ["own", 2]]}
XXZ = {"model": {"kernel": "xxz", "delta": 1.5, "strings": 4}, "system": {"ring": RING},
       "initial": {"temperature": 1, "mu": -1}}
MIXTURE = {"model": {"kernel": "formula", "species": 2, "momentum": "s*sinh(theta)",
                     "energy": "s*cosh(theta)", "shift": "sqrt(s*s2)/cosh(d)"},
           "system": {"ring": RING},
           "initial": {"statistics": "fermi", "temperature": 1, "mu": "s"}}


def string_weight(s, theta):
    return 2 * np.sinh(s * ETA) / (np.cosh(s * ETA) - np.cos(2 * theta))


# The input, and the particle number, p and e of a packet.
MODELS = {
    "xxz": (XXZ, lambda s: s, lambda s, v: 2 * np.arctan(np.tan(v) / np.tanh(s * ETA / 2)),
            lambda s, v: -np.sinh(ETA) * string_weight(s, v) / 2),
    "mixture": (MIXTURE, lambda s: s**0, lambda s, v: s * np.sinh(v), lambda s, v: s * np.cosh(v))}


@pytest.mark.parametrize("name", MODELS)
def test_datasets_equal_numpy_on_the_trajectories(tmp_path, name):
    tables, number, momentum, energy = MODELS[name]
    count, window = 12, 1.0
    got = simulate(tmp_path, {
        **tables, "time": {"times": [0, window / 2, window]}, "ensemble": {"realisations": count},
        "measure": {**MEASURE, "trajectories": count, "currents": True, "current_window": window}})
    gases = [[got[f"trajectories/{k}/{each}"] for each in ("species", "x", "theta")]
             for k in range(count)]
    assert max(s.max() for s, _, _ in gases) > 1

    def sums(weight):
        """Over the packets of each realisation, in the last row."""
        return np.array([weight(s, x[-1], theta[-1]).sum(axis=-1) for s, x, theta in gases])

    def inside(values, low, high, many):
        edges = np.linspace(low, high, many + 1)[:, None]
        return ((values >= edges[:-1]) & (values < edges[1:])) / (edges[1] - edges[0])

    def check(dataset, weight, row=-1):
        np.testing.assert_allclose(got[dataset][row], sums(weight).mean(axis=0), atol=1e-9,
                                   err_msg=dataset)

    species = got["species"][:, None]
    check("number", lambda s, x, v: number(s))
    check("energy", lambda s, x, v: energy(s, v))
    check("kinetic_energy", lambda s, x, v: energy(s, v) - energy(s, 0))
    check("density", lambda s, x, v: number(s) * inside(x, -20, 20, 4))
    check("momentum_density", lambda s, x, v: momentum(s, v) * inside(x, -20, 20, 4))
    check("energy_density", lambda s, x, v: energy(s, v) * inside(x, -20, 20, 4))
    check("rapidity", lambda s, x, v: number(s) * inside(v, -2, 2, 5))
    check("phase_space", lambda s, x,
          v: number(s) * inside(x, -20, 20, 4)[:, None] * inside(v, -2, 2, 5))
    check("species_number", lambda s, x, v: s == species)
    check("species_density", lambda s, x, v: (s == species)[:, None] * inside(x, -20, 20, 4))
    check("species_rapidity", lambda s, x, v: (s == species)[:, None] * inside(v, -2, 2, 5))
    check("own_density", lambda s, x, v: s**2 * np.cos(2 * v) * inside(x, -20, 20, 4))
    assert ("magnetisation" in got) == (name == "xxz")
    assert name != "xxz" or (got["magnetisation"] == 0.5 - got["density"]).all()
    assert got["theta_moment"][-1, 2] == pytest.approx(
        sums(lambda s, x, v: number(s) * v**2).sum() / sums(lambda s, x, v: number(s)).sum())
    counts = sums(lambda s, x, v: number(s) * inside(x, -20, 20, 3))
    assert got["E00"][-1, 0, 1] == pytest.approx(np.cov(counts.T)[0, 1])

    paths = [np.unwrap(x, axis=0, period=RING) for _, x, _ in gases]
    crossed = [number(s) @ np.diff(np.floor((path[[0, -1]] - 3) / RING), axis=0)[0]
               for (s, _, _), path in zip(gases, paths)]
    assert got["transfer_cumulant"][-1, 0, 0] == pytest.approx(np.mean(crossed))
    modes = np.array([np.exp(2j * np.pi * x / RING) @ number(s) for s, x, _ in gases])
    assert got["structure_factor"][-1, 0] == pytest.approx(
        np.cov(modes[:, -1], modes[:, 0])[0, 1].real / RING)
    for current, charge in ("particle", lambda s, v: number(s)), ("momentum", momentum), ("energy",
                                                                                          energy):
        carried = [charge(s, theta[0]) @ (path[-1] - path[0])
                   for (s, _, theta), path in zip(gases, paths)]
        total = got[current + "_current"][1].mean() * RING
        assert total == pytest.approx(np.mean(carried) / window, abs=1e-7)


@pytest.mark.parametrize("name", ["mixture", "galilean"])
def test_a_cluster_carries_charges_at_its_own_velocity(tmp_path, name):
    """The paths just before and after the row give that velocity."""
    tables, _, momentum, energy = MODELS["mixture"]
    if name == "galilean":
        tables = {**tables, "model": {"kernel": "lieb-liniger", "c": 1},
                  "initial": {**tables["initial"], "mu": 2}}
        momentum, energy = (lambda s, v: v), (lambda s, v: v**2 / 2)
    step = 1e-5
    got = simulate(tmp_path, {
        **tables, "potential": {"kind": "formula", "V": "(1 + t)*cos(2*pi*x/40)/4",
                                "charge": "sin(theta)"},
        "time": {"times": [1 - step, 1, 1 + step], "dt": 0.05}, "ensemble": {"realisations": 1},
        "measure": {"x": bins(-20, 20, 1), "trajectories": 1, "currents": True}})
    x, theta = got["trajectories/0/x"], got["trajectories/0/theta"][1]
    s, velocity = got.get("trajectories/0/species"), (x[2] - x[0]) / (2 * step)
    assert len(np.unique(x[1])) < len(x[1]) and not got["current_window"].any()
    for current, charge in (("particle", 1), ("momentum", momentum(s, theta)),
                            ("energy", energy(s, theta))):
        assert got[current + "_current"][1, 0] * RING == pytest.approx(
            np.sum(charge * velocity), abs=1e-5)


def test_automatic_ranges_allow_for_charges_and_strings(tmp_path):
    got = simulate(tmp_path, {
        "units": {"atom": "Rb87"}, "model": {"kernel": "formula", "species": 2, "shift": 0},
        "initial": {"temperature": "50*nK", "number": 100, "potential": "m*(0.1*x)^2/2"},
        "potential": {"kind": "harmonic", "omega": 0.1, "charge": "s == 1 ? 1 : 0.1"},
        "time": {"end": 50, "dt": 0.5, "outputs": 1}, "ensemble": {"realisations": 4}})
    assert got["outside_x"].max() < 0.5
    got = simulate(tmp_path, {
        "model": {"kernel": "xxz", "delta": 1.001}, "time": {"end": 100, "outputs": 1},
        "initial": {"state": "particles", "theta": [0.5], "x": [-0.01], "species": [40]},
        "measure": {"cuts": [0]}})
    assert got["transfer_distribution"][-1, 0, got["transfer"] == 40] == 1


def test_species_survive_a_stop_and_chosen_strings_a_merge(tmp_path):
    tables = {**MIXTURE, "potential": {"kind": "cosine", "amplitude": 0.2, "period": RING},
              "time": {"end": 800, "dt": 0.1, "outputs": 2}, "measure": MEASURE,
              "ensemble": {"realisations": 2}}
    expected, output = simulate(tmp_path, tables), tmp_path / "out.h5"
    process = start(tmp_path / "run.toml", "-o", output, "--checkpoint", 0.001)
    assert wait_until(lambda: is_mid_flight(output), process)
    process.send_signal(signal.SIGUSR1)
    process.communicate()
    run("wpg_mpi", tmp_path / "run.toml", "-o", output, ranks=2)
    assert_same_bits(read(output), expected)

    expected = simulate(tmp_path,
                        {**XXZ, "model": {"kernel": "xxz", "delta": 1.5}, "measure": MEASURE,
                         "time": {"end": 2, "outputs": 1},
                         "ensemble": {"realisations": 4}})
    assert f"strings = {len(expected['species'])}\n" in expected["attrs"]["input"]
    for shard in 0, 1:
        run("wpg_mpi", "run.toml", "--shard", f"{shard}/2", "-o", f"{shard}.h5", cwd=tmp_path)
    run("wpg_merge", "-o", "all.h5", "1.h5", "0.h5", cwd=tmp_path)
    assert_same_bits(read(tmp_path / "all.h5"), expected)
    run("wpg_plot", "all.h5", "--only", "magnetisation,species_*", cwd=tmp_path)


LISTED = {"state": "particles", "theta": [0, 1], "x": [0, 5]}


@pytest.mark.parametrize("base, changes, words", [
    (MIXTURE, {"initial": {**LISTED, "species": [1, 3]}}, "initial.species: there is no species 3"),
    (MIXTURE, {"initial": {**LISTED, "species": [1]}}, "one for each"),
    (MIXTURE, {"measure": {"tracers": [0], "tracer_species": [0]}}, "no species 0"),
    (XXZ, {"model": {"kernel": "xxz", "delta": 1.5},
           "measure": {"tracers": [0], "tracer_species": [97]}}, "no species 97"),
    (MIXTURE, {"constants": {"s": 1}}, "constants.s: s numbers the species"),
    (MIXTURE, {"initial": {"temperature": 1, "mu": "s2"}}, "only model.shift"),
    (MIXTURE, {"initial": {"temperature": "1/(s - 2)^2", "mu": 0}}, "initial.temperature"),
    (MIXTURE, {"initial": {"temperature": 1, "mu": "1/(s - 2)"}}, '"1/(s - 2)" for species 2'),
    (XXZ, {"model": {"kernel": "xxz", "delta": 1.5},
           "potential": {"kind": "cosine", "amplitude": 1, "period": RING, "charge": "1/(s - 2)"}},
     '"1/(s - 2)" for species 2'),
    (MIXTURE, {"potential": {"kind": "cosine", "amplitude": 1, "period": RING,
                             "charge": "theta > 7"}}, "jumps from 0 to 1 at theta = 7"),
    (MIXTURE, {"time": {"end": "s"}}, "time.end"),
    (MIXTURE, {"units": {"atom": "Rb87"}, "initial": LISTED}, "remove [units]"),
    (MIXTURE, {"model": {**MIXTURE["model"], "energy": "cosh(theta) + theta/9"}, "initial": LISTED,
               "measure": {"x": bins(0, 1, 1), "currents": True, "current_window": 1}},
     "theta -> -theta"),
    (XXZ, {"model": {"kernel": "xxz", "delta": 0.5}}, "model.delta: must be above 1"),
    (XXZ, {"initial": {"temperature": 1, "mu": -1, "statistics": "bose"}}, "initial.statistics")])
def test_mistakes_are_named(tmp_path, base, changes, words):
    message = dry_run(tmp_path, {**base, **changes}, status=2)
    assert words in message and "input.toml:" in message


def test_the_energy_and_its_drift_do_not_depend_on_the_origin_of_theta(tmp_path):
    def centred_on(b):
        return simulate(tmp_path, {
            "model": {"kernel": "formula", "shift": "2/cosh(d)", "energy": f"cosh(theta - {b})",
                      "momentum": f"sinh(theta - {b})"},
            "initial": {**LISTED, "theta": [b + 0.5, b - 1]},
            "time": {"end": 16, "dt": 2, "outputs": 2},
            "potential": {"kind": "harmonic", "omega": 0.5}})

    plain, shifted = centred_on(0), centred_on(45)
    for name in "energy", "kinetic_energy", "energy_drift":
        assert shifted[name] == pytest.approx(plain[name], rel=1e-6, abs=1e-9), name


def test_hydrodynamics_refuses_walls_without_parity(tmp_path):
    source = write_input(tmp_path / "in.toml", {
        "model": {"kernel": "formula", "shift": 0, "energy": "(theta - 0.02)^2/2"},
        "system": {"walls": [0, 9]}, "initial": {"temperature": 1, "density": 1}})
    assert "system.walls" in run("wpg_ghd", source, "--dry-run", status=2).stderr


def test_s_is_an_ordinary_name_without_species(tmp_path):
    source = write_input(tmp_path / "in.toml", {
        "constants": {"s": 2, "s2": 3}, "system": {"ring": 1},
        "model": {"kernel": "formula", "energy": "s*theta^2", "shift": "s2"},
        "initial": {"state": "particles", "x": [0], "theta": [1]},
        "measure": {"charges": {"h": "s"}}})
    got = simulate(tmp_path, source)
    assert got["energy"] == 2 and got["h_total"] == 2 and "species" not in got


def test_bose_rapidities_are_not_taken_for_lieb_liniger_bosons(tmp_path):
    assert 'statistics = "fermi"' in dry_run(tmp_path, {
        "model": {"kernel": "lieb-liniger", "c": 1}, "system": {"ring": 400},
        "initial": {"statistics": "bose", "temperature": 1, "density": 0.2}})
