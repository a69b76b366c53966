"""Follows the recipes of docs/architecture.md in a copy of the tree: one file and one row each."""
import os
import re
import shutil
import signal
import subprocess

import numpy as np
import pytest

from harness import (DATA, ROOT, assert_same_bits, bins, environment, overrides, read, run,
                     simulate, write_input)
from scenarios import is_mid_flight, wait_until

RECIPES = re.findall(r"^\| an? \w+ \| `(\S+)` \| `(\S+)` \| `(\S+)` \| `(\S+)` \|$",
                     (ROOT / "docs" / "architecture.md").read_text(), re.M)
CLOUD = {
    "model": {"kernel": "hard-rods", "a": -0.5},
    "initial": {"region": [-30, 30], "temperature": 1, "density": "0.6*exp(-x^2/72)"},
    "potential": {"kind": "harmonic", "omega": 0.2},
    "time": {"times": [2, 6], "dt": 0.05},
    "ensemble": {"realisations": 6},
    "measure": {"x": bins(-30, 30, 12)}}
RING = {**CLOUD, "system": {"ring": 20}, "initial": {"temperature": 4, "density": 0.6},
        "potential": {"kind": "cosine", "amplitude": 0.3, "period": 10}}
PROGRAMS = pytest.mark.parametrize("program", ["wpg_mpi", "wpg_ghd"])


def make(tree, *words):
    subprocess.run(["make", "-s", f"-j{os.cpu_count()}", *words, "BUILD=build", "WERROR=1",
                    "ARCH=", "CFLAGS=-Og -DWPG_CHECKS", "CXXFLAGS=-O0"], cwd=tree, check=True)


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    tree = tmp_path_factory.mktemp("tree")
    for name in "include", "mk", "scripts", "src":
        shutil.copytree(ROOT / name, tree / name)
    for name in "Makefile", "VERSION":
        shutil.copy(ROOT / name, tree)
    assert len(RECIPES) == 3
    for example, folder, row, header in RECIPES:
        shutil.copy(ROOT / example, tree / folder)
        text, count = re.subn(r"^(?=    /\* end of the \w+ \*/$)", f"    {row} \\\\\n",
                              (tree / header).read_text(), flags=re.M)
        assert count == 1
        (tree / header).write_text(text)
    make(tree, "programs", "BIN=.")
    return tree


def assert_agree(folder, program, tables, table, added, spelled):
    """The new row against the same physics written as a formula."""
    order = ["--order", "euler"] if program.name == "wpg_ghd" else []
    one, other = (simulate(folder, {**tables, table: each}, *order, program=program)
                  for each in (added, spelled))
    for name in "energy", "x_moment", "theta_moment", "energy_density":
        assert one[name] == pytest.approx(other[name], rel=1e-6, abs=1e-6), name
    assert one["energy_drift"] == pytest.approx(other["energy_drift"], abs=1e-6)


@PROGRAMS
def test_a_model(tree, tmp_path, program):
    tables = {**CLOUD, "initial": {**CLOUD["initial"], "statistics": "fermi"}}
    assert_agree(tmp_path, tree / program, tables, "model", {"kernel": "sech", "strength": 1.5},
                 {"kernel": "formula", "shift": "1.5/cosh(d)"})


@PROGRAMS
@pytest.mark.parametrize("model", [CLOUD["model"], {"kernel": "lieb-liniger", "c": 3}],
                         ids=["rods", "clusters"])
def test_a_potential(tree, tmp_path, program, model):
    assert_agree(tmp_path, tree / program, {**CLOUD, "model": model}, "potential",
                 {"kind": "sliding", "omega": 0.2, "speed": 0.7},
                 {"kind": "formula", "V": "0.02*(x - 0.7*t)^2"})


@pytest.mark.parametrize("tables, settings, message", [
    (CLOUD, {"model.kernel": "sech"}, "model.strength: missing"),
    (CLOUD, {"model.kernel": "sech", "model.strength": -1}, "--set model.strength: it is -1"),
    (CLOUD, {"model.strength": 1}, 'or set model.kernel = "sech"'),
    (CLOUD, {"measure.gate": [1]}, "did you mean measure.gates?"),
    (RING, {"potential.kind": "sliding", "potential.omega": 1}, "sliding trap is not periodic")])
def test_their_keys_are_checked(tree, tmp_path, tables, settings, message):
    source = write_input(tmp_path / "in.toml", tables)
    assert message in run(tree / "wpg_mpi", source, "--dry-run", *overrides(settings),
                          status=2).stderr


@pytest.mark.parametrize("tables", [CLOUD, RING], ids=["line", "ring"])
def test_an_observable_against_trajectories(tree, tmp_path, tables):
    gates, ring = np.array([-3, 0.5]), tables.get("system", {}).get("ring")
    times = np.arange(0, 6.01, 0.25)
    out = simulate(tmp_path, tables, *overrides({"measure.gates": gates, "time.times": times[1:]}),
                   program=tree / "wpg_mpi")
    paths = simulate(tmp_path, tables, *overrides({"measure.trajectories": 6, "time.times": times}),
                     program=tree / "wpg_mpi")
    crossed = []
    for k in range(6):
        x = paths[f"trajectories/{k}/x"]
        distance = (np.unwrap(x, period=ring, axis=0) if ring else x)[..., None] - gates
        beyond = (np.floor(distance / ring) if ring else distance >= 0).sum(axis=1)
        crossed.append(beyond[1:] - beyond[0])
    assert out["gate"].tolist() == gates.tolist() and np.any(crossed)
    assert out["crossings"] == pytest.approx(np.mean(crossed, axis=0))
    assert out["crossings_err"] == pytest.approx(np.std(crossed, axis=0, ddof=1) / np.sqrt(6))


def test_its_memory_survives_checkpoints(tree, tmp_path):
    tables = {**RING, "time": {"end": 100000, "outputs": 2, "dt": 0.05},
              "measure": {"tracers": [1], "gates": [-3, 0.5]}}
    expected = simulate(tmp_path, tables, program=tree / "wpg_mpi")
    arguments = [tree / "wpg_mpi", tmp_path / "run.toml", "-o", tmp_path / "out.h5"]
    process = subprocess.Popen([*arguments, "--checkpoint", "0.001", "-q"], env=environment())
    assert wait_until(lambda: is_mid_flight(tmp_path / "out.h5"), process)
    process.send_signal(signal.SIGUSR1)
    assert process.wait() == 75
    run(*arguments, ranks=2)
    assert_same_bits(read(tmp_path / "out.h5"), expected)


def test_hydrodynamics_says_that_it_lacks_the_observable(tree, tmp_path):
    source = write_input(tmp_path / "in.toml", {**CLOUD, "measure": {"gates": [0]}})
    assert "measure.gates is ignored" in run(tree / "wpg_ghd", source, "--dry-run").stdout


def test_files_from_before_still_resume(tree, tmp_path):
    output = shutil.copyfile(DATA / "format1_finished.h5", tmp_path / "old.h5")
    (tmp_path / "in.toml").write_text(read(output)["attrs"]["input"])
    assert "already complete" in run(tree / "wpg_mpi", tmp_path / "in.toml", "-o", output).stdout


@pytest.mark.parametrize("path, right, wrong, message", [
    ("force/sliding.c", ".required = true", '.fallback = "1"', "potential.omega: this key exists"),
    ("model/sech.c", ', .example = "1"', "", "model.strength: a key needs an example"),
    ("model/sech.c", '"model.strength")', '"model.strenght")', "model.strenght: no row lists"),
    ("measure/crossings.c", '"t gate"', '"t x"', "crossings: the dataset's axes"),
    ("measure/crossings.c", '"crossings"', '"energy"', "energy: two datasets")])
def test_a_slip_in_a_new_file_is_named(tree, tmp_path, path, right, wrong, message):
    file = tree / "src" / path
    text = file.read_text()
    assert text.count(right) == 1
    try:
        file.write_text(text.replace(right, wrong))
        make(tree, f"{tmp_path}/wpg_mpi", f"BIN={tmp_path}")
    finally:
        file.write_text(text)
    source = write_input(tmp_path / "in.toml", {
        **CLOUD, "model": {"kernel": "sech", "strength": 1},
        "measure": {**CLOUD["measure"], "gates": [0]}})
    done = run(tmp_path / "wpg_mpi", source, "-o", tmp_path / "out.h5", status=-signal.SIGABRT)
    assert message in done.stderr
