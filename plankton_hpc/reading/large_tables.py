"""Tables of millions of rows. The first lines give the layout, and pandas parses the rest."""

import io
import itertools
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from glob import escape
from pathlib import Path
from typing import IO, Any

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.errors import InputError
from plankton_hpc.extras import lab_library
from plankton_hpc.reading import limits
from plankton_hpc.reading.conversions import converted_text
from plankton_hpc.reading.decimals import DecimalMarks, check_points
from plankton_hpc.reading.header import headings_by_keys
from plankton_hpc.reading.headings import Heading
from plankton_hpc.reading.raw_tables import (
    COMMENT,
    DELIMITERS,
    HASH_LABEL,
    Row,
    split_line,
    split_table,
)
from plankton_hpc.reading.text import encoding_of, unreadable

_MISSING = ("", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NAN", "None", "null", "NULL")
_QUOTED_ENTRY = re.compile(rf'(?<![^\n{DELIMITERS}])"[^"]*(""[^"]*)*"(?![^\n{DELIMITERS}])')
_LONGEST_LINE = 100_000
_HEAD_LINES = 300
_CHUNK = 1 << 22


class LargeTable:
    """Opening reads the first lines and counts the rest. `keys` are headings to look for."""

    def __init__(self, path: Path, keys: Collection[str]) -> None:
        self.path, self._converted = path, converted_text(path)
        try:
            with self._open() as file:
                head = list(itertools.islice(iter(lambda: self._line(file), ""), _HEAD_LINES))
                self.lines = len(head) + self._count_lines(file)
        except InputError:
            raise
        except (OSError, ValueError) as error:
            raise unreadable(path, error) from None
        table = split_table(path, head := _with_quoted_lines_joined(head), keys)
        if not table.rows:
            raise InputError(
                f"{path}: has no rows of numbers in its first {_HEAD_LINES} lines; save it as "
                "CSV, with a header and one row for each point"
            )
        self._delimiter, self._skipped = table.delimiter, table.lines[0] - 1
        self._has_hash_labels = table.has_hash_labels
        self.columns = headings_by_keys(table, len(self._split(head[self._skipped])))

    @property
    def has_header(self) -> bool:
        return any(column.text for column in self.columns)

    @property
    def headings(self) -> str:
        """For messages."""
        names = [repr(column.text[:30]) for column in self.columns if column.text]
        return ", ".join(names[:15]) + (", ..." if names[15:] else "") or "none"

    def find(self, keys: Sequence[str]) -> Heading | None:
        """The column with the first of these keys that the table has. `*` stands for any text."""
        for key in keys:
            found = [column for column in self.columns if fnmatchcase(column.key, key)]
            if len(found) > 1 and not self._repeats(*found[:2]):
                raise InputError(
                    f"{self.path}: columns {found[0].place + 1} and {found[1].place + 1} are "
                    f"headed {found[0].text!r} and {found[1].text!r}; rename or remove one"
                )
            if found:
                return max(found[1::-1], key=lambda column: bool(column.tracker_unit))
        return None

    def named(self, name: str) -> Heading:
        """The column that a user means by a heading, or by a number from 1."""
        exact = [column for column in self.columns if column.text == name]
        if name.isdecimal() and not exact:
            exact = self.columns[int(name) - 1 : int(name)]
        column = exact[0] if len(exact) == 1 else self.find([Heading(name).key or escape(name)])
        if column is None:
            raise InputError(f"{self.path}: has no column {name!r}; its headings: {self.headings}")
        return column

    def read(self, numbers: Sequence[Heading], labels: Sequence[Heading] = ()) -> list[Array]:
        """An array for each column. A missing number is NaN.

        Labels become codes from 0, equal where the text is equal, and -1 where they are missing.
        """
        marks = DecimalMarks(self.path, commas_are_decimal=self._delimiter == ";")
        codes: list[dict[str, int]] = [{} for _ in labels]
        parts: list[list[Array]] = [[] for _ in (*numbers, *labels)]
        for texts, lines in self._chunks():
            self._check_widths(texts, lines)
            frame = self._parse(texts, numbers, labels)
            for part, column in zip(parts, numbers, strict=False):
                part.append(self._numbers(frame[column.place], column, lines, marks))
            for part, column, known in zip(parts[len(numbers) :], labels, codes, strict=True):
                found, names = frame[column.place].factorize()
                part.append(np.array([*(_code(name, known) for name in names), -1])[found])
        marks.check()
        return [np.concatenate(part) for part in parts]

    def texts(self) -> dict[int, Row]:
        """Of a short table: each row's entries, one for each column, by its line's number."""
        found: dict[int, Row] = {}
        for texts, lines in self._chunks():
            columns = self._parse(texts, (), self.columns).values()
            rows = zip(*(column.fillna("").str.strip() for column in columns), strict=True)
            found |= zip(lines, rows, strict=False)
        return found

    def _repeats(self, first: Heading, second: Heading) -> bool:
        """pandas saves an index ahead of its column, and our export has `x` after `x (um)`."""
        is_index = first.place == 0 and first.text == second.text
        if not is_index and bool(first.tracker_unit) == bool(second.tracker_unit):
            return False
        index, values = self.read([first, second])
        return np.array_equal(index, values, equal_nan=True)

    def _open(self) -> IO[str]:
        if self._converted is not None:
            return io.StringIO(self._converted)
        if self.path.stat().st_size > (most := limits.LARGE_TABLE_BYTES):
            raise InputError(f"{self.path}: is over the limit of {most:,} bytes; shorten it")
        if not self.path.is_file():
            raise InputError(f"{self.path}: is not a file; name the CSV files themselves")
        with self.path.open("rb") as file:
            encoding = encoding_of(file.read(4))
        # Escapes keep apart the letters of a legacy code page, whichever it is.
        return self.path.open(encoding=encoding, errors="backslashreplace")

    def _line(self, file: IO[str]) -> str:
        line = file.readline(_LONGEST_LINE)
        if "\0" in line.rstrip("\0") or len(line) == _LONGEST_LINE:
            raise InputError(f"{self.path}: is not a table in plain text; unpack or save it as CSV")
        return line.lstrip("\ufeff")

    def _count_lines(self, file: IO[str]) -> int:
        count = 0
        while text := file.read(_CHUNK):
            count += text.count("\n")
            if count > (most := limits.LARGE_TABLE_ROWS):
                raise InputError(f"{self.path}: is over the limit of {most:,} rows; shorten it")
        return count

    def _split(self, text: str) -> Row:
        spaced = self._delimiter == " "
        return split_line(text.replace("\t", " ") if spaced else text, self._delimiter)

    def _chunks(self) -> Iterator[tuple[list[str], list[int]]]:
        """Lines of data, and their numbers in the file."""
        with self._open() as file:
            done = sum(1 for _ in itertools.islice(file, self._skipped))
            blank = f'{self._delimiter} \t\n"\x1a\0\ufeff'
            while texts := file.readlines(_CHUNK):
                if "".join(texts).count('"') % 2:  # A quoted entry runs past the last line's end.
                    texts += _up_to_closing_quote(file)
                kept = [
                    i
                    for i, text in enumerate(texts)
                    if (start := text.lstrip(blank))[:1] not in "#"
                    or (start and not COMMENT.match(start))
                    or (self._has_hash_labels and HASH_LABEL.match(text))
                ]
                if kept:
                    yield [texts[i] for i in kept], [done + i + 1 for i in kept]
                done += len(texts)

    def _check_widths(self, texts: list[str], lines: list[int]) -> None:
        width, spaced = len(self.columns), self._delimiter == " "
        fewest = max((column.place + 1 for column in self.columns if column.text), default=width)
        for text, line in zip(texts, lines, strict=True):
            if (len(text.split()) if spaced else text.count(self._delimiter) + 1) == width:
                continue
            row = self._split(text)
            if any(row[width:]) or (len(row) < fewest and '"' not in text):
                raise InputError(
                    f"{self.path}:{line}: has {len(row)} entries, and the table has {width} "
                    "columns; fix or remove the row. With decimal commas, put semicolons between "
                    "the columns"
                )

    def _parse(
        self, texts: list[str], numbers: Sequence[Heading], labels: Sequence[Heading]
    ) -> Mapping[int, Any]:
        pandas = lab_library("pandas", "reading a table")
        as_text = (*labels, *numbers) if self._delimiter == ";" else labels  # for `check_points`
        header = self._delimiter.join(map(str, range(len(self.columns)))) + "\n"
        try:
            frame = pandas.read_csv(
                io.StringIO(header + "".join(texts).strip("\ufeff\x1a\0")),
                sep=r"\s+" if self._delimiter == " " else self._delimiter,
                usecols=[column.place for column in (*numbers, *labels)],
                dtype={str(column.place): str for column in as_text},
                index_col=False,
                skipinitialspace=True,
                keep_default_na=False,
                na_values=_MISSING,
                low_memory=False,
            )
        except ValueError as error:
            raise InputError(f"{self.path}: is not a CSV table ({error}); save it as one") from None
        return {int(name): frame[name] for name in frame}

    def _numbers(
        self, entries: Any, column: Heading, lines: list[int], marks: DecimalMarks
    ) -> Floats:
        if entries.dtype.kind in "iuf":
            values: Floats = entries.to_numpy(float)
            is_wrong = np.isinf(values)
            marks.has_points |= bool((np.abs(np.modf(values)[0]) > 0).any())
        else:
            text = entries.fillna("").astype(str).str.strip().str.replace("\N{MINUS SIGN}", "-")
            pandas = lab_library("pandas", "reading a table")
            if self._delimiter == ";":
                check_points(self.path, text.tolist(), lines[: len(text)])
            pointed = marks.with_points(text.tolist(), lines)
            values = pandas.to_numeric(pointed, errors="coerce").astype(float)
            is_wrong = ~np.isfinite(values) & ~text.isin(_MISSING).to_numpy()
        if is_wrong.any():
            row = int(is_wrong.argmax())
            raise self._not_a_number(str(entries.iloc[row])[:40], column, lines[row])
        return values

    def _not_a_number(self, entry: str, column: Heading, line: int) -> InputError:
        fix = "write it like 1234.5, or remove the row"
        if entry.strip() == column.text:
            fix = "if tables were joined here, give them as separate files"
        return InputError(
            f"{self.path}:{line}: {entry!r} in column {column.text or column.place + 1!r} is not "
            f"a finite number; {fix}"
        )


def _with_quoted_lines_joined(lines: list[str]) -> list[str]:
    """A quoted entry may hold line breaks. Blank lines pad it, to keep the numbers of the rest."""
    joined: list[str] = []
    masked = _QUOTED_ENTRY.sub(lambda match: match[0].replace("\n", "\0"), "".join(lines))
    for line in masked.split("\n"):
        joined += [line.replace("\0", "\n"), *[""] * line.count("\0")]
    return joined


def _up_to_closing_quote(lines: Iterator[str]) -> Iterator[str]:
    for line in itertools.islice(lines, _HEAD_LINES):
        yield line
        if line.count('"') % 2:
            return


def _code(label: str, known: dict[str, int]) -> int:
    """`7`, `7.0` and `7 ` are one label. Trackers give -1 to a point in no track."""
    label = " ".join(label.split())
    whole, _, rest = label.replace(",", ".").partition(".")
    name = whole if rest and not rest.strip("0") else label
    return -1 if name in _MISSING or name == "-1" else known.setdefault(name, len(known))
