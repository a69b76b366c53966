"""No program reports success when what it printed was lost."""
import os
import subprocess

import pytest

from harness import command, environment, read, simulate

GAS = {"model": {"kernel": "hard-rods", "a": -1}, "system": {"ring": 20},
       "initial": {"density": 0.5, "temperature": 1}}
PROGRAMS = ["wpg_mpi", "wpg_ghd", "wpg_merge", "wpg_plot"]
needs_a_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no /dev/full")


def into_a_full_disk(folder, words):
    simulate(folder, GAS)
    with open("/dev/full", "w") as full:
        return subprocess.run(command(*words.split()), stdout=full, stderr=subprocess.PIPE,
                              text=True, cwd=folder, timeout=60,
                              env={**environment(), "PYTHONUNBUFFERED": ""})


@needs_a_full_device
@pytest.mark.parametrize("words", [
    *(f"{program} {option}" for program in PROGRAMS for option in ("--help", "--version")),
    *(f"{program} run.toml {options}" for program in PROGRAMS[:2]
      for options in ("--dry-run", "--dry-run --quiet", "-o other.h5")),
    "wpg_merge -o other.h5 run.h5", "wpg_plot run.h5 --list", "wpg_plot run.h5 --csv number"])
def test_a_full_disk_is_an_error(tmp_path, words):
    done = into_a_full_disk(tmp_path, words)
    assert done.returncode == 1 and done.stderr.count("\n") == 1
    assert done.stderr.startswith(f"{words.split()[0]}: error: cannot write")
    if "other.h5" in words:
        assert read(tmp_path / "other.h5")["attrs"]["complete"] == 1


@needs_a_full_device
def test_a_quiet_run_loses_nothing(tmp_path):
    assert into_a_full_disk(tmp_path, "wpg_mpi run.toml -o other.h5 --quiet").returncode == 0


@pytest.mark.parametrize("program", PROGRAMS)
def test_a_closed_output_is_an_error(program):
    done = subprocess.run(command(program, "--help"), stderr=subprocess.PIPE, text=True,
                          env=environment(), preexec_fn=lambda: os.close(1), timeout=60)
    assert done.returncode == 1 and done.stderr.startswith(f"{program}: error: cannot write")
