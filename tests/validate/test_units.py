"""As tests/cli/test_units.py, for many more seeds."""
import pytest

import units


@pytest.mark.parametrize("program, seed, change",
                         units.cases({"wpg_mpi": range(400), "wpg_ghd": range(120)}))
def test_a_random_input_in_another_frame(tmp_path, program, seed, change):
    units.check(tmp_path, units.Problem(program, seed), change)
