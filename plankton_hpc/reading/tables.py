"""Columns of numbers from a user's table."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.errors import InputError
from plankton_hpc.model.values import read_number
from plankton_hpc.reading.columns import Columns, Layout
from plankton_hpc.reading.header import Header, counts_rows, find_header
from plankton_hpc.reading.headings import Heading
from plankton_hpc.reading.sheets import Sheet, read_sheet

_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
_WHOLE = re.compile(r"[-+]?\d+")


@dataclass(frozen=True)
class Reading:
    """What was read, for the user to check."""

    file: str
    rows: int
    columns: dict[str, str]  # by role: the number and the heading


@dataclass(frozen=True)
class Table:
    values: Floats  # [row, column]; a plain list has one column
    unit: str  # of the first column, if the file states one
    reading: Reading
    is_explicit: bool  # The job or the headings say which columns these are.
    # If the first column, taken by position, may just number the rows: the error for that.
    doubt: InputError | None = None
    stated_units: frozenset[str] = frozenset()  # of all the columns read


def read_table(path: Path, layout: Layout, wanted: Any = None) -> Table:
    """`wanted` is the job's `columns`."""
    sheet = read_sheet(path)
    may_be_one_column = layout.may_be_list and _may_hold_decimal_commas(sheet, layout)
    if may_be_one_column and wanted is not None and _names_one(wanted):
        sheet = read_sheet(path, ";")
    _close_gaps(sheet, len(layout.roles))
    header = find_header(sheet, layout.roles)
    columns = Columns(sheet, header, layout)
    if may_be_one_column and wanted is None:
        raise columns.refusal(
            f"has one heading over rows like {','.join(sheet.rows[0])}, so the comma may be a "
            "decimal one (if so, write `columns: [1]`)"
        )
    _check_widths(sheet, header)
    chosen = columns.evident() if wanted is None else columns.given(wanted)
    is_explicit = wanted is not None or columns.are_named()
    is_unsaid = not (is_explicit or header.headings[chosen[0]].hints_at(layout.roles[0]))
    may_be_index = is_unsaid and len(chosen) > 1 and counts_rows(sheet.column(chosen[0]))
    shown = {role.name: header.shown(i) for role, i in zip(layout.roles, chosen, strict=False)}
    return Table(
        values=_numbers(sheet, chosen),
        unit=header.headings[chosen[0]].unit,
        reading=Reading(str(path), len(sheet.rows), shown),
        is_explicit=is_explicit,
        doubt=columns.refusal("the first column may be row numbers") if may_be_index else None,
        stated_units=frozenset(filter(None, (header.headings[i].unit for i in chosen))),
    )


def _may_hold_decimal_commas(sheet: Sheet, layout: Layout) -> bool:
    """`angle` over `110,5` is one column, or else a title over a histogram."""
    if sheet.delimiter != "," or sheet.is_labelled or not sheet.above or len(sheet.above[-1]) > 1:
        return False
    heading = Heading(sheet.above[-1][0])
    return (
        (len(heading.bare.split()) <= 1 or heading.hints_at(layout.roles[0]))
        and max(map(len, sheet.rows)) == 2
        and all(_WHOLE.fullmatch(cell) for row in sheet.rows for cell in row)
    )


def _names_one(wanted: Any) -> bool:
    return not isinstance(wanted, list | dict) or len(wanted) == 1


def _close_gaps(sheet: Sheet, count: int) -> None:
    """People line columns up with as many tabs as it takes."""
    if sheet.delimiter != "\t" or len(set(map(len, sheet.rows))) == 1:
        return
    lines = [*sheet.above[-1:], *sheet.rows]
    if all(sum(map(bool, cells)) <= count for cells in lines):
        sheet.above = [tuple(filter(None, cells)) for cells in sheet.above]
        sheet.rows = [tuple(filter(None, cells)) for cells in sheet.rows]


def _check_widths(sheet: Sheet, header: Header) -> None:
    """Numbers beyond the header, or beyond other rows, are the mark of decimal commas."""
    widths = list(map(len, sheet.rows))
    usual = header.width or max(min(widths), 2 if sheet.delimiter == "," else max(widths))
    for index, width in enumerate(widths):
        if width > usual and any(_WHOLE.match(cell) for cell in sheet.rows[index][usual:]):
            raise sheet.refusal(
                index,
                f"has {width} values, where {usual} are expected; give every column a heading. "
                "With decimal commas, put semicolons between the columns",
            )


def _numbers(sheet: Sheet, chosen: list[int]) -> Floats:
    columns = [sheet.column(index) for index in chosen]
    if sheet.delimiter == ";":
        _check_points(sheet, columns)
    if any("," in cell for cells in columns for cell in cells):
        _check_commas(sheet, columns)
        columns = [[cell.replace(",", ".") for cell in cells] for cells in columns]
    return np.column_stack([_column_of_numbers(sheet, cells) for cells in columns])


def _check_points(sheet: Sheet, columns: list[list[str]]) -> None:
    """Where semicolons part the columns, 1.250 among whole numbers like 41 may be 1250."""
    for cells in columns:
        points = [(row, cell) for row, cell in enumerate(cells) if "." in cell]
        may_group = all(_MAY_BE_THOUSANDS.fullmatch(cell.replace(".", ",")) for _, cell in points)
        if points and may_group and any(cell.isdigit() and len(cell) > 1 for cell in cells):
            row, cell = points[0]
            raise sheet.refusal(
                row, f"the point in {cell!r} is ambiguous; write {cell}0, or leave the point out"
            )


def _check_commas(sheet: Sheet, columns: list[list[str]]) -> None:
    commas = [(row, cell) for cells in columns for row, cell in enumerate(cells) if "," in cell]
    has_points = any("." in cell for cells in columns for cell in cells)
    if has_points or all(_MAY_BE_THOUSANDS.fullmatch(cell) for _, cell in commas):
        row, cell = min(commas)
        raise sheet.refusal(
            row,
            f"the comma in {cell[:40]!r} is ambiguous; write every number with a decimal point "
            "and no thousands separator",
        )


def _column_of_numbers(sheet: Sheet, cells: list[str]) -> Floats:
    try:
        values = np.array(cells, dtype=float) + 0.0  # The sum makes -0 into 0.
        if np.isfinite(values).all():
            return values
    except ValueError:
        pass
    return np.array([_number(sheet, row, cell) for row, cell in enumerate(cells)])


def _number(sheet: Sheet, row: int, cell: str) -> float:
    if not cell:
        raise sheet.refusal(row, "has an empty cell; fill it, or remove the row")
    try:
        return read_number(cell)
    except ValueError as error:
        raise sheet.refusal(row, str(error)) from None
