"""A table of measured values: each row has a time, perhaps a case and a place, and its error."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from plankton_hpc.dimensions import LENGTH, TIME, Dimension
from plankton_hpc.errors import InputError
from plankton_hpc.formulas.units import read_value
from plankton_hpc.reading.headings import Heading
from plankton_hpc.reading.large_tables import LargeTable

MOST_ROWS = 1000
RELATIVE = "relative"  # in a unit's place: only the shape of a curve is known

_ERRORS = ("error", "err", "se", "sem", "standarderror", "stderr", "stderror", "uncertainty")
_DEVIATIONS = ("sd", "std", "stdev", "stddev", "standarddeviation", "sigma")
_REMARKS = ("replicate", "rep", "note", "notes", "comment", "comments")
_ARBITRARY = re.compile(r"a\.?u\.?|od\d*", re.I)
_KEYS = {
    "case": ("case",),
    "time": ("time", "t"),
    "place": ("place", "position", "x", "y", "z", "height"),
    "quantity": ("quantity", "series", "name"),
    "value": ("value", "measured", "mean"),
    "error": (*_ERRORS, *_DEVIATIONS),
    "count": ("n",),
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
    warnings: list[str]


def read_measured_table(path: Path) -> MeasuredTable:
    table = LargeTable(path, {key for keys in _KEYS.values() for key in keys})
    columns, unread = _columns(table)
    if table.lines > 2 * MOST_ROWS or len(texts := table.texts()) > MOST_ROWS:
        raise InputError(f"{path}: has more than {MOST_ROWS:,} rows; average neighbouring ones")
    roles = [role for role in ("time", "place", "value", "error", "count") if role in columns]
    numbers = dict(zip(roles, table.read([columns[role] for role in roles]), strict=True))
    warnings = [f"{path}: the column {column.text!r} is not read" for column in unread]
    if columns["error"].key in _DEVIATIONS and "count" in columns:
        numbers["error"] = numbers["error"] / np.sqrt(
            np.where(numbers["count"] > 0, numbers["count"], np.nan)
        )
    elif columns["error"].key in _DEVIATIONS:
        warnings.append(
            f"{path}: {columns['error'].text!r} is taken as each value's own error; if the values "
            "are means, add a column `n`, or give their standard errors"
        )
    rows = []
    for index, (line, entries) in enumerate(texts.items()):
        own = {role: entries[column.place] for role, column in columns.items()}
        values = {
            role: float(numbers[role][index]) if role in numbers else math.nan
            for role in ("time", "place", "value", "error")
        }
        if not math.isnan(values["value"]):
            rows.append(_measurement(f"{path}:{line}", columns, own, values))
    if not rows:
        raise InputError(f"{path}: has no row with a value")
    if blank := len(texts) - len(rows):
        warnings.append(f"{path}: left out {blank} rows with no value")
    place = columns.get("place", Heading())
    time_unit = _unit(str(path), _stated(columns["time"]), TIME)
    axis = place.key if place.key in ("x", "y", "z") else ""
    return MeasuredTable(
        path, rows, time_unit, _unit(str(path), _stated(place), LENGTH), axis, warnings
    )


def _stated(column: Heading) -> str:
    """Its unit, from its heading or from a row of units."""
    return column.tracker_unit or column.unit_entry.strip(" -") or "%" * ("%" in column.text)


def _columns(table: LargeTable) -> tuple[dict[str, Heading], list[Heading]]:
    """By role, and the others. With no `quantity`, a sole other one is the value, and names it."""
    found: dict[str, Heading] = {}
    for role, keys in _KEYS.items():
        named = [column for key in keys if (column := table.find([key]))]
        if role == "error" and named[1:] and named[1].key in _DEVIATIONS:
            named = named[:1]
        if named[1:]:
            raise InputError(
                f"{table.path}: {named[0].text!r} and {named[1].text!r} could each be the {role}; "
                "rename or remove one"
            )
        found |= {role: named[0]} if named else {}
    others = [column for column in table.columns if column.text and column not in found.values()]
    measured = [column for column in others if column.key not in _REMARKS]
    if not found.keys() & {"quantity", "value"} and len(measured) == 1:
        found["value"] = measured[0]
    elif "quantity" not in found:
        found.pop("value", None)
    if missing := [role for role in ("time", "value", "error") if role not in found]:
        lacking = " and ".join(missing).replace("value", "quantity with its value")
        raise InputError(
            f"{table.path}: cannot tell which column is the {lacking} (its headings: "
            f"{table.headings}); head the columns like `{_EXAMPLE}`"
        )
    return found, [column for column in measured if column not in found.values()]


def _measurement(
    where: str, columns: dict[str, Heading], texts: dict[str, str], numbers: dict[str, float]
) -> Measurement:
    for role in ("time", "error"):
        if math.isnan(numbers[role]):
            raise InputError(f"{where}: has no {role}; give one, or remove the row")
    units = [_unit(where, text) for text in (_stated(columns["value"]), texts.get("unit")) if text]
    unit, of_error = next(iter(units), Unit("")), _stated(columns["error"])
    if units[1:] and units[0][1:] != units[1][1:]:
        raise InputError(f"{where}: has two units, {units[0].text} and {units[1].text}; keep one")
    if of_error == "%" != unit.text:
        numbers["error"] *= abs(numbers["value"]) / 100
    elif of_error and _unit(where, of_error)[1:] != unit[1:]:
        raise InputError(f"{where}: the error is in {of_error}; give it in the unit of the value")
    if not numbers["error"] > 0:
        raise InputError(f"{where}: has an error of {numbers['error']:g}; give one above 0")
    quantity = texts.get("quantity", columns["value"].bare.strip(" %"))
    return Measurement(where, texts.get("case", ""), quantity, **numbers, unit=unit)


def _unit(where: str, text: str, wanted: Dimension | None = None) -> Unit:
    if not text or (text.lower() == RELATIVE and not wanted):
        return Unit(text.lower())
    one = read_value("0.01" if text == "%" else text) or read_value(f"1 {text.removeprefix('1')}")
    if not one or _ARBITRARY.fullmatch(text) or wanted not in (None, one.dimension):
        kind = f" of {'time' if wanted == TIME else 'length'}" * bool(wanted)
        other = ", or `relative` if the scale is arbitrary" * (not wanted)
        raise InputError(
            f"{where}: {text[:30]!r} is no known unit{kind}; write one like um or min{other}"
        )
    return Unit(text, one.number, one.dimension)
