"""Averaging the finished members into the summary."""

from plankton_hpc.job.members import Job
from plankton_hpc.results import summarise
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.member import MemberFile, Stored
from plankton_hpc.storage.summary import write_summary


def collect(folder: ResultsFolder, job: Job, thoroughly: bool) -> list[str]:
    """Write the summary, and return the members that it lacks."""
    return write_summary(
        folder, job, (summarise(folder, job, case, thoroughly) for case in job.cases)
    )


def is_complete(folder: ResultsFolder, job: Job) -> bool:
    if not folder.holds(job):  # Another run has made the job larger meanwhile.
        return False
    # From the far end, and by name before by content: most shards find a gap at once.
    members = job.members[::-1]
    return all(folder.member_file(member).exists() for member in members) and all(
        MemberFile(folder, member).inspect(thoroughly=False) is Stored.FINISHED
        for member in members
    )
