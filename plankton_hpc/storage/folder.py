"""Where things are in a results folder."""

import itertools
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from plankton_hpc.errors import DamagedFileError, InputError
from plankton_hpc.job.loading import RESOLVED_NAME, load
from plankton_hpc.job.members import Case, Job, Member
from plankton_hpc.locks import FileLock
from plankton_hpc.storage import hdf5
from plankton_hpc.storage.durable import duplicate, numbered_names, unused_name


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

    def exports(self, case: Case) -> Path:
        return self.root / "export" / case.name

    def member_file(self, member: Member) -> Path:
        return self.root / "members" / member.case.name / f"{member.replica}.h5"

    def work(self, member: Member) -> Path:
        return self.member_file(member).with_suffix(".work")

    def lock(self, member: Member) -> FileLock:
        return FileLock(self.member_file(member).with_suffix(".lock"))

    def set_aside(self, path: Path, why: str) -> Path:
        """Move a file to the same place under `damaged/` or `superseded/`."""
        with suppress(OSError):
            return path.rename(unused_name(self._places(path, why)[0]))
        kept = self.keep(path, why)
        path.unlink()
        return kept

    def keep(self, path: Path, why: str) -> Path:
        """The same, but the file stays where it is too, until something replaces it."""
        usual, beside = self._places(path, why)
        try:
            return duplicate(path, unused_name(usual))
        except OSError:  # The members may be on a large disk, and the rest on a small one.
            return duplicate(path, unused_name(beside))

    def superseded(self, member: Member) -> list[Path]:
        """Where the member's files for earlier ends are kept."""
        return [
            path
            for place in self._places(self.member_file(member), "superseded")
            for path in itertools.takewhile(Path.exists, numbered_names(place))
        ]

    def _places(self, path: Path, why: str) -> tuple[Path, Path]:
        beside = path.parent.parent if path.parent.suffix == ".work" else path.parent
        return self.root / why / path.relative_to(self.root), beside / why / path.name

    def stored_job(self) -> Job:
        if not self.job_file.is_file():
            raise InputError(
                f"{self.root}: is not the folder of a run, as it has no {RESOLVED_NAME}; "
                "give the folder that `run` named"
            )
        job = load(self.job_file)
        job.require_numerics()
        return job

    def holds(self, job: Job) -> bool:
        return self.job_file.is_file() and self.job_file.read_bytes() == job.text.encode()


def written_for(path: Path, job: Job) -> bool:
    try:
        with hdf5.reading(path) as file:
            return bool(file.attrs["job"] == job.text)
    except (DamagedFileError, FileNotFoundError):
        return False
