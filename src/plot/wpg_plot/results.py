"""Reads an output file, and refuses numbers that do not match their checksum."""
from __future__ import annotations

import os
import re
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator, Sequence

# Files are only ever replaced whole, and many cluster file systems refuse HDF5's locks.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

import h5py  # noqa: E402
import numpy as np  # noqa: E402

from .errors import BadInput  # noqa: E402

FORMAT_VERSION = 1
WORDS_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Field:
    values: np.ndarray
    errors: np.ndarray | None


def text_of(value: object) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def typeset(unit: str) -> str:
    raised = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
    return re.sub(r"\^(\d+)", lambda power: power[1].translate(raised),
                  unit.replace("um", "µm").replace("*", "·"))


def labelled(text: str, unit: str) -> str:
    """Such as "position x (µm)"."""
    return f"{text} ({typeset(unit)})" if unit else text


def in_unit(number: str, unit: str) -> str:
    """Such as "20 ms" or "0.3/µm"."""
    return f"{number} {typeset(unit)}".replace(" 1/", "/").rstrip()


def checksum(dataset: h5py.Dataset) -> int:
    """As wpg_storage_checksum in src/file/storage.c."""
    if dataset.size == 0:
        return 0
    odd, half = np.uint64(0x9e3779b97f4a7c15), np.uint64(32)
    row_size = dataset.size // len(dataset)
    step = max(1, WORDS_AT_ONCE // row_size)
    total = 0
    for first in range(0, len(dataset), step):
        part = dataset[first:first + step]
        words = part.astype(part.dtype.kind + "8").ravel().view(np.uint64)
        words += (np.arange(words.size, dtype=np.uint64) + np.uint64(first * row_size + 1)) * odd
        words = (words ^ (words >> half)) * odd
        words = (words ^ (words >> half)) * odd
        total += int((words ^ (words >> half)).sum())
    return total % 2**64


class Results:
    """One open file. Datasets are read on demand, and only the rows asked for are kept."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.label = path.name
        self._verified: set[str] = set()
        self._names: list[str] = []
        self._axes: dict[h5py.Dataset, list[tuple[int, str]]] = {}
        self._check_readable()
        with self._reading():
            self._file = h5py.File(path, "r")
            self._attributes = dict(self._file.attrs)
        self._check_format()
        self.t = self.values("t")
        filled = self.values("samples") > 0 if "samples" in self else np.ones(len(self.t))
        if self.is_hydrodynamics:
            filled = ~np.isnan(self.values("number")) if self.is_partial else np.ones(len(self.t))
        self.rows = np.flatnonzero(filled)

    def __contains__(self, name: str) -> bool:
        with self._reading():
            return name in self._file and isinstance(self._file[name], h5py.Dataset)

    def attribute(self, name: str) -> str:
        return text_of(self._attributes.get(name, ""))

    def setting(self, key: str) -> float:
        """A number in the resolved input, such as "time.dt"; 0 if it is not there."""
        table, name = key.split(".")
        found = re.search(rf"^\[{table}\]\n(?:.+\n)*?{name} = ([-+.\de]+)$",
                          self.attribute("input"), re.MULTILINE)
        return float(found.group(1)) if found else 0.0

    @property
    def is_galilean(self) -> bool:
        """Whether e = theta^2 / 2 is sure, so that a thermal gas is close to a Gaussian."""
        return not re.search(r'^(kernel = "(sinh-gordon|xxz)"|(energy|momentum) = )',
                             self.attribute("input"), re.MULTILINE)

    def span(self, bins: str) -> float:
        """max - min of the bins "x", "theta" or "cells"; 0 if they are not there."""
        found = re.search(rf"^\[measure\]\n(?:.+\n)*?{bins} = {{ min = (\S+), max = (\S+),",
                          self.attribute("input"), re.MULTILINE)
        return float(found.group(2)) - float(found.group(1)) if found else 0.0

    @property
    def is_hydrodynamics(self) -> bool:
        return self.attribute("program") == "wpg_ghd"

    @property
    def is_partial(self) -> bool:
        return self.attribute("complete") == "0"

    def names(self) -> list[str]:
        """Every dataset but the restart state."""
        if not self._names:
            links: list[bytes] = []
            with self._reading():
                # In any other order, HDF5 1.10 crashes on a damaged group.
                self._file.id.links.visit(links.append, order=h5py.h5.ITER_NATIVE)
            self._names = [name for name in sorted(map(text_of, links))
                           if not name.startswith("state/") and name in self]
        return self._names

    def long_name(self, name: str) -> str:
        with self._reading():
            return text_of(self._file[name].attrs.get("long_name", ""))

    def unit(self, name: str) -> str:
        """As the file spells it; "" for a pure number, and in a file without units."""
        with self._reading():
            unit = text_of(self._file[name].attrs.get("units", ""))
        return "" if unit == "1" else unit

    def with_unit(self, text: str, name: str) -> str:
        """A label for the dataset."""
        return labelled(text, self.unit(name))

    def quantity(self, value: float, name: str, form: str = "g") -> str:
        """A value of the dataset."""
        return in_unit(f"{value:{form}}", self.unit(name))

    def shape(self, name: str) -> tuple[int, ...]:
        with self._reading():
            return self._file[name].shape

    def axes(self, name: str) -> list[str]:
        """The coordinate datasets along each axis; none for a coordinate itself."""
        if not self._axes:
            self._find_axes()
        with self._reading():
            return [axis for _, axis in sorted(self._axes.get(self._file[name], []))]

    def values(self, name: str, rows: Sequence[int] | np.ndarray | None = None) -> np.ndarray:
        """The whole dataset, or the rows given in increasing order."""
        if name not in self:
            raise self._damaged(f"it has no {name}")
        with self._reading():
            dataset = self._file[name]
            if name not in self._verified and "checksum" in dataset.attrs:
                if checksum(dataset) != int(dataset.attrs["checksum"]) % 2**64:
                    raise self._damaged(f"wrong checksum in {name}")
                self._verified.add(name)
            if rows is None or len(rows) == len(dataset):
                return dataset[()]
            return dataset[list(rows)] if dataset.size > 0 else dataset[()][list(rows)]

    def field(self, name: str, rows: Sequence[int] | np.ndarray | None = None) -> Field:
        errors = self.values(f"{name}_err", rows) if f"{name}_err" in self else None
        return Field(self.values(name, rows), errors)

    def rows_near(self, times: Sequence[float] | np.ndarray) -> np.ndarray:
        """The filled rows nearest to these times, in order and each once."""
        filled = self.t[self.rows]
        return np.unique([self.rows[np.abs(filled - time).argmin()] for time in times])

    def _find_axes(self) -> None:
        """Asks each coordinate for its users. The list that a dataset keeps of its own coordinates
        has no checksum, and HDF5 can crash on a damaged one."""
        for name in self.names():
            with self._reading():
                for user, position in self._file[name].attrs.get("REFERENCE_LIST", []):
                    self._axes.setdefault(self._file[user], []).append((position, name))

    def _check_readable(self) -> None:
        try:
            if self.path.exists() and not self.path.is_file():
                raise BadInput(f"{self.path} is not a file; name the .h5 file of a run")
            self.path.open("rb").close()
        except OSError as error:
            raise BadInput(f"cannot read {self.path}: {error.strerror}") from error
        with self._reading():
            if not h5py.is_hdf5(self.path):
                raise BadInput(f"{self.path} is not an HDF5 file; name the .h5 file that wpg_mpi "
                               "or wpg_ghd wrote")

    def _check_format(self) -> None:
        version = self.attribute("format_version")
        if not version.isdigit() or int(version) < 1:
            raise BadInput(f"{self.path} was not written by wpg; check the name")
        if int(version) > FORMAT_VERSION:
            raise BadInput(f"{self.path} has the newer format {version}; this wpg reads up to "
                           f"format {FORMAT_VERSION}, so use a later release")

    def _damaged(self, cause: object) -> BadInput:
        return BadInput(f"{self.path} is damaged ({cause}); copy it again, or run it afresh")

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """h5py turns the library's errors into any of these."""
        try:
            yield
        except (OSError, KeyError, RuntimeError, ValueError, TypeError) as error:
            raise self._damaged(error) from error
