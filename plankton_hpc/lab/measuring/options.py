"""What the user tells `measure`, read and checked."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.errors import InputError
from plankton_hpc.model.values import read_number, tidy
from plankton_hpc.reading.quantities import read_duration, read_length
from plankton_hpc.storage.measured import LengthUnit, TimeUnit

USUAL_THRESHOLD = 1.25

_PLAIN = re.compile(r"[-+]?[\d.,_]+([eE][-+]?\d+)?")
_ZERO = re.compile(r"0+\.?0*\s*(ms|s|sec|min|h)?")
# The digits of 0.25 are one number, and those of 2024.03.01 three.
_NUMBER_IN_NAME = re.compile(r"((?<![\d.])\d+\.\d+(?!\.?\d)|\d+)", re.ASCII)


class Options(NamedTuple):
    """The flags of the command, as they were given."""

    pixel: Any = None
    every: Any = None
    start: Any = None
    times: Any = None
    crop: Any = None
    smoothing: Any = None
    threshold: Any = USUAL_THRESHOLD
    cells: Any = None
    contrast: Any = None
    channel: Any = None
    lighting: Any = None
    columns: Any = None
    r_max: Any = None
    bins: Any = None
    mask: Any = None
    dish: Any = None
    background: Any = None


class Scale(NamedTuple):
    """The size of a pixel, or of a step of the coordinates."""

    size: float
    unit: LengthUnit


class Clock(NamedTuple):
    times: Floats
    unit: TimeUnit


def number(value: Any, flag: str, low: float, high: float = 1e30) -> float:
    try:
        found = read_number(value)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
    if not low <= found <= high:
        raise InputError(f"{flag}: is {found:g}; make it from {low:g} to {high:g}")
    return found


def whole(value: Any, flag: str, low: int, high: int) -> int:
    if not (found := number(value, flag, low, high)).is_integer():
        raise InputError(f"{flag}: is {found:g}; make it a whole number")
    return int(found)


def listed(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [part.strip() for part in value.split(",")]
    return list(value) if np.iterable(value) else [value]


def _is_plain(value: Any) -> bool:
    return bool(_PLAIN.fullmatch(str(value).strip()))


def read_scale(pixel: Any) -> Scale:
    if _is_plain(pixel):
        return Scale(number(pixel, "--pixel", 1e-30), "model")
    return Scale(read_length(pixel, "--pixel"), "m")


def length_in(scale: Scale, value: Any, flag: str) -> float:
    """A length, which must have a unit if --pixel has one, and none otherwise."""
    if _is_plain(value) != (scale.unit != "m"):
        fix = "add a unit, like 5um" if scale.unit == "m" else "write it with no unit"
        raise InputError(f"{flag}: is {value}, unlike the size of a pixel; {fix}")
    return read_length(value, flag) if scale.unit == "m" else number(value, flag, 1e-30)


def read_crop(crop: Any, dimension: int) -> tuple[Floats, Floats]:
    """The corner and the sides."""
    values = np.array([number(part, "--crop", -1e30) for part in listed(crop)])
    if len(values) != 2 * dimension or (values[dimension:] <= 0).any():
        form = "X,Y,WIDTH,HEIGHT" if dimension == 2 else "X,Y,Z,WIDTH,HEIGHT,DEPTH"
        raise InputError(f"--crop: write it as {form}, with sides above 0")
    return values[:dimension], values[dimension:]


def _time(value: Any, flag: str) -> tuple[float, TimeUnit | None]:
    """Zero is the same in any unit."""
    if _ZERO.fullmatch(str(value).strip()):
        return 0.0, None
    if _is_plain(value):
        return number(value, flag, 0), "model"
    return read_duration(value, flag), "s"


def read_clock(own: Clock, every: Any, start: Any, times: Any) -> Clock:
    """`own` is what the files say: times, or else numbers of frames."""
    if times is not None:
        if every is not None or start is not None:
            raise InputError("--times: gives every time; leave out --every and --start")
        return _listed_times(listed(times), len(own.times))
    first, unit = _time(0 if start is None else start, "--start")
    since = own.times - own.times[0]
    if every is not None:
        step, step_unit = _time(every, "--every")
        if step_unit is None or not step:
            raise InputError("--every: is 0; give the time between frames, like 5s")
        if own.unit != "frame":
            raise InputError(
                "--every: the table has times of its own; leave it out, or name a column of "
                "frames, like --columns frame=FRAME"
            )
        own = Clock(since * step, step_unit)
    elif start is None:
        return own
    elif len(since) == 1:
        return Clock(np.array([first]), unit or "model")
    elif own.unit == "frame":
        raise InputError("--start: needs the time between frames too; add the like of --every 5s")
    if unit not in (None, own.unit):
        raise InputError(
            "--start: write it and the time between frames both with units, or neither"
        )
    return Clock(np.array([tidy(time) for time in first + own.times - own.times[0]]), own.unit)


def _listed_times(given: list[Any], count: int) -> Clock:
    if len(given) != count:
        raise InputError(f"--times: has {len(given)} times, for {count} frames; give one for each")
    values, units = zip(*(_time(value, "--times") for value in given), strict=True)
    if len(kinds := set(units) - {None}) > 1:
        raise InputError("--times: give every time a unit, like 5s,10s,1min, or none")
    if any(later <= earlier for earlier, later in itertools.pairwise(values)):
        raise InputError("--times: they must rise, as the frames are in order of time")
    return Clock(np.array(values), kinds.pop() if kinds else "model")


def in_order(paths: Sequence[Path]) -> list[Path]:
    """Names that differ only in their numbers go by those, 2 before 10. Others stay as given."""
    seen: set[Path] = set()
    for path in paths:
        if path.resolve() in seen:
            raise InputError(f"{path}: is named twice; name each file once")
        seen.add(path.resolve())
    parts = {path: _NUMBER_IN_NAME.split(str(path.parent / path.stem).lower()) for path in paths}
    if len({tuple(words[::2]) for words in parts.values()}) > 1:
        return list(paths)
    return sorted(paths, key=lambda path: [float(digits) for digits in parts[path][1::2]])
