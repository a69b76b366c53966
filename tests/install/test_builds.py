"""Builds from scratch: from the tarball and from a clone, with other compilers and another MPI."""
import os
import platform
import shutil
import subprocess

import pytest

from harness import ROOT, assert_within_errors, environment, read

CLEAN = {key: value for key, value in environment().items() if not key.startswith(("MAKE", "WPG_"))}


def shell(*words, cwd, **options):
    done = subprocess.run([*map(str, words)], cwd=cwd, env=CLEAN, capture_output=True, text=True,
                          stdin=subprocess.DEVNULL, timeout=1800)
    assert done.returncode == options.get("status", 0), (done.stdout[-3000:], done.stderr[-3000:])
    return done


def unpack(folder):
    version = (ROOT / "VERSION").read_text().strip()
    shell("make", "dist", cwd=ROOT)
    shutil.move(ROOT / f"wpg-{version}.tar.gz", folder)
    shell("tar", "xf", f"wpg-{version}.tar.gz", cwd=folder)
    return folder / f"wpg-{version}"


def install_and_run(source, folder, *variables, launcher="mpirun"):
    """The main job at a fraction of its length, after the sources are gone."""
    prefix = folder / "opt é"
    shell("make", f"-j{os.cpu_count()}", "install", "WERROR=1", f"PREFIX={prefix}", *variables,
          cwd=source)
    shutil.rmtree(source)
    done = shell(launcher, "-n", 2, prefix / "bin/wpg_mpi",
                 prefix / "share/wpg/inputs/harmonic_chop.toml", "--set", "time.end=2000",
                 cwd=folder)
    shell(prefix / "bin/wpg_plot", "harmonic_chop.h5", cwd=folder)
    assert "onsager" in shell(prefix / "bin/wpg_thermo", prefix / "share/wpg/inputs/tracers.toml",
                              cwd=folder).stdout
    assert (prefix / "share/man/man1/wpg_thermo.1").exists()
    result = read(folder / "harmonic_chop.h5")
    assert "2 rank(s)" in done.stdout and (folder / "harmonic_chop.png").exists()
    # Event-driven rods give 2.763(9) at t = 200; see tests/validate/test_rods.py.
    assert_within_errors(result["kurtosis"][10], 2.763, result["kurtosis_err"][10])
    return prefix, result["attrs"]["build"]


def test_from_a_clone_and_on_an_older_processor(tmp_path):
    if not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    shell("git", "clone", "-q", ROOT.as_uri(), "clone", cwd=tmp_path)
    prefix, _ = install_and_run(tmp_path / "clone", tmp_path)
    if platform.machine() == "x86_64" and shutil.which("qemu-x86_64"):
        old = shell("qemu-x86_64", "-cpu", "Nehalem", prefix / "bin/wpg_mpi", "--version",
                    cwd=tmp_path, status=1)
        assert "which this one lacks" in old.stderr


@pytest.mark.skipif(not shutil.which("clang"), reason="run scripts/setup portability")
def test_from_the_tarball_with_clang(tmp_path):
    _, build = install_and_run(unpack(tmp_path), tmp_path, "CC=clang", "CXX=clang++")
    assert "clang" in build


@pytest.mark.skipif(not shutil.which("mpicc.mpich"), reason="run scripts/setup portability")
def test_from_the_tarball_with_mpich_for_any_processor(tmp_path):
    install_and_run(unpack(tmp_path), tmp_path, "MPICC=mpicc.mpich", "ARCH=",
                    launcher="mpirun.mpich")


def test_missing_dependencies_are_named(tmp_path):
    done = shell("make", "MPICC=false", "PKG_CONFIG=false", cwd=unpack(tmp_path), status=2)
    assert "MPI: load" in done.stderr and "parallel HDF5" in done.stderr
