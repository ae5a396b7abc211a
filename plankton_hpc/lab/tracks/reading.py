"""Files of tracks, as one set of tracks in metres and frames."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.errors import InputError
from plankton_hpc.lab.tracks.calibration import (
    DPI_ADVICE,
    Calibration,
    frame_steps,
    metres,
    stated_lengths,
)
from plankton_hpc.lab.tracks.points import APART, Trajectories, dot
from plankton_hpc.reading.large_tables import LargeTable
from plankton_hpc.reading.tracker_columns import (
    TRACK_KEYS,
    Choices,
    TrackerColumns,
    column_choices,
    find_columns,
    open_tables,
)

MOST_FILES = 10_000
_LEAP = 6  # A leap is this many times both a fast cell's step and the steps around it.
_FAST = 3e-4  # m/s
_FARTHEST = 1e3  # metres


class Recording(NamedTuple):
    tracks: Trajectories
    frame: float
    """In seconds."""
    columns: str
    notes: list[str]
    others: Mapping[str, int] = {}
    """How many tracks of each kind were left out."""


class _TrackFile(NamedTuple):
    path: Path
    steps: Array
    position: Floats
    frame: float
    columns: TrackerColumns
    left_out: int


def read_tracks(paths: Sequence[Path], calibration: Calibration, columns: Any) -> Recording:
    choices = column_choices(columns, TRACK_KEYS, "track=cell,time=t")
    if not 0 < len(paths) <= MOST_FILES:
        raise InputError(f"{len(paths):,} files were given; give from 1 to {MOST_FILES:,}")
    tables = open_tables(paths, TRACK_KEYS, choices)
    files = [_read(table, choices, calibration) for table in tables]
    _check_alike(files, calibration)
    steps = np.concatenate([file.steps for file in files])
    position = np.concatenate([file.position for file in files])
    notes = []
    if left_out := sum(file.left_out for file in files):
        notes.append(
            f"left out {left_out:,} rows: incomplete, repeated, or of a last frame cut short"
        )
    leaps = _leaps(steps, position)
    if len(leaps):
        steps[leaps] = APART
        notes.append(
            f"cut tracks at {len(leaps):,} leaps, far longer than the steps around them: wrong "
            "links, or wraps round a periodic box"
        )
    columns = "; ".join(dict.fromkeys(str(file.columns) for file in files))
    tracks = Trajectories.from_steps(steps, position)
    if alone := len(steps) - len(tracks.clock):
        notes.append(f"left out {alone:,} points that are linked to no other")
    notes += _about_print_resolution(files[0], calibration, tracks)
    return Recording(tracks, files[0].frame, columns, notes)


def _about_print_resolution(
    file: _TrackFile, calibration: Calibration, tracks: Trajectories
) -> list[str]:
    """ImageJ takes a picture's dots per inch for a calibration, and trackers pass that on."""
    as_stated = calibration._replace(length_unit=None)
    with suppress(InputError):
        unit = stated_lengths(file.path, file.columns.axes, as_stated)[0] or 0
        count, squares = tracks.sums(lambda move, _: [dot(move, move)], 1).sum(axis=0)
        is_fast = squares > count * (_FAST * file.frame) ** 2
        if (
            unit >= 1e-3
            and not calibration.dpi
            and (is_fast or calibration.frame or calibration.length_unit == 0)
        ):
            return [f"the positions are in {file.columns.axes[0].tracker_unit}; {DPI_ADVICE}"]
    return []


def _read(table: LargeTable, choices: Choices, calibration: Calibration) -> _TrackFile:
    path, columns = table.path, find_columns(table, TRACK_KEYS, choices)
    clocks = [column for column in (columns.time, columns.frame) if column]
    values = table.read([*clocks, *columns.axes], columns.track)
    numbers, labels = (
        values[: len(values) - len(columns.track)],
        values[len(clocks + columns.axes) :],
    )
    if len(columns.axes) == 3 and not np.fmax.reduce(numbers[-1]) > np.fmin.reduce(numbers[-1]):
        numbers, columns = numbers[:-1], columns._replace(axes=columns.axes[:2])
    sizes = metres(path, columns.axes, calibration)
    rows, follows = _in_order(path, numbers, labels, len(clocks) - 1)
    if columns.time:
        rows = rows[~_cut_short(numbers[0][rows], follows)]
        follows = _same(rows, labels)
    position = np.stack([axis[rows] for axis in numbers[len(clocks) :]], axis=1)
    if np.abs(position).max() * sizes.max() > _FARTHEST:
        raise InputError(f"{path}: has a position over a kilometre away; check it, and the units")
    along = [np.diff(clock[rows])[follows] for clock in numbers[: len(clocks)]]
    steps = np.full(len(rows), APART)
    steps[1:][follows], frame = frame_steps(
        path,
        columns,
        calibration,
        along[0] if columns.time else None,
        along[-1] if columns.frame else None,
    )
    return _TrackFile(path, steps, position * sizes, frame, columns, len(numbers[0]) - len(rows))


def _in_order(
    path: Path, numbers: list[Array], labels: list[Array], clock: int
) -> tuple[Array, Array]:
    """The rows to use, and whether each but the first is in the track of the one before.

    Tracks go in order of their first points, so that no result depends on the order of rows.
    """
    present = [~np.isnan(column) for column in numbers] + [column >= 0 for column in labels]
    rows = np.flatnonzero(np.all(present, axis=0))
    if not len(rows):
        raise InputError(f"{path}: no row has a track, a time and a place; check the columns")
    rows = rows[np.lexsort([column[rows] for column in (numbers[clock], *labels)])]
    repeats = _same(rows, [numbers[clock], *labels])
    if (clashes := repeats & ~_same(rows, numbers)).any():
        raise InputError(
            f"{path}: a track has two points at time {numbers[clock][rows[clashes.argmax()]]:g}. "
            "If tracks are numbered anew in each well or film, add the like of --columns "
            "track=well+id; if they split or merge, track again with that turned off"
        )
    rows = np.delete(rows, np.flatnonzero(repeats) + 1)
    follows = _same(rows, labels)
    if not follows.any():
        raise InputError(
            f"{path}: no track has two points; say which column names the track, with --columns "
            "track=NAME"
        )
    starts = np.append(True, ~follows)
    rank = np.argsort(np.lexsort([column[rows[starts]] for column in numbers[:clock:-1]]))
    rows = rows[np.argsort(rank[np.cumsum(starts) - 1], kind="stable")]
    return rows, _same(rows, labels)


def _cut_short(times: Floats, follows: Array) -> Array:
    """The points of a last frame that came early, as that of a run does at `t_end`."""
    steps = np.append(np.inf, np.where(follows, np.diff(times), np.inf))
    is_last = times == times.max()
    shortest = steps[~is_last].min(initial=np.inf)
    early: Array = is_last & (steps < 0.99 * shortest) & np.isfinite(shortest)
    return early


def _same(rows: Array, columns: list[Array]) -> Array:
    same = np.ones(max(len(rows) - 1, 0), bool)
    for column in columns:
        same &= column[rows[1:]] == column[rows[:-1]]
    return same


def _check_alike(files: list[_TrackFile], calibration: Calibration) -> None:
    first = files[0]
    for file in files:
        if len(file.columns.axes) != len(first.columns.axes):
            raise InputError(
                f"{file.path}: has {len(file.columns.axes)} dimensions, unlike {first.path}; "
                "analyse them apart, or add --columns z=none"
            )
        if not math.isclose(file.frame, first.frame, rel_tol=0.01):
            raise InputError(
                f"{file.path}: has a point every {file.frame:.4g} s, and {first.path} every "
                f"{first.frame:.4g} s; analyse them apart"
            )
    units = [
        unit for file in files for unit in stated_lengths(file.path, file.columns.axes, calibration)
    ]
    if calibration.dpi and not (all((unit or 0) >= 1e-3 for unit in units) and calibration.pixel):
        raise InputError("--dpi: needs positions in mm, cm or inches, and the true size, --pixel")
    if (calibration.pixel or calibration.pixel_z) and all(units) and not calibration.dpi:
        other = (
            DPI_ADVICE
            if (units[0] or 0) >= 1e-3
            else "if they are pixels after all, add --length-unit px"
        )
        raise InputError(
            f"{first.path}: its positions have a unit already; leave out --pixel, or, {other}"
        )


def _leaps(steps: Array, position: Floats) -> Array:
    """The points that were reached by a leap."""
    points = np.flatnonzero(steps < APART)
    moves = position[points] - position[points - 1]
    pace = np.sqrt(dot(moves, moves)) / steps[points]
    fast = np.flatnonzero(pace > _LEAP * (np.quantile(pace, 0.9) or np.inf))
    around = np.clip(fast[:, None] + np.arange(-3, 4), 0, len(pace) - 1)
    return points[fast[pace[fast] > _LEAP * np.median(pace[around], axis=1)]]
