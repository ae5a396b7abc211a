"""Reading a results folder."""

import os
from pathlib import Path

from plankton_hpc.analysis.averages import ReplicaAverage
from plankton_hpc.arrays import Array, Groups
from plankton_hpc.errors import DamagedFileError, InputError
from plankton_hpc.job.members import Case, Job, Member
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.member import GROUPS, MemberFile, Stored
from plankton_hpc.storage.summary import CaseSummary


def summarise(folder: ResultsFolder, job: Job, case: Case, thoroughly: bool = False) -> CaseSummary:
    """Average the case's finished replicas in order, and name the others."""
    average, present, missing = ReplicaAverage(), [], []
    for member in job.members_of(case):
        file = MemberFile(folder, member)
        try:
            stored = file.inspect(thoroughly)
            if stored is Stored.FINISHED:
                average.add(file.read_for_averaging())
                present.append(member)
                continue
        except DamagedFileError:
            stored = Stored.DAMAGED
        missing.append(f"{member.name} (damaged)" if stored is Stored.DAMAGED else member.name)
    return CaseSummary(case, average.result(), tuple(present), tuple(missing))


class Results:
    """A results folder. Make one with `open_results`."""

    def __init__(self, directory: str | os.PathLike[str]) -> None:
        self._folder = ResultsFolder(Path(directory))
        self._job = self._folder.stored_job()

    def __repr__(self) -> str:
        return f"<Results {self.directory}: {len(self.cases)} cases x {self.replicas} replicas>"

    @property
    def directory(self) -> Path:
        return self._folder.root

    @property
    def cases(self) -> list[str]:
        return [case.name for case in self._job.cases]

    @property
    def replicas(self) -> int:
        return self._job.replicas

    def path(self, case: str | None = None, replica: int = 0) -> Path:
        """A finished member's HDF5 file, to open with h5py or xarray."""
        return self._finished(case, replica).path

    def member(self, group: str, case: str | None = None, replica: int = 0) -> dict[str, Array]:
        """One group of a member's file, such as `series`, `snapshots` or `rdf`."""
        try:
            groups = self._finished(case, replica).read({group} & GROUPS)
        except DamagedFileError as error:
            raise InputError(f"{error}; run the job again to mend it") from None
        return self._arrays(groups, group)

    def mean(self, group: str, case: str | None = None) -> dict[str, Array]:
        """One group averaged over all replicas, each array with a `_sem` twin."""
        summary = summarise(self._folder, self._job, self._job.case(case))
        if summary.missing:
            names = ", ".join(summary.missing)
            raise InputError(f"{self.directory}: lacks {names}; run the job again to finish it")
        return self._arrays(summary.groups, group)

    def _finished(self, case: str | None, replica: int) -> MemberFile:
        member = Member(self._job.case(case), replica, self._job.seed)
        file = MemberFile(self._folder, member)
        if file.inspect(thoroughly=False) is not Stored.FINISHED:
            raise InputError(f"{self.directory}: has no finished member {member.name}; run the job")
        return file

    def _arrays(self, groups: Groups, name: str) -> dict[str, Array]:
        if name not in groups:
            raise InputError(
                f"{self.directory}: has no group {name!r}; try `series` or `snapshots`"
            )
        return {key: variable.values for key, variable in groups[name].items()}
