"""Where things are in a results folder, and which job it belongs to."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from plankton_hpc.errors import DamagedFileError, InputError
from plankton_hpc.job.identity import job_conflicts
from plankton_hpc.job.loading import RESOLVED_NAME, load
from plankton_hpc.job.members import Job, Member
from plankton_hpc.locks import FileLock
from plankton_hpc.storage import hdf5
from plankton_hpc.storage.durable import unused_name, write_text
from plankton_hpc.storage.header import refusal


@dataclass(frozen=True)
class ResultsFolder:
    root: Path

    @property
    def job_file(self) -> Path:
        return self.root / RESOLVED_NAME

    @property
    def summary(self) -> Path:
        return self.root / "summary.h5"

    @property
    def stability(self) -> Path:
        return self.root / "stability.h5"

    @property
    def figures(self) -> Path:
        return self.root / "figures"

    def member_file(self, member: Member) -> Path:
        return self.root / "members" / member.case.name / f"{member.replica}.h5"

    def work(self, member: Member) -> Path:
        return self.member_file(member).with_suffix(".work")

    def lock(self, member: Member) -> FileLock:
        return FileLock(self.member_file(member).with_suffix(".lock"))

    def set_aside(self, path: Path, why: str) -> Path:
        """Move a file to the same place under `damaged/` or `superseded/`."""
        return path.rename(self._aside(path, why))

    def _aside(self, path: Path, why: str) -> Path:
        return unused_name(self.root / why / path.relative_to(self.root))

    def stored_job(self) -> Job:
        if not self.job_file.is_file():
            raise InputError(
                f"{self.root}: is not the folder of a run, as it has no {RESOLVED_NAME}; "
                "give the folder that `run` named"
            )
        job = load(self.job_file)
        job.require_numerics()
        return job

    def check_job(self, job: Job) -> None:
        """Refuse a job that would alter what is stored here."""
        if self._holds(job) or not self.job_file.is_file() or not self._has_work():
            return
        if differences := job_conflicts(self.stored_job(), job):
            raise refusal(self.root, differences)

    def adopt(self, job: Job) -> list[str]:
        """Make this the folder of `job`. Returns what the user should hear of."""
        try:
            (self.root / "members").mkdir(parents=True, exist_ok=True)
            if self._holds(job):
                return self._retire_summary(job) if self.summary.exists() else []
            with FileLock(self.root / ".job.lock"):
                self.check_job(job)
                notes = self._retire_summary(job)
                if self.job_file.exists() and not self._holds(job):
                    kept = shutil.copy(self.job_file, self._aside(self.job_file, "superseded"))
                    notes.append(f"the job has changed; the one before is kept as {kept}")
                write_text(self.job_file, job.text)
                return notes
        except OSError as error:
            raise InputError(
                f"{self.root}: cannot be written ({error.strerror}); choose a folder with --output"
            ) from None

    def _holds(self, job: Job) -> bool:
        return self.job_file.is_file() and self.job_file.read_bytes() == job.text.encode()

    def _has_work(self) -> bool:
        members = self.root / "members"
        running = (FileLock(path).is_held() for path in members.glob("*/*.lock"))
        return any(members.glob("*/**/*.h5")) or any(running)

    def _retire_summary(self, job: Job) -> list[str]:
        """The summary of a smaller job must not pass for this one's."""
        if not self.summary.exists() or written_for(self.summary, job):
            return []
        notes = []
        for path in (self.summary, self.summary.with_suffix(".csv")):
            try:
                notes.append(
                    f"{path.name} is out of date; kept as {self.set_aside(path, 'superseded')}"
                )
            except FileNotFoundError:  # Another shard was quicker.
                continue
        return notes


def written_for(path: Path, job: Job) -> bool:
    try:
        with hdf5.reading(path) as file:
            return bool(file.attrs["job"] == job.text)
    except (DamagedFileError, FileNotFoundError):
        return False
