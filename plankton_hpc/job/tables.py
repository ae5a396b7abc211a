"""Two-column tables of numbers from CSV files, as spreadsheets and people write them."""

import csv
import re
from pathlib import Path

from plankton_hpc.errors import InputError
from plankton_hpc.job.text import read_text
from plankton_hpc.model.values import read_number

_STARTS_LIKE_A_NUMBER = re.compile(
    r"[-+\N{MINUS SIGN}]?([.,]?\d[\d.,_eE+-]*|nan|inf)", re.IGNORECASE
)
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")

Row = tuple[int, list[str]]


def read_table(path: Path) -> list[list[float]]:
    """The rows of numbers. A title and a header may come first, blanks and # notes anywhere."""
    lines = [
        (number, line)
        for number, line in enumerate(read_text(path).split("\n"), start=1)
        if line.strip() and not line.lstrip().startswith("#")
    ]
    try:
        rows = max((_data_rows(lines, delimiter) for delimiter in ";\t|, "), key=_number_pairs)
    except csv.Error as error:
        raise InputError(f"{path}: is not a CSV table ({error}); save it as one") from None
    if not rows:
        raise InputError(f"{path}: has no rows of numbers; give two columns, like `0.01,0.008`")
    commas = [(number, cell) for number, cells in rows for cell in cells if "," in cell]
    points = any("." in cell for _, cells in rows for cell in cells)
    if commas and (points or all(_MAY_BE_THOUSANDS.fullmatch(cell) for _, cell in commas)):
        raise InputError(
            f"{path}:{commas[0][0]}: the comma in {commas[0][1]!r} is ambiguous; write every "
            "number with a decimal point and no thousands separator"
        )
    return [_numbers(path, row) for row in rows]


def _data_rows(lines: list[tuple[int, str]], delimiter: str) -> list[Row]:
    """The rows below any title and header, less the empty cells at their ends."""
    rows: list[Row] = []
    for number, line in lines:
        cells = next(csv.reader([line.strip()], delimiter=delimiter, skipinitialspace=True))
        cells = [cell.strip() for cell in cells]
        filled = [i for i, cell in enumerate(cells) if cell]
        cells = cells[filled[0] : filled[-1] + 1] if filled else []
        if cells and (rows or _starts_the_data(cells)):
            rows.append((number, cells))
    return rows


def _starts_the_data(cells: list[str]) -> bool:
    """Lenient, so that a typo in the first row is reported, not skipped as if it were a title."""
    digits_first = all(re.match(r"[-+.,\N{MINUS SIGN}]*\d", cell) for cell in cells)
    return _is_numeric(cells[0]) or (len(cells) > 1 and digits_first)


def _is_numeric(cell: str) -> bool:
    return bool(_STARTS_LIKE_A_NUMBER.fullmatch(cell))


def _number_pairs(rows: list[Row]) -> tuple[int, int]:
    pairs = sum(len(cells) == 2 and all(map(_is_numeric, cells)) for _, cells in rows)
    return pairs, sum(len(cells) for _, cells in rows)


def _numbers(path: Path, row: Row) -> list[float]:
    number, cells = row
    if len(cells) != 2:
        raise InputError(
            f"{path}:{number}: has {len(cells)} values; give two, and with decimal commas put a "
            "semicolon between them"
        )
    try:
        return [read_number(cell.replace(",", ".")) for cell in cells]
    except ValueError as error:
        raise InputError(f"{path}:{number}: {error}") from None
