"""Which members go into `DIR/export`, and the notes that explain why others do not."""

import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from plankton_hpc.arguments import whole_number
from plankton_hpc.errors import InputError, plain_errors
from plankton_hpc.exports import csv, gsd, tiff, vtk
from plankton_hpc.exports.source import ExportSource, NotExportable
from plankton_hpc.job.members import Job, Member
from plankton_hpc.results.finished import latest_finished, shortfall, warnings_of
from plankton_hpc.results.reader import case_named, folder_named
from plankton_hpc.storage.folder import ResultsFolder

_WRITERS = {"gsd": gsd.write, "vtk": vtk.write, "csv": csv.write, "tiff": tiff.write}


def export(
    directory: str | os.PathLike[str],
    format: str,
    *,
    case: str | None = None,
    replica: int | None = None,
) -> list[Path]:
    """Write a folder's finished members into its `export/`, and return the files to open.

    `format` is "gsd" for particles, "vtk" or "tiff" for fields, or "csv" for tracks and
    profiles.
    """
    notes: dict[str, None] = {}
    with plain_errors():
        paths = list(export_all(folder_named(directory), format, case, replica, notes.setdefault))
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return paths


def export_all(
    folder: ResultsFolder, format: Any, case: Any, replica: Any, note: Callable[[str], None]
) -> Iterator[Path]:
    """Yield each file as it is finished. `note` may get one text many times."""
    if not isinstance(format, str) or format.lower() not in _WRITERS:
        raise InputError(f"format: is {format!r:.60}; choose from {', '.join(_WRITERS)}")
    unfinished, left_out, written = [], {}, 0
    members = _chosen(job := folder.stored_job(), case, replica)
    for member in members:
        if (file := latest_finished(folder, member)) is None:
            unfinished.append(member.name)
            continue
        try:
            yield from _WRITERS[format.lower()](
                ExportSource(file, folder.exports(member.case), note)
            )
        except NotExportable as why:
            left_out[member.case.name] = str(why)
            continue
        written += 1
        shorter = [shortfall(file.member.case, member.case)] * (file.member.case is not member.case)
        for text in [*shorter, *warnings_of(file)]:
            note(text)
    if not written and not left_out and members[0].replica >= job.replicas:
        raise InputError(f"replica: is {replica}; the job's are from 0 to {job.replicas - 1}")
    if not written:
        reasons = dict.fromkeys(left_out.values()) or ["no member is finished; run the job first"]
        raise InputError(
            f"{folder.root}: has nothing to export as {format}: {'. Or '.join(reasons)}"
        )
    for name, reason in left_out.items():
        note(f"{name} is left out: {reason}")
    if unfinished:
        note(f"the export lacks {len(unfinished)} unfinished members: {', '.join(unfinished[:10])}")


def _chosen(job: Job, case: Any, replica: Any) -> list[Member]:
    cases = job.cases if case is None else [case_named(job, case)]
    replicas = range(job.replicas) if replica is None else [whole_number("replica", replica, 0)]
    return [Member(each, number, job.seed) for each in cases for number in replicas]
