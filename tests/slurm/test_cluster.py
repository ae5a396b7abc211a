"""On the real SLURM of `make test-slurm`."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from plankton_hpc import run_job
from tests.ensemble.test_faults import OVERFLOWS, states
from tests.ensemble.test_split import FLAT_CASES, LOCAL
from tests.support import (
    ENDLESS,
    PLANKTON,
    REPOSITORY,
    assert_same_results,
    files,
    run,
    small_job,
    wait_for,
    write_job,
)

pytestmark = pytest.mark.slurm


@pytest.fixture(autouse=True)
def compiled_kernels(in_a_scratch_folder):
    run_job(small_job({"output.directory": "compiled"}), quiet=True)


def sbatch(*words):
    code, out, err = run("sbatch", "--parsable", *words)
    assert code == 0, err
    return out.strip()


def queue_is_empty():
    return not run("squeue", "-h")[1].strip()


def wait_for_the_queue():
    wait_for(queue_is_empty, nap=0.5)


def field_of_tasks(job_id, name):
    """For each task of an array in order, or for a plain job."""
    lines = run("scontrol", "--oneliner", "show", "job", job_id)[1].splitlines()
    by_index = sorted(
        lines, key=lambda line: int((re.search(r"ArrayTaskId=(\d+)", line) or [0, 0])[1])
    )
    return [re.search(rf"\b{name}=(\S+)", line)[1] for line in by_index]


def submit(cli, *words):
    code, out, err = cli("submit", *words)
    assert code == 0, err
    return re.match(r"submitted array (\d+) .* collect job (\d+)", out).groups()


def logs():
    return "".join(path.read_text() for path in files("slurm-*.out", ".") + files("slurm/*.log"))


def test_the_array_script_and_resubmitting_some_indices(cli):
    job, script = write_job({"ensemble.replicas": 20}), REPOSITORY / "slurm/array.sbatch"
    sbatch("--array=1,7", script, job)
    wait_for_the_queue()
    assert sorted(int(path.stem) for path in files("members/base/*.h5")) == [1, 7, 19], logs()
    array = sbatch(script, job)
    wait_for_the_queue()
    assert field_of_tasks(array, "JobState") == ["COMPLETED"] * 18
    cli("run", job, "--output", "alone")
    assert_same_results("out", "alone")


def test_the_mpi_script_over_two_nodes_with_a_requeue(cli):
    job = write_job(
        {"ensemble.replicas": 2, "numerics.t_end": 600, "output.checkpoint_seconds": 0.2}
    )
    job_id = sbatch("--ntasks-per-node=2", REPOSITORY / "slurm/mpi.sbatch", job)
    wait_for(lambda: files("members/*/*.work/checkpoint-*") or queue_is_empty(), nap=0.1)
    run("scancel", "--batch", "--signal=USR1", job_id)
    wait_for_the_queue()
    assert (field_of_tasks(job_id, "JobState"), field_of_tasks(job_id, "Restarts")) == (
        ["COMPLETED"],
        ["1"],
    ), logs()
    assert logs().count("of 4 ranks work") == 2
    cli("run", job, "--output", "alone")
    assert_same_results("out", "alone")


def test_submit_packs_members_and_keeps_names_as_text(cli):
    folder = 'it\'s "100%j" $HOME #1 `x`'
    job = write_job({"ensemble": {"replicas": 5, "cases": {"a $b%": {}}}})
    options = "--max-tasks", "3", "--partition", "p", "--cpus", "2", "--sbatch=--comment=a 'b'"
    array, collect = submit(cli, job, "--output", folder, *options)
    wait_for_the_queue()
    assert (
        field_of_tasks(array, "JobState") + field_of_tasks(collect, "JobState") == ["COMPLETED"] * 4
    )
    assert "Comment=a 'b'" in run("scontrol", "show", "job", array)[1]
    assert len(files("slurm/*.log", folder)) == 4
    cli("run", job, "--output", "alone")
    assert_same_results(folder, "alone")
    shutil.rmtree(Path(folder, "members"))
    sbatch("--array=1", Path(folder, "slurm/array.sbatch"))
    wait_for_the_queue()
    assert [path.stem for path in files("members/*/*.h5", folder)] == ["1", "4"]


def test_a_failed_member_fails_its_task_and_the_collect_job_still_runs(cli):
    array, collect = submit(cli, write_job({"ensemble.cases": {"bad": OVERFLOWS, "good": {}}}))
    wait_for_the_queue()
    assert field_of_tasks(array, "JobState") == ["FAILED", "COMPLETED"]
    assert field_of_tasks(collect, "ExitCode") == ["1:0"]
    assert "1 of 2 members are missing" in logs()


def test_a_task_warned_of_its_time_limit_checkpoints_and_requeues_only_itself(cli):
    """The warning comes from SLURM's own clock. The member cannot end until it has come."""
    long = {"numerics.t_end": 1e6, "output.series_every": 100, "output.checkpoint_seconds": 1e6}
    job = write_job({"ensemble.cases": {"short": {}, "long": long}})
    array, _ = submit(cli, job, "--time", "2", "--sbatch=--signal=B:USR1@50")
    wait_for(lambda: "stopped by SIGUSR1" in logs(), nap=0.2)
    wait_for(lambda: field_of_tasks(array, "Restarts") == ["0", "1"], nap=0.5)
    saved = states(cli)["long/0"]["time"]
    wait_for(lambda: states(cli)["long/0"]["state"] == "running", nap=0.2)
    assert states(cli)["long/0"]["time"] >= saved > 0
    run("scancel", array)
    wait_for_the_queue()
    assert field_of_tasks(array, "Restarts") == ["0", "1"]


def test_warn_checkpoint_requeue_and_finish_gives_the_same_bits(cli):
    long = {"numerics.t_end": 600, "output.checkpoint_seconds": 0.2}
    job = write_job({"ensemble.cases": {"short": {}, "long": long}})
    array, collect = submit(cli, job)
    wait_for(lambda: files("members/long/0.work/checkpoint-*") and files("members/short/0.h5"))
    run("scancel", "--batch", "--signal=USR1", f"{array}_1")
    wait_for_the_queue()
    assert field_of_tasks(array, "Restarts") == ["0", "1"]
    assert (
        field_of_tasks(array, "JobState") + field_of_tasks(collect, "JobState") == ["COMPLETED"] * 3
    )
    assert logs().count("members to run") == 3  # The log is added to, not overwritten.
    cli("run", job, "--output", "alone")
    assert_same_results("out", "alone")


def test_srun_needs_the_right_mpi_plugin():
    if not Path(sys.executable).with_name("mpiexec.hydra").exists():
        pytest.skip("needs the MPICH wheel")
    job = write_job({"ensemble.replicas": 2})
    code, _, err = run("srun", "-N1", "-n2", "--mpi=none", *PLANKTON, "run", job)
    assert (code, err.count("srun --mpi=pmi2")) == (2, 1), err
    code, _, err = run("srun", "-N1", "-n2", "--mpi=pmi2", *PLANKTON, "run", job)
    assert (code, "of 2 ranks work" in err) == (0, True), err


def test_what_was_typed_beats_sbatchs_variables(cli, monkeypatch):
    for name, value in {
        "ACCOUNT": "other",
        "PARTITION": "absent",
        "TIMELIMIT": "99",
        "MEM_PER_CPU": "2G",
        "ARRAY_INX": "5-7",
        "NO_REQUEUE": "1",
        "OUTPUT": "/dev/null",
    }.items():
        monkeypatch.setenv(f"SBATCH_{name}", value)
    typed = "--account", "mine", "--partition", "p", "--time", "7", "--mem", "900M"
    array, collect = submit(cli, write_job(), *typed)
    wait_for_the_queue()
    names = "JobState", "Account", "MinMemoryNode", "TimeLimit", "Requeue"
    assert [field_of_tasks(array, name) for name in names] == [
        [value] for value in ("COMPLETED", "mine", "900M", "00:07:00", "1")
    ]
    assert [field_of_tasks(collect, name) for name in names[:2]] == [["COMPLETED"], ["mine"]]
    assert "members to run" in logs()


def test_options_of_the_array_leave_memory_and_the_collect_job_alone(cli):
    words = [f"--sbatch={word}" for word in ("--mem-bind=none", "-a0-1%1", "--time-min=25")]
    array, collect = submit(cli, write_job({"ensemble.replicas": 2}), "--mem", "900M", *words)
    wait_for_the_queue()
    assert field_of_tasks(array, "MinMemoryNode") == ["900M"] * 2
    assert field_of_tasks(collect, "JobState") == ["COMPLETED"]
    assert "ArrayTaskId" not in run("scontrol", "show", "job", collect)[1]


def test_a_job_that_an_array_task_submitted_requeues_itself():
    job = write_job(ENDLESS | {"output.checkpoint_seconds": 0.1})
    inner = shlex.join(["exec", *PLANKTON, "run", job, "--requeue", "--no-mpi"])
    outer = shlex.join(["sbatch", "--parsable", "--requeue", "--open-mode=append", "--wrap", inner])
    parent = sbatch("--array=3", "--requeue", "--wrap", f"{outer} >> child")
    wait_for(lambda: files("members/base/0.work/checkpoint-*"), nap=0.1)
    child = Path("child").read_text().strip()
    run("scancel", "--batch", "--signal=USR1", child)
    wait_for(lambda: "requeued" in logs() or field_of_tasks(child, "Restarts") == ["1"], nap=0.2)
    restarts = field_of_tasks(parent, "Restarts") + field_of_tasks(child, "Restarts")
    run("scancel", parent, child)
    wait_for_the_queue()
    assert restarts == ["0", "1"]


def test_run_job_works_alone_in_a_shell_from_srun():
    """As with --pty, the step has two tasks and only the first runs anything."""
    program = "import sys, plankton_hpc as p; p.run_job(p.load_job(sys.argv[1]), mpi=False)"
    command = shlex.join([sys.executable, "-c", program, write_job()])
    code, _, err = run("srun", "-N1", "-n2", "sh", "-c", f"[ $SLURM_PROCID = 1 ] || {command}")
    assert (code, bool(files("summary.h5"))) == (0, True), err


@pytest.mark.parametrize("way", ["submit", "script"])
def test_a_member_split_over_two_nodes_with_a_requeue(cli, way):
    long = {"numerics.t_end": 60, "output.snapshots": [1], "output.checkpoint_seconds": 0.2}
    job = write_job(LOCAL | FLAT_CASES["lit"] | long)
    if way == "submit":
        words = "--ranks-per-member", "4", "--sbatch=--nodes=2", "--sbatch=--ntasks-per-node=2"
        job_id, _ = submit(cli, job, *words)
    else:
        script = REPOSITORY / "slurm/split.sbatch"
        job_id = sbatch("--nodes=2", "--ntasks-per-node=2", script, job)
    wait_for(lambda: files("members/*/*.work/checkpoint-*") or queue_is_empty(), nap=0.1)
    run("scancel", "--batch", "--signal=USR1", job_id)
    wait_for_the_queue()
    fields = [field_of_tasks(job_id, name) for name in ("JobState", "Restarts", "NumNodes")]
    assert fields == [["COMPLETED"], ["1"], ["2"]], logs()
    assert logs().count("base/0 is split over 4 ranks") == 2
    cli("run", job, "--output", "alone")
    assert_same_results("out", "alone")
