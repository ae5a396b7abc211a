"""Finding the header of a lab's table, and what each column is called and measured in."""

import csv
import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import NamedTuple

MISSING = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NAN", "None", "null", "NULL")
_DELIMITERS = ",;\t| "
_NUMBER = re.compile(r"[-+\N{MINUS SIGN}]?(\d[\d.,]*|[.,]\d+)(e[-+]?\d+)?", re.I)
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_ENDS_IN_UNIT = re.compile(
    r"(.+?)(?:[\s_/.,]+|\sin\s)"
    r"([nuμmc]?m|microns?|micromet(?:er|re)s?|px|pix|pixels?|[mu]?s|secs?|seconds?|min|minutes?"
    r"|h|hours?|frames?)\.?",
    re.I,
)


class Column(NamedTuple):
    place: int
    heading: str
    key: str
    """The heading in lower case, with no unit, spaces or punctuation."""
    unit: str
    """From the heading or a row of units; empty if neither gives one."""


class Layout(NamedTuple):
    delimiter: str
    columns: list[Column]
    """With no header, their headings are empty."""
    skipped: int
    """Lines before the first row of data."""


class _Row(NamedTuple):
    start: int
    cells: list[str]


def key_of(heading: str) -> str:
    return re.sub(r"[\W_]+", "", _name_and_unit(heading)[0]).lower()


def find_layout(lines: Sequence[str], keys: Collection[str]) -> Layout | None:
    """Split by the delimiter that shows most of `keys` in one row, or else most numbers."""
    tried = [_layout(_rows(lines, delimiter), delimiter, keys) for delimiter in _DELIMITERS]
    return max(tried, key=lambda found: found[0])[1]


def split_line(line: str, delimiter: str) -> list[str]:
    return next((row.cells for row in _rows([line], delimiter)), [])


def _rows(lines: Sequence[str], delimiter: str) -> list[_Row]:
    if delimiter == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, start = [], 0
    try:
        for cells in reader:
            if any(cells := [cell.strip() for cell in cells]):
                rows.append(_Row(start, cells))
            start = reader.line_num
    except csv.Error:  # A stray quote. The rows before it will do.
        pass
    return rows


def _numbers_in(row: _Row) -> int:
    is_note = row.cells[0].startswith("#")
    return 0 if is_note else sum(bool(_NUMBER.fullmatch(cell)) for cell in row.cells)


def _layout(
    rows: list[_Row], delimiter: str, keys: Collection[str]
) -> tuple[tuple[int, int], Layout | None]:
    """A layout, after a score of how well it fits."""
    counts = [_numbers_in(row) for row in rows]
    known = [
        len({key_of(cell) for cell in row.cells}.intersection(keys)) if count < 2 else 0
        for row, count in zip(rows, counts, strict=True)
    ]
    is_named = max(known, default=0) >= 2
    header = known.index(max(known)) if is_named else 0
    first = next((i for i in range(header, len(rows)) if counts[i] >= 2 - is_named), None)
    if is_named and first == header:
        first = next((i for i in range(header + 1, len(rows)) if counts[i]), None)
    if first is None:
        return (0, 0), None
    above = [row.cells for row in rows[header if is_named else max(first - 1, 0) : first]]
    if not is_named and above and len(above[0]) < len(rows[first].cells) - 1:
        above = []  # A title.
    columns = _columns(above or [[""] * len(rows[first].cells)], rows[first].cells, delimiter)
    # Decimal commas split at the comma give more numbers, but also cells that are none.
    fit = sum(counts[i] - sum(map(bool, rows[i].cells)) for i in range(first, len(rows)))
    return (max(known) if is_named else 1, fit), Layout(delimiter, columns, rows[first].start)


def _columns(above: list[list[str]], data: list[str], delimiter: str) -> list[Column]:
    """From the header and the rows under it, of which the last may hold units."""
    headings = [above[0][0].lstrip("#% "), *above[0][1:]]
    if delimiter == " ":
        headings = _mended_at_spaces(headings, len(data)) if any(headings) else headings
    under = [row for row in above[1:] if not row[0].startswith("#")]
    units = under[-1] if under else []
    columns = []
    for place, heading in enumerate(headings):
        cell = units[place] if place < len(units) else ""
        bracketed = _BRACKETED.fullmatch(cell)
        is_bare_unit = _ENDS_IN_UNIT.fullmatch(f"x {_plain(cell)}") and key_of(cell) != "frame"
        unit = bracketed[2] if bracketed else cell if is_bare_unit else ""
        columns.append(
            Column(place, heading, key_of(heading), _name_and_unit(heading)[1] or _plain(unit))
        )
    return columns


def _mended_at_spaces(words: list[str], width: int) -> list[str]:
    """Join `x` and `(um)` again, and give an unheaded index column its place."""
    headings: list[str] = []
    for word in filter(None, words):
        if headings and word[0] in "([":
            headings[-1] += f" {word}"
        else:
            headings.append(word)
    return ["", *headings] if len(headings) == width - 1 else headings


def _plain(text: str) -> str:
    """Micro is the one letter beyond ASCII that a unit has, whatever the code page."""
    return re.sub(r"\\x[0-9a-f]{2}(?=[ms]\b)", "μ", unicodedata.normalize("NFKC", text)).strip()


def _name_and_unit(heading: str) -> tuple[str, str]:
    text = _plain(heading)
    match = _BRACKETED.fullmatch(text) or _ENDS_IN_UNIT.fullmatch(text)
    return (match[1], match[2].strip()) if match else (text, "")
