"""Reading a job or its results, and its stability."""

import os
from collections.abc import Mapping
from typing import Any

from plankton_hpc.analysis.stability import Verdict, require_any_theory, verdict
from plankton_hpc.job.loading import load
from plankton_hpc.job.members import Job, require_job
from plankton_hpc.results import Results


def load_job(
    source: str | os.PathLike[str] | Mapping[str, Any] | Job,
    overrides: Mapping[str, Any] | None = None,
) -> Job:
    """Read and validate a job file, a results folder's job, the same keys in a mapping, or a job.

    `overrides` changes keys as `--set` does: `{"numerics.t_end": 1}`.
    """
    return load(source, overrides)


def open_results(directory: str | os.PathLike[str]) -> Results:
    return Results(directory)


def linear_stability(job: Job) -> list[Verdict]:
    """For each case: `case`, `k_u`, `growth_rate`, `frequency`, `unstable`, `omits` and more.

    `omits` names the job's keys that the theory leaves out. If there are any, the verdict is that
    of the model without them. If a case has no uniform steady state, its `why_none` says why; if
    no case has one, that is an `InputError`.
    """
    verdicts = [verdict(case) for case in require_job(job).cases]
    require_any_theory(job.source, verdicts)
    return verdicts
