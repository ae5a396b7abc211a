"""From a table's numbers to metres and whole frames. Ambiguous units are refused."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.errors import InputError
from plankton_hpc.lab.measuring.options import number
from plankton_hpc.lab.tracks.points import APART
from plankton_hpc.reading import quantities
from plankton_hpc.reading.headings import Heading
from plankton_hpc.reading.tracker_columns import TrackerColumns

DPI_ADVICE = (
    "if that unit is only the picture's resolution for printing (often 72, 96 or 300 dots per "
    "inch), give that and the true size of a pixel, like --dpi 96 --pixel 1.3um"
)
_INCH = 0.0254
_JITTER = 0.3  # of a frame
_MOST_IRREGULAR = 0.02


class Calibration(NamedTuple):
    """What the user said, in SI units. A unit of 0 is pixels or frames."""

    pixel: float | None
    pixel_z: float | None
    frame: float | None
    length_unit: float | None
    time_unit: float | None
    dpi: float | None = None

    @classmethod
    def read(
        cls, pixel: Any, pixel_z: Any, fps: Any, length_unit: Any, time_unit: Any, dpi: Any = None
    ) -> "Calibration":
        return cls(
            None if pixel is None else quantities.read_length(pixel, "--pixel"),
            None if pixel_z is None else quantities.read_length(pixel_z, "--pixel-z"),
            None if fps is None else 1 / quantities.read_frame_rate(fps, "--fps"),
            None
            if length_unit is None
            else quantities.read_unit(length_unit, "--length-unit", "m"),
            None if time_unit is None else quantities.read_unit(time_unit, "--time-unit", "s"),
            None if dpi is None else number(dpi, "--dpi", 1, 1e5),
        )


def _unit(path: Path, column: Heading, given: float | None, si_unit: str) -> float | None:
    return quantities.unit_size(path, column, si_unit) if given is None else given


def stated_lengths(path: Path, axes: list[Heading], calibration: Calibration) -> list[float | None]:
    """Each axis's unit. One that states none has that of x."""
    units = [_unit(path, column, calibration.length_unit, "m") for column in axes]
    return [units[0] if unit is None else unit for unit in units]


def metres(path: Path, axes: list[Heading], calibration: Calibration) -> Floats:
    pixels = [calibration.pixel, calibration.pixel, calibration.pixel_z or calibration.pixel]
    sizes: list[float] = []
    for column, unit, pixel in zip(
        axes, stated_lengths(path, axes, calibration), pixels, strict=False
    ):
        if not (size := unit or pixel):
            raise InputError(
                f"{path}: positions are in pixels; give their size, like --pixel 1.3um"
                if unit == 0
                else f"{path}: column {column.text or column.place + 1!r} states no unit; for "
                "pixels add the like of --pixel 1.3um, and otherwise of --length-unit um"
            )
        if calibration.dpi and pixel:  # It never scaled z, which therefore counts slices.
            size = pixel * (size * calibration.dpi / _INCH if len(sizes) < 2 else 1)
        sizes.append(size)
    return np.array(sizes)


def frame_steps(
    path: Path,
    columns: TrackerColumns,
    calibration: Calibration,
    times: Floats | None,
    frames: Floats | None,
) -> tuple[Array, float]:
    """Steps of the time and frame columns along tracks, as whole frames, and a frame's seconds.

    A step that fits no whole number of frames becomes `APART`, which cuts its track.
    """
    unit = _unit(path, columns.time, calibration.time_unit, "s") if columns.time else None
    clock = times if frames is None else frames
    assert clock is not None
    steps, usual = _whole_steps(path, clock)
    if unit and times is not None:
        if frames is None or calibration.time_unit or not np.array_equal(times, frames):
            return steps, usual * _seconds_per_count(
                path, calibration, unit * times, frames, usual, unit
            )
        if not calibration.frame:
            raise InputError(
                f"{path}: the times equal the frame numbers, whatever unit they state; give the "
                "frame rate, like --fps 14.2 (--fps 1 if a frame does last a second)"
            )
    counts_frames = frames is not None or unit == 0
    if calibration.frame and (counts_frames or (usual == 1 and not np.any(clock % 1))):
        return steps, usual * calibration.frame
    if calibration.frame and math.isclose(usual, calibration.frame, rel_tol=0.01):
        return steps, usual
    if counts_frames and not (columns.time and unit is None):
        raise InputError(f"{path}: time is in frames; give their rate, like --fps 14.2")
    raise InputError(
        f"{path}: its times state no unit; "
        + (
            f"they go in steps of {usual:g}, so add --time-unit, with the like of ms or frames"
            if calibration.frame
            else "for frames add the like of --fps 14.2, and otherwise of --time-unit s"
        )
    )


def _seconds_per_count(
    path: Path,
    calibration: Calibration,
    seconds: Floats,
    frames: Floats | None,
    usual: float,
    unit: float,
) -> float:
    """Seconds per frame number or, with no column of frames, per unit of the column of times."""
    tick = unit if frames is None else float(seconds.sum() / frames.sum())
    if frames is not None and not (
        tick > 0 and np.mean(np.abs(seconds / tick - frames) > 0.75 * usual) <= _MOST_IRREGULAR
    ):
        raise InputError(
            f"{path}: the times do not keep pace with the frames; say which to ignore, with "
            "--columns frame=none or --columns time=none"
        )
    frame = tick * usual if frames is None else tick
    if calibration.frame and not math.isclose(frame, calibration.frame, rel_tol=0.01):
        raise InputError(
            f"{path}: its times give {1 / frame:.4g} frames a second, and --fps "
            f"{1 / calibration.frame:.4g}; leave out --fps, or, if the times are frame numbers, "
            "add --time-unit frames"
        )
    return tick


def _whole_steps(path: Path, steps: Floats) -> tuple[Array, float]:
    """The steps as multiples of the usual one, and that step. Times may be rounded or jitter."""
    shortest = np.quantile(steps, 0.1, method="lower")
    usual = float(steps[steps < 1.6 * shortest].mean())
    for _ in range(2):
        counts = np.round(np.minimum(steps / usual, APART))
        is_whole = (np.abs(steps / usual - counts) <= _JITTER) & (counts > 0)
        if (short := is_whole & (counts <= 3)).any():
            usual = float(steps[short].sum() / counts[short].sum())
    if np.mean(~is_whole & (counts <= 3)) > _MOST_IRREGULAR:
        raise InputError(
            f"{path}: its times are not evenly spaced (the usual step is {usual:.4g}); give frame "
            "numbers, with --columns frame=NAME,time=none and --fps"
        )
    return np.where(is_whole, counts, APART).astype(np.int64), usual
