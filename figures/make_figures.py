"""Runs and draws the paper's figures, and prints the tables of docs/validation.md.

Start it with `make figures`.
"""
from __future__ import annotations

import argparse
import io
import math
import os
import shlex
import sys
from pathlib import Path

try:
    import equilibrium
    import paths
    import rings
    import traps
    from PIL import Image
    from runner import RunFailed, Runner
    from wpg_plot.drawing import Figure, render
    from wpg_plot.errors import BadInput
except ImportError as missing:
    sys.exit(f"make figures needs h5py and matplotlib for {sys.executable}: {missing}")

FIGURES = {"1": paths.trajectories, "2": paths.tracers, "3": rings.cosine, "4": traps.bragg,
           "5": traps.chop, "6": rings.dipolar, "7": equilibrium.toda, "8": equilibrium.fermi,
           "overview": traps.overview}
DPI, PALETTE = 100, 256  # small enough to keep in the manual


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("figures", nargs="*", help=f"of {', '.join(FIGURES)}; default: all")
    parser.add_argument("--programs", type=Path, required=True, help="the folder of wpg_mpi")
    parser.add_argument("--references", type=Path, required=True, help="the folder of toda_chain")
    parser.add_argument("--output", type=Path, required=True)
    parser.add_argument("--scale", type=float, default=1, help="multiplies the realisations")
    parser.add_argument("--jobs", type=int, default=usable_cores(), help="cores to use")
    parser.add_argument("--launcher", default="", help="such as 'mpirun -n 64'")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE",
                        help="passed on to every run")
    options = parser.parse_args()
    if not set(options.figures) <= set(FIGURES):
        parser.error(f"choose figures from {', '.join(FIGURES)}")
    if not (0 < options.scale < math.inf and options.jobs > 0):
        parser.error("the scale and the number of jobs must be positive")
    return options


def save(figure: Figure, path: Path) -> None:
    picture = Image.open(io.BytesIO(render(figure, "png", DPI))).convert("RGB")
    # A median cut would spend the palette on the background and lose the thin lines.
    picture.quantize(PALETTE, Image.MAXCOVERAGE).save(path, optimize=True)


def main() -> None:
    options = parse()
    runner = Runner(options.programs.resolve(), options.references.resolve(),
                    options.output / "runs", options.scale, options.jobs,
                    shlex.split(options.launcher), options.set)
    for key in options.figures or FIGURES:
        try:
            figure, tables = FIGURES[key](runner)
        except (RunFailed, BadInput) as error:
            sys.exit(f"figure {key}: {error}")
        path = options.output / (f"figure{key}.png" if key.isdigit() else f"{key}.png")
        save(figure, path)
        if tables:
            path.with_suffix(".md").write_text(tables, encoding="utf-8")
        print(f"\n{path}\n\n{tables}", flush=True)


if __name__ == "__main__":
    main()
