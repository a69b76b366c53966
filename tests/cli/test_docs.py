"""The manual's examples run, its links lead somewhere, and the man pages know every option."""
import os
import re
import shutil
import subprocess

import pytest

from harness import BIN, BUILD, INPUTS, ROOT, environment, run
from manual import PAGES, blocks, run_examples

WITH_EXAMPLES = [page for page in PAGES if page.name != "library.md"
                 and any(kind in ("toml", "sh", "python") for kind, _ in blocks(page))]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples(tmp_path, page):
    shutil.copytree(INPUTS, tmp_path / "inputs")
    assert run_examples(page, tmp_path, {**environment(), "PATH": f"{BIN}:{os.environ['PATH']}"})


def test_the_library_page_against_an_installed_copy(tmp_path):
    subprocess.run(["make", "-s", "-C", ROOT, "install", f"DESTDIR={tmp_path}/stage",
                    f"PREFIX={tmp_path}/prefix", f"BIN={os.path.relpath(BIN, ROOT)}",
                    f"BUILD={os.path.relpath(BUILD, ROOT)}"], check=True)
    prefix = tmp_path / "prefix"
    shutil.move(f"{tmp_path}/stage{prefix}", prefix)
    folder = prefix / "share" / "wpg"
    assert run_examples(ROOT / "docs" / "library.md", folder,
                        {**environment(), "PKG_CONFIG_PATH": str(prefix / "lib" / "pkgconfig")})
    assert subprocess.check_output(folder / "collision", text=True) == "x = -4.6 and 4.6\n"
    linked = subprocess.check_output(["ldd", folder / "draw"], text=True)
    assert f"{prefix}/lib/libwpg.so.1" in linked and "mpi" not in linked
    assert "libwpg" not in subprocess.check_output(["ldd", folder / "collision"], text=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_paths(page):
    text = page.read_text()
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#([^)]+)", text):
        headings = re.findall(r"^#+ (.*)", (page.parent / (target or page.name)).read_text(), re.M)
        assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-")
                          for each in headings], (target, anchor)
    for path in re.findall(r"`((?:src|include|tests|inputs|bench|docs|scripts)/[\w./-]+)`", text):
        assert (ROOT / path).exists(), path


@pytest.mark.parametrize("source", sorted(INPUTS.glob("*.toml")), ids=lambda path: path.name)
def test_example_inputs_and_their_cluster_settings(source):
    scale = re.search(r"Cluster scale: (.*)", source.read_text()).group(1).split()
    assert "[model]" in run("wpg_mpi", source, "--dry-run", "--quiet", *scale).stdout


@pytest.mark.parametrize("program", ["wpg_mpi", "wpg_merge", "wpg_ghd", "wpg_thermo", "wpg_plot"])
def test_man_pages(program):
    page = ROOT / "man" / f"{program}.1"
    option = r"--[a-z][a-z-]*"
    assert set(re.findall(option, page.read_text().replace("\\-", "-"))) == set(
        re.findall(option, run(program, "--help").stdout))
    assert (ROOT / "VERSION").read_text().strip() in run(program, "--version").stdout
    if shutil.which("groff"):
        assert not subprocess.run(["groff", "-man", "-ww", "-z", page], capture_output=True).stderr
