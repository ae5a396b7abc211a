"""The attributes that tie a stored file to its member."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from plankton_hpc.errors import DamagedFileError, InputError
from plankton_hpc.job.identity import conflicts, identity, is_extended
from plankton_hpc.job.members import Member
from plankton_hpc.storage import hdf5


def member_attributes(member: Member) -> dict[str, Any]:
    return {
        "case": member.case.name,
        "replica": member.replica,
        "identity": json.dumps(identity(member)),
    }


def ends_earlier(file: h5py.File, path: Path, member: Member) -> bool:
    """Whether the file was written for an earlier `t_end`. Any other difference is refused."""
    stored, wanted = json.loads(file.attrs["identity"]), identity(member)
    found = conflicts(stored, wanted)
    if (owner := f"{file.attrs['case']}/{file.attrs['replica']}") != member.name:
        found.append(f"it holds member {owner}")
    if found:
        raise refusal(path, found)
    return is_extended(stored, wanted)


def is_written_for(path: Path, member: Member) -> bool:
    """For this very member, with the same end."""
    try:
        with hdf5.reading(path) as file:
            return not ends_earlier(file, path, member)
    except (InputError, DamagedFileError, OSError):
        return False


def put_warnings(item: h5py.Group, warnings: Iterable[str]) -> None:
    """As bytes of fixed length, which HDF5's checksums cover."""
    item.attrs["warnings"] = np.bytes_(json.dumps(list(warnings)))


def get_warnings(item: h5py.Group) -> list[str] | None:
    return json.loads(item.attrs["warnings"]) if "warnings" in item.attrs else None


def refusal(path: Path, differences: list[str]) -> InputError:
    listed = "".join(f"\n  {difference}" for difference in differences[:20])
    return InputError(
        f"{path}: holds work of a different job:{listed}\nUndo the change, or choose another "
        "folder with --output. A job may gain replicas, cases, sweep values and a later t_end."
    )
