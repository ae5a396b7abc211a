"""Whole commands: start-up, ranks, output, stopping, and the main job."""

import cProfile
import functools
import pstats
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.cases import ENVIRONMENT, REPOSITORY, SECOND_RELEASE, launcher, release
from benchmarks.timing import medians, seconds, table, timed
from plankton_hpc import load_job, run_job

_PLANKTON = [sys.executable, "-m", "plankton_hpc"]
_ONE_CASE = ["jobs/delta_sweep.yaml", "--set", "ensemble.sweep.model.delta=[1e-3]"]
_TANK = "jobs/examples/deep_tank.yaml"
_FIRST_STEP = """
import os, sys, plankton_hpc
job = plankton_hpc.load_job(sys.argv[1])
plankton_hpc.Simulation(job, job.cases[-1].name).step()
os._exit(0)  # The clock stops at the step, not after Python's clean-up.
"""
_QUIET: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def _call(*command: str, cwd: Path = REPOSITORY, **env: str) -> None:
    subprocess.run(command, check=True, cwd=cwd, env=ENVIRONMENT | env, **_QUIET)


def _run_command(folder: str, *settings: str) -> list[str]:
    changes = (word for setting in settings for word in ("--set", setting))
    return [*_PLANKTON, "run", *_ONE_CASE, "--threads", "1", "--output", folder, *changes]


def start_up() -> None:
    with tempfile.TemporaryDirectory() as cache:

        def first_step() -> None:
            _call(sys.executable, "-c", _FIRST_STEP, "jobs/rdf.yaml", NUMBA_CACHE_DIR=cache)

        rows = [
            ("`--help`", timed(lambda: _call(*_PLANKTON, "--help"), 9)()),
            ("first step, cold cache (once)", seconds(first_step)),
            ("first step, warm cache", timed(first_step, 5)()),
        ]
    with tempfile.TemporaryDirectory() as cache:
        cold = seconds(
            lambda: _call(sys.executable, "-c", _FIRST_STEP, _TANK, NUMBA_CACHE_DIR=cache)
        )
    rows.append(("first step in 3D with light, cold cache (once)", cold))
    table(("from starting Python", "seconds"), rows)


def _seconds_on_ranks(count: int, t_end: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = _run_command(folder, "ensemble.replicas=2", f"numerics.t_end={t_end}")
        return seconds(lambda: _call("mpirun", "-n", str(count), *command))


def _seconds_side_by_side(t_end: int) -> float:
    """Two runs of one member that know nothing of each other: the most that two ranks can hope."""

    def run(folder: str) -> None:
        _call(*_run_command(folder, "ensemble.replicas=1", f"numerics.t_end={t_end}"))

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(2) as pool:
        return seconds(lambda: list(pool.map(run, (f"{folder}/a", f"{folder}/b"))))


def ranks() -> None:
    """The paper's t_end, a shorter one, and one that leaves little but the start-up."""
    rows = []
    for t_end in (300, 100, 1):
        trials = {
            "one": functools.partial(_seconds_on_ranks, 1, t_end),
            "two": functools.partial(_seconds_on_ranks, 2, t_end),
            "apart": functools.partial(_seconds_side_by_side, t_end),
        }
        one, two, apart = medians(trials, 5).values()
        rows.append((t_end, one, two, one / two, apart, one / apart))
    print("Seconds for two f2 members, one thread a rank, start-up included.\n")
    table(("t_end", "1 rank", "2 ranks", "gain", "2 separate runs", "their gain"), rows)


def _seconds_to_stop() -> float:
    with tempfile.TemporaryDirectory() as folder:
        child = subprocess.Popen(_run_command(folder, "ensemble.replicas=1"), **_QUIET)
        time.sleep(4)
        child.send_signal(signal.SIGUSR1)
        signalled = time.perf_counter()
        while not any(Path(folder).glob("members/*/*/checkpoint-*.h5")) and child.poll() is None:
            time.sleep(0.002)
        taken = time.perf_counter() - signalled
        if child.wait() != 75:
            raise RuntimeError(f"the run ended with {child.returncode}")
        return taken


def output_and_stopping() -> None:
    """One f1 member of jobs/rdf.yaml, the one with the cheapest steps, under the profiler."""
    with tempfile.TemporaryDirectory() as folder, cProfile.Profile() as profile:
        one = {
            "ensemble.replicas": 1,
            "ensemble.cases": {"f1": {"model.deposition": {"kind": "f1", "gamma": 0.01}}},
        }
        job = load_job(
            "jobs/rdf.yaml", one | {"output.directory": folder, "output.checkpoint_seconds": 10}
        )
        whole = seconds(lambda: run_job(job, threads=1, quiet=True))
    functions = pstats.Stats(profile).get_stats_profile().func_profiles
    stepping, saving = functions["_step_to_the_end"].cumtime, functions["save_checkpoint"]
    stepping -= sum(
        functions[name].cumtime
        for name in ("add_row", "snapshot", "save_snapshot", "_between_slices")
    )
    rows = [
        ("a whole f1 member, seconds", whole),
        ("of which set-up, analysis and output, %", 100 * (1 - stepping / whole)),
        ("one checkpoint, ms", 1e3 * saving.cumtime / int(saving.ncalls)),
        (
            "from SIGUSR1 to the checkpoint on disk, ms",
            1e3 * float(np.median([_seconds_to_stop() for _ in range(3)])),
        ),
    ]
    table(("what", "measured"), rows)


def main_job() -> None:
    """The 18 members of jobs/rdf.yaml on 2 ranks: once each, as the release takes minutes."""

    def run(source: Path, *settings: str) -> float:
        with tempfile.TemporaryDirectory() as folder:
            command = [*launcher(2), *_PLANKTON, "run", "jobs/rdf.yaml", "--output", folder]
            _call(*command, "--set=numerics.t_end=0.1", *settings, cwd=source)  # to compile
            shutil.rmtree(folder)
            return seconds(lambda: _call(*command, *settings, cwd=source))

    before = run(release(SECOND_RELEASE))
    fastest = "grid=auto", "solver=spectral", "couple_every=5"
    quick = run(REPOSITORY, *(f"--set=numerics.{each}" for each in fastest))
    rows = [("the second release", before, 1.0), (", ".join(fastest), quick, quick / before)]
    table(("jobs/rdf.yaml on 2 ranks", "seconds", "ratio"), rows)
