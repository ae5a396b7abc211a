"""Arguments of the public functions: each is understood, or gets an `InputError`."""

import math
import numbers
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, cast

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.errors import InputError

PathLike = str | os.PathLike[str]


def _shown(value: Any) -> str:
    return repr(value)[:60]


def whole_number(name: str, value: Any, least: int) -> int:
    """Also from a quotient that is whole but for round-off, like `0.3 / 0.1`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    is_number = isinstance(value, numbers.Real) and -(2**62) < cast(float, value) < 2**62
    if not is_number or not math.isclose(value, round(value), rel_tol=1e-12):
        raise InputError(f"{name}: is {_shown(value)}; make it a whole number")
    if round(value) < least:
        raise InputError(f"{name}: is {value}; make it at least {least}")
    return int(round(value))  # noqa: RUF046 (NumPy's floats round to floats)


def count_or_none(name: str, value: Any) -> int | None:
    return None if value is None else whole_number(name, value, 1)


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, numbers.Integral | np.bool_ | None):
        raise InputError(f"{name}: is {_shown(value)}; make it True or False")
    return bool(value)


def finite_array(name: str, value: Any) -> Floats:
    """A copy. What NumPy would silently drop is refused: units, masks and imaginary parts."""
    if hasattr(value, "magnitude"):
        raise InputError(f"{name}: has a unit; give plain numbers, in the model's units")
    if isinstance(value, np.ma.MaskedArray) and np.ma.is_masked(value):
        raise InputError(f"{name}: has masked entries; remove or fill them")
    try:
        array = np.array(value, dtype=complex if np.iscomplexobj(value) else float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name}: is {_shown(value)}; give an array of numbers") from None
    if array.dtype == complex or not np.isfinite(array).all():
        raise InputError(f"{name}: holds numbers that are not real and finite; remove them")
    return array


def path_of(value: Any, name: str, wanted: str = "a path") -> Path:
    if not isinstance(value, str | bytes | os.PathLike) or "\0" in os.fsdecode(value):
        raise InputError(f"{name}: is {_shown(value)}; give {wanted}")
    return Path(os.fsdecode(value))


def paths_of(files: Any) -> list[Path]:
    """From one path, or several."""
    is_one = isinstance(files, str | bytes) or not isinstance(files, Iterable)
    return [path_of(file, "files") for file in ([files] if is_one else files)]
