"""Under a real mpirun: whichever is first on the PATH."""

import contextlib
import os
import pty
import signal
import subprocess
import sys
import time

import psutil
import pytest

from tests.ensemble.test_faults import OVERFLOWS, states
from tests.support import (
    ENDLESS,
    MPI_ENVIRONMENT,
    assert_same_results,
    files,
    finish,
    run,
    start,
    wait_for,
    write_job,
)

pytestmark = pytest.mark.mpi

UNEVEN = {"ensemble.replicas": 2, "ensemble.sweep": {"numerics.particles": [3000, 20_000]}}
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()


def mpirun(ranks, *words, launcher="mpirun"):
    return launcher, "-n", str(ranks), sys.executable, "-m", "plankton_hpc.ensemble", *words


def ranks_of(child):
    everyone = psutil.Process(child.pid).children(recursive=True)
    return [process for process in everyone if "python" in process.name()]


def rank_of(process):
    variables = process.environ()
    return int(variables.get("PMI_RANK") or variables["OMPI_COMM_WORLD_RANK"])


@pytest.mark.parametrize("ranks", [pytest.param(1, marks=pytest.mark.slow), 2, 5])
def test_bits_do_not_depend_on_ranks(cli, ranks):
    job = write_job(UNEVEN)
    cli("run", job, "--output", "alone")
    code, out, err = run(*mpirun(ranks, job))
    assert (code, out) == (0, "results: out\n"), err
    assert err.count("members to run") == 1
    assert ranks == 1 or f"{min(ranks, CORES, 4)} of {ranks} ranks work" in err
    assert_same_results("out", "alone")


@pytest.mark.slow
def test_64_ranks_on_few_cores():
    code, _, err = run(*mpirun(64, write_job({"ensemble.replicas": 18})))
    assert code == 0, err
    assert f"{min(CORES, 18)} of 64 ranks work" in err
    assert len(files("members/base/*.h5")) == 18


@pytest.mark.parametrize(
    ("words", "message"), [(["--set", "model.d1=-1"], "model.d1"), (["--shard", "x"], "is not I/N")]
)
def test_bad_input_is_reported_once(words, message):
    code, _, err = run(*mpirun(3, write_job(), *words))
    assert (code, err.count(message), "Traceback" in err) == (2, 1, False)


def test_failed_members_hang_no_rank(cli):
    cases = {"bad": OVERFLOWS, "good": {}}
    code, _, err = run(*mpirun(3, write_job({"ensemble": {"replicas": 2, "cases": cases}})))
    assert code == 1, err
    assert [row["state"] for row in states(cli).values()] == ["failed", "failed", "done", "done"]


def test_spare_ranks_sleep_and_a_signal_to_the_launcher_stops_all():
    child = start(*mpirun(3, write_job(ENDLESS | {"output.checkpoint_seconds": 0.1})))
    wait_for(lambda: files("members/base/0.work/checkpoint-*"), child)
    ranks = ranks_of(child)
    before = [sum(rank.cpu_times()[:2]) for rank in ranks]
    time.sleep(1.5)
    *spare, working = sorted(
        sum(rank.cpu_times()[:2]) - old for rank, old in zip(ranks, before, strict=True)
    )
    assert len(spare) == 2
    assert max(spare) < 0.2 * working  # A rank that spins uses as much as one that works.
    child.send_signal(signal.SIGUSR1)
    assert finish(child)[0] == 75


@pytest.mark.slow
def test_a_signal_to_a_spare_rank_stops_all():
    child = start(*mpirun(2, write_job(ENDLESS)))
    wait_for(lambda: files("members/base/0.work/status.json"), child)
    max(ranks_of(child), key=rank_of).send_signal(signal.SIGTERM)
    code, _, err = finish(child)
    assert (code, "stopped by SIGTERM" in err) == (75, True), err


def works_on_two_threads(rank):
    *_, second, first = sorted([0, *(thread.user_time for thread in rank.threads())])
    return second > 0.2 * first > 0.5


@pytest.mark.slow
@pytest.mark.skipif(CORES < 2 or sys.platform != "linux", reason="needs two cores, and taskset")
@pytest.mark.parametrize("t_end", [1, 1e7], ids=["rank 1 leaves", "rank 0 leaves"])
def test_the_last_member_takes_over_an_idle_ranks_core(t_end):
    # Rank 0 takes the member that looks costlier, and the bad one fails at once.
    cases = {"bad": OVERFLOWS | {"numerics.t_end": t_end}, "good": {}}
    job = write_job(ENDLESS | {"ensemble.cases": cases, "numerics.particles": 100_000})
    launcher, *words = mpirun(2, job)
    two_cores = ",".join(map(str, sorted(os.sched_getaffinity(0))[:2]))
    child = start("taskset", "--cpu-list", two_cores, launcher, "--bind-to", "none", *words)
    wait_for(lambda: any(map(works_on_two_threads, ranks_of(child))), child, nap=0.2)
    child.send_signal(signal.SIGUSR1)
    assert "2 of 2 ranks work, with 1 thread each" in finish(child)[2]


@pytest.mark.slow
@pytest.mark.skipif(CORES < 2, reason="needs two working ranks")
@pytest.mark.parametrize(
    ("rank", "number"), [(0, signal.SIGTERM), (1, signal.SIGUSR1), (1, signal.SIGKILL)]
)
def test_a_signal_to_one_rank_ends_the_run(cli, rank, number):
    job = write_job(ENDLESS | {"ensemble.replicas": 2, "output.checkpoint_seconds": 0.1})
    child = start(*mpirun(2, job))
    wait_for(lambda: all(files(f"members/base/{i}.work/checkpoint-*") for i in range(2)), child)
    (target,) = (process for process in ranks_of(child) if rank_of(process) == rank)
    target.send_signal(number)
    code = finish(child)[0]
    assert code != 0 if number == signal.SIGKILL else code == 75
    assert [row["state"] for row in states(cli).values()] == ["stopped", "stopped"]


@pytest.mark.slow
def test_a_run_stopped_under_mpi_resumes_alone_to_the_same_bits(cli):
    job = write_job(
        {"ensemble.replicas": 3, "numerics.t_end": 60, "output.checkpoint_seconds": 0.02}
    )
    child = start(*mpirun(2, job))
    wait_for(lambda: files("members/base/*.work/checkpoint-*"), child)
    for rank in ranks_of(child):
        rank.send_signal(signal.SIGTERM)
    assert finish(child)[0] == 75
    assert cli("run", job)[0] == cli("run", job, "--output", "alone")[0] == 0
    assert_same_results("out", "alone")


def test_a_missing_library_gets_a_mend():
    code, _, err = run(*mpirun(2, write_job()), env={"MPI4PY_LIBMPI": "/absent/libmpi.so"})
    assert (code, err.count("pip install mpich"), "Traceback" in err) == (2, 1, False)


@pytest.mark.skipif("MISMATCHED_MPIRUN" not in os.environ, reason="needs a second MPI, as in CI")
def test_a_launcher_of_another_mpi_gets_a_mend():
    code, _, err = run(*mpirun(2, write_job(), launcher=os.environ["MISMATCHED_MPIRUN"]))
    assert (code, err.count("they do not match")) == (2, 1), err
    assert not files("*")


@pytest.mark.skipif(sys.platform != "linux", reason="looks for the terminal in /proc")
@pytest.mark.parametrize("launched", [False, True])
def test_a_terminal_gets_a_bar_with_the_time_left(launched):
    ours, theirs = pty.openpty()
    command = mpirun(2, write_job({"ensemble.replicas": 2}))[0 if launched else 3 :]
    subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        stderr=theirs,
        env=os.environ | MPI_ENVIRONMENT,
        check=True,
        timeout=600,
    )
    os.close(theirs)
    shown = b""
    with open(ours, "rb", buffering=0) as terminal, contextlib.suppress(OSError):
        while part := terminal.read(4096):
            shown += part
    assert b"100% |" in shown
    assert b"left" in shown
