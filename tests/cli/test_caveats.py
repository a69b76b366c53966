"""What wpg_mpi says about an initial state before it runs, and what it predicts for tracers."""
import re

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from harness import INPUTS, ROOT, assert_same_bits, bins, dry_run, run, simulate

FREE = {"kernel": "hard-rods", "a": 0}
RODS = {"kernel": "hard-rods", "a": -1}
BOSONS = {"kernel": "lieb-liniger", "c": 1}


def at_rest(model, initial, **more):
    return {"model": model, "initial": initial, "time": {"times": [0]}, **more}


def test_a_lieb_liniger_gas_is_classical_with_notice(tmp_path):
    initial = {"region": [0, 50], "temperature": 1, "density": 0.3}
    unsaid = simulate(tmp_path, at_rest(BOSONS, initial))
    assert unsaid["log"].count("this gas is classical") == 1
    assert 'statistics = "fermi"' in unsaid["attrs"]["warnings"]
    assert "this gas is classical" in dry_run(tmp_path, at_rest(BOSONS, initial))
    assert dry_run(tmp_path, at_rest(RODS, initial)) == ""

    resolved = tmp_path / "resolved.toml"
    resolved.write_text(unsaid["attrs"]["input"])
    said = simulate(tmp_path, resolved, name="said")
    assert "warning" not in said["log"]
    assert_same_bits(unsaid, said)
    more = run("wpg_mpi", resolved, "-o", tmp_path / "run.h5", "--set", "ensemble.realisations=2")
    assert "resuming" in more.stdout and more.stderr == ""


@pytest.mark.parametrize("model, mu, cured", [
    (BOSONS, 1, True), (BOSONS, 50, True),
    # Attractive Fermi rods collapse too, once the integral of n reaches 2 pi / a.
    ({"kernel": "hard-rods", "a": 1}, 0.2, True), ({"kernel": "hard-rods", "a": 1}, 50, False)])
def test_a_collapse_suggests_fermi_statistics_if_they_prevent_it(tmp_path, model, mu, cured):
    initial = {"region": [0, 50], "temperature": 1, "mu": mu}
    message = dry_run(tmp_path, at_rest(model, initial), status=2)
    assert "the gas collapses" in message and ('"fermi"' in message) == cured
    dry_run(tmp_path, at_rest(model, {**initial, "statistics": "fermi"}), status=0 if cured else 2)


def cut_off(folder, model, initial):
    """The percentage and the region that the warning gives."""
    found = re.search(r"cuts off ([\d.]+)%.*\[(\S+), (\S+)\]",
                      dry_run(folder, at_rest(model, initial)))
    return float(found[1]), [float(found[2]), float(found[3])]


@pytest.mark.parametrize("width, centre", [(10, 0), (1e-8, 3e-5), (1e10, -1e12)])
@pytest.mark.parametrize("state", [
    {"temperature": 1, "mu": "log(100/{w}) - {u}^2/2"},
    {"temperature": 1, "density": "40/{w}*exp(-{u}^2/2)"},
    {"rho": "10/{w}*exp(-({u}^2 + theta^2)/2)"}], ids=["mu", "density", "rho"])
def test_a_region_that_cuts_a_gaussian_cloud(tmp_path, state, width, centre):
    initial = {key: str(text).format(w=width, u=f"((x - {centre})/{width})")
               for key, text in state.items()}
    share, region = cut_off(tmp_path, FREE,
                            {**initial, "region": [centre - 1.6 * width, centre + 2.2 * width]})
    assert share == pytest.approx(100 * (norm.sf(1.6) + norm.sf(2.2)), abs=0.06)
    reach = (np.array(region) - centre) / width * [-1, 1]
    assert np.all((reach > 3.5) & (reach < 4.2))


@pytest.mark.parametrize("mu, end", [("-(x - 55)^2/200", 50), ("-(x^2 - 400)^2/50000", 15),
                                     ("-(x/30)^20", 20)])
def test_a_region_that_ends_where_the_gas_is_densest(tmp_path, mu, end):
    def density(x):
        return np.exp(eval(mu.replace("^", "**"), {"x": x}))

    share, _ = cut_off(tmp_path, FREE, {"temperature": 1, "mu": mu, "region": [-end, end]})
    whole = quad(density, -150, 150, points=[-30, 0, 30, 55])[0]
    assert share == pytest.approx(100 * (1 - quad(density, -end, end)[0] / whole), abs=1)


def test_a_narrow_well_is_warned_of_until_the_sweeps_suffice(tmp_path):
    model = {"kernel": "lieb-liniger", "c": 1}
    initial = {"state": "metropolis", "particles": 20, "temperature": 1,
               "potential": "x^2/20000 - 5*exp(-x^2)"}
    warning = dry_run(tmp_path, at_rest(model, initial))
    sweeps = int(re.search(r"initial.sweeps to (\d+)", warning)[1])
    assert dry_run(tmp_path, at_rest(model, {**initial, "sweeps": sweeps})) == ""


def test_the_share_cut_off_is_that_of_the_real_gas(tmp_path):
    def density(x):
        return quad(lambda p: 1 / (1 + np.exp(p * p / 2 + x * x / 200 - 8)), -12, 12)[0]

    initial = {"statistics": "fermi", "temperature": 1, "mu": "8 - x^2/200", "region": [-33, 33]}
    share, region = cut_off(tmp_path, FREE, initial)
    assert share == pytest.approx(100 * quad(density, 33, 90)[0] / quad(density, 0, 90)[0], abs=0.1)
    assert dry_run(tmp_path, at_rest(FREE, {**initial, "region": region})) == ""


@pytest.mark.parametrize("initial", [
    {"density": "x < 0 ? 0.6 : 0.2"}, {"density": "0.1 + 0.4*exp(-x^2/50)"},
    {"density": "0.3 + x/100"}, {"mu": "-1 + 3*cos(x + 1)"}, {"mu": "-x/10"},
    {"mu": "-x^2/200", "region": [0, 50]},
    {"density": "0.3*exp(-x^2/200)*(abs(x) < 10)"},
    {"mu": "-x^2/200", "region": [-50, 10], "remove": [5, 10]},
], ids=["partition", "bump", "slope", "lattice", "gravity", "half", "written", "removed"])
def test_a_deliberate_cut_passes(tmp_path, initial):
    initial = {"temperature": 1, "region": [-10, 10], **initial}
    assert dry_run(tmp_path, at_rest(RODS, initial)) == ""


@pytest.mark.parametrize("path", [path for path in [*sorted(INPUTS.glob("*.toml")),
                                                    *sorted(ROOT.glob("bench/inputs/*.toml"))]
                                  if "lieb-liniger" in path.read_text()], ids=lambda p: p.stem)
def test_the_shipped_states_earn_no_warning(path):
    said = run("wpg_mpi", path, "--dry-run", "--quiet").stderr.splitlines()
    if path.stem == "atom_chip":  # a real experiment, at T = 0.58 hbar omega_perp
        assert "not deep in one dimension" in said.pop()
    assert said == []


COLD = {"statistics": "fermi", "region": [-10, 10], "temperature": 1e-3, "mu": 2}


@pytest.mark.parametrize("measure, named", [
    ({"x": bins(-10, 10, 4), "theta": bins(-3, 3, 4)}, None),
    ({"cells": bins(-10, 10, 4), "correlations": [[0, 2]]}, "C02, E02"),
    ({"x": bins(-10, 10, 4), "theta": bins(-3, 3, 4), "phase_space": True}, "phase_space_variance"),
    ({"tracers": [0]}, "tracer_variance")])
@pytest.mark.parametrize("cells, opening, size", [
    ({"dX": 5}, "Fermi cells", "over 100%"), ({}, "The draw is stratified", "even at T = 0")])
def test_a_cold_draw_is_warned_of_with_the_variances_it_spoils(tmp_path, measure, named, cells,
                                                               opening, size):
    result = simulate(tmp_path, at_rest(FREE, {**COLD, **cells}, measure=measure))
    if named:
        assert f"warning: {named}: {opening}" in result["log"] and size in result["log"]

        assert all(name in result for name in named.split(", "))
        assert not re.search(r"\d{4}%", result["log"])
    else:
        assert "warning" not in result["log"]


@pytest.mark.parametrize("width", [5, 16])
def test_long_fermi_cells_are_warned_of_where_only_a_narrow_count_suffers(tmp_path, width):
    def occupation(theta):
        return 1 / (1 + np.exp(theta**2 / 2 - 1))

    initial = {"statistics": "fermi", "region": [0, 2000], "temperature": 1, "mu": 1, "dX": 8}
    result = simulate(tmp_path, at_rest(FREE, initial, ensemble={"realisations": 1000},
                                        measure={"cells": bins(0, 50 * width, 50)}))
    true = quad(lambda p: occupation(p) * (1 - occupation(p)), -9, 9)[0] / (2 * np.pi)
    said = int(re.search(r"C00.* one of measure.cells by about (\d+)%", result["log"])[1])
    assert said == pytest.approx(100 * (result["C00"].mean() / true - 1), abs=5)


def test_a_sweep_that_has_the_means_right_is_warned_of_only_with_a_variance(tmp_path):
    toda, initial = {"kernel": "toda"}, {"region": [0, 50], "temperature": 1, "density": 0.2}
    assert dry_run(tmp_path, at_rest(toda, initial)) == ""
    assert "tracer_variance: " in dry_run(tmp_path,
                                          at_rest(toda, initial, measure={"tracers": [0]}))
    assert "blurs the profile" in dry_run(tmp_path,
                                          at_rest(toda, {**initial, "density": "0.1 + x/500"}))


def spreading_among_rods(theta, density):
    """Of a unit rod at T = 1."""
    mean_speed = 2 * norm.pdf(theta) + theta * (2 * norm.cdf(theta) - 1)
    return density * mean_speed / (1 - density)


IN_GAS, IN_VACUUM, UNKNOWN = (2, spreading_among_rods(1, 0.5)), (1, 0), (np.nan, np.nan)
LINE = {"region": [-200, 200]}


@pytest.mark.parametrize("initial, expected", [
    ({**LINE, "remove": [-100, 100]}, IN_VACUUM), ({"region": [100, 200]}, IN_VACUUM),
    ({**LINE, "density": "0.5*(abs(x) > 100)"}, IN_VACUUM), ({"remove": [300, 500]}, IN_VACUUM),
    ({**LINE, "remove": [100, 150]}, IN_GAS), ({"remove": [100, 300]}, IN_GAS),
    ({"region": [0, 200]}, UNKNOWN), ({**LINE, "remove": [-100, 0]}, UNKNOWN),
    ({"remove": [400, 500]}, UNKNOWN), ({**LINE, "remove": [-0.1, 0.1]}, UNKNOWN),
    ({**LINE, "temperature": "x < 0 ? 1.1 : 1"}, UNKNOWN)])
def test_a_tracer_is_predicted_in_what_surrounds_it(tmp_path, initial, expected):
    tables = {"model": RODS, "initial": {"density": 0.5, "temperature": 1, **initial},
              "time": {"end": 10, "outputs": 1}, "ensemble": {"realisations": 5},
              "measure": {"tracers": [1]}}
    if "region" not in initial:
        tables["system"] = {"ring": 400}
    result = simulate(tmp_path, tables)
    predicted = result["tracer_velocity_predicted"][0], result["tracer_spreading_predicted"][0]
    assert predicted == pytest.approx(expected, rel=1e-6, nan_ok=True)
    if expected is IN_VACUUM:
        assert result["tracer_mean"][-1, 0] == pytest.approx(10)
