"""The attributes that tie a stored file to its member."""

import json
from pathlib import Path
from typing import Any

import h5py

from plankton_hpc.errors import InputError
from plankton_hpc.job.identity import conflicts, identity, is_extended
from plankton_hpc.job.members import Member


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


def refusal(path: Path, differences: list[str]) -> InputError:
    listed = "".join(f"\n  {difference}" for difference in differences[:20])
    return InputError(
        f"{path}: holds work of a different job:{listed}\nUndo the change, or choose another "
        "folder with --output. A job may gain replicas, cases, sweep values and a later t_end."
    )
