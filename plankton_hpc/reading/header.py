"""Finding a sheet's headings among its titles and units, and its row numbers among its columns."""

from dataclasses import dataclass

from plankton_hpc.reading.headings import Heading, Role, is_unit
from plankton_hpc.reading.sheets import Cells, Sheet


@dataclass(frozen=True)
class Header:
    headings: list[Heading]  # one for each column, blank where there is none
    titles: list[Cells]  # the lines above the data that it was not taken from
    width: int | None  # of the line that it was taken from

    def shown(self, column: int) -> str:
        text = self.headings[column].text
        return f"{column + 1} {text[:30]!r}" if text else str(column + 1)


def find_header(sheet: Sheet, roles: tuple[Role, ...]) -> Header:
    width, above = max(map(len, sheet.rows)), list(sheet.above)
    units: Cells = ()
    if len(above) > 1 and _is_row_of_units(above[-1], above[-2]):
        units = above.pop()
    if not above and _names_enough(sheet.note, roles, width):
        above.append(sheet.note)
    if not above:
        return Header([Heading()] * width, [], None)
    texts = above[-1]
    if len(texts) == width - 1 and _has_row_names(sheet, texts, roles):
        texts, units = ("", *texts), ("", *units)
    if not _lines_up(sheet, texts):
        return Header([Heading()] * width, above, None)
    padding = ("",) * (width + len(texts))
    pairs = zip(texts + padding, units + padding, strict=False)
    return Header(
        [Heading(*pair) for pair in pairs][: max(width, len(texts))], above[:-1], len(texts)
    )


def _is_row_of_units(cells: Cells, headings: Cells) -> bool:
    return len(cells) <= len(headings) and all(map(is_unit, cells))


def _names_enough(cells: Cells, roles: tuple[Role, ...], width: int) -> bool:
    named = [role for role in roles if any(Heading(cell).names(role, roles) for cell in cells)]
    return len(cells) == width and len(named) >= min(len(roles), width)


def _has_row_names(sheet: Sheet, texts: Cells, roles: tuple[Role, ...]) -> bool:
    """R's `write.table` gives them no heading. A decimal comma also makes a cell too many."""
    is_counted = sheet.delimiter != "," and counts_rows(sheet.column(0))
    return sheet.is_labelled or (is_counted and _names_enough(texts, roles, len(texts)))


def _lines_up(sheet: Sheet, texts: Cells) -> bool:
    """Whether these can be the headings, and are not a title that happens to be split."""
    if sheet.delimiter == " ":
        return len(texts) == len(sheet.rows[0])
    return len(texts) > 1 or not any(any(row[1:]) for row in sheet.rows[:1])


def counts_rows(cells: list[str]) -> bool:
    """0, 1, 2, ... or 1, 2, 3, ..."""
    if cells[0] not in ("0", "1"):
        return False
    return all(cell == str(number) for number, cell in enumerate(cells, start=int(cells[0])))
