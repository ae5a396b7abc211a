"""Lists of points, frame by frame."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.errors import InputError
from plankton_hpc.lab.measuring.options import Clock, Options, Scale, read_crop, read_scale
from plankton_hpc.lab.measuring.region import (
    box_within,
    circle,
    circle_around,
    nodes_inside,
    read_mask,
)
from plankton_hpc.model.box import Box
from plankton_hpc.reading.headings import Heading
from plankton_hpc.reading.images import check_size
from plankton_hpc.reading.large_tables import LargeTable
from plankton_hpc.reading.quantities import unit_size
from plankton_hpc.reading.tracker_columns import (
    POINT_KEYS,
    Choices,
    TrackerColumns,
    column_choices,
    find_columns,
    open_tables,
)

FEWEST_POINTS = 10
_NOT_TO_POOL = ("replica", "case", "well")
_THINNEST = 1e-4  # of the longest side
_CORNER = 0.12  # of each side: a square that lies outside a round dish


class _PointFile(NamedTuple):
    """One file."""

    positions: Floats
    unit: float | None  # in metres
    stamps: Floats  # each point's frame or time
    clock: str  # what those are: `frame`, `s`, or `time` with no unit
    numbers: Floats | None  # each point's frame, if the times only repeat those


class PointFrames:
    """`frames` are [point, axis], from the corner of the field of view, in the scale's unit."""

    def __init__(self, paths: Sequence[Path], options: Options) -> None:
        self.notes, self.warnings = list[str](), list[str]()
        choices = column_choices(options.columns, POINT_KEYS, "x=XM,y=YM,frame=Slice")
        tables = open_tables(paths, POINT_KEYS, choices)
        files = [self._read_file(table, choices) for table in tables]
        if len({(file.positions.shape[1], file.unit) for file in files}) > 1:
            raise InputError("the files differ in their axes or units; measure alike ones together")
        self.scale = _scale(files[0].unit, options.pixel)
        frames, self.clock, self.is_unitless_time = _in_frames(self._check_time_units(files), paths)
        self._regions = [] if options.mask is None else [read_mask(options.mask)]
        self._corner, sides = self._field_of_view(frames, options)
        self.lengths = tuple((sides * self.scale.size).tolist())
        self.frames = [self._inside(frame - self._corner, sides) for frame in frames]
        self.count = len(frames)
        self._check_counts()

    def keep_inside(self, box: Box) -> Array:
        """Drop the points outside the region, whose nodes [y, x] are returned."""
        spacings, shape = np.array([axis.spacing for axis in box.axes[:2]]), box.shape[-2:]
        if not self._regions:
            self._check_corners()
            return np.ones(shape, bool)
        inside = nodes_inside(self._regions, self._corner, spacings / self.scale.size, shape)
        for index, frame in enumerate(self.frames):
            x, y = np.minimum(frame[:, :2] // spacings, np.subtract(shape[::-1], 1)).astype(int).T
            self.frames[index] = frame[inside[y, x]]
        self._check_counts()
        return inside

    def _read_file(self, table: LargeTable, choices: Choices) -> _PointFile:
        columns = find_columns(table, POINT_KEYS, choices)
        axes, (stamp, clock) = columns.axes, _clock_column(table.path, columns, choices)
        counter = columns.frame if clock == "s" and "time" not in choices else None
        pooled = [found for key in _NOT_TO_POOL if (found := table.find([key]))]
        read = table.read([*axes, *filter(None, [stamp, counter])], labels=pooled)
        for column in reversed(pooled):
            if np.ptp(read.pop()):
                raise InputError(
                    f"{table.path}: mixes several of {column.text!r}; keep the rows of one"
                )
        numbers = read.pop() if counter else None
        if stamp is None:
            read.append(np.zeros(len(read[0])))
            if len(table.columns) > len(axes) and not self.notes:
                self.notes.append("no column gives frames, so a file is one frame; see --columns")
        values = np.column_stack(read)
        is_known = np.isfinite(values).all(axis=1)
        if missing := int(np.sum(~is_known)):
            self.notes.append(f"{table.path}: left out {missing:,} rows with empty entries")
        if not is_known.any():
            raise InputError(f"{table.path}: has no whole row; check its columns, or use --columns")
        positions, stamps = values[is_known, :-1], values[is_known, -1]
        if len(axes) == 3 and not np.ptp(positions[:, 2]):  # Trackers write z = 0 in 2D.
            positions, axes = positions[:, :2], axes[:2]
        units = [unit_size(table.path, column, "m") or None for column in axes]
        if len(set(units)) > 1:
            raise InputError(f"{table.path}: its axes differ in their units; write all in one")
        is_count = numbers is not None and np.array_equal(numbers[is_known], stamps)
        numbers = stamps if is_count else None
        if stamp and clock == "s":
            stamps = stamps * (unit_size(table.path, stamp, "s") or 1)
        return _PointFile(positions, units[0], stamps, clock, numbers)

    def _check_time_units(self, files: list[_PointFile]) -> list[_PointFile]:
        """If a film was never calibrated, TrackMate writes its frame numbers as seconds."""
        numbers = [file.numbers for file in files if file.numbers is not None]
        if len(numbers) < len(files) or not any(map(np.any, numbers)):
            return files
        self.notes.append(
            "the times equal the frame numbers, so their unit is ignored; if it is right, name "
            "them, like --columns time=POSITION_T"
        )
        pairs = zip(files, numbers, strict=True)
        return [file._replace(stamps=stamps, clock="frame") for file, stamps in pairs]

    def _field_of_view(self, frames: list[Floats], options: Options) -> tuple[Floats, Floats]:
        """With no crop, the box around the points that lie in any region."""
        corner, sides = self._around(frames, options.crop)
        if options.dish:
            rim = circle_around(points := np.concatenate(frames)[:, :2])
            radii = np.hypot(*(points - points.mean(axis=0)).T)
            if circle_around(points[radii <= np.quantile(radii, 0.998)])[2] < 0.95 * rim[2]:
                self.warnings.append(
                    "stray points may have widened the dish, and its empty margin counts as "
                    "pattern; give its circle, --mask X,Y,RADIUS"
                )
            self.notes.append("the dish is taken as --mask {:.6g},{:.6g},{:.6g}".format(*rim))
            self._regions.append(circle(*rim))
        if self._regions and options.crop is None:
            corner[:2], sides[:2] = box_within(self._regions, corner[:2], sides[:2])
            if sides.min() <= 0:
                raise InputError("--mask: lies outside the points; give it in the table's numbers")
        elif options.crop is None:
            self.notes.append("the field of view is taken as the box around the points; see --crop")
        return corner, sides

    def _around(self, frames: list[Floats], crop: Any) -> tuple[Floats, Floats]:
        if crop is not None:
            corner, sides = read_crop(crop, frames[0].shape[1])
            if sides.min() <= _THINNEST * sides.max():
                raise InputError(
                    f"--crop: has one side {1 / _THINNEST:,.0f} or more times another; shorten it"
                )
            return corner, sides
        low = np.min([frame.min(axis=0) for frame in frames], axis=0)
        extent = np.max([frame.max(axis=0) for frame in frames], axis=0) - low
        if not 0 < _THINNEST * extent.max() < extent.min() < 1e30:
            raise InputError("the points lie along a line; check the columns, or use --columns")
        gap = extent / (sum(map(len, frames)) - 1)  # the margin that uniform points leave
        return low - gap, extent + 2 * gap

    def _inside(self, frame: Floats, sides: Floats) -> Floats:
        return np.asarray(frame[((frame >= 0) & (frame <= sides)).all(axis=1)] * self.scale.size)

    def _check_counts(self) -> None:
        for stamp, frame in zip(self.clock.times, self.frames, strict=True):
            if len(frame) < FEWEST_POINTS:
                raise InputError(
                    f"the frame at {stamp:g} has {len(frame)} points in view, and {FEWEST_POINTS} "
                    "are needed; widen any --crop or --mask, in the table's own numbers, or check "
                    "the column of frames (--columns frame=none pools all rows)"
                )

    def _check_corners(self) -> None:
        shares = self.frames[0][:, :2] / self.lengths[:2]
        in_corners = (np.minimum(shares, 1 - shares) < _CORNER).all(axis=1)
        if len(shares) * 4 * _CORNER**2 > 20 and not in_corners.any():
            self.warnings.append(
                "the corners of the field of view are empty, and that outline counts as pattern; "
                "if the dish is round, add --dish"
            )


def _clock_column(
    path: Path, columns: TrackerColumns, choices: Choices
) -> tuple[Heading | None, str]:
    """The column that tells the frames apart, if any, and whether it is in `s`, `frame` or `time`.

    The user's choice comes first, then times with a unit, then frame numbers, then other times.
    """
    if columns.time and ("time" in choices or "frame" not in choices):
        if unit := unit_size(path, columns.time, "s"):
            return columns.time, "s"
        if "time" in choices or not columns.frame:
            return columns.time, "time" if unit is None else "frame"
    return columns.frame, "frame"


def _scale(unit: float | None, pixel: Any) -> Scale:
    if unit and pixel is not None:
        raise InputError(
            "--pixel: the table's columns have a unit of their own; leave it out or, if they are "
            "really pixels, change their unit to px"
        )
    if unit:
        return Scale(unit, "m")
    return Scale(1.0, "pixel") if pixel is None else read_scale(pixel)


def _in_frames(files: list[_PointFile], paths: Sequence[Path]) -> tuple[list[Floats], Clock, bool]:
    """The frames, their clock, and whether that holds times of no known unit."""
    frames: list[Floats] = []
    stamps: list[float] = []
    for file, path in zip(files, paths, strict=True):
        order = np.argsort(file.stamps, kind="stable")
        own, starts = np.unique(file.stamps[order], return_index=True)
        check_size(path, len(stamps) + len(own))
        frames += np.split(file.positions[order], starts[1:])
        stamps += own.tolist()
    clock = files[0].clock
    if len({file.clock for file in files}) == 1 and (np.diff(stamps) > 0).all():
        is_unitless = clock == "time" and not all(math.isclose(d, 1) for d in np.diff(stamps))
        return frames, Clock(np.array(stamps), "s" if clock == "s" else "frame"), is_unitless
    if len(frames) > len(files) or len(set(stamps)) > 1:
        raise InputError(
            "the files' frames or times overlap or run backward, so they are not one series; "
            "measure each file on its own, or name them in order"
        )
    return frames, Clock(np.arange(len(frames), dtype=float), "frame"), False
