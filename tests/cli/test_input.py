"""Input files and --set, as they reach the program."""
import re

import pytest

from harness import INPUTS, ROOT, assert_same_bits, run, simulate

CHOP = INPUTS / "harmonic_chop.toml"
SHORT = ["--set", "constants.ell=20", "--set", "time.end=pi", "--set", "time.outputs=3",
         "--set", "ensemble.realisations=4", "--set", "ensemble.seed=9223372036854775807"]
EXAMPLES = re.findall(r"^```toml\n(.*?)^```", (ROOT / "docs" / "input.md").read_text("utf-8"),
                      re.MULTILINE | re.DOTALL)


def resolved(path, *arguments):
    return run("wpg_mpi", path, "--dry-run", "--quiet", *arguments).stdout


def test_the_manuals_examples_run(tmp_path):
    assert len(EXAMPLES) >= 2
    for text in EXAMPLES:
        (tmp_path / "example.toml").write_text(text, "utf-8")
        assert simulate(tmp_path, tmp_path / "example.toml")["attrs"]["complete"] == 1


def test_the_stored_input_runs_again_to_the_same_bits(tmp_path):
    first = simulate(tmp_path, CHOP, *SHORT, "--set", "initial.density=0.3 + 0.1*cos(x/ell)")
    (tmp_path / "stored.toml").write_text(first["attrs"]["input"])
    second = simulate(tmp_path, tmp_path / "stored.toml", name="again")
    assert_same_bits(first, second)
    assert second["attrs"]["input"] == first["attrs"]["input"]


def test_a_metropolis_trap_is_not_added_to_a_mu_from_the_command_line():
    local = [INPUTS / "toda_harmonic.toml", "--set", "initial.state=local",
             "--set", "initial.region=[-9, 9]", "--set"]
    assert "potential = " not in resolved(*local, "initial.mu=-1 - x^2")
    assert "potential = " in resolved(*local, "initial.number=2")


def test_a_file_from_windows_resolves_like_the_clean_one(tmp_path):
    text = CHOP.read_text("utf-8").replace("realisations", "realizations")
    text = "# réglages\n" + text.replace("hard-rods", "Hard_Rods")
    path = tmp_path / "mes réglages.toml"
    clean = resolved(CHOP)
    assert 'kernel = "hard-rods"' in clean
    for encoding in ("utf-8-sig", "utf-16", "latin-1"):
        path.write_bytes(text.replace("\n", "\r\n").encode(encoding, "replace"))
        assert resolved(path) == clean


@pytest.mark.parametrize("value, cause", [("0,5", "decimal comma"), ("2", "initial.density")],
                         ids=["syntax", "close packing"])
def test_bad_input_names_its_line_and_writes_nothing(tmp_path, value, cause):
    path = tmp_path / "100%s.toml"
    path.write_text('[model]\nkernel = "hard-rods"\na = -1\n[initial]\nregion = [0, 9]\n'
                    f"density = {value}\ntemperature = 1\n")
    message = run("wpg_mpi", path, status=2, cwd=tmp_path).stderr
    assert "100%s.toml:6:" in message and cause in message
    assert list(tmp_path.iterdir()) == [path]


def test_a_bad_override_is_reported_once_by_many_ranks():
    done = run("wpg_mpi", CHOP, "--dry-run", "--set", "constants.el=5", ranks=2, status=2)
    assert done.stderr.count("did you mean constants.ell?") == 1


def test_what_is_no_input_is_refused(tmp_path):
    simulate(tmp_path, CHOP, *SHORT)
    for path, cause in [(tmp_path / "run.h5", "HDF5"), (tmp_path, "directory"),
                        ("/dev/zero", "not a text file"), (tmp_path / "absent", "cannot read")]:
        assert cause in run("wpg_mpi", path, "--dry-run", status=2).stderr
