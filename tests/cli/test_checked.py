"""The programs of the test build, whose assertions and sanitizers would end a faulty run."""
import shutil

import pytest

from harness import BUILD, DATA, INPUTS, overrides, read, run, simulate, write_input
from scenarios import SCENARIOS, brief

MPI, GHD, MERGE = (BUILD / "checked" / name for name in ("wpg_mpi", "wpg_ghd", "wpg_merge"))


@pytest.mark.parametrize("source", sorted(INPUTS.glob("*.toml")), ids=lambda path: path.stem)
def test_every_example(tmp_path, source):
    short = {"ensemble.realisations": 2, "time.times": [0, 2, 5]}
    short |= {"initial.number": 350} if source.stem == "atom_chip" else {}
    out = simulate(tmp_path, source, *overrides(short), program=MPI, threads=2)
    assert out["samples"].tolist() == [2, 2, 2]


@pytest.mark.parametrize("name", SCENARIOS)
def test_shards_and_their_merge(tmp_path, name):
    tables = brief(SCENARIOS[name])
    for shard in 0, 1:
        simulate(tmp_path, tables, "--shard", f"{shard}/2", program=MPI, name=f"shard{shard}")
    run(MERGE, "-o", tmp_path / "all.h5", tmp_path / "shard0.h5", tmp_path / "shard1.h5")
    assert read(tmp_path / "all.h5")["samples"][-1] == tables["ensemble"]["realisations"]


def test_a_checkpoint_in_mid_run(tmp_path):
    output = shutil.copyfile(DATA / "format1_mid_run.h5", tmp_path / "mid_run.h5")
    run(MERGE, "-o", tmp_path / "copy.h5", output)
    assert (read(tmp_path / "copy.h5")["samples"] == read(output)["samples"]).all()


@pytest.mark.parametrize("name", ["rods", "lieb_liniger_tracers", "pair_forces"])
def test_hydrodynamics(tmp_path, name):
    coarse = {"time.end": 1, "hydro.theta": {"min": -6, "max": 6, "bins": 48},
              "hydro.x": {"min": -40, "max": 40, "bins": 64}}
    out = simulate(tmp_path, SCENARIOS[name], *overrides(coarse), program=GHD)
    assert out["number"][-1] == pytest.approx(out["number"][0], rel=1e-3)


@pytest.mark.parametrize("kernel", ["lieb-liniger", "hard-rods"])
@pytest.mark.parametrize("amplitude", [1e30, 1e150, 1e300])
def test_a_gas_thrown_far_round_the_ring_is_an_error(tmp_path, kernel, amplitude):
    source = write_input(tmp_path / "in.toml", {
        "model": {"kernel": kernel, "c" if kernel == "lieb-liniger" else "a": 1},
        "system": {"ring": 16}, "time": {"end": 1, "dt": 0.1},
        "initial": {"state": "particles", "x": [-5, 1, 3], "theta": [0.3, -0.1, 0.5]},
        "potential": {"kind": "cosine", "amplitude": amplitude, "period": 16}})
    done = run(MPI, source, "-o", tmp_path / "out.h5", status=1)
    assert "laps round the ring" in done.stderr or "non-finite" in done.stderr
