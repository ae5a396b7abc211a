"""A job's table, read whole and with no pandas. Every entry that is used must be a number."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.errors import InputError
from plankton_hpc.model.values import read_number
from plankton_hpc.reading import limits
from plankton_hpc.reading.clocks import clock_seconds
from plankton_hpc.reading.columns import ColumnMatcher, TableSpec
from plankton_hpc.reading.conversions import converted_text
from plankton_hpc.reading.decimals import DecimalMarks, check_points
from plankton_hpc.reading.header import Header, counts_rows, find_header
from plankton_hpc.reading.headings import Heading
from plankton_hpc.reading.raw_tables import CLOCK, DELIMITERS, RawTable, split_table
from plankton_hpc.reading.text import read_text

_WHOLE = re.compile(r"[-+]?\d+")


@dataclass(frozen=True)
class TableSummary:
    """What was read, for the user to check."""

    file: str
    rows: int
    columns: dict[str, str]  # by role: the number and the heading


@dataclass(frozen=True)
class NumericTable:
    values: Floats  # [row, column]; a plain list has one column
    unit: str  # of the first column, if the file states one
    summary: TableSummary
    is_explicit: bool  # The job or the headings say which columns these are.
    # The first column may only number the rows. A caller that cannot rule that out raises this.
    index_error: InputError | None = None
    headings: tuple[Heading, ...] = ()  # of the columns read
    clock: str = ""  # If the first column has times like 06:00, the shortest; `values` has seconds.
    notes: tuple[str, ...] = ()


def read_table(path: Path, spec: TableSpec, wanted: Any = None) -> NumericTable:
    """`wanted` is the job's `columns`."""
    table = _read_raw(path)
    may_be_one_column = spec.may_be_list and _may_hold_decimal_commas(table, spec)
    if may_be_one_column and wanted is not None and _names_one(wanted):
        table = _read_raw(path, ";")
    _close_gaps(table, len(spec.roles))
    header = find_header(table, spec.roles)
    columns = ColumnMatcher(table, header, spec)
    if may_be_one_column and wanted is None:
        raise columns.error(
            f"has one heading over rows like {','.join(table.rows[0])}, so the comma may be a "
            "decimal one (if so, write `columns: [1]`)"
        )
    _check_widths(table, header)
    chosen = columns.by_heading_or_position() if wanted is None else columns.by_choice(wanted)
    is_explicit = wanted is not None or columns.are_named()
    is_by_position = not (is_explicit or header.headings[chosen[0]].hints_at(spec.roles[0]))
    may_be_index = is_by_position and len(chosen) > 1 and counts_rows(table.column(chosen[0]))
    shown = {role.name: header.shown(i) for role, i in zip(spec.roles, chosen, strict=False)}
    first = table.column(chosen[0])
    is_clock = spec.may_have_clock and any(map(CLOCK.fullmatch, first))
    times = [clock_seconds(table, first)] if is_clock else []
    return NumericTable(
        values=np.column_stack([*times, _numbers(table, chosen[len(times) :])]),
        unit=header.headings[chosen[0]].unit,
        summary=TableSummary(str(path), len(table.rows), shown),
        is_explicit=is_explicit,
        index_error=columns.error("the first column may be row numbers") if may_be_index else None,
        headings=tuple(header.headings[i] for i in chosen),
        clock=min(first, key=len) if is_clock else "",
        notes=_notes(table),
    )


def _notes(table: RawTable) -> tuple[str, ...]:
    if not (lines := table.commented_rows):
        return ()
    more = f", like {len(lines) - 1} more" if lines[1:] else ""
    return (
        f"{table.path}:{lines[0]}: starts with #, so it is left out as a comment{more}; if it is a "
        "row of the table, remove the #",
    )


def _read_raw(path: Path, delimiters: str = DELIMITERS) -> RawTable:
    text = converted_text(path) or read_text(path, limits.TABLE_BYTES)
    if text.count("\n") > limits.ROWS:
        raise InputError(f"{path}: has more than {limits.ROWS:,} rows; shorten it")
    table = split_table(path, text.split("\n"), delimiters=delimiters)
    if not table.rows:
        raise InputError(f"{path}: has no rows of numbers; give them in columns, like `0.01,0.008`")
    return table


def _may_hold_decimal_commas(table: RawTable, spec: TableSpec) -> bool:
    """`angle` over `110,5` is one column, or else a title over a histogram."""
    if (
        table.delimiter != ","
        or table.quotes_row_names
        or not table.above
        or len(table.above[-1]) > 1
    ):
        return False
    heading = Heading(table.above[-1][0])
    return (
        (len(heading.bare.split()) <= 1 or heading.hints_at(spec.roles[0]))
        and max(map(len, table.rows)) == 2
        and all(_WHOLE.fullmatch(entry) for row in table.rows for entry in row)
    )


def _names_one(wanted: Any) -> bool:
    return not isinstance(wanted, list | dict) or len(wanted) == 1


def _close_gaps(table: RawTable, count: int) -> None:
    """People line columns up with as many tabs as it takes."""
    if table.delimiter != "\t" or len(set(map(len, table.rows))) == 1:
        return
    lines = [*table.above[-1:], *table.rows]
    if all(sum(map(bool, entries)) <= count for entries in lines):
        table.above = [tuple(filter(None, entries)) for entries in table.above]
        table.rows = [tuple(filter(None, entries)) for entries in table.rows]


def _check_widths(table: RawTable, header: Header) -> None:
    """A row with more numbers than the header or other rows was split at decimal commas."""
    widths = list(map(len, table.rows))
    usual = header.width or max(min(widths), 2 if table.delimiter == "," else max(widths))
    for index, width in enumerate(widths):
        if width > usual and any(_WHOLE.match(entry) for entry in table.rows[index][usual:]):
            raise table.error(
                index,
                f"has {width} values, where {usual} are expected; give every column a heading. "
                "With decimal commas, put semicolons between the columns",
            )


def _numbers(table: RawTable, chosen: list[int]) -> Floats:
    columns = [table.column(index) for index in chosen]
    if table.delimiter == ";":
        for entries in columns:
            check_points(table.path, entries, table.lines)
    marks = DecimalMarks(table.path)
    columns = [marks.with_points(entries, table.lines) for entries in columns]
    marks.check()
    return np.column_stack([_column_of_numbers(table, entries) for entries in columns])


def _column_of_numbers(table: RawTable, entries: list[str]) -> Floats:
    try:
        values = np.array(entries, dtype=float) + 0.0  # The sum makes -0 into 0.
        if np.isfinite(values).all():
            return values
    except ValueError:
        pass
    return np.array([_number(table, row, entry) for row, entry in enumerate(entries)])


def _number(table: RawTable, row: int, entry: str) -> float:
    if not entry:
        raise table.error(row, "has an empty entry; fill it, or remove the row")
    try:
        return read_number(entry)
    except ValueError as error:
        raise table.error(row, str(error)) from None
