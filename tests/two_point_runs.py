"""What the tests of wpg_ghd --two-point share."""
from pathlib import Path
from typing import Any

import numpy as np

from ghd_inputs import solve


def tables(model: dict, initial: dict, times: list, measure: dict, **more: Any) -> dict:
    return {"model": model, "initial": initial, "time": {"times": times},
            "ensemble": {"realisations": 2}, "measure": measure, **more}


def two_point(folder: Path, source: dict, *arguments: str, **options: Any) -> dict:
    return solve(folder, source, "--two-point", "--order", "euler", *arguments, **options)


def gap(value: np.ndarray, expected: np.ndarray) -> float:
    """The largest difference over the largest value. Their NaN must be in the same places."""
    assert (np.isnan(value) == np.isnan(expected)).all()
    return np.nanmax(abs(value - expected)) / np.nanmax(abs(expected))


def gaussian(theta: np.ndarray) -> np.ndarray:
    return np.exp(-theta**2 / 2)


def window(theta: np.ndarray) -> np.ndarray:
    return 1.0 * (theta > 0.5) * (theta <= 1.25)


def covariances(out: dict, pair: str) -> np.ndarray:
    """Cov(Q_p(cell), Q_q(cell2)) for each row, from the E and C of an output."""
    width = out["cell"][1] - out["cell"][0]
    return np.where(np.eye(len(out["cell"])), out["C" + pair][:, None] / width,
                    out["E" + pair]) * width**2
