"""The size of a pixel, the time between frames, and the units of a table's columns."""

import re
from pathlib import Path
from typing import Any

from plankton_hpc.errors import InputError
from plankton_hpc.model.quantities import read_quantity
from plankton_hpc.reading.headings import Heading

_COUNTS = {"m": r"px|pix|pixels?|voxels?", "s": r"frames?"}
_PER_COUNT = re.compile(r"\s*(/|per)\s*(px|pix|pixel|frame)\s*$", re.I)
_RATE = re.compile(r"([\d.,eE+-]+)\s*(fps|frames?\s*/\s*s(ec)?)?", re.I)


def read_length(value: Any, flag: str) -> float:
    """Metres, from the like of `1.3um` or `1.3 um/px`."""
    return _positive(_PER_COUNT.sub("", str(value)), flag, "m", "1.3um")


def read_duration(value: Any, flag: str) -> float:
    """Seconds, from the like of `5s` or `2 min`."""
    return _positive(_PER_COUNT.sub("", str(value)), flag, "s", "5s")


def read_speed(value: Any, flag: str) -> float:
    return _positive(str(value), flag, "m/s", "5um/s")


def read_frame_rate(value: Any, flag: str) -> float:
    """Frames a second, from the like of `14.2`, `14.2fps` or `14.2 Hz`."""
    plain = _RATE.fullmatch(str(value).strip())
    return _positive(f"{plain[1]} 1/s" if plain else str(value), flag, "1/s", "14.2")


def read_unit(value: Any, flag: str, si_unit: str) -> float:
    """The like of `um` or `50um`, in `m` or `s`. Pixels and frames give 0."""
    text = str(value).strip()
    if re.fullmatch(_COUNTS[si_unit], text, re.I):
        return 0.0
    example = "um or px" if si_unit == "m" else "s or frames"
    return _positive(f"1 {text}" if text[:1].isalpha() else text, flag, si_unit, example)


def unit_size(path: Path, column: Heading, si_unit: str) -> float | None:
    """A column's unit in `m` or `s`. Pixels and frames give 0, and no stated unit gives None."""
    if not column.tracker_unit:
        return None
    if re.fullmatch(_COUNTS[si_unit], column.tracker_unit, re.I):
        return 0.0
    try:
        return read_quantity(f"1 {column.tracker_unit.lower()}", si_unit, "")
    except ValueError:
        kind = "length; write um, mm or px" if si_unit == "m" else "time; write s, ms or frames"
        raise InputError(
            f"{path}: column {column.text!r} is in {column.tracker_unit[:30]!r}, which is no "
            f"unit of {kind}"
        ) from None


def _positive(text: str, flag: str, si_unit: str, example: str) -> float:
    try:
        value = read_quantity(text, si_unit, example)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None
    if not 1e-30 < value < 1e30:
        raise InputError(f"{flag}: is {value:g} {si_unit}; give a size above 0, like {example}")
    return value
