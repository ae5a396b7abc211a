"""The jobs that are timed, and timing their steps in a process of their own."""

import atexit
import functools
import json
import os
import shutil
import subprocess
import sys
import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

from plankton_hpc.verification import parameters as paper
from plankton_hpc.verification.parameters import Tree

REPOSITORY = Path(__file__).resolve().parent.parent
FIRST_RELEASE, SECOND_RELEASE = "64768a1", "c97e65e"
ENVIRONMENT = os.environ | {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
_AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}


def job(particles: float, grid: Any, solver: str, f: str = "f2", **model: Any) -> Tree:
    """The paper's Fig. 10, but for what is given."""
    return {
        "model": paper.FIG_10 | {"deposition": paper.FIG_10_FUNCTIONS[f]} | model,
        "numerics": paper.PLANE | {"particles": particles, "grid": grid, "solver": solver},
    }


def papers_case(solver: str = "fft", grid: Any = 400, **model: Any) -> Tree:
    return job(160_000, grid, solver, **model)


def cube(**model: Any) -> Tree:
    return job(3e6, 144, "local", dimension=3, **model)


def dish(solver: str = "local", share: float = 1 / 9) -> Tree:
    side = share**0.5
    return job(round(2e7 * share), round(18_000 * side), solver, length=round(1260 * side))


@functools.cache
def release(commit: str = FIRST_RELEASE) -> Path:
    folder = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, folder)
    archive = subprocess.check_output(["git", "-C", REPOSITORY, "archive", commit])
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return Path(folder)


def launcher(ranks: int) -> list[str]:
    return ["mpirun", "-n", str(ranks)] if ranks > 1 else []


def step_trial(
    tree: Tree,
    threads: int = 1,
    ranks: int = 1,
    source: Path = REPOSITORY,
    is_avx2: bool = False,
    steps: int = 0,
) -> Callable[[], float]:
    """Seconds a step, from a process that waits between its turns, so that they can be short.

    A round has enough steps to hold its share of sorts.
    """
    particles = tree["numerics"].get("particles", 0)
    steps = steps or (70 if particles < 1e6 else 10 if particles < 1e7 else 3)
    script = Path(__file__).with_name("stepping.py")
    child = subprocess.Popen(
        [*launcher(ranks), sys.executable, script, json.dumps(tree), str(threads), str(steps)],
        env=ENVIRONMENT | {"PYTHONPATH": str(source)} | (_AVX2 if is_avx2 else {}),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )

    def trial() -> float:
        print(file=child.stdin, flush=True)
        return float(child.stdout.readline())

    weakref.finalize(trial, child.communicate)
    trial()  # The first fills the caches.
    return trial


def base_trial() -> Callable[[], float]:
    """The first release's step on the paper's case, which most figures are measured in."""
    return step_trial(papers_case(), source=release())
