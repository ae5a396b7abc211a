"""Ranks that were given different work, and launchers that say little."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from plankton_hpc.ensemble.calling import run_job
from plankton_hpc.ensemble.launcher import detect_launch
from plankton_hpc.errors import InputError
from tests.support import PLANKTON, files, run, small_job, write_job


def side_by_side(first, second, *options):
    return run("mpirun", "-n", 1, *PLANKTON, *first, ":", "-n", 1, *options, *PLANKTON, *second)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["b.yaml"], "different jobs (a.yaml and b.yaml)"),
        slow(["a.yaml", "--set", "ensemble.seed=5"], "different jobs"),
        slow(["a.yaml", "--output", "elsewhere"], "different results folders"),
        slow(["a.yaml", "--shard", "1/2"], "different shards (0/1 and 1/2)"),
        slow(["absent.yaml"], "on rank 1: absent.yaml"),
        slow(["a.yaml", "--threads", "x"], "on rank 1: argument --threads"),
    ],
)
def test_ranks_that_disagree_are_refused(words, message):
    write_job({"model.d1": 0.2}, "b.yaml")
    code, _, err = side_by_side(["run", write_job(name="a.yaml")], ["run", *words])
    assert (code, err.count(message), "Traceback" in err) == (2, 1, False), err
    assert ("--no-mpi" in err) == ("different" in message)
    assert not Path("out").exists()


@pytest.mark.mpi
@pytest.mark.slow
def test_the_same_words_in_another_folder_are_other_work():
    Path("other").mkdir()
    words = ["run", Path(write_job()).resolve()]
    code, _, err = side_by_side(words, words, "-wdir", Path("other").resolve())
    assert (code, "different results folders" in err) == (2, True), err


@pytest.mark.mpi
@pytest.mark.slow
def test_the_way_to_run_them_apart_works():
    jobs = [write_job({"output.directory": name}, f"{name}.yaml") for name in "ab"]
    code, _, err = side_by_side(*(["run", job, "--no-mpi"] for job in jobs))
    assert code == 0, err
    assert files("*/summary.h5", ".") == [Path("a/summary.h5"), Path("b/summary.h5")]


A_JOB_EACH = """
import sys
from mpi4py import MPI
from plankton_hpc import InputError, load_job, run_job
rank = MPI.COMM_WORLD.rank
own = load_job(sys.argv[1], {"output.directory": f"of-{rank}"})
for job, options, word in [
    (own, {}, "mpi=False"),
    (load_job(sys.argv[1]), {"threads": 1 - rank}, "threads: is 0"),
]:
    try:
        run_job(job, **options)
        sys.exit("accepted")
    except InputError as error:
        assert word in str(error), error
run_job(own, mpi=False, threads=1)
"""


@pytest.mark.mpi
@pytest.mark.slow
def test_run_job_with_a_job_for_each_rank():
    code, _, err = run("mpirun", "-n", 2, sys.executable, "-c", A_JOB_EACH, write_job())
    assert code == 0, err
    assert files("*/summary.h5", ".") == [Path("of-0/summary.h5"), Path("of-1/summary.h5")]


def test_a_command_for_one_process_says_that_other_ranks_skip_it(cli, monkeypatch):
    monkeypatch.setenv("PMI_SIZE", "2")
    monkeypatch.setenv("PMI_RANK", "1")
    code, _, err = cli("new", "mine.yaml")
    assert (code, "add --no-mpi" in err, Path("mine.yaml").exists()) == (0, True, False)
    assert (cli("new", "mine.yaml", "--no-mpi")[0], Path("mine.yaml").exists()) == (0, True)


def test_an_mpirun_inside_slurm_outranks_the_step_that_started_it(monkeypatch):
    for name, value in {"SLURM_STEP_NUM_TASKS": "1", "SLURM_PROCID": "0", "PMI_ID": "3"}.items():
        monkeypatch.setenv(name, value)
    assert detect_launch() == (None, 3)


@pytest.mark.mpi
@pytest.mark.slow
def test_hydra_with_a_port_makes_one_run():
    if not (hydra := shutil.which("mpiexec.hydra", path=Path(sys.executable).parent)):
        pytest.skip("needs the MPICH wheel")
    code, _, err = run(hydra, "-pmi-port", "-n", 2, *PLANKTON, "run", write_job())
    assert (code, err.count("members to run"), "1 of 2 ranks work" in err) == (0, 1, True), err


@pytest.mark.parametrize(
    "arguments",
    [
        {"threads": "2"},
        {"threads": 1.5},
        {"threads": float("nan")},
        {"ranks_per_member": 0},
        {"ranks_per_member": [2]},
        {"mpi": "no"},
        {"quiet": "False"},
    ],
    ids=str,
)
def test_run_job_names_an_argument_that_it_cannot_use(arguments):
    with pytest.raises(InputError, match=f"^{next(iter(arguments))}: is"):
        run_job(small_job(), **arguments)


def test_run_job_takes_numbers_as_notebooks_make_them():
    run_job(small_job(), threads=np.int64(1), ranks_per_member=2 / 2, quiet=np.True_)
    assert files("summary.h5")
