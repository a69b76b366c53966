"""Datasets as text: the list of what a file holds, and CSV."""
from __future__ import annotations

import csv
import difflib
import itertools
from typing import IO, Iterator, Sequence

import numpy as np

from . import spectrum
from .errors import BadInput
from .results import Results

VALUES_AT_ONCE = 1 << 16


def last_part(path: str) -> str:
    return path.rpartition("/")[2]


def in_brackets(unit: str) -> str:
    return f" [{unit}]" if unit else ""


def bracketed(run: Results, name: str) -> str:
    """The unit of a dataset, to follow its name or meaning."""
    return in_brackets(run.unit(name))


def listing(run: Results) -> str:
    lines = []
    for name in run.names():
        if not name.endswith("_err"):
            axes = zip(run.axes(name) or [name], run.shape(name))
            lines.append((name, ", ".join(f"{last_part(axis)}: {size}" for axis, size in axes),
                          run.long_name(name) + bracketed(run, name)))
    if spectrum.SOURCE in run:
        unit = spectrum.units(run)[spectrum.NAME]
        lines.append((spectrum.NAME, f"mode: {run.shape('mode')[0]}, omega",
                      f"S(k, omega), which wpg_plot computes from {spectrum.SOURCE}"
                      + in_brackets(unit)))
    widths = [max(len(line[column]) for line in lines) for column in (0, 1)]
    return "".join(f"  {name:{widths[0]}}  {axes:{widths[1]}}  {meaning}\n"
                   for name, axes, meaning in lines)


class Table:
    """One line for each element: its file if there are several, coordinates, value and error."""

    def __init__(self, runs: Sequence[Results], name: str, times: Sequence[float] | None) -> None:
        """Checks everything first, so that a refusal leaves no half-written table."""
        self.runs, self.name, self.times = runs, name, times
        for run in runs:
            if name not in run.names():
                close = difflib.get_close_matches(
                    name, run.names() + [spectrum.NAME] * (spectrum.SOURCE in run), 1)
                hint = f"did you mean {close[0]}? " if close else ""
                raise BadInput(f"{run.path} has no dataset {name}; {hint}--list shows what it has")
            for used in [name, *run.axes(name)]:
                run.field(used, [])
        self.has_errors = any(f"{name}_err" in run for run in runs)

    def write(self, stream: IO[str]) -> None:
        writer = csv.writer(stream, lineterminator="\n")
        several = len(self.runs) > 1
        first = self.runs[0]
        header = [last_part(name) + bracketed(first, name)
                  for name in [*first.axes(self.name), self.name]]
        error = f"{last_part(self.name)}_err{bracketed(first, self.name)}"
        writer.writerow(["file"] * several + header + [error] * self.has_errors)
        for run in self.runs:
            writer.writerows([str(run.path)] * several + line for line in self._lines(run))

    def _lines(self, run: Results) -> Iterator[list[object]]:
        axes, shape = run.axes(self.name), run.shape(self.name)
        coordinates = [run.values(axis) for axis in axes]
        chosen = np.arange(shape[0])
        if self.times and (axes or [self.name])[0] == "t":
            chosen = run.rows_near(self.times)
        step = max(1, VALUES_AT_ONCE // max(1, int(np.prod(shape[1:]))))
        for first in range(0, len(chosen), step):
            rows = chosen[first:first + step]
            field = run.field(self.name, rows)
            errors = np.full(field.values.shape, np.nan) if field.errors is None else field.errors
            places = itertools.product(*[(axis[rows] if k == 0 else axis).tolist()
                                         for k, axis in enumerate(coordinates)])
            for place, value, error in zip(places if axes else itertools.repeat(()),
                                           field.values.ravel().tolist(), errors.ravel().tolist()):
                yield [*place, value] + [error] * self.has_errors


class SpectrumTable:
    """S(k, omega) for both signs of omega, so that its integral is S(k, 0) as it stands."""

    def __init__(self, runs: Sequence[Results], window: float | None) -> None:
        self.runs = runs
        self.spectra = [spectrum.transform(run, window) for run in runs]
        self.has_errors = any(found.field.errors is not None for found in self.spectra)

    def write(self, stream: IO[str]) -> None:
        writer = csv.writer(stream, lineterminator="\n")
        several, units = len(self.runs) > 1, spectrum.units(self.runs[0])
        header = ["mode", *(name + in_brackets(unit) for name, unit in units.items())]
        error = f"{spectrum.NAME}_err{in_brackets(units[spectrum.NAME])}"
        writer.writerow(["file"] * several + header + [error] * self.has_errors)
        for run, found in zip(self.runs, self.spectra):
            steps = np.arange(1 - len(found.omega), len(found.omega))
            omega = (np.sign(steps) * found.omega[np.abs(steps)]).tolist()
            values, errors = found.field.values, found.field.errors
            columns = [values, np.full(values.shape, np.nan) if errors is None else errors]
            for place, wave in enumerate(zip(found.modes.tolist(), found.k.tolist())):
                lines = zip(omega, *(column[np.abs(steps), place].tolist()
                                     for column in columns[:1 + self.has_errors]))
                writer.writerows([str(run.path)] * several + [*wave, *line] for line in lines)
