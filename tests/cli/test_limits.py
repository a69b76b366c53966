"""Every row of the table of limits in docs/input.md: the limit passes, and more is refused."""
import re

import pytest

from harness import ROOT, run

TABLE = dict(re.findall(r"^\| (.+) \| ([\d,⁰¹²³⁴⁵⁶⁷⁸⁹]+) \|$",
                        (ROOT / "docs" / "input.md").read_text().partition("## Limits")[2], re.M))
MODEL = 'model.kernel = "hard-rods"\nmodel.a = 0\n'
LOCAL = MODEL + "initial.region = [0, 1]\ninitial.temperature = 1\n"
GAS = LOCAL + "initial.density = 1\n"
METROPOLIS = MODEL + 'system.ring = 1\ninitial.state = "metropolis"\ninitial.temperature = 1\n'
# No node has the memory for so many rows, which is checked after every limit.
UNAFFORDABLE = GAS + "time.end = 1\ntime.outputs = 1e6\n"
MEMORY = "of memory"


def number(text):
    power = text.translate(str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789", ","))
    return int(power) if text.isascii() else 10 ** int(power[2:])


def items(count, item="0"):
    return "[" + ",".join([item] * count) + "]"


def bins(name, count):
    return f"measure.{name} = {{ min = 0, max = 1, bins = {count} }}\n"


def charges(count):
    return "".join(f"measure.charges.c{k} = {k}\n" for k in range(count))


def formula(text):
    return f'{LOCAL}initial.density = "{text}"\n'


def row(make, refusal, step=1, otherwise=None):
    """`make` gives an input of a size; the limit plus `step` must be refused with `refusal`. An
    input at the limit is accepted, or refused for the reason `otherwise` if none can be sound."""
    return make, refusal, step, otherwise


ROWS = {
    "size of the file, in MiB": row(lambda n: GAS.ljust(int(n * 2**20), "#"), "MiB", 2**-20),
    "keys, tables, lists and quoted texts, in all": row(
        lambda n: "unknown = " + items(n - 2, "[]"), "keys, lists", otherwise="unknown"),
    "commas between list items, in all": row(
        lambda n: "?" + "," * n, "list items", otherwise="cannot read"),
    "depth of brackets": row(lambda n: "unknown = " + "[" * n + "]" * n, "nest", 1, "unknown"),
    "dots in a key's name": row(lambda n: "unknown" + ".a" * n + " = 1", "nest", 1, "unknown"),
    "characters in a formula": row(lambda n: formula("x+1.".ljust(n, "0")), "characters"),
    "depth of brackets in a formula": row(lambda n: formula("(" * n + "x" + ")" * n), "nest"),
    "constants": row(lambda n: GAS + "".join(f"constants.c{k} = 1\n" for k in range(n)),
                     "constants"),
    "characters in a constant's name": row(lambda n: f"{GAS}constants.{'c' * n} = 1", "name"),
    "bins in x": row(lambda n: GAS + bins("x", n), "measure.x"),
    "bins in θ": row(lambda n: GAS + bins("theta", n), "measure.theta"),
    "bins of the phase space": row(
        lambda n: UNAFFORDABLE + bins("x", 10**4) + bins("theta", n // 10**4)
        + "measure.phase_space = true", "phase space", 10**4, MEMORY),
    "cells": row(lambda n: UNAFFORDABLE + bins("cells", n), "measure.cells", 1, MEMORY),
    "output intervals": row(lambda n: f"{GAS}time.end = 1\ntime.outputs = {n}\n" + bins("x", 1e6),
                            "time.outputs:", otherwise=MEMORY),
    "listed output times": row(lambda n: f"{GAS}time.times = {list(range(n))}", "time.times"),
    "time steps": row(lambda n: f"{GAS}time.end = {n}\ntime.dt = 1", "time.dt", 1000),
    "realisations": row(lambda n: f"{GAS}ensemble.realisations = {n}", "ensemble.realisations"),
    # The expected number is an integral, with its rounding.
    "expected packets of a local state": row(
        lambda n: f"{LOCAL}initial.density = {n - 1}\ntime.end = 1\ntime.outputs = 1e6\n"
        "measure.trajectories = 1", "packets", 2, MEMORY),
    "listed particles": row(
        lambda n: f'{MODEL}initial.state = "particles"\ninitial.theta = {items(n)}\n'
        f"initial.x = {items(n)}", "initial.theta"),
    "Metropolis particles": row(lambda n: f"{METROPOLIS}initial.particles = {n}",
                                "initial.particles"),
    "Metropolis sweeps": row(lambda n: f"{METROPOLIS}initial.particles = 1\ninitial.sweeps = {n}",
                             "initial.sweeps"),
    "removed intervals": row(lambda n: f"{GAS}initial.remove = {items(n, '[2, 3]')}",
                             "initial.remove"),
    "tracers": row(lambda n: f"{GAS}measure.tracers = {items(n)}", "measure.tracers"),
    "trajectories": row(lambda n: f"{GAS}ensemble.realisations = 1e4\nmeasure.trajectories = {n}",
                        "measure.trajectories"),
    "charges": row(lambda n: GAS + charges(n), "measure.charges"),
    "characters in a charge's name": row(lambda n: f"{GAS}measure.charges.{'c' * n} = 1", "name"),
    "correlations": row(
        lambda n: GAS + charges(32) + bins("cells", 2) + bins("x", 2) + "measure.two_time = true\n"
        "measure.currents = true\nmeasure.correlations = "
        + str([[f"c{k // 32}", f"c{k % 32}"] for k in range(n)]), "measure.correlations"),
    "cuts": row(lambda n: f"{GAS}measure.cuts = {list(range(n))}", "measure.cuts"),
    "span of the transfer": row(
        lambda n: f"{UNAFFORDABLE}measure.cuts = 0\nmeasure.transfer = [0, {n}]", "narrow", 1,
        MEMORY),
    "modes": row(lambda n: f"{METROPOLIS}initial.particles = 1\nmeasure.modes = {list(range(n))}",
                 "measure.modes"),
    "highest mode": row(lambda n: f"{METROPOLIS}initial.particles = 1\nmeasure.modes = {n}",
                        "measure.modes"),
}


def test_every_row_of_the_table_is_tested():
    text = (ROOT / "docs" / "input.md").read_text().partition("## Limits")[2].partition("\n## ")[0]
    assert list(TABLE) == list(ROWS) and text.count("\n| ") == len(ROWS) + 1


@pytest.mark.parametrize("what", ROWS)
def test_the_limit_passes_and_more_is_refused(tmp_path, what):
    make, refusal, step, otherwise = ROWS[what]

    def attempt(size, status):
        (tmp_path / "in.toml").write_text(make(size))
        return run("wpg_mpi", "in.toml", "--dry-run", "--quiet", status=status, cwd=tmp_path).stderr

    limit = number(TABLE[what])
    assert (otherwise or "") in attempt(limit, 2 if otherwise else 0)
    beyond = attempt(limit + step, 2)
    assert refusal in beyond and not (otherwise and otherwise in beyond)
