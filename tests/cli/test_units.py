"""Results, refusals and warnings depend on no unit, origin of x or zero of V."""
import pytest

import units
from units import Problem

# Few seeds that have every kind of input between them; tests/validate runs many more.
SEEDS = {"wpg_mpi": [*range(2, 33, 3), 1, 3, 6, 12, 13, 15, 22, 24, 25, 27, 46],
         "wpg_ghd": [1, 2, 3, 4, 5, 8, 11, 12, 14, 17, 25, 36, 43, 49, 52, 64]}


@pytest.mark.parametrize("program, seed, change", units.cases(SEEDS))
def test_a_random_input_in_another_frame(tmp_path, program, seed, change):
    units.check(tmp_path, Problem(program, seed), change)


@pytest.mark.parametrize("program", SEEDS)
def test_the_seeds_run_every_kind_of_input(program):
    hydro = program == "wpg_ghd"
    problems = [Problem(program, seed) for seed in SEEDS[program]]
    flaws = units.HYDRO_FLAWS if hydro else units.FLAWS
    assert {each.flaw for each in problems} == {None, *flaws}
    kinds = {"kernel": units.KERNELS, "potential": units.POTENTIALS, "pair": units.PAIRS,
             "ring": (False, True), "statistics": ("classical", "fermi")}
    if hydro:
        kinds.update(state=units.LOCAL_STATES, order=("euler", "navier-stokes"),
                     own_grid=(False, True))
    else:
        kinds.update(state=units.STATES, sampler=(None, "sweep", "bare-cells"))
        assert any("crowd" in each.extras and "attractive" in each.kernel for each in problems)
    accepted = [each for each in problems if units.FLAWS.get(each.flaw, (0,))[0] == 0]
    for name, options in kinds.items():
        assert {getattr(each, name) for each in accepted} == set(options), name
