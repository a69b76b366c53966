"""Far more ranks than cores."""
from harness import INPUTS, assert_same_bits, overrides, simulate


def test_64_ranks_equal_one(tmp_path):
    settings = overrides({"time.end": 200, "ensemble.realisations": 500, "measure.trajectories": 3})
    one, many = (simulate(tmp_path, INPUTS / "harmonic_chop.toml", *settings, ranks=ranks)
                 for ranks in (1, 64))
    assert many["attrs"]["ranks"] == 64
    assert_same_bits(one, many)
