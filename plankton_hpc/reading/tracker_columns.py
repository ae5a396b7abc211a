"""Which columns of a tracker's table hold the track, the time and the position."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from plankton_hpc.errors import InputError
from plankton_hpc.reading.headings import Heading
from plankton_hpc.reading.large_tables import LargeTable
from plankton_hpc.reading.limits import LARGE_TABLE_ROWS

# The usual headings for each role, as `Heading.key` spells them. The first that is found is used.
AXIS_KEYS = {
    axis: (
        f"position{axis}",
        axis,
        *(f"{axis}{word}" for word in ("position", "pos", "coordinate", "coord", "centroid")),
        *(f"{word}{axis}" for word in ("pos", "centroid", "center", "centre", "locationcenter")),
    )
    for axis in "xyz"
}
POINT_KEYS = AXIS_KEYS | {
    "frame": (
        *("frame", "frames", "frameid", "framenumber", "frameno", "frameindex"),
        *("slice", "slicen", "imagenumber", "timepoint"),
    ),
    "time": ("positiont", "time", "t", "timestamp", "seconds"),
}
_NAMES_OF_TRACKS = ("track", "trajectory", "traj", "particle", "cell", "object")
TRACK_KEYS = POINT_KEYS | {
    "track": (
        "trackobjectslabel*",  # CellProfiler's `ObjectNumber` starts again in each frame.
        *(name + end for name in _NAMES_OF_TRACKS for end in ("id", "", "number", "no", "n")),
        *("tid", "id", "label"),
    )
}

Choices = Mapping[str, str]  # from --columns: a heading, a number from 1, or `none`, by role
_Keys = Mapping[str, Sequence[str]]


class TrackerColumns(NamedTuple):
    track: list[Heading]
    """Together they name a track. With none, the file is one track."""
    time: Heading | None
    frame: Heading | None
    axes: list[Heading]

    def __str__(self) -> str:
        used = filter(None, [*self.track, self.time, self.frame, *self.axes])
        return ", ".join(column.text or f"column {column.place + 1}" for column in used)


def column_choices(columns: Any, roles: Collection[str], example: str) -> Choices:
    """From a mapping, or the like of `track=well+cell,time=3`."""
    if isinstance(columns, Mapping):
        pairs = [(str(role), str(name)) for role, name in columns.items()]
    else:
        pairs = [part.partition("=")[::2] for part in str(columns or "").split(",") if part.strip()]
    choices: dict[str, str] = {}
    for role, name in ((role.strip().lower(), name.strip()) for role, name in pairs):
        if role not in roles or not name:
            raise InputError(
                f"--columns: {role[:40]!r} is not ROLE=NAME with a role from {', '.join(roles)}; "
                f"write it like {example}, with headings or numbers from 1"
            )
        if choices.setdefault(role, name) != name:
            raise InputError(f"--columns: gives {role} twice; name one column for each role")
    return choices


def open_tables(paths: Sequence[Path], keys: _Keys, choices: Choices) -> list[LargeTable]:
    """All are checked against the limit on rows before any is parsed."""
    expected = {key for usual in keys.values() for key in usual}
    expected |= {Heading(name).key for name in choices.values() if not name.isdecimal()}
    tables: dict[Path, LargeTable] = {}
    rows = 0
    for path in paths:
        table = LargeTable(path, expected)
        if tables.setdefault(path.resolve(), table) is not table:
            raise InputError(f"{path}: is given twice; name each file once")
        if (rows := rows + table.lines) > LARGE_TABLE_ROWS:
            raise InputError(
                f"{path}: brings the files over the limit of {LARGE_TABLE_ROWS:,} rows; give fewer"
            )
    return list(tables.values())


def find_columns(table: LargeTable, keys: _Keys, choices: Choices) -> TrackerColumns:
    """The user's choices, and the usual headings for the other roles in `keys`."""
    if not choices and not table.has_header and len(table.columns) == 2:
        choices = {"x": "1", "y": "2"}
    found = {role: _chosen(table, role, name) for role, name in choices.items()}
    chosen = [column for columns in found.values() for column in columns]
    for role in (role for role in keys if role not in choices):
        column = table.find(keys[role])
        is_taken = column in chosen and role not in ("x", "y")  # x and y cannot be left out.
        found[role] = [column] if column and not is_taken else []
    used = [column for columns in found.values() for column in columns]
    if len(set(used)) < len(used):
        raise InputError(f"--columns: names a column of {table.path} twice; give each one role")
    _check_complete(table, found, choices)
    time, frame = (next(iter(found[role]), None) for role in ("time", "frame"))
    return TrackerColumns(found.get("track", []), time, frame, found["x"] + found["y"] + found["z"])


def _chosen(table: LargeTable, role: str, name: str) -> list[Heading]:
    if name.lower() == "none":
        return []
    return [table.named(part.strip()) for part in (name.split("+") if role == "track" else [name])]


def _check_complete(
    table: LargeTable, found: Mapping[str, list[Heading]], choices: Choices
) -> None:
    """Points need x and y. Tracks also need a clock, and a column that tells them apart."""
    missing = [role for role in "xy" if not found[role]]
    if "track" in found:
        missing += [] if found["time"] or found["frame"] else ["time"]
        missing += [] if found["track"] or "track" in choices else ["track"]
    if missing:
        subject = "columns are" if missing[1:] else "column is"
        hint = "; track=none makes a file one track" if "track" in missing else ""
        raise InputError(
            f"{table.path}: cannot tell which {subject} {' and '.join(missing)} (its headings: "
            f"{table.headings}); add --columns {','.join(f'{role}=NAME' for role in missing)}, "
            f"with headings or numbers from 1{hint}"
        )
