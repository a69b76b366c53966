"""wpg_plot on charges, currents, transfer and correlations in time."""
import csv
import shutil
import sys

import h5py
import numpy as np
import pytest

from harness import ROOT, assert_within_errors, bins, read, simulate

sys.path.insert(0, str(ROOT / "src" / "plot"))
from wpg_plot import choice, cli, drawing, overview, panels, results, spectrum  # noqa: E402
from wpg_plot.errors import BadInput  # noqa: E402

# Free atoms whose rapidities have the variance 1 (um/ms)^2.
ATOMS = {
    "units": {"atom": "Rb87"}, "system": {"ring": 20}, "model": {"kernel": "hard-rods", "a": 0},
    "initial": {"density": 0.5, "temperature": "m*(um/ms)^2"},
    "time": {"times": 1 + np.arange(41) / 2}, "ensemble": {"realisations": 1000},
    "measure": {"x": bins(-10, 10, 4), "cells": bins(-10, 10, 5), "currents": True,
                "charges": {"sum_up": "theta > 0"}, "correlations": [["sum_up", 1]],
                "cuts": [3, -2], "transfer": [-3, 9], "two_time": True, "three_point": True,
                "modes": [2, 4]}}


@pytest.fixture(scope="module")
def atoms(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plot")
    simulate(folder, ATOMS)
    return folder / "run.h5"


def panels_of(*paths, **options):
    figure = overview.draw([results.Results(path) for path in paths], **options)
    return {axes.get_title().split("\n")[0]: axes for axes in figure.axes if axes.get_title()}


def curves(axes):
    """Without the line at zero."""
    return [line for line in axes.lines if len(line.get_xdata()) > 2]


def table(capsys, *arguments):
    cli.act(cli.parse(list(map(str, arguments))))
    header, *lines = csv.reader(capsys.readouterr().out.splitlines())
    return header, np.array(lines, float).T


def test_the_overview_shows_each_dataset_with_its_unit(atoms):
    data, shown = read(atoms), panels_of(atoms)
    last_curves = {
        **{name: data[name][-1] for name in (*choice.CURRENTS, "sum_up_density", "sum_up_current")},
        "sum_up_total": data["sum_up_total"], "Same-cell part C_sum_up_1": data["C_sum_up_1"][-1],
        "E_sum_up_1 at x′ = 0 µm": data["E_sum_up_1"][-1, :, 2],
        "S_sum_up_1 at x′ = 0 µm": data["S_sum_up_1"][-1, :, 2],
        "E000 at x′ = 4 µm, x″ = 0 µm": data["E000"][-1, :, 3, 2],
        "Transfer: mean": data["transfer_cumulant"][:, 0, 0],
        "Transfer: fourth cumulant": data["transfer_cumulant"][:, 0, 3],
        "Structure factor, from t = 1 ms": data["structure_factor"][:, 1]}
    for title, expected in last_curves.items():
        np.testing.assert_array_equal(curves(shown[title])[-1].get_ydata(), expected, title)
    for title, expected in [("S_sum_up_1, t = 21 ms", data["S_sum_up_1"][-1]),
                            ("E000 at x″ = 0 µm, t = 21 ms", data["E000"][-1, :, :, 2])]:
        mesh = shown[title].collections[0].get_array()
        np.testing.assert_array_equal(mesh.filled(np.nan).reshape(5, 5), expected.T)

    key = shown["Transfer: mean"].get_legend()
    assert [text.get_text() for text in (key.get_title(), *key.get_texts())] == [
        "x (µm)", "-2", "3"]
    distribution = shown["Transfer: distribution, t = 21 ms"]
    chances = data["transfer_distribution"][-1, 1]
    assert np.array_equal(distribution.lines[0].get_data(),
                          [data["transfer"][chances > 0], chances[chances > 0]])
    assert f"{100 * data['outside_transfer'][-1].max():.2g}% lies" in distribution.get_title()
    labels = {text for axes in shown.values() for text in (axes.get_xlabel(), axes.get_ylabel())}
    assert labels >= {"current (nK/ms)", "current (1/ms)", "S(k, t) (1/µm)", "S(k, ω) (ms/µm)",
                      "angular frequency ω (1/ms)", "E000(x, x′, x″) (1/µm³)",
                      "position x′ at t = 1 ms (µm)"}
    assert "Not drawn" not in shown


def test_free_atoms_have_the_exact_spectrum(atoms, capsys):
    header, (_, k, omega, value, error) = table(capsys, atoms, "--csv", spectrum.NAME)
    assert header[1:4] == ["k [1/um]", "omega [1/ms]", "dynamic_structure_factor [ms/um]"]
    variance = k**2 + (np.pi / 20)**2 / 2  # with the width of the window
    assert_within_errors(value, 0.5 * np.sqrt(2 * np.pi / variance)
                         * np.exp(-omega**2 / (2 * variance)), error)
    assert error.max() < 0.1 * value.max()


@pytest.mark.parametrize("name, axes", [
    ("E000", ["cell", "cell2", "cell3"]), ("transfer_cumulant", ["cut", "order"]),
    ("transfer_distribution", ["cut", "transfer"]), ("structure_factor", ["mode"]),
    ("S_sum_up_1", ["cell", "cell2"]), ("sum_up_current", ["x"])])
def test_tables(atoms, capsys, name, axes):
    data, (header, columns) = read(atoms), table(capsys, atoms, "--csv", name)
    assert [word.split()[0] for word in header] == ["t", *axes, name, f"{name}_err"]
    grids = np.meshgrid(*(data[axis] for axis in ["t", *axes]), indexing="ij")
    np.testing.assert_array_equal(
        columns, [part.ravel() for part in [*grids, data[name], data[f"{name}_err"]]])


def test_hydrodynamics_lies_over_packets_where_it_is_known(atoms, tmp_path):
    fluid = shutil.copy(atoms, tmp_path / "fluid.h5")
    with h5py.File(fluid, "r+") as file:
        file.attrs["program"] = "wpg_ghd"
        for name, unknown in ("transfer_cumulant", np.s_[..., 2:]), ("E000", ...):
            file[name][unknown] = np.nan
            del file[name].attrs["checksum"]
    shown = panels_of(fluid, atoms, only=["transfer_cumulant", "E000"], times=[21])
    assert len(shown) == 6 and all("fluid" not in axes.get_title() for axes in shown.values())
    assert [len(curves(axes)) for axes in shown.values()] == [4, 4, 2, 2, 1, 0]
    over, _, beneath, _ = curves(shown["Transfer: variance"])
    assert over.zorder > beneath.zorder and over.get_linewidth() < beneath.get_linewidth()


def test_many_charges_are_named_and_can_be_asked_for(tmp_path):
    names = [f"w{k}" for k in range(30)] + ["E", "density"]
    simulate(tmp_path, {**ATOMS, "time": {"times": [0, 1]}, "ensemble": {"realisations": 3},
                        "measure": {"x": bins(-10, 10, 4), "cells": bins(-10, 10, 2),
                                    "charges": {name: f"theta > {k}/16 - 1"
                                                for k, name in enumerate(names)},
                                    "two_time": True,
                                    "correlations": [[name, name] for name in names[::-1]]}})
    run = results.Results(tmp_path / "run.h5")

    def keys(only=None):
        return [panel.key for panel in choice.choose_panels(
            [panels.Layer(run, 0, run.rows)], only, None, print)]

    assert list(dict.fromkeys(keys())) == [
        "density", "kurtosis", "drift", "E_density", "E_total", "density_density",
        "density_total", "w0_density", "w0_total", "charges", "C_density_density",
        "E_density_density", "C_E_E", "E_E_E", "S_density_density", "S_E_E", ""]
    assert keys(["w1*_total", "w2-total"]) == [f"w{k}_total" for k in (1, *range(10, 20), 2)]
    for only, message in (["*"], "at most 128"), (["w7_totl"], "did you mean w7_total.* more"):
        with pytest.raises(BadInput, match=message):
            keys(only)
    charges = panels_of(run.path, only=["charges"])["All charges, t = 1 ms"]
    assert [label.get_text() for label in charges.get_yticklabels()] == names[-2:] + names[:-2]
    density = run.values("w10_density")[1]
    assert np.array_equal(charges.collections[0].get_array().reshape(32, 4)[12],
                          density / density.max())


@pytest.mark.parametrize("arguments, message", [
    (["--window", "0"], "a time above 0"), (["--window", "9", "--only", "E000"], "leaves out"),
    (["--window", "9", "--csv", "E000"], "use --times"),
    (["--csv", spectrum.NAME, "--times", "2"], "--window limits"),
    (["--csv", "dynamic_structure"], f"did you mean {spectrum.NAME}")])
def test_bad_usage_is_explained(atoms, arguments, message):
    with pytest.raises(BadInput, match=message):
        cli.act(cli.parse([str(atoms), *arguments]))


def test_a_picture_too_large_for_matplotlib_is_refused():
    with pytest.raises(BadInput, match="lower --dpi"):
        drawing.render(drawing.new_figure(1, 1, (4, 60))[0], "png", 1200)
