"""A results folder, as the API gives it."""

import os
import warnings
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from plankton_hpc.arguments import path_of, whole_number
from plankton_hpc.arrays import Array, Group
from plankton_hpc.errors import InputError, plain_errors
from plankton_hpc.job.members import Case, Job, Member
from plankton_hpc.results.averaging import summarise
from plankton_hpc.results.finished import latest_finished, shortfall
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.member import MemberFile


def folder_named(directory: Any) -> ResultsFolder:
    """From an argument of the API. It does not depend on the working directory afterwards."""
    if isinstance(directory, Results):
        return ResultsFolder(directory.directory)
    path = path_of(directory, "directory", "the path of a results folder")
    return ResultsFolder(
        (path if os.path.exists(path) else Path(os.path.expanduser(path))).absolute()
    )


def case_named(job: Job, name: Any) -> Case:
    if not isinstance(name, str | None):
        raise InputError(f"case: is {name!r:.60}; give a name, such as {job.cases[0].name!r}")
    return job.case(name)


class Results:
    """A results folder. Make one with `open_results`.

    While an extension to a later `t_end` is unfinished, it gives the earlier results, and warns.
    """

    def __init__(self, directory: str | os.PathLike[str]) -> None:
        with plain_errors():
            self._folder = folder_named(directory)
            self._job = self._folder.stored_job()
        is_results = isinstance(directory, Results)
        self._as_named = self._folder.root if is_results else Path(os.fsdecode(directory))

    def __repr__(self) -> str:
        return f"<Results {self.directory}: {len(self.cases)} cases x {self.replicas} replicas>"

    @property
    def directory(self) -> Path:
        """As it was named, for as long as that leads to it from the working folder."""
        with suppress(OSError):
            if self._as_named.absolute() == self._folder.root:
                return self._as_named
        return self._folder.root

    @property
    def cases(self) -> list[str]:
        return [case.name for case in self._job.cases]

    @property
    def replicas(self) -> int:
        return self._job.replicas

    def path(self, case: str | None = None, replica: int = 0) -> Path:
        """A finished member's HDF5 file, to open with h5py or xarray."""
        with plain_errors():
            return self.directory / self._finished(case, replica).path.relative_to(
                self._folder.root
            )

    def member(self, group: str, case: str | None = None, replica: int = 0) -> dict[str, Array]:
        """One group of a member's file, such as `series`, `snapshots` or `rdf`."""
        with plain_errors():
            file = self._finished(case, replica)
            self._check_group(group, file.groups())
            return _arrays(file.read([group])[group])

    def mean(self, group: str, case: str | None = None) -> dict[str, Array]:
        """One group averaged over all replicas, each array with a `_sem` twin."""
        with plain_errors():
            summary = summarise(self._folder, self._job, wanted := case_named(self._job, case))
            if summary.case is not wanted:
                share = f"{len(summary.files)} of {self.replicas} replicas"
                warnings.warn(f"{share}: {shortfall(summary.case, wanted)}", stacklevel=2)
            elif summary.missing:
                names = ", ".join(summary.missing)
                raise InputError(f"{self.directory}: lacks {names}; run the job again to finish it")
            self._check_group(group, summary.groups)
            return _arrays(summary.groups[group])

    def warnings(self, case: str | None = None) -> list[str]:
        """Why the case's finished members may be inaccurate; empty if there is no reason."""
        with plain_errors():
            return list(summarise(self._folder, self._job, case_named(self._job, case)).warnings)

    def _finished(self, case: Any, replica: Any) -> MemberFile:
        job = self._job
        member = Member(case_named(job, case), whole_number("replica", replica, 0), job.seed)
        file = latest_finished(self._folder, member)
        if file is None:
            raise InputError(f"{self.directory}: has no finished member {member.name}; run the job")
        if file.member.case is not member.case:
            warnings.warn(
                f"{member.name}: {shortfall(file.member.case, member.case)}", stacklevel=3
            )
        return file

    def _check_group(self, name: Any, names: Iterable[str]) -> None:
        if not isinstance(name, str) or name not in names:
            choices = ", ".join(sorted(names))
            raise InputError(f"{self.directory}: has no group {name!r:.60}; choose from {choices}")


def _arrays(group: Group) -> dict[str, Array]:
    return {name: np.asarray(variable.values) for name, variable in group.items()}
