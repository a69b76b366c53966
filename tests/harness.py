"""Runs the programs as a user would, and reads what they write."""
import json
import os
import shlex
import subprocess
from pathlib import Path

import h5py
import numpy as np

ROOT = Path(__file__).resolve().parent.parent
BIN = Path(os.environ.get("WPG_BIN", ROOT))
BUILD = Path(os.environ.get("WPG_BUILD", ROOT / "build"))
INPUTS = ROOT / "inputs"
DATA = ROOT / "tests" / "data"
MPIRUN = shlex.split(os.environ.get("MPIRUN", "mpirun -q --oversubscribe --bind-to none"))


def environment(threads=1):
    return {**os.environ, "OMP_NUM_THREADS": str(threads), "OMP_WAIT_POLICY": "passive",
            "OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
            # Tests stay on one node; this spares each start the search for a network.
            "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self,vader",
            "OMPI_MCA_oob_tcp_if_include": "lo"}


def preloading(folder, source):
    """An environment in which the C functions of `source` replace the system's."""
    subprocess.run(["cc", "-D_GNU_SOURCE=", "-shared", "-fPIC", "-x", "c", "-", "-o",
                    folder / "mock.so"], input=source, text=True, check=True)
    return {**environment(), "LD_PRELOAD": str(folder / "mock.so")}


def command(program, *arguments, ranks=None):
    launcher = [*MPIRUN, "-n", str(ranks)] if ranks else []
    return [*launcher, str(BIN / program), *map(str, arguments)]


def run(program, *arguments, ranks=None, threads=1, status=0, timeout=600, **options):
    """Runs a program, under mpirun if `ranks` is given, and checks its exit status."""
    done = subprocess.run(command(program, *arguments, ranks=ranks), env=environment(threads),
                          capture_output=True, text=True, errors="replace", timeout=timeout,
                          stdin=subprocess.DEVNULL, **options)
    assert status is None or done.returncode == status, (done.returncode, done.stdout, done.stderr)
    return done


def toml_value(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml_value(v)}" for key, v in value.items()) + " }"
    if isinstance(value, (list, tuple, np.ndarray)):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if value in (np.inf, -np.inf):  # which JSON spells otherwise
        return str(value)
    return json.dumps(value.item() if isinstance(value, np.generic) else value)


def write_input(path, tables):
    """Writes {"table": {"key": value}} as TOML, one key a line."""
    path.write_text("".join(
        f"[{name}]\n" + "".join(f"{key} = {toml_value(value)}\n" for key, value in table.items())
        for name, table in tables.items()))
    return path


def bins(low, high, count):
    return {"min": low, "max": high, "bins": count}


def overrides(settings):
    """The --set options for {"dotted.key": value}."""
    return [word for key, value in settings.items()
            for word in ("--set", f"{key}={toml_value(value)}")]


def dry_run(folder, tables, status=0):
    """The warnings of wpg_mpi about an input, or its refusal."""
    source = write_input(folder / "input.toml", tables)
    return run("wpg_mpi", source, "--dry-run", "--quiet", status=status).stderr


def read(path):
    """Every dataset outside `state` by its path, and the root attributes under "attrs"."""
    result = {}

    def collect(name, item):
        if isinstance(item, h5py.Dataset) and not name.startswith("state/"):
            result[name] = item[()]

    with h5py.File(path, "r") as file:
        file.visititems(collect)
        result["attrs"] = {key: value.decode() if isinstance(value, bytes) else value
                           for key, value in file.attrs.items()}
    return result


def simulate(folder, source, *arguments, program="wpg_mpi", name="run", **options):
    """Runs `source`, a path or a dict of tables, afresh into folder/NAME.h5 and reads that."""
    if isinstance(source, dict):
        source = write_input(folder / f"{name}.toml", source)
    output = folder / f"{name}.h5"
    done = run(program, source, "-o", output, "--fresh", *arguments, **options)
    return {**read(output), "log": done.stdout + done.stderr}


def assert_same_bits(one, other):
    names = set(one) - {"attrs", "log"}
    assert names == set(other) - {"attrs", "log"}
    for name in sorted(names):
        assert one[name].tobytes() == other[name].tobytes(), name


def assert_within_errors(value, expected, error, sigmas=4.5):
    """Every element lies within `sigmas` standard errors; NaN fails."""
    value, expected, error = np.broadcast_arrays(value, expected, error)
    assert value.size > 0
    wrong = ~(np.abs(value - expected) <= sigmas * error)
    assert not wrong.any(), (value[wrong], expected[wrong], error[wrong])
