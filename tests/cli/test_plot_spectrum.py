"""The transform of wpg_plot from S(k, t) to S(k, omega), on files with known contents."""
import csv
import sys

import h5py
import numpy as np
import pytest

from harness import ROOT

sys.path.insert(0, str(ROOT / "src" / "plot"))
from wpg_plot import cli, overview, results, spectrum  # noqa: E402
from wpg_plot.errors import BadInput  # noqa: E402

RING, DENSITY, MODES = 20 * np.pi, 0.7, np.array([5, 10])
K = 2 * np.pi * MODES / RING


def free(t):
    """Free classical particles at T = 1."""
    return DENSITY * np.exp(-(K * (t - t[0])[:, None])**2 / 2)


def write(path, t, values, errors=None, samples=1000, rod=0, complete=1):
    t = np.asarray(t, float)
    datasets = {"t": t, "mode": MODES, "samples": np.broadcast_to(samples, t.shape),
                "number": np.full(len(t), DENSITY * RING), "structure_factor": values,
                "theta_moment": np.tile([1., 0, 1, 0, 3], (len(t), 1)),
                "structure_factor_err": 0.01 + 0 * values if errors is None else errors}
    with h5py.File(path, "w") as file:
        file.update(datasets)
        file.attrs.update(format_version=1, complete=complete,
                          input=f"[model]\na = {-rod}\n\n[system]\nring = {RING!r}\n")
    return results.Results(path)


@pytest.mark.parametrize("start", [0, 7.3])
def test_free_particles_give_a_gaussian(tmp_path, start):
    t = start + np.linspace(0, 400, 1001)
    found = spectrum.transform(write(tmp_path / "a.h5", t, free(t)))
    # To second order the window is the Gaussian that adds (pi / T)^2 / 2 to the line's variance.
    for broadening, tolerance in (0, 1e-4), ((np.pi / 400)**2 / 2, 1e-7):
        variance = K**2 + broadening
        exact = DENSITY * np.sqrt(2 * np.pi / variance) * np.exp(
            -found.omega[:, None]**2 / (2 * variance))
        assert np.abs(found.field.values - exact).max() < tolerance * exact.max()
    assert found.warnings == [] and found.duration == pytest.approx(400)


def test_the_table_integrates_to_the_first_row(tmp_path, capsys):
    t = np.linspace(0, 4.5, 10)
    values = np.random.default_rng(1).normal(size=(10, 2))
    write(tmp_path / "a.h5", t, values)
    cli.act(cli.parse([str(tmp_path / "a.h5"), "--csv", spectrum.NAME]))
    header, *lines = csv.reader(capsys.readouterr().out.splitlines())
    assert header == ["mode", "k", "omega", spectrum.NAME, f"{spectrum.NAME}_err"]
    mode, k, omega, value, _ = np.array(lines, float).T.reshape(5, 2, -1)
    assert list(mode[:, 0]) == list(MODES) and k[:, 0] == pytest.approx(K)
    assert omega[0, [0, -1]] == pytest.approx([-2 * np.pi, 2 * np.pi])
    assert np.trapz(value, omega) / (2 * np.pi) == pytest.approx(values[0], abs=1e-13)


@pytest.mark.parametrize("n", [8, 13])
def test_the_running_sums_equal_the_double_sum(n):
    lagged, j = np.random.default_rng(n).normal(size=(n + 1, 1)), np.arange(n + 1)
    c = spectrum.weights(n) * np.cos(j[:, None] * np.linspace(0, np.pi, spectrum.PADDING * n + 1))
    np.testing.assert_allclose(spectrum.double_sum(lagged)[:, 0], np.einsum(
        "jw,jl,lw->w", c, lagged[np.abs(j[:, None] - j), 0], c), atol=1e-12)


def test_errors_match_the_scatter_between_ensembles(tmp_path):
    random, t, count = np.random.default_rng(1), np.linspace(0, 20, 41), 400
    speeds = np.linspace(-5, 5, 101)  # each carries a Gaussian part of the mode
    shares = np.sqrt(DENSITY * np.exp(-speeds**2 / 2) / np.exp(-speeds**2 / 2).sum() / 2)
    paths = shares[:, None] * np.exp(1j * K[:, None, None] * speeds[:, None] * t)
    found = []
    for seed in range(100):
        waves = random.normal(size=(2, count, 2 * len(speeds))).view(complex) @ paths
        products = (waves * waves[..., :1].conj()).real.T
        found.append(spectrum.transform(write(tmp_path / f"{seed}.h5", t, products.mean(axis=1),
                                              products.std(axis=1) / np.sqrt(count))))
    ratio = (np.mean([each.field.errors for each in found], axis=0)
             / np.std([each.field.values for each in found], axis=0, ddof=1))
    in_line = found[0].omega[:, None] < 2.5 * K
    noise = 1 / np.sqrt(2 * len(found))
    assert np.abs(ratio[in_line] - 1).max() < 4 * noise and abs(ratio[in_line].mean() - 1) < 0.08
    assert ratio.min() > 1 - 4 * noise


@pytest.mark.parametrize("step, rod, line, aliased", [
    (1, 0, None, [False, False]),
    (1.4, 0, None, [False, True]),  # the tail reaches the Nyquist frequency
    (2 * np.pi, 0, 1, [True, True]),  # a narrow line is folded to a low frequency
    (1, 1, 0.1, [True, True])])  # and dense rods move far faster than their rapidities
def test_aliasing_is_named(tmp_path, capsys, step, rod, line, aliased):
    t = step * np.arange(41)
    values = free(t) if line is None else np.cos(line * t[:, None] + 0 * K)
    run = write(tmp_path / "a.h5", t, values, rod=rod)
    assert list(spectrum.transform(run).aliased) == aliased
    cli.act(cli.parse([str(run.path), "--csv", spectrum.NAME]))
    assert ("raise time.outputs" in capsys.readouterr().err) == any(aliased)
    said = []
    title = overview.draw([run], only=[spectrum.NAME], warn=said.append).axes[0].get_title()
    assert ("aliased from k" in title) == bool(said) == any(aliased)


def test_an_unfinished_file_uses_its_well_filled_rows(tmp_path):
    t = np.arange(21.)
    values = np.where(t[:, None] < 16, free(t), np.nan)
    run = write(tmp_path / "a.h5", t, values, samples=[10] * 12 + [4] * 4 + [0] * 5, complete=0)
    found = spectrum.transform(run)
    assert found.duration == 11 and "rows up to t = 11" in found.warnings[0]
    shorter = spectrum.transform(run, window=11.5)
    assert shorter.warnings == [] and np.array_equal(shorter.field.values, found.field.values)


@pytest.mark.parametrize("t, options, window, message", [
    (np.arange(8), {}, None, "needs 9 rows .* has 8; raise time.outputs"),
    (np.arange(20), {}, 7, "raise --window"),
    (np.arange(20), {"samples": [9] * 3 + [0] * 17, "complete": 0}, None, "let its run go on"),
    (np.append(np.arange(10), 11), {}, None, "evenly spaced")])
def test_rows_that_allow_no_transform(tmp_path, t, options, window, message):
    run = write(tmp_path / "a.h5", t, free(t), **options)
    with pytest.raises(BadInput, match=message):
        overview.draw([run], only=[spectrum.NAME], window=window)
    if window is None:  # unasked, the overview does without it and says why
        last = overview.draw([run]).axes[-1]
        assert last.get_title() == "Not drawn" and "omega" in last.texts[0].get_text()
