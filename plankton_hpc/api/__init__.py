"""The public API. Import these names from `plankton_hpc`."""

import math
import operator
import os
import signal
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from plankton_hpc.analysis.rdf import bin_centres, pair_correlation
from plankton_hpc.analysis.stability import Verdict, verdict
from plankton_hpc.arrays import Floats
from plankton_hpc.ensemble.launcher import detect_launch
from plankton_hpc.ensemble.run import EnsembleRun
from plankton_hpc.ensemble.stopping import StopRequest
from plankton_hpc.ensemble.team import Team
from plankton_hpc.errors import InputError as InputError
from plankton_hpc.job.loading import load
from plankton_hpc.job.members import Job as Job
from plankton_hpc.job.members import Member
from plankton_hpc.results import Results as Results
from plankton_hpc.simulation.stepper import make_stepper


def load_job(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Job:
    """Read and validate a job file, a results folder's job, or the same keys in a mapping.

    `overrides` changes keys as `--set` does: `{"numerics.t_end": 1}`.
    """
    return load(source, overrides)


def run_job(job: Job, *, threads: int | None = None, quiet: bool = False) -> Results:
    """Run what is left of a job, as `plankton-hpc run` does. Under `mpirun`, call it on all ranks.

    A signal writes checkpoints and raises `KeyboardInterrupt` (Ctrl-C) or `SystemExit(75)`.
    Failed members raise `RuntimeError` once the others have finished.
    """
    _check_arguments(job, threads)
    stop, team = StopRequest(), Team.launched(detect_launch())
    with stop.listening(), team.ending_together():
        report = EnsembleRun(job, team, stop, quiet=quiet).run(threads)
    if stop.reason == signal.SIGINT.name:
        raise KeyboardInterrupt
    if report.failed:
        raise RuntimeError(
            "\n".join(f"{name} failed: {why}" for name, why in report.failed.items())
        )
    if report.unfinished:
        raise SystemExit(75)
    return Results(job.directory)


def open_results(directory: str | os.PathLike[str]) -> Results:
    return Results(directory)


def linear_stability(job: Job) -> list[Verdict]:
    """For each case: `case`, `k_u`, `growth_rate`, `unstable` and `unstable_paper`."""
    _check_arguments(job)
    return [verdict(case) for case in job.cases]


def radial_distribution(
    positions: ArrayLike,
    length: float,
    *,
    bins: int = 250,
    r_max: float | None = None,
    method: Literal["grid", "exact"] = "grid",
) -> tuple[Floats, Floats]:
    """The bins' centres r and g(r), of [point, 2] positions in a periodic square."""
    points = np.asarray(positions, dtype=float)
    r_max = length / 2 if r_max is None else r_max
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < 2 or not np.isfinite(points).all():
        raise InputError("positions: give two or more finite points, in an array of shape (n, 2)")
    if not 0 < r_max <= length / 2 < math.inf:
        raise InputError(f"r_max: is {r_max:g}; make it above 0 and at most half of length")
    if operator.index(bins) < 1:
        raise InputError(f"bins: is {bins}; make it at least 1")
    if method not in ("grid", "exact"):
        raise InputError(f"method: is {method!r}; choose 'grid' or 'exact'")
    wrapped = np.ascontiguousarray(points % length)
    return bin_centres(bins, r_max), pair_correlation(wrapped, float(length), bins, r_max, method)


class Simulation:
    """One member, stepped by hand. It gives the same bits as in a run, and writes nothing."""

    def __init__(
        self, job: Job, case: str | None = None, replica: int = 0, *, threads: int | None = None
    ) -> None:
        _check_arguments(job, threads)
        job.require_numerics()
        if replica < 0:
            raise InputError(f"replica: is {replica}; replicas count from 0")
        self._case = job.case(case)
        self._stepper = make_stepper(Member(self._case, operator.index(replica), job.seed), threads)

    def step(self, count: int = 1) -> None:
        """Advance by `count` steps of dt; `t_end` is no limit."""
        if count < 0:
            raise InputError(f"count: is {count}; time cannot run backward")
        self._stepper.advance(operator.index(count))

    @property
    def time(self) -> float:
        return self._case.schedule.time(self._stepper.step)

    @property
    def chemical(self) -> Floats:
        """A copy of c at the nodes, [y, x] or [x]."""
        return self._stepper.chemical().copy()

    @property
    def density(self) -> Floats:
        """rho at the same nodes."""
        return self._stepper.relative_density() * self._case.model.rho_bar

    @property
    def positions(self) -> Floats:
        """[particle, 2], in the particles' original order. The 1D model has none: shape (0, 2)."""
        positions = self._stepper.positions()
        return np.empty((0, 2)) if positions is None else positions


def _check_arguments(job: Job, threads: int | None = None) -> None:
    if not isinstance(job, Job):
        raise InputError(f"job: is a {type(job).__name__}; make a job of it with load_job")
    if threads is not None and threads < 1:
        raise InputError(f"threads: is {threads}; make it at least 1, or None for all")
