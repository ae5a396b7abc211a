"""Tracks and profiles as tables, with a row for each time and particle, or time and place."""

import csv
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from plankton_hpc.dimensions import AS_STORED, LENGTH, TIME, Dimension
from plankton_hpc.exports.source import ExportSource, NotExportable
from plankton_hpc.storage.blocks import blocks
from plankton_hpc.storage.durable import replacing


def write(source: ExportSource) -> Iterator[Path]:
    if not source.case.model.has_particles:
        raise NotExportable("the 1D model has no tracks; export its fields as vtk or tiff")
    groups = _track_groups(source)
    along = source.case.output.profile
    if not groups and not along:
        raise NotExportable(
            "no tracks were recorded; run the job with `--set output.tracks=100` into another "
            "folder (--output), or take the means from summary.csv"
        )
    time = _heading(source, "time", TIME)
    for group in groups:
        places = (_heading(source, axis.name, LENGTH) for axis in source.case.box.axes)
        header, rows = ["particle", "frame", time, *places], _track_rows(source, group)
        if source.has_units:  # trackpy needs headings with no unit.
            header += [axis.name for axis in source.case.box.axes]
            rows = ((*row, *row[3:]) for row in rows)
        yield _write_table(source.path(f"_{group}.csv"), header, rows)
    if along:
        units = source.field_units
        fields = (f"{name} ({units[name]})" if units else name for name in source.field_names)
        header = [time, _heading(source, along, LENGTH), *fields]
        yield _write_table(source.path("_profile.csv"), header, _profile_rows(source, along))


def _track_groups(source: ExportSource) -> list[str]:
    case = source.case
    if not case.output.tracks:
        return []
    return [f"tracks_{name}" for name in case.system.species] if case.is_equations else ["tracks"]


def _heading(source: ExportSource, name: str, dimension: Dimension) -> str:
    return (source.units if source.has_units else AS_STORED).label(name, dimension)


def _write_table(path: Path, header: list[str], rows: Iterable[tuple[Any, ...]]) -> Path:
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
    return path


def _profile_rows(source: ExportSource, along: str) -> Iterator[tuple[Any, ...]]:
    times = source.times("profile").tolist()
    places = source.file.part("profile", along, (), source.units).tolist()
    fields = [source.file.array("profile", name) for name in source.field_names]
    for frames, nodes in blocks(fields[0].shape, fields[0].dtype):
        of_block = (field[frames, nodes].tolist() for field in fields)
        for time, *of_frame in zip(times[frames], *of_block, strict=True):
            yield from ((time, *row) for row in zip(places[nodes], *of_frame, strict=True))


def _track_rows(source: ExportSource, group: str) -> Iterator[tuple[Any, ...]]:
    """Unwrapped, so that a track does not jump at a periodic edge. It ends with its particle."""
    times, start = source.times(group).tolist(), source.file.part(group, "position", 0)
    moved = source.file.array(group, "displacement")
    for frames, particles, _ in blocks(moved.shape, moved.dtype):
        positions = (start[particles] + moved[frames, particles]) * source.units.length
        for frame, of_frame in enumerate(positions, frames.start):
            for particle, position in enumerate(of_frame.tolist(), particles.start):
                if not math.isnan(position[0]):
                    yield (particle, frame, times[frame], *position)
