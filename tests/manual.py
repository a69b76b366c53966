"""Runs the examples of a page of the manual, in order."""
import re
import subprocess
import sys

from harness import ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S)


def run_examples(page, folder, environment):
    """A toml block is an input, saved under the name in its first comment if it has one; sh and
    python blocks are run. Other kinds are fragments, or need a cluster. Gives the number run."""
    environment = {**environment, "OMPI_MCA_rmaps_base_oversubscribe": "1"}
    count = 0
    for kind, text in blocks(page):
        if kind == "toml":
            named = re.match(r"# (\w+\.toml)", text)
            source = folder / (named.group(1) if named else "example.toml")
            source.write_text(text)
            run("wpg_mpi", source, "-o", folder / "example.h5", "--fresh")
        elif kind in ("sh", "python"):
            program = ["bash", "-e", "-c"] if kind == "sh" else [sys.executable, "-c"]
            done = subprocess.run([*program, text], cwd=folder, env=environment, timeout=600,
                                  stdin=subprocess.DEVNULL, capture_output=True, text=True)
            assert done.returncode == 0, (text, done.stdout, done.stderr)
        else:
            continue
        count += 1
    return count
