"""Columns of numbers, with decimal points or decimal commas."""

from pathlib import Path
from typing import Any

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.errors import InputError
from plankton_hpc.lab.headings import MISSING, Column

_MAY_BE_THOUSANDS = r"[-+]?[1-9]\d{0,2},\d{3}"


class Decimals:
    """Reads one file's columns piece by piece. `check` then refuses commas that are in doubt."""

    def __init__(self, path: Path, delimiter: str) -> None:
        self._path = path
        self._comma = ""
        self._has_points = False
        self._commas_are_decimal = delimiter == ";"

    def read(self, pandas: Any, cells: Any, column: Column, places: list[int]) -> Floats:
        if cells.dtype.kind in "iuf":
            values: Floats = cells.to_numpy(float)
            is_wrong = np.isinf(values)
            self._has_points |= bool((np.abs(np.modf(values)[0]) > 0).any())
        else:
            text = cells.fillna("").astype(str).str.strip().str.replace("\N{MINUS SIGN}", "-")
            self._note_marks(text, places)
            values = pandas.to_numeric(text.str.replace(",", "."), errors="coerce").to_numpy(float)
            is_wrong = ~np.isfinite(values) & ~text.isin(MISSING).to_numpy()
        if is_wrong.any():
            row = int(is_wrong.argmax())
            cell = str(cells.iloc[row])[:40]
            is_header = cell.strip() == column.heading
            raise InputError(
                f"{self._path}:{places[row]}: {cell!r} in column "
                f"{column.heading or column.place + 1!r} is not a finite number; "
                + (
                    "if tables were joined here, give them as separate files"
                    if is_header
                    else "write it like 1234.5, or remove the row"
                )
            )
        return values

    def _note_marks(self, text: Any, places: list[int]) -> None:
        has_comma = text.str.contains(",", regex=False).to_numpy()
        self._has_points |= bool(text.str.contains(".", regex=False).any())
        if has_comma.any():
            row = int(has_comma.argmax())
            self._comma = self._comma or f"{places[row]}: the comma in {text.iloc[row][:40]!r}"
            if not self._commas_are_decimal:
                self._commas_are_decimal = (
                    not text[has_comma].str.fullmatch(_MAY_BE_THOUSANDS).all()
                )

    def check(self) -> None:
        if self._comma and (self._has_points or not self._commas_are_decimal):
            raise InputError(
                f"{self._path}:{self._comma} is ambiguous; write every number with a decimal "
                "point and no thousands separator"
            )
