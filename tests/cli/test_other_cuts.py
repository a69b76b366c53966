"""Resuming a file whose writer cut the run into other steps, or a burn-in into other stages."""
import shutil
import signal
import subprocess
import sys
import time

import h5py
import numpy as np
import pytest

from harness import (ROOT, assert_same_bits, bins, command, environment, read, run, simulate,
                     write_input)

sys.path.insert(0, str(ROOT / "src" / "plot"))
from wpg_plot.results import checksum  # noqa: E402

STAGE, ROW, STEP, CUTS = 1, 2, 3, 10
NOTICE = "repeat some of their work"
MODEL = {"kernel": "lieb-liniger", "c": 1}
# A fast beam takes many steps, with few collisions in each.
FREE = {"model": MODEL, "system": {"ring": 12000},
        "initial": {"rho": "0.2*exp(-(theta - 100)^2/2)", "statistics": "classical"},
        "time": {"end": 450, "outputs": 3}, "ensemble": {"realisations": 1},
        "measure": {"x": bins(-6000, 6000, 50), "tracers": [99]}}
CHAIN = {"model": MODEL, "time": {"end": 1, "outputs": 1}, "ensemble": {"realisations": 1},
         "initial": {"state": "metropolis", "particles": 400, "temperature": 1, "sweeps": 200,
                     "potential": "x^2/2e5"}}


def stop_where(wanted, source, output):
    """Leaves in `output` a checkpoint whose one realisation is at a wanted point."""
    live = output.with_name("live.h5")
    live.unlink(missing_ok=True)
    if output.exists():
        shutil.copyfile(output, live)
    with subprocess.Popen(command("wpg_mpi", source, "-o", live, "--checkpoint", 0.01),
                          env=environment(), stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            time.sleep(0.005)
            if live.exists():
                shutil.copyfile(live, output)
                with h5py.File(output) as file:
                    flights = file["state/flight_integers"][()]
                if len(flights) and wanted(flights[0]):
                    process.send_signal(signal.SIGTERM)
                    return
    pytest.fail("the run never stopped there")


def recut(path, column, cuts):
    """As if a writer that cuts twice as finely had come this far."""
    with h5py.File(path, "r+") as file:
        integers, reals = file["state/flight_integers"], file["state/flight_reals"]
        integers[0, column] *= 2
        reals[0, CUTS] *= cuts
        for dataset in integers, reals:
            dataset.attrs["checksum"] = np.uint64(checksum(dataset)).astype(np.int64)


def resume(source, output):
    notice = NOTICE in run("wpg_mpi", source, "-o", output).stdout
    return read(output), notice


def test_a_free_gas_goes_on_from_the_right_time(tmp_path):
    whole = simulate(tmp_path, FREE)
    source, stopped, merged = (tmp_path / name for name in ("run.toml", "stopped.h5", "merged.h5"))
    stop_where(lambda flight: flight[ROW] >= 2 and flight[STEP] > 0, source, stopped)
    run("wpg_merge", "-o", merged, stopped)
    result, notice = resume(source, merged)
    assert not notice
    assert_same_bits(result, whole)

    # Release 1.0 does not say how it cut, and a merge must not claim to know.
    recut(stopped, STEP, cuts=0)
    merged.unlink()
    run("wpg_merge", "-o", merged, stopped)
    stop_where(lambda flight: flight[STAGE] == -1 and flight[STEP] < 0, source, merged)
    result, notice = resume(source, merged)
    assert not notice
    assert_same_bits(result, whole)


@pytest.mark.parametrize("first", [0, 40])
def test_a_gas_that_is_drawn_again_remembers_its_first_row(tmp_path, first):
    """A covariance needs a second realisation, which the resumed run adds."""
    tables = {**FREE, "time": {"times": [first, 80, 230]},
              "measure": {"cells": bins(-6000, 6000, 3), "two_time": True, "modes": [1],
                          "cuts": [0]}}
    whole = simulate(tmp_path, tables, "--set", "ensemble.realisations=2")
    source, stopped = tmp_path / "run.toml", tmp_path / "stopped.h5"
    stop_where(lambda flight: flight[ROW] == 2 and flight[STEP] > 0, source, stopped)
    recut(stopped, STEP, cuts=2)
    assert NOTICE in run("wpg_mpi", source, "-o", stopped, "--set",
                         "ensemble.realisations=2").stdout
    assert_same_bits(read(stopped), whole)


def test_a_trajectory_goes_on_from_its_last_row(tmp_path):
    whole = simulate(tmp_path, {**FREE, "measure": {**FREE["measure"], "trajectories": 1}})
    source, stopped = tmp_path / "run.toml", tmp_path / "stopped.h5"
    stop_where(lambda flight: flight[ROW] >= 2 and flight[STEP] > 0, source, stopped)
    recut(stopped, STEP, cuts=2)
    result, notice = resume(source, stopped)
    assert notice
    bare, theta = result["trajectories/0/X"], result["trajectories/0/theta"]
    assert bare == pytest.approx(bare[0] + theta * result["t"][:, np.newaxis], abs=1e-6)
    for name in "trajectories/0/x", "tracer_mean":
        assert result[name] == pytest.approx(whole[name], abs=1e-6)


def test_a_burn_in_makes_every_move(tmp_path):
    source = write_input(tmp_path / "in.toml", CHAIN)
    stopped = tmp_path / "stopped.h5"
    stop_where(lambda flight: flight[STAGE] > 0, source, stopped)
    recut(stopped, STAGE, cuts=0)
    result, notice = resume(source, stopped)
    assert notice
    assert_same_bits(result, simulate(tmp_path, source))
