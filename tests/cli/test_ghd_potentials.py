"""wpg_ghd in walls, narrow barriers and brief pulses, against the paths of free packets."""
import re

import numpy as np
import pytest
from scipy.stats import norm, qmc

from harness import assert_same_bits, bins, overrides, run, simulate, write_input

FREE = {"kernel": "hard-rods", "a": 0}
CLOUD = {"region": [-6, 6], "temperature": 1, "density": "0.5*exp(-x^2)"}
THETA = bins(-7, 7, 56)
EDGES = np.linspace(-6, 6, 13)


def tables(V, end, model=FREE, initial=CLOUD, **more):
    return {"model": model, "initial": initial, "potential": {"kind": "formula", "V": V},
            "time": {"end": end, "outputs": 1}, "measure": {"x": bins(-6, 6, 12)}, **more}


def solve(folder, source, *arguments, **options):
    return simulate(folder, source, *arguments, program="wpg_ghd", **options)


def cloud(power):
    """Evenly spread packets of CLOUD, which holds sqrt(pi) / 2."""
    x, theta = norm.ppf(qmc.Sobol(2, seed=1).random_base2(power)).T
    return x / np.sqrt(2), theta


def follow(force, x, theta, end, steps):
    dt = end / steps
    for k in range(steps):
        x = x + theta * dt / 2
        theta = theta + force(x, (k + 0.5) * dt) * dt
        x = x + theta * dt / 2
    return x, theta


def bounce(k, half, x, theta, t):
    """Positions in V = exp(k (|x| - half)), where a packet turns along the log of a cosh."""
    energy = theta**2 / 2 + np.exp(k * (np.abs(x) - half))
    rate, turn = k * np.sqrt(energy / 2), half + np.log(energy) / k

    def time_to_turn(distance):
        y = np.maximum(k * distance / 2, 0)
        return (y + np.log1p(np.sqrt(-np.expm1(-2 * y)))) / rate

    quarter, side = time_to_turn(turn), np.where(x < 0, -1, 1)
    phase = (t + quarter - side * np.sign(theta) * time_to_turn(turn - np.abs(x))) % (4 * quarter)
    crossed = phase > 2 * quarter
    angle = rate * (phase - np.where(crossed, 3, 1) * quarter)
    return side * np.where(crossed, -1, 1) * (turn - 2 / k * np.logaddexp(angle, -angle)
                                              + 2 / k * np.log(2))


def assert_is_cloud_at(out, x, tolerance):
    counts = np.histogram(x, EDGES)[0] * np.sqrt(np.pi) / 2 / len(x)
    np.testing.assert_allclose(out["density"][-1], counts, rtol=0, atol=tolerance)
    np.testing.assert_allclose(out["x_moment"][-1, 2], np.mean(x**2), rtol=2 * tolerance)
    assert np.abs(out["number_drift"]).max() < 2e-5 and out["energy_drift"].max() < 3e-4
    assert "feature of the potential that" not in out["log"]


def test_a_tonks_gas_in_a_box_is_free_fermions(tmp_path):
    initial = {"statistics": "fermi", "region": [-50, 0], "temperature": 1, "mu": 2}
    out = solve(tmp_path, tables("exp(5*(abs(x) - 50))", 25, {"kernel": "lieb-liniger", "c": 1e6},
                                 initial, measure={"x": bins(-55, 55, 22)},
                                 hydro={"theta": bins(-6.3, 6.3, 110)}))
    x, theta = qmc.scale(qmc.Sobol(2, seed=1).random_base2(20), [-50, -7], [0, 7]).T
    weights = 50 * 14 / (2 * np.pi * len(x)) / (1 + np.exp(theta**2 / 2 - 2))
    counts = np.histogram(bounce(5, 50, x, theta, 25), np.linspace(-55, 55, 23), weights=weights)[0]
    np.testing.assert_allclose(out["density"][-1], counts / 5, rtol=0, atol=2e-3)
    assert np.abs(out["number_drift"]).max() < 1e-5 and out["energy_drift"].max() < 3e-4


@pytest.mark.parametrize("k, V, hydro", [
    (50, "exp(50*(abs(x) - 4))", {}),
    (5, "exp(5*(abs(x) - 4)) + 0*sqrt(5.05 - abs(x))", {}),
    (5, "exp(5*(abs(x) - 4))", {"x": bins(-5, 150, 3000)})], ids=["steep", "NaN", "overflow"])
def test_a_wall_counts_only_where_the_gas_is(tmp_path, k, V, hydro):
    initial = {**CLOUD, "region": [-3.8, 3.8]}
    out = solve(tmp_path, tables(V, 3, initial=initial, hydro={"theta": THETA, **hydro}))
    assert_is_cloud_at(out, bounce(k, 4, *cloud(16), 3), 5e-4)
    assert np.isfinite(out["unresolved"]).all()


@pytest.mark.parametrize("V, force", [
    ("0.05/(4.5 - abs(x))^6", lambda x, t: -0.3 * np.sign(x) / (4.5 - np.abs(x))**7),
    ("exp(5*(x - 4 + t))", lambda x, t: -5 * np.exp(5 * (x - 4 + t))),
    ("(t > 0.1)*exp(5*(x - 4))", lambda x, t: -5 * (t > 0.1) * np.exp(5 * (x - 4)))],
    ids=["pole", "piston", "switched on"])
def test_other_walls_turn_the_gas_as_they_do_packets(tmp_path, V, force):
    initial = {**CLOUD, "region": [-3.6, 3.6]}
    out = solve(tmp_path, tables(V, 2, initial=initial, hydro={"theta": bins(-8, 7, 60)}))
    assert_is_cloud_at(out, follow(force, *cloud(15), 2, 600)[0], 1e-3)


def test_a_wall_on_a_ring_may_lie_across_its_ends(tmp_path):
    def on_ring(centre, name):
        initial = {"temperature": 1, "density": f"0.5*exp(-30*(1 + cos(pi*(x - {centre})/6))^2)"}
        source = tables(f"exp(20*(cos(pi*(x - {centre})/6) - 0.2))", 1.5,
                        {"kernel": "hard-rods", "a": -0.3}, initial, system={"ring": 12},
                        pair={"kind": "dipolar", "strength": 1, "range": 1},
                        hydro={"theta": bins(-6.5, 6.5, 40)})
        return solve(tmp_path, source, "--order", "euler", name=name)

    middle, across = on_ring(0, "middle"), on_ring(3, "across")
    np.testing.assert_allclose(np.roll(middle["density"], 3, axis=1), across["density"], atol=2e-5)
    assert middle["density"][-1, 5:7].max() < 1e-6 and across["energy_drift"].max() < 1e-4


@pytest.mark.parametrize("model", [{"kernel": "hard-rods", "a": -0.3},
                                   {"kernel": "lieb-liniger", "c": 3}], ids=["rods", "general"])
def test_stretched_points_give_what_even_ones_do(tmp_path, model):
    """With diffusion and a pair force, and the same bits on any number of threads."""
    source = tables("exp(12*(x - 2.5))", 0.6, model,
                    {**CLOUD, "statistics": "classical", "region": [-3.6, 2.4],
                     "density": "0.5*exp(-x^2 - exp(3*(x - 1.4)))"},
                    pair={"kind": "formula", "U": "exp(-r)"}, hydro={"theta": bins(-6, 6, 32)})
    out = solve(tmp_path, source)
    even = solve(tmp_path, source, *overrides({"hydro.x": bins(-6.5, 3.2, 440)}))
    assert "crowd" in out["log"] and "crowd" not in even["log"]
    for name in ("density", "momentum_density", "energy", "entropy", "x_moment"):
        np.testing.assert_allclose(out[name], even[name], rtol=2e-5, atol=2e-5, err_msg=name)
    if model["kernel"] == "hard-rods":
        assert_same_bits(out, solve(tmp_path, source, threads=2))


BARRIER = "2*exp(-((x - 4.3217)/0.02)^2)"


def test_a_narrow_barrier_reflects_the_packets_below_it(tmp_path):
    out = solve(tmp_path, tables(BARRIER, 2.5, initial={**CLOUD, "region": [-4, 4]},
                                 hydro={"theta": THETA}))
    x, theta = cloud(16)
    x = x + 2.5 * theta
    x = np.where((x > 4.3217) & (theta < 2), 2 * 4.3217 - x, x)
    assert_is_cloud_at(out, x, 2e-3)


def test_a_grid_that_misses_a_barrier_is_told_of_one_that_would_do(tmp_path):
    source = tables("0.5*exp(-((x - 1.0017)/0.03)^2)", 0.2,
                    hydro={"x": bins(-8, 8, 32), "theta": bins(-6, 6, 32)})
    warning = solve(tmp_path, source)["attrs"]["warnings"]
    place, grid = re.search(r"near x = (\S+) .* hydro.x = (\{.*\})", warning).groups()
    assert float(place) == pytest.approx(1, abs=0.06)
    assert "feature" not in solve(tmp_path, source, "--set", f"hydro.x={grid}")["log"]


@pytest.mark.parametrize("V", ["2*exp(-((x - 11)/0.001)^2)", "1e-6*exp(-((x - 1)/0.001)^2)",
                               "abs(x - 0.3)/4"], ids=["out of reach", "too low", "kink"])
def test_what_does_not_matter_raises_no_alarm(tmp_path, V):
    out = solve(tmp_path, tables(V, 1, hydro={"x": bins(-12, 12, 200), "theta": THETA}))
    assert "feature" not in out["log"]


def test_a_barrier_that_only_a_pair_force_brings_in_reach_is_resolved(tmp_path):
    source = tables("0.1*exp(-((x - 6.5)/0.05)^2)", 0.6, pair={"kind": "formula", "U": "-3*r^2"},
                    hydro={"theta": bins(-14, 14, 48)})
    out = solve(tmp_path, source, timeout=60)
    assert "meets a narrow feature" in out["log"] and "misses a feature" not in out["log"]


def test_a_feature_that_is_too_dear_is_warned_of(tmp_path):
    out = solve(tmp_path, tables("exp(-((x - 1.0017)/1e-8)^2)", 1))
    assert re.search(r"misses a feature .* near x = 1\.0017.* no grid", out["log"])


def test_a_narrow_barrier_is_seen_though_it_stands_only_briefly(tmp_path):
    V = "500*exp(-((x - 0.0123)/0.003)^2)*exp(-((t - 0.4567)/1e-5)^2)"
    out = solve(tmp_path, tables(V, 1, hydro={"x": bins(-8, 8, 32), "theta": bins(-6, 6, 32)}))
    assert re.search(r"misses a feature .* near x = 0\.0.* by t = 0\.456", out["log"])


@pytest.mark.parametrize("shape", [
    "exp(-((t - 50)/0.01)^2/2)/(0.01*sqrt(2*pi))", "exp(-((t - 50)/1e-7)^2/2)/(1e-7*sqrt(2*pi))",
    "(abs(t - 50) < 0.005)/0.01", "max(0, 1 - abs(t - 50)/0.01)/0.01"],
    ids=["Gaussian", "briefer", "square", "triangle"])
def test_a_brief_kick_gives_its_momentum(tmp_path, shape):
    """It is ten times the spread of the rapidities, so the first grid must foresee it."""
    initial = {"region": [-6000, 6000], "temperature": 0.01, "density": "0.5*exp(-(x/1000)^2)"}
    out = solve(tmp_path, tables(f"-x*{shape}", 1000, initial=initial, measure={}))
    assert out["theta_moment"][-1, 1] == pytest.approx(1, abs=2e-6)
    assert out["x_moment"][-1, 1] == pytest.approx(950, rel=2e-6)
    assert "warning" not in out["log"] and "edge of the grid" not in out["log"]


@pytest.mark.parametrize("u, w, s, V0", [(1e-9, 1e9, 0, 0), (3e8, 7e-9, 0, 0), (1, 1, 1e5, -1e4)])
def test_walls_and_kicks_are_planned_alike_in_any_frame(tmp_path, u, w, s, V0):
    def twin(u, w, s, V0):
        place, time = "((x - s)/u)", "(t*w/u)"
        V = f"w^2*(exp(60*({place} - 2.5)) - 300*{place}*exp(-(({time} - 0.21)/1e-3)^2) + V0)"
        initial = {"region": [s - 4 * u, s + 2.3 * u], "temperature": w**2,
                   "density": f"0.5/u*exp(-{place}^2)*({place} < 0.37 ? 1 : 0.9)"}
        out = solve(tmp_path, tables(V, 0.25 * u / w, {"kernel": "hard-rods", "a": -0.2 * u},
                                     initial, constants={"u": u, "w": w, "s": s, "V0": V0},
                                     measure={"x": bins(s - 6 * u, s + 6 * u, 12)},
                                     hydro={"theta": bins(-7 * w, 7 * w, 32)}), "--order", "euler")
        words = re.findall(r"\d+ x \d+ points|about \d+ steps|crowd|warning: \D*", out["log"])
        return words, out["density"] * u, out["momentum_density"] * u / w

    first, second = twin(1, 1, 0, 0), twin(u, w, s, V0)
    assert first[0] == second[0] and "crowd" in first[0]
    np.testing.assert_allclose(first[1:], second[1:], rtol=0, atol=1e-6)


@pytest.mark.parametrize("kink", [0, 0.05, 0.11])
def test_a_kink_pushes_the_gas_alike_wherever_it_falls_on_the_grid(tmp_path, kink):
    out = simulate(tmp_path, {
        "model": {"kernel": "hard-rods", "a": 0},
        "initial": {"region": [-9, 9], "temperature": 1, "density": f"exp(-(x - {kink})^2/4)"},
        "potential": {"kind": "formula", "V": f"abs(x - {kink})/2"},
        "time": {"end": 2, "outputs": 1},
        "hydro": {"x": bins(-20, 20, 151), "theta": bins(-7, 7, 64)}}, program="wpg_ghd")
    assert abs(out["theta_moment"][-1, 1]) < 2e-3


@pytest.mark.parametrize("U, status", [("0.01/r^3", 2), ("0.3/r", 2), ("0.01/sqrt(r)", 0)])
def test_a_mean_field_that_diverges_is_refused(tmp_path, U, status):
    source = write_input(tmp_path / "in.toml", {
        "model": {"kernel": "hard-rods", "a": -0.2}, "pair": {"kind": "formula", "U": U},
        "initial": {"region": [-10, 10], "temperature": 1, "density": "exp(-x^2/8)"},
        "time": {"end": 0.1, "outputs": 1}})
    done = run("wpg_ghd", source, "--dry-run", status=status)
    assert ("pair.U: hydrodynamics takes" in done.stderr) == (status == 2)


@pytest.mark.parametrize("depth, amplitude", [(0, 0.5), (4, 0.1)])
def test_a_lattice_in_step_with_the_grid_is_not_missed(tmp_path, depth, amplitude):
    """Its period is the spacing of the grid that the gas gets without it."""
    def solved(V, **hydro):
        return solve(tmp_path, {
            "model": FREE, "system": {"ring": 12}, "ensemble": {"realisations": 2},
            "initial": {"temperature": 1, "density": "exp(-x^2/2)"},
            "potential": {"kind": "formula", "V": f"{V} - {depth}*cos(pi*x/6)"},
            "time": {"end": 0.02, "outputs": 1}, "hydro": {"theta": THETA, **hydro}})

    plain = solved(0)
    points = int(plain["attrs"]["grid_x_bins"])
    k = np.pi * points / 6
    lattice = f"{amplitude}*cos({k}*x)"
    gain = solved(lattice)["theta_moment"][-1, 2] - plain["theta_moment"][-1, 2]
    # To second order in the amplitude.
    assert gain == pytest.approx(amplitude**2 * -np.expm1(-(k * 0.02)**2 / 2), rel=0.02)
    assert "misses a feature" in solved(lattice, x=bins(-6, 6, points))["log"]
