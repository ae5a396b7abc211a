"""The file of a finished member."""

from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import Any

import h5py

from plankton_hpc.arrays import Floats, Groups, is_scale
from plankton_hpc.errors import DamagedFileError
from plankton_hpc.job.members import Case, Member
from plankton_hpc.storage import hdf5
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.header import ends_earlier, member_attributes
from plankton_hpc.storage.work import Checkpoint, WorkFolder

# The groups that hold a frame for each snapshot time.
_FRAMED = ("snapshots", "spectrum", "structure", "aggregates", "gradient", "rdf", "particles")
GROUPS = {*_FRAMED, "series", "tracks", "state"}
# The groups to average, less what depends on where a replica's pattern happens to sit.
_AVERAGED_EXCEPT = {
    "series": (),
    "snapshots": ("x", "y", "chemical", "density"),
    "spectrum": ("real",),
    "structure": (),
    "aggregates": (),
    "gradient": (),
    "rdf": (),
    "tracks": ("particle", "axis", "position", "displacement"),
}


class Stored(Enum):
    ABSENT = auto()
    DAMAGED = auto()
    SHORTER = auto()  # finished for an earlier t_end
    FINISHED = auto()


def scale_attributes(case: Case) -> dict[str, float]:
    physical = case.settings.physical
    if physical is None:
        return {}
    return {"time_unit_seconds": physical.time_unit, "length_unit_metres": physical.length_unit}


class MemberFile:
    def __init__(self, folder: ResultsFolder, member: Member) -> None:
        self._member = member
        self.path = folder.member_file(member)

    def inspect(self, thoroughly: bool) -> Stored:
        """Look at the header, or test every checksum. The file of another job is refused."""
        try:
            with hdf5.reading(self.path) as file:
                is_shorter = ends_earlier(file, self.path, self._member)
                if thoroughly:
                    hdf5.check_data(file)
        except (FileNotFoundError, NotADirectoryError):
            return Stored.ABSENT
        except DamagedFileError:
            return Stored.DAMAGED
        return Stored.SHORTER if is_shorter else Stored.FINISHED

    def last_step(self) -> int:
        """0 if a run has just moved the file away, or it turns out to be damaged."""
        try:
            with hdf5.reading(self.path) as file:
                return int(file["restart"].attrs["step"])
        except (FileNotFoundError, DamagedFileError):
            return 0

    def write(
        self, job_text: str, groups: Groups, frames: Iterable[Groups], end: Checkpoint
    ) -> None:
        """`frames` gives one snapshot at a time, so that memory does not grow with them."""
        case = self._member.case
        attributes: dict[str, Any] = {"job": job_text, **member_attributes(self._member)}
        attributes |= hdf5.library_versions() | scale_attributes(case)
        with hdf5.writing(self.path, attributes) as file:
            for name, variables in groups.items():
                hdf5.put_group(file, name, variables)
            _stack(file, case.schedule.times(case.schedule.snapshots), frames)
            end.write(file)

    def unpack(self, work: WorkFolder, pause: Callable[[], None]) -> None:
        """Turn a member that ended earlier back into work in progress."""
        with hdf5.reading(self.path) as file:
            checkpoint = Checkpoint.read(file, self.path)
        earlier = (step for step in self._member.case.schedule.planned if step < checkpoint.step)
        for index, step in enumerate(earlier):
            pause()
            work.save_snapshot(step, self.read(_FRAMED, frame=index))
        work.save_checkpoint(checkpoint)

    def read(self, names: Iterable[str], frame: int | None = None) -> Groups:
        """Those of the named groups that exist, whole or at one snapshot."""
        with hdf5.reading(self.path) as file:
            return {name: hdf5.get_group(file[name], frame) for name in names if name in file}

    def read_for_averaging(self) -> Groups:
        with hdf5.reading(self.path) as file:
            return {
                name: hdf5.get_group(file[name], skip=skip)
                for name, skip in _AVERAGED_EXCEPT.items()
                if name in file
            }


def _stack(file: h5py.File, times: Floats, frames: Iterable[Groups]) -> None:
    datasets: dict[tuple[str, str], h5py.Dataset] = {}
    for index, frame in enumerate(frames):
        if index == 0:
            datasets = _lay_out(file, times, frame)
        for (group, name), dataset in datasets.items():
            dataset[index] = frame[group][name].values


def _lay_out(file: h5py.File, times: Floats, frame: Groups) -> dict[tuple[str, str], h5py.Dataset]:
    """Write the scales, and make room along time for the rest."""
    datasets = {}
    for group_name, variables in frame.items():
        group = file.create_group(group_name)
        hdf5.put(group, "time", times)
        axes: dict[str, tuple[str, ...]] = {"time": ("time",)}
        for name, variable in variables.items():
            if is_scale(name, variable):
                hdf5.put(group, name, variable.values)
                axes[name] = variable.axes
            else:
                shape = (len(times), *variable.values.shape)
                datasets[group_name, name] = hdf5.create(group, name, shape, variable.values.dtype)
                axes[name] = ("time", *variable.axes)
        hdf5.attach_scales(group, axes)
    return datasets
