"""Replacing the files that a job names by their contents, so a resolved job needs no files."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.errors import InputError
from plankton_hpc.job.keys import dimension_in, named_keys, replaced, start_keys, value_of
from plankton_hpc.job.paths import expanded
from plankton_hpc.job.schema import Settings
from plankton_hpc.job.tables import AXES, KINDS, LAMP, check_unit, kind_at
from plankton_hpc.model.quantities import converts
from plankton_hpc.model.starts import Attached, packed, stored_name
from plankton_hpc.model.values import MOST_POINTS, read_number, read_word
from plankton_hpc.reading import limits
from plankton_hpc.reading.columns import TableSpec
from plankton_hpc.reading.problems import CaseProblems, Key, dotted
from plankton_hpc.reading.tables import NumericTable, TableSummary, read_table
from plankton_hpc.reading.text import read_bytes
from plankton_hpc.reading.trees import Tree, value_at, with_value, without


class Files:
    """`folder` is where paths start. Each file is read once, however many cases name it."""

    def __init__(self, folder: Path, attachments: Mapping[str, bytes] | None = None) -> None:
        self.folder = folder
        self.notes: list[str] = []
        self._attachments: dict[str, bytes | None] = dict(attachments or {})
        self._done: dict[Any, tuple[Tree, TableSummary, Tree] | InputError] = {}

    def inlined(self, tree: Tree, problems: CaseProblems) -> tuple[Tree, dict[str, TableSummary]]:
        """The tree with points in place of files, and what was read for each key."""
        summaries: dict[str, TableSummary] = {}
        model = tree.get("model")
        named = named_keys(model, "constants") + named_keys(model, "species", "turning")
        for key in (*KINDS, *named, *start_keys(model)):
            if not _needs_reading(key, section := value_at(tree, key)):
                continue
            try:
                section, summary = self._read_once(key, section, dimension_in(tree))
            except InputError as error:
                problems.add((*key, "file" if "file" in section else "points"), str(error))
                tree = without(tree, key)
                continue
            tree = with_value(tree, key, section)
            summaries |= {dotted(key): summary} if summary.file else {}
        return tree, summaries

    def with_attachments(self, settings: Settings) -> Settings:
        """The settings with the numbers that each start's SHA-256 refers to, if those exist."""
        for key in start_keys(settings.model):
            if isinstance(start := value_of(settings, key), Attached) and start.sha256:
                if (name := stored_name(start.sha256)) not in self._attachments:
                    self._attachments[name] = _stored(self.folder / name, start.sha256)
                settings = replaced(settings, key, start.holding(self._attachments[name]))
        return settings

    def _read_once(self, key: Key, section: Tree, dimension: int) -> tuple[Tree, TableSummary]:
        # Points may be many, so they are known by their identity; the entry keeps them alive.
        name = (key, dimension, repr(section | {"points": id(section.get("points"))}))
        if name not in self._done:
            try:
                self._done[name] = (*self._read(key, section, dimension), section)
            except InputError as error:
                self._done[name] = error
        if isinstance(done := self._done[name], InputError):
            raise done.with_traceback(None)
        return done[:2]

    def _read(self, key: Key, section: Tree, dimension: int) -> tuple[Tree, TableSummary]:
        if key[1] == "chemicals":
            return self._field(section), TableSummary("", 0, {})
        kind = kind_at(key)
        spec = kind.spec if kind else TableSpec(AXES[: max(dimension, 2)])
        table = self._table(section, spec) if "file" in section else _typed(section, spec)
        self.notes += table.notes
        rest = {k: v for k, v in section.items() if k not in ("file", "columns", "points")}
        fill = kind.values if kind else self._positions
        return fill(table, rest), table.summary

    def _path(self, section: Tree) -> tuple[Path, list[str]]:
        if not isinstance(section["file"], str) or not section["file"]:
            raise InputError("is no path; write one like angles.csv")
        path, notes = expanded(section["file"], self.folder)
        self.notes += notes
        return path, notes

    def _field(self, section: Tree) -> Tree:
        path = self._path(section)[0]
        values = _loaded(path, read_bytes(path, limits.TABLE_BYTES))
        if not values.size or not (np.isfinite(values) & (values >= 0)).all():
            raise InputError(f"{path}: is empty, or has a value that is negative or not finite")
        return without(section, ("file",)) | self._attach(values)

    def _attach(self, values: Floats) -> Tree:
        digest, content = packed(values)
        self._attachments[stored_name(digest)] = content
        return {"sha256": digest}

    def _table(self, section: Tree, spec: TableSpec) -> NumericTable:
        if section.get("points") is not None:
            raise InputError("is given beside `points`; keep one of them")
        path, notes = self._path(section)
        try:
            if path.suffix.lower() == ".npy":
                return _of_array(
                    _loaded(path, read_bytes(path, limits.TABLE_BYTES)), spec, str(path)
                )
            return read_table(path, spec, section.get("columns"))
        except InputError as error:
            raise InputError(". ".join([str(error), *notes])) from None

    def _positions(self, table: NumericTable, section: Tree) -> Tree:
        if table.index_error and len(table.values) > 2:
            raise table.index_error
        _check_upward(table)
        stated, *others = sorted({heading.unit for heading in table.headings} - {""}) or [""]
        if others:
            raise InputError(
                f"{table.summary.file}: its columns are in {stated[:20]} and {others[0][:20]}; "
                "put them all in one unit"
            )
        check_unit(table, section.get("unit"), stated, "m")
        unit = section.get("unit") or stated or 1
        if not section.get("unit") and stated and not converts(f"1 {unit}", "m"):
            raise InputError(
                f"{table.summary.file}: its positions are in {stated[:40]!r}; give `unit`, the "
                "length of one, like `1.3 um` or a plain number"
            )
        section = section | {"unit": f"1 {unit}" if str(unit).isalpha() else unit}
        if len(table.values) <= MOST_POINTS:
            return section | {"points": table.values.tolist()}
        return section | self._attach(table.values)


def _check_upward(table: NumericTable) -> None:
    """The last axis points up, from the bottom of the box."""
    for heading in table.headings:
        if heading.is_depth:
            raise InputError(
                f"{table.summary.file}: {heading.text[:40]!r} is measured down from the top, and "
                "positions are measured up from the bottom; give the box's height less the depth, "
                f"under the heading {AXES[len(table.headings) - 1].name}"
            )
    if not table.is_explicit and any("height" in each.words for each in table.headings[:-1]):
        raise InputError(
            f"{table.summary.file}: has the height before another axis; put it last, or give "
            "the order with `columns`"
        )


def _needs_reading(key: Key, section: Any) -> bool:
    """Whether a section names a file, or has points that must be converted before validation."""
    if not isinstance(section, dict):
        return False
    if key[1] in ("constants", "chemicals"):
        return "file" in section
    is_start = key[-1] == "initial"
    if not is_start and key != LAMP and read_word(section.get("kind")) != "table":
        return False
    if "file" in section or not isinstance(points := section.get("points"), list) or not points:
        return "file" in section
    if (kind := kind_at(key)) is None or key == LAMP:
        return is_start or "unit" in section
    return kind.spec.may_be_list and not isinstance(points[0], list)


def _typed(section: Tree, spec: TableSpec) -> NumericTable:
    try:
        values = np.vectorize(_number, otypes=[float])(np.array(section["points"], dtype=object))
    except ValueError as error:
        raise InputError(f"is no table of numbers with rows of one length: {error}") from None
    return _of_array(values, spec, "")


def _number(value: Any) -> float:
    return value if isinstance(value, float) else read_number(value)


def _of_array(values: Floats, spec: TableSpec, file: str) -> NumericTable:
    where, names = f"{file}: " if file else "", [role.name for role in spec.roles]
    values = values[:, None] if values.ndim == 1 else values
    widths = (1, 2) if spec.may_be_list else (len(names),)
    if values.ndim != 2 or values.shape[1] not in widths or not 0 < len(values) <= limits.ROWS:
        raise InputError(
            f"{where}has the shape {values.shape}; give up to {limits.ROWS:,} rows of "
            f"[{', '.join(names)}]"
        )
    if not np.isfinite(values).all():
        raise InputError(f"{where}holds NaN or infinity; remove those rows")
    columns = {name: str(index + 1) for index, name in enumerate(names[: values.shape[1]])}
    return NumericTable(values, "", TableSummary(file, len(values), columns), is_explicit=True)


def _loaded(path: Path, content: bytes) -> Floats:
    try:
        return np.lib.format.read_array(io.BytesIO(content)).astype(float, casting="same_kind")
    except Exception as error:  # NumPy raises many kinds for a damaged header.
        raise InputError(f"{path}: is no .npy array of numbers ({error}); save it again") from None


def _stored(path: Path, digest: str) -> bytes | None:
    """None if it is missing or damaged: finished results can still be read."""
    try:
        found, content = packed(_loaded(path, read_bytes(path, limits.TABLE_BYTES)))
    except InputError:
        return None
    return content if found == digest else None
