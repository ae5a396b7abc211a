"""A table of measured values: each row has a time, perhaps a case and a place, and its error."""

import math
from pathlib import Path
from typing import NamedTuple

from plankton_hpc.dimensions import LENGTH, TIME, Dimension
from plankton_hpc.errors import InputError
from plankton_hpc.formulas.units import read_value
from plankton_hpc.reading.headings import Heading
from plankton_hpc.reading.large_tables import LargeTable

MOST_ROWS = 1000
RELATIVE = "relative"  # in a unit's place: only the shape of a curve is known

_KEYS = {
    "case": ("case",),
    "time": ("time", "t"),
    "place": ("place", "position", "x", "y", "z", "height"),
    "quantity": ("quantity", "series", "name"),
    "value": ("value", "measured"),
    "error": ("error", "err", "se", "sem", "standarderror", "sd", "std", "sigma", "uncertainty"),
    "unit": ("unit", "units"),
}
_EXAMPLE = "case,time (s),quantity,value (um),error"


class Unit(NamedTuple):
    text: str  # as it was written; empty for a plain number
    size: float = 1.0  # in SI
    dimension: Dimension | None = None


class Measurement(NamedTuple):
    """Its numbers are in its own units. `place` is NaN for a value of the series."""

    where: str  # the file and the line
    case: str
    quantity: str
    time: float
    place: float
    value: float
    error: float
    unit: Unit


class MeasuredTable(NamedTuple):
    path: Path
    rows: list[Measurement]
    time_unit: Unit
    place_unit: Unit
    axis: str  # that the places' heading names, if it names one


def read_measured_table(path: Path) -> MeasuredTable:
    table = LargeTable(path, {key for keys in _KEYS.values() for key in keys})
    columns = _columns(table)
    if table.lines > 2 * MOST_ROWS or len(texts := table.texts()) > MOST_ROWS:
        raise InputError(f"{path}: has more than {MOST_ROWS:,} rows; average neighbouring ones")
    roles = [role for role in ("time", "place", "value", "error") if role in columns]
    numbers = dict(zip(roles, table.read([columns[role] for role in roles]), strict=True))
    rows = []
    for index, (line, entries) in enumerate(texts.items()):
        own = {role: entries[column.place] for role, column in columns.items()}
        values = {"place": math.nan} | {role: float(numbers[role][index]) for role in roles}
        rows.append(_measurement(f"{path}:{line}", columns, own, values))
    place = columns.get("place", Heading())
    return MeasuredTable(
        path,
        rows,
        _unit(str(path), columns["time"].tracker_unit, TIME),
        _unit(str(path), place.tracker_unit, LENGTH),
        place.key if place.key in ("x", "y", "z") else "",
    )


def _columns(table: LargeTable) -> dict[str, Heading]:
    """With no `quantity`, the one column that has no other role is the value, and names it."""
    found: dict[str, Heading] = {}
    for role, keys in _KEYS.items():
        named = [column for key in keys if (column := table.find([key]))]
        if named[1:]:
            raise InputError(
                f"{table.path}: {named[0].text!r} and {named[1].text!r} could each be the {role}; "
                "rename or remove one"
            )
        found |= {role: named[0]} if named else {}
    others = [column for column in table.columns if column.text and column not in found.values()]
    if not found.keys() & {"quantity", "value"} and len(others) == 1:
        found["value"] = others[0]
    elif "quantity" not in found:
        found.pop("value", None)
    if missing := [role for role in ("time", "value", "error") if role not in found]:
        lacking = " and ".join(missing).replace("value", "quantity with its value")
        raise InputError(
            f"{table.path}: cannot tell which column is the {lacking} (its headings: "
            f"{table.headings}); head the columns like `{_EXAMPLE}`"
        )
    return found


def _measurement(
    where: str, columns: dict[str, Heading], texts: dict[str, str], numbers: dict[str, float]
) -> Measurement:
    for role in ("time", "value", "error"):
        if math.isnan(numbers[role]):
            raise InputError(f"{where}: has no {role}; give one, or remove the row")
    if not numbers["error"] > 0:
        raise InputError(f"{where}: has an error of {numbers['error']:g}; give one above 0")
    in_heading, of_error = columns["value"].tracker_unit, columns["error"].tracker_unit
    if len(written := {in_heading, texts.get("unit", "")} - {""}) > 1:
        raise InputError(f"{where}: has two units, {' and '.join(sorted(written))}; keep one")
    unit = _unit(where, next(iter(written), ""))
    if of_error and of_error != unit.text:
        raise InputError(f"{where}: the error is in {of_error}; give it in the unit of the value")
    quantity = texts.get("quantity", columns["value"].bare)
    return Measurement(where, texts.get("case", ""), quantity, **numbers, unit=unit)


def _unit(where: str, text: str, wanted: Dimension | None = None) -> Unit:
    if not text or (text.lower() == RELATIVE and not wanted):
        return Unit(text.lower())
    one = read_value(f"1 {text.removeprefix('1')}")
    if not one or wanted not in (None, one.dimension):
        kind = f" of {'time' if wanted == TIME else 'length'}" * bool(wanted)
        raise InputError(f"{where}: {text[:30]!r} is no known unit{kind}; write one like um or min")
    return Unit(text, one.number, one.dimension)
