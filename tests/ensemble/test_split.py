"""One member over several ranks, under whichever mpirun is first on the PATH."""

import shutil
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from plankton_hpc import run_job
from plankton_hpc.job.slabs import most_ranks
from tests.ensemble.test_faults import states
from tests.ensemble.test_mpi import CORES, mpirun, rank_of, ranks_of
from tests.support import (
    ENDLESS,
    assert_same_results,
    datasets,
    files,
    finish,
    run,
    small_job,
    start,
    wait_for,
    write_job,
)

pytestmark = pytest.mark.mpi

HERE = Path(__file__).parent
LOCAL = {
    "model.length": [2, 5],
    "numerics.solver": "local",
    "numerics.grid": 30,
    "numerics.particles": 3000,
    "output.particles": True,
    "output.tracks": 5,
    "output.snapshots": {"every": 0.4},
}
SOLID = {"model.dimension": 3, "model.length": [1.2, 1.2, 5], "numerics.grid": 18}
LIVELY = {
    "model.light": {"water": 0.1, "shading": 0.4, "half": 0.05, "phototaxis": 3, "best": 0.4},
    "model.speeds": {"kind": "gamma", "spread": 0.3},
    "model.memory": 0.5,
    "model.rotational_diffusion": 0.2,
}
FLAT_CASES = {
    "open": {"output.rdf": {"bins": 10, "r_max": 0.9, "method": "exact"}},
    "closed": {"model.walls": "all", "output.coarsen": 4},
    "lit": LIVELY | {"model.walls": ["y"]},
    "clump": {"numerics.initial": {"radius": 0.05, "centre": [1, 0.1]}},
    "channel": LIVELY
    | {"model.length": [5, 1], "model.walls": ["y"], "numerics.grid": 75, "output.coarsen": 4},
}
ALL_CASES = FLAT_CASES | {
    "open 3D": SOLID,
    "closed and lit 3D": SOLID | LIVELY | {"model.walls": "all"},
    "dish": SOLID | LIVELY | {"model.length": [1.2, 5, 0.6], "model.walls": ["x", "z"]},
    "clump 3D": SOLID | {"model.walls": ["z"], "numerics.initial": {"radius": 0.05}},
}
EVERY_KIND = LOCAL | {"ensemble.cases": ALL_CASES}
LONG = LOCAL | {"ensemble.cases": {"lit": FLAT_CASES["lit"]}, "numerics.t_end": 7}
LONG |= {"output.snapshots": {"every": 2}}


def over(ranks, job, *words):
    return mpirun(ranks, job, "--ranks-per-member", ranks, *words)


def rigged(ranks, *words):
    return "mpirun", "-n", ranks, sys.executable, HERE / "rigged.py", *words


def succeed(*command):
    code, _, err = run(*command)
    assert code == 0, err
    return err


def assert_as_if_alone(changes, *folders):
    run_job(small_job(changes | {"output.directory": "alone"}), threads=1, quiet=True)
    for folder in folders or ["out"]:
        assert_same_results(folder, "alone")


def assert_resumes_on_1_and_8_ranks(cli, job, changes):
    shutil.copytree("out", "on 1")
    succeed(*over(8, job))
    assert cli("run", job, "--output", "on 1")[0] == 0
    assert_as_if_alone(changes, "out", "on 1")


@pytest.mark.parametrize(
    ("ranks", "cases"),
    [
        (2, FLAT_CASES),
        *(pytest.param(ranks, ALL_CASES, marks=pytest.mark.slow) for ranks in (2, 3, 8)),
    ],
)
def test_bits_do_not_depend_on_the_split(ranks, cases):
    changes = LOCAL | {"ensemble.cases": cases}
    err = succeed(*over(ranks, write_job(changes)))
    assert f"{ranks} of {ranks} ranks work" in err
    assert err.count(f"is split over {ranks} ranks (0-{ranks - 1})") == len(cases)
    assert_as_if_alone(changes)


@pytest.mark.slow
def test_members_ended_on_3_ranks_carry_on_on_1_or_8(cli):
    job = write_job(EVERY_KIND)
    succeed(*over(3, job, "--set", "numerics.t_end=0.54"))
    assert_resumes_on_1_and_8_ranks(cli, job, EVERY_KIND)


@pytest.mark.slow
def test_a_signal_to_a_follower_checkpoints_all_and_1_or_8_ranks_resume(cli):
    job = write_job(LONG)
    patch = "signal_in_exchange", 2, int(signal.SIGUSR1), 150
    code, _, err = run(*rigged(3, *patch, "--", job, "--ranks-per-member", 3))
    assert (code, "stopped by SIGUSR1" in err) == (75, True), err
    assert len(files("members/lit/0.work/checkpoint-*")) == 1
    assert_resumes_on_1_and_8_ranks(cli, job, LONG)


@pytest.mark.slow
def test_single_ranks_killed_at_seeded_moments_cost_no_bit(cli):
    """With a checkpoint after every slice, a kill may also come in the middle of one."""
    job, saved = write_job(LONG | {"output.checkpoint_seconds": 0.001}), [0.0]
    generator = np.random.default_rng(0)
    for ranks, victim in [(3, 0), (3, 1), (2, 1), (3, 2)]:
        patch = "signal_in_exchange", victim, int(signal.SIGKILL), generator.integers(60, 250)
        assert run(*rigged(ranks, *patch, "--", job, "--ranks-per-member", ranks))[0] != 0
        wait_for(lambda: states(cli)["lit/0"]["state"] == "stopped")
        saved.append(states(cli)["lit/0"]["time"])
    assert saved == sorted(set(saved))
    succeed(*over(2, write_job(LONG)))
    assert_as_if_alone(LONG)


@pytest.mark.slow
def test_a_failure_on_one_rank_fails_that_member_and_the_group_goes_on(cli):
    methods = "making", "advance", "relative_density", "particles", "state"
    names = [f"{method} on {rank}" for method in methods for rank in range(3)]
    changes = LOCAL | {"ensemble.cases": {name: {} for name in [*names, "sound"]}}
    job = write_job(changes)
    code, _, err = run(*rigged(3, "fail_as_named", "--", job, "--ranks-per-member", 3))
    assert (code, "Traceback" in err) == (1, False), err
    found = states(cli)
    assert found.pop("sound/0")["state"] == "done"
    for name in names:
        assert f"MemoryError: none left on rank {name[-1]}" in found[f"{name}/0"]["reason"]
    assert cli("run", job)[0] == 0
    assert_as_if_alone(changes)


@pytest.mark.slow
def test_failures_amid_messages_leave_none_for_the_next_member():
    code, out, err = run(
        "mpirun", "-n", 4, sys.executable, "-m", "mpi4py", HERE / "failing_ranks.py"
    )
    assert (code, out) == (0, "20 ran, 40 failed\n"), err


@pytest.mark.slow
def test_several_groups_share_members_that_can_and_cannot_be_split():
    cases = {"split": {}, "whole": {"numerics.solver": "fft"}}
    changes = LOCAL | {"ensemble": {"replicas": 3, "cases": cases}}
    err = succeed(*rigged(5, "more_cores", "--", write_job(changes), "--ranks-per-member", 2))
    assert "5 of 5 ranks work" in err
    assert "case whole cannot be split" in err
    assert "(0-1)" in err and "(2-3)" in err
    assert_as_if_alone(changes)


@pytest.mark.slow
@pytest.mark.skipif(CORES < 2, reason="needs two working ranks")
def test_a_large_member_takes_the_spare_rank_by_itself():
    large = {"model.length": 70, "numerics.grid": 1000, "numerics.t_end": 0.1}
    changes = LOCAL | large | {"output.rdf": False}
    assert "base/0 is split over 2 ranks" in succeed(*mpirun(2, write_job(changes)))
    assert_as_if_alone(changes)


@pytest.mark.slow
def test_128_threads_work_on_one_member():
    tall = {"model.length": [2, 300], "numerics.particles": 20_000, "numerics.t_end": 0.1}
    changes = LOCAL | tall | {"output.rdf": False}
    assert most_ranks(small_job(changes).cases[0]) >= 128
    program = (
        "import sys, numba, numpy, plankton_hpc as p;"
        "one = p.Simulation(p.load_job(sys.argv[1])); one.step(5);"
        "assert numba.get_num_threads() == 128; numpy.save('c', one.chemical)"
    )
    code, _, err = run(
        sys.executable, "-c", program, write_job(changes), env={"NUMBA_NUM_THREADS": "128"}
    )
    assert code == 0, err
    run_job(small_job(changes), threads=1, quiet=True)
    stored = datasets("out/members/base/0.h5")["snapshots/chemical"][-1]
    assert np.array_equal(np.load("c.npy").astype(stored.dtype), stored)


@pytest.mark.slow
def test_followers_sleep_while_the_leader_is_held_up():
    child = start(
        *over(3, write_job(LOCAL | ENDLESS | {"output.snapshots": [0.1], "output.tracks": 0}))
    )
    wait_for(lambda: files("members/base/0.work/snapshot-*"), child)
    leader, *followers = sorted(ranks_of(child), key=rank_of)
    leader.suspend()
    before = [sum(rank.cpu_times()[:2]) for rank in followers]
    time.sleep(2)
    used = [sum(rank.cpu_times()[:2]) - old for rank, old in zip(followers, before, strict=True)]
    leader.resume()
    child.send_signal(signal.SIGUSR1)
    assert finish(child)[0] == 75
    assert max(used) < 0.25


@pytest.mark.slow
def test_an_mpi_that_threads_cannot_share_is_named():
    env = {"MPI4PY_RC_THREAD_LEVEL": "serialized"}
    code, _, err = run(*over(2, write_job(LOCAL)), env=env)
    assert (code, "MPI_THREAD_MULTIPLE" in err) == (2, True), err


def test_starting_positions_are_not_sent_and_long_messages_go_in_pieces():
    positions = np.random.default_rng(0).random((30_000, 2)) * [2, 5]
    np.save("start.npy", positions)
    changes = LOCAL | {
        "numerics.initial": {"file": "start.npy"},
        "numerics.particles": len(positions),
        "numerics.t_end": 0.1,
        "output": {"directory": "out", "rdf": False},
    }
    changes = {key: value for key, value in changes.items() if not key.startswith("output.")}
    launch = "mpirun", "-n", 2, sys.executable, HERE / "counted_messages.py"
    code, out, err = run(*launch, "run", write_job(changes), "--ranks-per-member", 2)
    assert (code, "split over 2 ranks" in err) == (0, True), err
    largest_pickle, longest_piece = map(int, out.split()[-2:])
    assert largest_pickle < positions.nbytes / 4
    assert longest_piece == 50
    assert_as_if_alone(changes)


def test_a_job_that_only_rank_0_can_read_reaches_the_others():
    job = write_job(LOCAL | {"numerics.t_end": 0.1})
    Path("elsewhere").mkdir()
    words = sys.executable, "-m", "plankton_hpc", "run", job, "--output", Path("out").absolute()
    words += "--ranks-per-member", 2
    err = succeed(
        "mpirun", "-n", 1, *words, ":", "-n", 1, "-wdir", Path("elsewhere").absolute(), *words
    )
    assert "split over 2 ranks" in err
