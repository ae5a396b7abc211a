"""Python objects as the YAML reader would give them, numbers aside."""

import datetime
import fractions
import os
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from plankton_hpc.errors import InputError
from plankton_hpc.reading import limits
from plankton_hpc.reading.problems import Key, dotted


def plain(value: Any, key: Key = ()) -> Any:
    """Dicts, lists, text, numbers and None. `key` is where the value stands."""
    if len(key) > limits.DEPTH:
        raise InputError(f"{dotted(key[:3])}: is nested more than {limits.DEPTH} deep; flatten it")
    if value is None or type(value) in (str, float, bool):
        return value
    if type(value) is int:
        return value if value.bit_length() < 1024 else float("inf")
    if isinstance(value, Mapping):
        return {str(name): plain(item, (*key, str(name))) for name, item in value.items()}
    if isinstance(value, list | tuple | range):
        _check_size(value, key)
        return [plain(item, (*key, index)) for index, item in enumerate(value)]
    if isinstance(value, Iterator | set | frozenset):
        raise InputError(f"{dotted(key)}: is a {type(value).__name__}; give a list")
    return _converted(value, key)


def _check_size(values: Any, key: Key) -> None:
    if values[limits.ROWS : limits.ROWS + 1]:
        raise InputError(f"{dotted(key)}: has more than {limits.ROWS:,} entries; give fewer")


def _converted(value: Any, key: Key) -> Any:
    if quantity := _quantity(value):
        return _with_unit(plain(quantity[0], key), quantity[1])
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()!r} s"
    if getattr(getattr(value, "dtype", None), "kind", None) == "m":  # NumPy's timedelta
        return _with_unit(plain(value / value.dtype.type(1, "s"), key), "s")
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", by_alias=True, exclude_none=True)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, fractions.Fraction):
        return float(value)
    if hasattr(value, "tolist") and not isinstance(value, type):
        listed = value.tolist()
        return str(value) if type(listed) is type(value) else plain(listed, key)
    if isinstance(value, str | int | float) or hasattr(value, "as_tuple"):  # or a Decimal
        return plain(getattr(value, "value", str(value)), key)
    raise InputError(
        f"{dotted(key)}: is a {type(value).__name__}; give a number, text, a list or a dict"
    )


def _quantity(value: Any) -> tuple[Any, str] | None:
    """The magnitude and the unit, as Pint, unyt or Astropy hold them."""
    if hasattr(value, "magnitude") and hasattr(value, "units"):
        return value.magnitude, format(value.units, "D").replace("dimensionless", "")
    unit = getattr(value, "units", getattr(value, "unit", None))
    is_array = unit is not None and hasattr(value, "dtype") and hasattr(value, "value")
    return (value.value, str(unit)) if is_array else None


def _with_unit(magnitude: Any, unit: str) -> Any:
    if isinstance(magnitude, list):
        return [_with_unit(item, unit) for item in magnitude]
    return f"{magnitude} {unit}" if unit else magnitude
