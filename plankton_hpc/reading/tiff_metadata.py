"""What a microscope's TIFF file states of its pixels and times. Dots per inch are for printing."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from plankton_hpc.errors import InputError
from plankton_hpc.extras import lab_library
from plankton_hpc.model.quantities import read_quantity

_CENTIMETRES = 3  # as TIFF's unit of resolution


class Stated(NamedTuple):
    sides: tuple[float, float] = (1.0, 1.0)  # of a pixel, across and down
    is_calibrated: bool = False  # The sides are then in metres.
    has_depths: bool = False
    every: float | None = None  # in seconds
    stamps: Mapping[tuple[int, int], float] = {}  # the same, by frame and channel

    def times(self, frames: list[int], channel: int) -> tuple[float, ...] | None:
        """Those that were recorded count before the interval that was asked for."""
        found = [self.stamps[key] for frame in frames if (key := (frame, channel)) in self.stamps]
        if len(found) == len(frames) == len(set(found)) and found == sorted(found):
            return tuple(found)
        return tuple(self.every * frame for frame in frames) if self.every else None


def companion_of(file: Any, path: Path) -> str | None:
    """OME's metadata, if the file only points to where they are."""
    if not file.is_ome or "BinaryOnly" not in file.ome_metadata:
        return None
    companion = path.parent / Path(_ome(file.ome_metadata).binary_only.metadata_file).name
    if not companion.is_file():
        raise InputError(f"{path}: its metadata are in {companion.name}; put that file beside it")
    if companion.suffix.lower() in (".tif", ".tiff"):
        return str(lab_library("tifffile", "reading a TIFF file").tiffcomment(companion))
    return companion.read_text(encoding="utf-8-sig")


def stated_in(file: Any) -> Stated:
    if file.is_ome:
        return _by_ome(_ome(file.ome_metadata).images[0].pixels)
    return _by_imagej(file.imagej_metadata, file.pages[0]) if file.is_imagej else Stated()


def _ome(text: str) -> Any:
    return lab_library("ome_types", "reading an OME file").from_xml(text, validate=False)


def _by_ome(pixels: Any) -> Stated:
    def stated(owner: Any, name: str, unit: str) -> float | None:
        return _in_si(getattr(owner, name), getattr(owner, f"{name}_unit").value, unit)

    across, down, deep = (stated(pixels, f"physical_size_{axis}", "m") for axis in "xyz")
    stamps = {
        (plane.the_t, plane.the_c): time
        for plane in pixels.planes
        if plane.the_z == 0 and (time := stated(plane, "delta_t", "s")) is not None
    }
    sides = (across, down or across) if across else (1.0, 1.0)
    return Stated(sides, bool(across), bool(deep), stated(pixels, "time_increment", "s"), stamps)


def _by_imagej(given: Mapping[str, Any], page: Any) -> Stated:
    unit = re.sub(
        r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), str(given.get("unit"))
    )
    size = None if unit.startswith("inch") else _in_si(1, unit, "m")
    if size and unit == "um" and page.resolutionunit == _CENTIMETRES:
        size = 0.01  # ImageJ then takes the resolution to be what the tag says.
    across, down = ((size or 1) / (dots or 1) for dots in page.resolution)
    every = _in_si(given.get("finterval"), given.get("tunit", "s"), "s")
    # Setting the scale of any stack also gives its slices a spacing, that of the pixels.
    has_depths = "spacing" in given and abs(given["spacing"] * page.resolution[0] - 1) > 1e-3
    return Stated((across, down), bool(size and all(page.resolution)), has_depths, every)


def _in_si(number: Any, unit: str, si_unit: str) -> float | None:
    with suppress(ValueError):
        value = read_quantity(f"{number} {unit}", si_unit, "")
        return value if 0 <= value < 1e30 else None
    return None
