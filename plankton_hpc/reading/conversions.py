"""Tables that are not plain text: Excel's workbooks, and TrackMate's XML."""

import csv
import io
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from plankton_hpc.errors import InputError
from plankton_hpc.extras import lab_library
from plankton_hpc.reading import limits
from plankton_hpc.reading.images import head_of

_Rows = Iterator[Iterable[Any]]


def converted_text(path: Path) -> str | None:
    """The table with tabs between its columns; None for a file that is text already."""
    suffix = path.suffix.lower()
    if suffix in (".xls", ".ods", ".numbers") and _is_binary(path):
        raise InputError(f"{path}: is a {suffix} file; save it as .xlsx or CSV")
    if suffix not in (".xlsx", ".xlsm", ".xml") or not path.is_file():
        return None
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    try:
        with warnings.catch_warnings(action="ignore"):
            for count, row in enumerate((_spots if suffix == ".xml" else _sheet)(path)):
                if count > limits.ROWS:
                    raise InputError(f"{path}: has more than {limits.ROWS:,} rows; shorten it")
                writer.writerow(row)
    except InputError:
        raise
    except Exception as error:  # The libraries raise many kinds for a broken file.
        raise InputError(f"{path}: cannot be read ({str(error)[:200]}); save it as CSV") from None
    return text.getvalue()


def _is_binary(path: Path) -> bool:
    """ImageJ has long saved its tables as text under the name .xls."""
    return path.is_file() and head_of(path).startswith((b"\xd0\xcf\x11\xe0", b"PK\x03\x04"))


def _sheet(path: Path) -> _Rows:
    """Of the one sheet that has numbers. A formula gives the value that was saved with it."""
    with path.open("rb") as file:
        load = lab_library("openpyxl", "reading a workbook").load_workbook
        sheets = load(file, read_only=True, data_only=True).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # Some programs state a wrong size.
        filled = [s for s in sheets if any(type(x) in (int, float) for r in s.values for x in r)]
        if len(filled) > 1:
            names = ", ".join(repr(sheet.title) for sheet in filled[:8])
            raise InputError(f"{path}: has numbers in the sheets {names}; save one on its own")
        width = 0
        for row in (filled or sheets)[0].values:
            width = max(width, len(row))
            yield [*map(_entry, row), *[""] * (width - len(row))]


def _entry(value: Any) -> Any:
    if not hasattr(value, "total_seconds"):
        return value
    minutes, seconds = divmod(value.total_seconds(), 60)  # A duration, such as 25:30.
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"


def _spots(path: Path) -> _Rows:
    """Of a saved session, or of the file from `Export tracks to XML`."""
    root = ElementTree.parse(path).getroot()
    model = root.find("Model")
    if model is None and root.tag != "Tracks":
        raise InputError(f"{path}: is not TrackMate's XML; save its table of spots as CSV")
    given = root.attrib if model is None else model.attrib
    length = given.get("spatialunits") or given.get("spaceUnits", "pixel")
    time = given.get("timeunits") or given.get("timeUnits", "frame")
    yield "TRACK_ID", "FRAME", f"POSITION_T ({time})", *(f"POSITION_{a} ({length})" for a in "XYZ")
    if model is not None:
        tracks = _tracks_by_spot(model)
        names = "FRAME", "POSITION_T", "POSITION_X", "POSITION_Y", "POSITION_Z"
        for spot in model.iter("Spot"):
            if float(spot.get("VISIBILITY", 1)):
                yield tracks.get(spot.attrib["ID"]), *(spot.attrib[name] for name in names)
    for number, track in enumerate(root.findall("particle")):
        for spot in track:
            frame, interval = spot.attrib["t"], float(given.get("frameInterval", 1))
            yield number, frame, float(frame) * interval, *(spot.attrib[axis] for axis in "xyz")


def _tracks_by_spot(model: ElementTree.Element) -> dict[str, str]:
    """Only the tracks that passed the session's filters count."""
    kept = {each.attrib["TRACK_ID"] for each in model.iter("TrackID")}
    return {
        edge.attrib[end]: track.attrib["TRACK_ID"]
        for track in model.iter("Track")
        if track.attrib["TRACK_ID"] in kept or model.find("FilteredTracks") is None
        for edge in track
        for end in ("SPOT_SOURCE_ID", "SPOT_TARGET_ID")
    }
