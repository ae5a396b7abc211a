"""A job as the argument of a public function."""

from typing import Any

from plankton_hpc.errors import InputError
from plankton_hpc.job.members import Job


def require_job(job: Any) -> Job:
    if not isinstance(job, Job):
        raise InputError(f"job: is a {type(job).__name__}; make a job of it with load_job")
    return job
