"""Runs wpg_thermo on a uniform gas."""
import json
from pathlib import Path
from typing import Any

from harness import run, write_input

Table = dict[str, Any]


def source_of(folder: Path, model: Table, initial: Table, **tables: Table) -> Path:
    return write_input(folder / "gas.toml", {"model": model, "system": {"ring": 10},
                                             "initial": initial, **tables})


def describe(folder: Path, model: Table, initial: Table, warnings: int = 0,
             **tables: Table) -> Table:
    result: Table = json.loads(
        run("wpg_thermo", source_of(folder, model, initial, **tables), "--json").stdout)
    assert len(result["warnings"]) == warnings, result["warnings"]
    return result
