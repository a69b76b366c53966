"""The stepper for general models and potential.charge, through the program."""
import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from harness import assert_same_bits, dry_run, read, run, simulate, write_input

SINH_GORDON = {"kernel": "sinh-gordon", "alpha": 0.3}
MIXTURE = {"kernel": "formula", "species": 2, "shift": "(s + s2)/(1 + d^2)",
           "momentum": "s*theta", "energy": "s*theta^2/2"}


def packets(model, x, theta, end, dt, potential, **initial):
    return {"model": model, "initial": {"state": "particles", "x": x, "theta": theta, **initial},
            "potential": {"kind": "formula", **potential}, "measure": {"trajectories": 1},
            "time": {"end": end, "outputs": 1, "dt": dt}}


def exact_collision(x, theta, end):
    """Hamilton's equations for H = cosh(theta) + (x/10 + x^2/50)(1 + theta^2/2), for two packets
    that meet once: apart, as one cluster with the offset u of the first, and apart again."""
    def fluxes(x, theta):
        return np.sinh(theta) + (x / 10 + x**2 / 50) * theta

    def pushes(x, theta):
        return -(0.1 + x / 25) * (1 + theta**2 / 2)

    def apart(_, y):
        return np.ravel([fluxes(y[:2], y[2:]), pushes(y[:2], y[2:])] / np.cosh(y[2:]))

    def together(_, y):
        weights, flux = np.cosh(y[2:]), fluxes(y[0], y[2:])
        speed, turning = flux.sum() / weights.sum(), pushes(y[0], y[2:]).sum() / weights.sum()
        return [speed, flux[0] - weights[0] * speed, turning, turning]

    def follow(rates, start, y, event=None):
        if event:
            event.terminal = True
        found = solve_ivp(rates, (start, end), y, "DOP853", events=event, rtol=1e-12, atol=1e-12)
        return found.t[-1], found.y[:, -1]

    t, y = follow(apart, 0, [*x, *theta], lambda _, y: y[0] - y[1])
    g, d = np.sin(0.3 * np.pi), y[2] - y[3]
    half = g * np.cosh(d) / (np.sinh(d)**2 + g**2)
    t, y = follow(together, t, [y[0], -half, *y[2:]], lambda _, y: y[1] - half)
    assert t < end
    return follow(apart, t, [y[0], y[0], *y[2:]])[1]


def test_a_collision_under_a_charge_is_of_second_order(tmp_path):
    x, theta, end = [-2.0, 0.3], [1.6, -0.1], 6
    expected = exact_collision(x, theta, end)
    potential = {"V": "x/10 + x^2/50", "charge": "1 + theta^2/2"}
    for dt in 0.1, 0.01, 0.001:
        result = simulate(tmp_path, packets(SINH_GORDON, x, theta, end, dt, potential))
        found = [result[f"trajectories/0/{name}"][-1] for name in ("x", "theta")]
        error = np.abs(np.concatenate(found) - expected).max()
        print(f"dt = {dt}: error {error:.2g}")
        assert error < 0.05 * dt**2


def advised_step(folder, tables):
    found = re.findall(r"does not resolve .* dt = (\S+) would do", dry_run(folder, tables))
    return min(map(float, found), default=None)


BARRIER = {"V": "0.3*exp(-(x/0.1)^2)"}


def test_dt_is_judged_by_the_speed_and_not_by_theta(tmp_path):
    """The same motion in three rapidities gets the same advice, and a fast packet none."""
    slow = {"kernel": "formula", "shift": "0", "momentum": "100*theta", "energy": "5000*theta^2"}
    fast = {"kernel": "formula", "shift": "0", "momentum": "theta/100", "energy": "theta^2/20000"}
    steps = [advised_step(tmp_path, packets(model, [-3], [theta], 6, 0.2, BARRIER))
             for model, theta in (({"kernel": "hard-rods", "a": 0}, 1), (slow, 0.01), (fast, 100))]
    assert steps[0] and steps == [steps[0]] * 3
    assert not advised_step(tmp_path, packets(fast, [-3], [100], 6, steps[0], BARRIER))
    high = {"V": "50*exp(-(x/0.4)^2)"}
    assert not advised_step(tmp_path, packets(SINH_GORDON, [-3], [6], 6, 0.2, high))
    assert advised_step(tmp_path, packets(SINH_GORDON, [-3], [6], 6, 1, high))


@pytest.mark.parametrize("species, warned", [(1, False), (2, True)])
def test_dt_is_judged_for_each_species_by_its_charge(tmp_path, species, warned):
    potential = {**BARRIER, "charge": "2*(s - 1)"}
    tables = packets(MIXTURE, [-3], [1], 6, 0.2, potential, species=[species])
    assert bool(advised_step(tmp_path, tables)) == warned


def test_shards_and_threads_keep_the_bits_and_the_species(tmp_path):
    species = [2, 1, 1, 2, 1]
    tables = packets(MIXTURE, [3, -1, 0, 1, -2], [-1, 0.5, 0, 0.3, 2], 10, 0.1,
                     {"V": "(x - sin(t))^2/20", "charge": "s + sin(theta)/2"}, species=species)
    tables |= {"ensemble": {"realisations": 2}, "measure": {"trajectories": 2}}
    whole = simulate(tmp_path, tables, threads=2)
    assert whole["trajectories/1/species"].tolist() == species
    for k in range(2):
        simulate(tmp_path, tables, "--shard", f"{k}/2", name=f"part{k}")
    run("wpg_merge", "-o", tmp_path / "merged.h5", tmp_path / "part0.h5", tmp_path / "part1.h5")
    assert_same_bits(read(tmp_path / "merged.h5"), whole)


def test_a_field_gradient_on_strings_is_left_to_hydrodynamics(tmp_path):
    tables = packets({"kernel": "xxz", "delta": 1.5, "strings": 2}, [0], [0], 1, 0.1, {"V": "x"})
    message = dry_run(tmp_path, tables, status=2)
    assert "potential.kind" in message and "wpg_ghd" in message


def test_a_charge_that_is_not_finite_is_named(tmp_path):
    potential = {"V": "x^2", "charge": "log(theta)"}
    tables = packets(SINH_GORDON, [0, 1], [1, -0.5], 1, 0.1, potential)
    source = write_input(tmp_path / "run.toml", tables)
    message = run("wpg_mpi", source, "-o", tmp_path / "run.h5", status=2).stderr
    assert "potential.charge" in message and "theta = -0.5" in message
