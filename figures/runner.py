"""Runs the example inputs, and keeps their files so that drawing again costs nothing."""
from __future__ import annotations

import hashlib
import os
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Sequence

INPUTS = Path(__file__).resolve().parent.parent / "inputs"
# An ensemble runs as this many shards, whose scatter gives errors of averages over time.
SHARDS = 8
FEWEST_REALISATIONS = 2 * SHARDS  # a shard needs two for a covariance
TIME_KEYS = ("time.times", "time.end", "time.outputs")  # two ways to say one thing; they do not mix


class RunFailed(Exception):
    pass


@lru_cache(maxsize=None)
def say_once(line: str) -> None:
    print(line, file=sys.stderr)


def execute(command: Sequence[object], threads: int | None = None) -> str:
    """Returns what the command printed, and passes on each new warning or error."""
    words = [str(word) for word in command]
    environment = {**os.environ, "OMP_NUM_THREADS": str(threads)} if threads else None
    try:
        done = subprocess.run(words, env=environment, text=True, errors="replace",
                              stdin=subprocess.DEVNULL, capture_output=True)
    except OSError as error:
        raise RunFailed(f"cannot start {words[0]}: {error.strerror}") from error
    for line in done.stderr.splitlines():
        say_once(line)
    if done.returncode != 0:
        raise RunFailed(f"{' '.join(words[:2])} ended with status {done.returncode}")
    return done.stdout


@dataclass(frozen=True)
class Runner:
    programs: Path
    references: Path
    folder: Path
    scale: float
    jobs: int
    launcher: Sequence[str]
    overrides: Sequence[str]

    def single(self, name: str, *settings: str, program: str = "wpg_mpi") -> Path:
        """One realisation, or a solution of the hydrodynamic equations."""
        command, output = self._plan(program, name, settings)
        if not output.exists():
            execute([*command, "--fresh", "-o", output], self.jobs)
        return output

    def ensemble(self, name: str, realisations: int, *settings: str) -> tuple[Path, list[Path]]:
        """The merged file and its shards. An interrupted run resumes."""
        count = max(FEWEST_REALISATIONS, SHARDS * round(realisations * self.scale / SHARDS))
        command, merged = self._plan("wpg_mpi", name, [*settings, f"ensemble.realisations={count}"])
        shards = [merged.with_name(f"shard-{k}.h5") for k in range(SHARDS)]

        def run_shard(k: int) -> None:
            execute([*self.launcher, *command, "--shard", f"{k}/{SHARDS}", "-o", shards[k]],
                    None if self.launcher else max(1, self.jobs // SHARDS))

        if not merged.exists():
            start = time.monotonic()
            with ThreadPoolExecutor(1 if self.launcher else self.jobs) as pool:
                list(pool.map(run_shard, range(SHARDS)))
            execute([self.programs / "wpg_merge", "--quiet", "-o", merged, *shards])
            print(f"{merged}: {count} realisations in {time.monotonic() - start:.0f} s", flush=True)
        return merged, shards

    def reference(self, program: str, *arguments: object) -> Path:
        """The printed output of one of the independent programs in tests/reference."""
        output = self.folder / ("-".join(map(str, [program, *arguments])) + ".txt")
        if not output.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            output.write_text(execute([self.references / program, *arguments]))
        return output

    def _plan(self, program: str, name: str, settings: Sequence[str]) -> tuple[list[object], Path]:
        """Each distinct run has a folder of its own, so a change of input destroys nothing."""
        source = INPUTS / f"{name}.toml"
        if any(setting.startswith(TIME_KEYS) for setting in self.overrides):
            settings = [setting for setting in settings if not setting.startswith(TIME_KEYS)]
        settings = [*settings, *self.overrides]
        words = re.sub("#.*", "", source.read_text(encoding="utf-8")).split()
        digest = hashlib.sha256(" ".join([program, *words, *settings]).encode()).hexdigest()
        folder = self.folder / f"{name}-{digest[:8]}"
        folder.mkdir(parents=True, exist_ok=True)
        options = [word for setting in settings for word in ("--set", setting)]
        return [self.programs / program, source, "--quiet", *options], folder / f"{name}.h5"
