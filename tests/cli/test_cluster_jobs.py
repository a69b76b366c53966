"""The scripts in jobs/ against stand-ins for Slurm's commands, which can fail on demand, and what
the build does about its platform and flags. tests/slurm has the real Slurm."""
import os
import re
import shutil
import subprocess

import pytest

from harness import BIN, ROOT, environment, overrides, read, run, write_input

JOBS = ROOT / "jobs"
# Logs its call, and then runs the next line of its script, or the last one again.
STAND_IN = """#!/bin/bash
name=${0##*/}
echo "$name $*" >>calls
line=$(head -n 1 "$name.script")
(($(wc -l <"$name.script") > 1)) && sed -i 1d "$name.script"
eval "$line"
"""
TIME_OUT = "echo 'slurm_load_jobs error: Socket timed out on send/recv operation' >&2; exit 1"
STOPS = "echo 'stopped on request at 12.5%: checkpoint'; exit 75"
HOUR, RUNNING = "echo 1:00:00", "echo RUNNING"
GAS = {"model": {"kernel": "hard-rods", "a": -0.1},
       "initial": {"region": [-10, 10], "density": 0.5, "temperature": 1},
       "time": {"end": 1, "outputs": 2}, "ensemble": {"realisations": 8}}


class Cluster:
    def __init__(self, folder):
        self.folder = folder
        (folder / "bin").mkdir()
        write_input(folder / "in.toml", GAS)
        self.site("")
        self.environment = {
            **{key: value for key, value in environment().items()
               if not key.startswith(("SLURM", "SBATCH"))},
            "PATH": f"{folder / 'bin'}:{os.environ['PATH']}", "WPG_JOBS": str(JOBS),
            "WPG_BIN": str(BIN), "WPG_SITE": "site.sh", "SLURM_JOB_ID": "7", "SLURM_NTASKS": "1"}
        self.mock(squeue=[HOUR, RUNNING], scontrol=[":"], launch=[STOPS], sinfo=["echo 160000"],
                  sbatch=["echo 7"])

    def site(self, text):
        (self.folder / "site.sh").write_text(f"launcher=launch retry_pauses=(0 0 0)\n{text}\n")

    def mock(self, **scripts):
        for name, lines in scripts.items():
            (self.folder / f"{name}.script").write_text("".join(line + "\n" for line in lines))
            (self.folder / "bin" / name).write_text(STAND_IN)
            (self.folder / "bin" / name).chmod(0o755)

    def run(self, script, *arguments, status, **variables):
        """What the script says. A stand-in finds its process in $BATCH."""
        (self.folder / "calls").write_text("")
        done = subprocess.run(["bash", "-c", 'BATCH=$$ exec bash "$@"', "-", JOBS / script,
                               *arguments], cwd=self.folder, env={**self.environment, **variables},
                              capture_output=True, text=True, timeout=120, stdin=subprocess.DEVNULL)
        assert done.returncode == status, (done.stdout, done.stderr)
        return done.stdout + done.stderr

    def job(self, *arguments, status=75, **variables):
        return self.run("mpi.sbatch", "in.toml", *arguments, status=status, **variables)

    def calls(self, name):
        return [line for line in (self.folder / "calls").read_text().splitlines()
                if line.startswith(name + " ")]

    def merge_request(self, *arguments, **variables):
        self.run("submit", "array", *arguments, status=0, **variables)
        return self.calls("sbatch")[-1].partition("merge.sbatch")[0]


@pytest.fixture
def cluster(tmp_path):
    return Cluster(tmp_path)


@pytest.mark.parametrize("failure", [TIME_OUT, ":", "echo RUNNING; exit 1"])
def test_a_failed_squeue_is_tried_again(cluster, failure):
    cluster.mock(squeue=[failure, failure, HOUR, failure, failure, RUNNING])
    assert "told to end" not in cluster.job()
    assert "--walltime=3600" in cluster.calls("launch")[0]
    assert cluster.calls("scontrol") == ["scontrol requeue 7"]


def test_the_users_filters_do_not_hide_the_job(cluster):
    cluster.mock(squeue=[f'[[ $SQUEUE_PARTITION ]] || {line}' for line in (HOUR, RUNNING)])
    cluster.job(SQUEUE_PARTITION="other")
    assert cluster.calls("scontrol")


@pytest.mark.parametrize("answers", [
    ["echo COMPLETING"], [TIME_OUT, "echo CANCELLED"], [f"kill -TERM $BATCH; {TIME_OUT}", RUNNING],
    [f"kill -TERM $BATCH; {RUNNING}"]])
def test_a_cancelled_job_is_never_requeued(cluster, answers):
    cluster.mock(squeue=[HOUR, *answers])
    log = cluster.job()
    assert "told to end" in log and "error:" not in log.replace("slurm_load_jobs error:", "")
    assert not cluster.calls("scontrol")


def test_a_dead_controller_is_not_called_a_cancellation_or_no_limit(cluster):
    cluster.mock(squeue=[TIME_OUT])
    log = cluster.job()
    assert "time left is unknown" in log and "squeue kept failing" in log
    assert "told to end" not in log and "no time limit" not in log
    assert cluster.calls("launch") and not cluster.calls("scontrol")

    cluster.job(SLURM_JOB_END_TIME="1")
    assert "--walltime=1" in cluster.calls("launch")[0].split()
    cluster.mock(squeue=["echo UNLIMITED", RUNNING])
    assert "no time limit" in cluster.job()


def test_the_last_warning_is_not_lost_while_squeue_fails(cluster):
    cluster.mock(squeue=[f"kill -USR1 $BATCH; {TIME_OUT}", *[TIME_OUT] * 3, RUNNING])
    cluster.job()
    assert not cluster.calls("launch") and cluster.calls("scontrol")


@pytest.mark.parametrize("state, tries", [(RUNNING, 2), ("echo COMPLETING", 1)])
def test_a_failed_requeue_is_tried_again_while_the_job_runs(cluster, state, tries):
    cluster.mock(squeue=[HOUR, RUNNING, state], scontrol=[TIME_OUT, ":"])
    assert "refused" not in cluster.job()
    assert len(cluster.calls("scontrol")) == tries


def test_a_refused_requeue_is_reported(cluster):
    cluster.mock(scontrol=["exit 1"])
    assert "refused to requeue" in cluster.job()


def test_a_failed_list_of_plugins_is_tried_again(cluster):
    cluster.site("launcher=")
    cluster.mock(ldd=["echo libopen-pal.so"], srun=[TIME_OUT, "echo pmix", ":"])
    cluster.job(status=0)
    assert "--mpi=pmix" in cluster.calls("srun")[-1]


def test_stops_that_never_leave_the_set_up_are_no_progress(cluster):
    cluster.mock(launch=["echo 'stopped during set-up'; exit 75"])
    for restarts, status in enumerate([75, 75, 1]):
        cluster.mock(squeue=[HOUR, RUNNING])
        log = cluster.job(status=status, SLURM_RESTART_COUNT=str(restarts))
    assert "no progress" in log


@pytest.mark.parametrize("trap", [f'trap "{STOPS}" USR1', ":"], ids=["set-up", "launch"])
def test_a_signal_stops_a_program_that_is_still_silent(cluster, trap):
    cluster.mock(launch=[f"{trap}; kill -USR1 $BATCH; while ((SECONDS < 60)); do sleep 1; done"],
                 sleep=["exec /bin/sleep 0.01"])
    cluster.job()
    assert cluster.calls("scontrol")


def test_a_failure_is_not_requeued_and_can_be_skipped(cluster):
    cluster.mock(launch=["exit 1"])
    assert "--skip-failed" in cluster.job(status=1) and not cluster.calls("scontrol")
    cluster.mock(squeue=[HOUR], launch=[":"])
    cluster.job("--skip-failed", status=0)
    assert "--skip-failed" in cluster.calls("launch")[0]
    cluster.run("submit", "mpi", "in.toml", "--skip-failed", status=0)
    assert "--skip-failed" in cluster.calls("sbatch")[0]


# 41 GB of sums, which a compute node has room for.
LARGE = ["in.toml", "--set", "time.outputs=2000",
         *overrides({"measure.phase_space": True, "measure.x": {"min": 0, "max": 1, "bins": 800},
                     "measure.theta": {"min": 0, "max": 1, "bins": 400}})]
SUMS, FILE = (2001 * 800 * 400 * size / 2**20 for size in (64, 96))


def test_the_merge_gets_the_memory_and_time_of_the_forecast(cluster):
    request = cluster.merge_request(*LARGE)
    assert SUMS < int(re.search(r"--mem=(\d+)M", request)[1]) < 1.5 * SUMS
    assert int(re.search(r"--time=(\d+)", request)[1]) > 16 * FILE / (50 * 60)
    small = cluster.merge_request("in.toml")
    assert int(re.search(r"--mem=(\d+)M", small)[1]) < 500 and "--time" not in small

    cluster.mock(sinfo=["echo 16000; echo 32000+"])
    assert "of memory" in cluster.run("submit", "mpi", *LARGE, status=2)
    assert not cluster.calls("sbatch")


@pytest.mark.parametrize("sinfo", [TIME_OUT, "echo 2000; [[ $SINFO_PARTITION ]] || echo 9000000"])
def test_a_run_is_not_held_to_the_login_node_or_to_the_users_usual_nodes(cluster, sinfo):
    cluster.mock(sinfo=[sinfo])
    cluster.run("submit", "mpi", *LARGE, "--set", "time.outputs=200000", status=0,
                SINFO_PARTITION="small")


def test_the_user_and_the_site_overrule_the_forecast(cluster):
    request = cluster.merge_request("--mem=1G", "--merge-mem-per-cpu=9G", "--merge-time=5", *LARGE)
    assert re.findall(r"--(?:mem|time)\S*", request) == ["--mem-per-cpu=9G", "--time=5"]
    assert "merge" not in cluster.calls("sbatch")[-2].partition("array.sbatch")[0].replace(
        str(JOBS), "")
    cluster.site("memory_per_core=4000 merge_options=(--time=7)")
    request = cluster.merge_request(*LARGE)
    assert re.findall(r"--(?:mem|time)\S*", request) == ["--time=7"]
    assert SUMS < 4000 * int(re.search(r"--cpus-per-task=(\d+)", request)[1]) < 1.5 * SUMS


def test_a_site_that_forbids_requests_for_memory_still_gets_the_merge(cluster):
    cluster.mock(sbatch=['[[ $* == *--mem=* ]] && echo forbidden >&2 && exit 1; echo 7'])
    log = cluster.run("submit", "array", "in.toml", status=0)
    assert "forbidden" in log and "memory_per_core" in log
    assert "afterany:7" in cluster.calls("sbatch")[-1]


def test_a_merge_that_could_not_be_queued_is_reported(cluster):
    cluster.mock(sbatch=[f'[[ $* == *afterany* ]] && {{ {TIME_OUT}; }}; echo 7'])
    assert "without its merge" in cluster.run("submit", "array", "in.toml", status=1)


def test_the_check_of_the_merge_has_no_deadline_and_does_no_work(cluster):
    def merge(*arguments, status=1, **variables):
        log = cluster.run("merge.sbatch", "in.toml", "--shards=2", *arguments, status=status,
                          **variables)
        assert not list(cluster.folder.glob("*merging*"))
        assert (cluster.folder / "in.h5").exists() == (status == 0)
        return log

    for shard in range(2):
        run("wpg_mpi", "in.toml", "--shard", f"{shard}/2", cwd=cluster.folder)
    assert "not those of this input" in merge("--set", "model.a=0")
    assert "not those of this input" in merge("--set", "ensemble.realisations=1e15")
    cluster.mock(wpg_mpi=["exit 1"])
    shutil.copy(BIN / "wpg_merge", cluster.folder / "bin")
    assert "could not be checked" in merge(WPG_BIN=str(cluster.folder / "bin"))
    merge("--walltime=1e-6", "--skip-failed", status=0)
    assert read(cluster.folder / "in.h5")["attrs"]["complete"] == 1


def make(folder, *arguments, path=""):
    clean = {key: value for key, value in os.environ.items() if not key.startswith("MAKE")}
    return subprocess.run(["make", f"BUILD={folder}", f"BIN={folder}", *arguments], cwd=ROOT,
                          env={**clean, "PATH": path + clean["PATH"]}, capture_output=True,
                          text=True, timeout=120)


@pytest.mark.parametrize("variable", ["CFLAGS", "LDFLAGS"])
def test_fast_math_does_not_reach_the_link(tmp_path, variable):
    """There it would flush subnormal numbers to zero in the whole process."""
    flags = ["-ffast-math", "-Ofast", "-funsafe-math-optimizations"]
    lines = make(tmp_path, "-n", "V=1", f"{variable}=-g1 {' '.join(flags)}").stdout.splitlines()
    links = [line.split() for line in lines if "-lgsl" in line and " -o " in line]
    assert len(links) == 5
    assert all("-g1" in words and not set(flags) & set(words) for words in links)


def test_make_says_that_wpg_is_for_linux(cluster):
    (cluster.folder / "bin" / "uname").write_text("#!/bin/sh\necho Darwin\n")
    (cluster.folder / "bin" / "uname").chmod(0o755)
    done = make(cluster.folder / "build", path=f"{cluster.folder / 'bin'}:")
    assert done.returncode != 0 and "wpg is for Linux, and this is Darwin" in done.stderr
