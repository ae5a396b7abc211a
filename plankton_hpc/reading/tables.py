"""Two columns of numbers from a CSV file, as spreadsheets and people write them."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

from plankton_hpc.errors import InputError
from plankton_hpc.model.values import read_number
from plankton_hpc.reading.text import read_text

_NUMERIC = re.compile(r"[-+\N{MINUS SIGN}]?((\d+([.,_]\d+)*\.?|[.,]\d+)(e[-+]?\d+)?|nan|inf)", re.I)
_NOTE = re.compile(r"\s*#(?![A-Z/0]+[!?]|N/A)")  # but not a spreadsheet's #DIV/0!
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
# The first word of a heading that names the first column, and the second.
_HEADINGS = (
    re.compile(r"(c|conc|concentration|chemical|angles?|theta|turn)(?![a-z])", re.I),
    re.compile(
        r"(f|rate|secretion|deposition|counts?|frequency|weight|probability)(?![a-z])", re.I
    ),
)


class _Row(NamedTuple):
    line: int
    cells: list[str]


class _Table(NamedTuple):
    header: list[str]
    rows: list[_Row]


def read_table(path: Path) -> list[list[float]]:
    """The rows of numbers. A title and a header may come first, blanks and # notes anywhere."""
    lines = [
        (number, line)
        for number, line in enumerate(read_text(path).split("\n"), start=1)
        if line.strip() and not _NOTE.match(line)
    ]
    try:
        table = max((_split(lines, delimiter) for delimiter in ";\t|, "), key=_fit)
    except csv.Error as error:
        raise InputError(f"{path}: is not a CSV table ({error}); save it as one") from None
    if not table.rows:
        raise InputError(f"{path}: has no rows of numbers; give two columns, like `0.01,0.008`")
    columns = _named_columns(table.header)
    rows = [_two_cells(path, row, columns, len(table.header)) for row in table.rows]
    _check_commas(path, rows)
    return [_numbers(path, row) for row in rows]


def _split(lines: list[tuple[int, str]], delimiter: str) -> _Table:
    header: list[str] = []
    rows: list[_Row] = []
    for number, line in lines:
        text = line.strip() if delimiter == " " else line
        cells = [
            cell.strip()
            for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        ]
        filled = [cell for cell in cells if cell]
        if filled and (rows or _starts_the_data(filled, delimiter)):
            rows.append(_Row(number, cells))
        elif filled:
            header = cells
    return _Table(header, rows)


def _starts_the_data(cells: list[str], delimiter: str) -> bool:
    """One number is enough, so that a fault in the first row is reported, not taken for a title."""
    is_prose = delimiter == " " and len(cells) > 2
    return (all if is_prose else any)(map(_NUMERIC.fullmatch, cells))


def _fit(table: _Table) -> tuple[int, int]:
    """How well a delimiter splits the file: rows with two numbers, then numbers in all."""
    counts = [sum(bool(_NUMERIC.fullmatch(cell)) for cell in row.cells) for row in table.rows]
    return sum(count >= 2 for count in counts), sum(counts)


def _named_columns(header: list[str]) -> list[int] | None:
    """Where the two columns are, if the header says so beyond doubt."""
    first, second = ([i for i, cell in enumerate(header) if name.match(cell)] for name in _HEADINGS)
    return first + second if len(first) == len(second) == 1 else None


def _two_cells(path: Path, row: _Row, columns: list[int] | None, headings: int) -> _Row:
    filled = [cell for cell in row.cells if cell]
    # Cells beyond the header are the mark of decimal commas in a comma-separated file.
    if columns and len(row.cells) > max(columns) and not any(row.cells[headings:]):
        return _Row(row.line, [row.cells[column] for column in columns])
    if len(filled) == 2 and not columns:
        return _Row(row.line, filled)
    raise InputError(
        f"{path}:{row.line}: has {len(filled)} values; give two, or head the right columns `c` and "
        "`f` (or `angle` and `count`). With decimal commas, put semicolons between the columns"
    )


def _check_commas(path: Path, rows: list[_Row]) -> None:
    commas = [(row.line, cell) for row in rows for cell in row.cells if "," in cell]
    points = any("." in cell for row in rows for cell in row.cells)
    if commas and (points or all(_MAY_BE_THOUSANDS.fullmatch(cell) for _, cell in commas)):
        raise InputError(
            f"{path}:{commas[0][0]}: the comma in {commas[0][1]!r} is ambiguous; write every "
            "number with a decimal point and no thousands separator"
        )


def _numbers(path: Path, row: _Row) -> list[float]:
    if not all(row.cells):
        raise InputError(f"{path}:{row.line}: has an empty cell; fill it, or remove the row")
    try:
        return [read_number(cell.replace(",", ".")) for cell in row.cells]
    except ValueError as error:
        raise InputError(f"{path}:{row.line}: {error}") from None
