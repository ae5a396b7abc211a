"""TIFF files: plain pages, and the stacks of ImageJ and OME."""

import logging
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from plankton_hpc.arrays import Array
from plankton_hpc.errors import InputError
from plankton_hpc.extras import lab_library
from plankton_hpc.model.quantities import read_quantity
from plankton_hpc.reading.images import (
    ORIENTATION_TAG,
    ImageFile,
    check_size,
    decoding,
    upright,
    upright_shape,
)

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _YCBCR = 0, 1, 2, 3, 6


class _RaiseOnError(logging.Handler):
    """Of a file that is cut short, tifffile logs an error and gives the frames that it finds."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.ERROR and "TiffTag" not in record.getMessage():
            raise ValueError(f"it is damaged or cut short: {record.getMessage()}")


@contextmanager
def _strictly(path: Path) -> Iterator[None]:
    logger, handler = logging.getLogger("tifffile"), _RaiseOnError()
    logger.addHandler(handler)
    try:
        with decoding(path):
            yield
    finally:
        logger.removeHandler(handler)


def open_tiff(path: Path, channel: int | None) -> ImageFile:
    """`channel` counts from 0, among those that are stored as pages of their own."""
    tifffile = lab_library("tifffile", "reading a TIFF file")
    lab_library("imagecodecs", "reading a TIFF file")
    # A series that OME spreads over several files is read file by file, as the user names them.
    options = {"_multifile": False}
    with _strictly(path), tifffile.TiffFile(path, **options) as file:
        check_size(path, len(file.pages) // 8)  # before the slower look at each page
        pages = _frames(file, path, channel)
        first = (stack := file.series[pages[0][0]]).keyframe
        check_size(path, len(pages), first.imagelength * first.imagewidth)
        orientation = int(first.tags.valueof(ORIENTATION_TAG, 1))
        shape = upright_shape(first.imagelength, first.imagewidth, orientation)
        channels = stack.shape[stack.axes.index("C")] if "C" in stack.axes else 0
        calibration = _calibration(file, tifffile)

    def read(wanted: Sequence[int]) -> Iterator[Array]:
        with tifffile.TiffFile(path, **options) as file:
            for series, page in (pages[frame] for frame in wanted):
                with _strictly(path):
                    pixels = _samples(file, file.series[series], page)
                yield upright(pixels, orientation)

    return ImageFile(path, len(pages), shape, read, channels, *calibration)


def _frames(file: Any, path: Path, channel: int | None) -> list[tuple[int, int]]:
    """The series and page of each frame."""
    every = dict(enumerate(file.series))
    stacks = {index: one for index, one in every.items() if not one.keyframe.is_reduced} or every
    pages = [(index, page) for index in stacks for page in _pages(stacks[index], path, channel)]
    forms = {(series.keyframe.shape, series.dtype) for series in stacks.values()}
    if len(stacks) > 1 and (len(pages) > len(stacks) or len(forms) > 1 or file.is_ome):
        raise InputError(
            f"{path}: holds {len(stacks)} separate images or stacks; save the one to measure as a "
            "file of its own"
        )
    return pages


def _pages(series: Any, path: Path, channel: int | None) -> list[int]:
    page = series.keyframe
    sizes = {axis: size for axis, size in zip(series.axes, series.shape, strict=True) if size > 1}
    outer = {axis: size for axis, size in sizes.items() if axis not in page.axes}
    count = math.prod(outer.values())
    if count * page.size != series.size or len(outer.keys() - {"C"}) > 1 or "Z" in page.axes:
        raise InputError(
            f"{path}: has the axes {series.axes}, of sizes {series.shape}; project or split it "
            "into a stack with one picture for each time"
        )
    if page.photometric not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _YCBCR):
        raise InputError(f"{path}: is neither grey nor RGB; save it as one of them")
    check_size(path, count // outer.get("C", 1))
    pages = np.arange(count).reshape(list(outer.values()))
    if "C" in outer:
        if channel is None or channel >= outer["C"]:
            raise InputError(
                f"{path}: has {outer['C']} channels; choose one, like --channel 1. If they are "
                "really times, save them as frames (ImageJ: Image > Properties; tifffile: "
                "metadata={'axes': 'TYX'})"
            )
        pages = pages.take(channel, list(outer).index("C"))
    return [int(page) for page in pages.ravel()]


def _samples(file: Any, series: Any, index: int) -> Array:
    page = series.keyframe
    if series.is_truncated:  # ImageJ's large stacks have one header, then all of their pixels.
        file.filehandle.seek(series.dataoffset + index * page.nbytes)
        pixels = file.filehandle.read_array(file.byteorder + page.dtype.char, page.size)
    else:
        pixels = series[index].asarray()
    pixels = pixels.reshape(page.shape)
    pixels = np.moveaxis(pixels, page.axes.index("S"), -1) if "S" in page.axes else pixels
    if page.photometric == _PALETTE and not file.is_imagej:  # ImageJ's palette is only for show.
        return np.asarray(page.colormap.T[pixels.astype(np.intp)])
    if page.photometric == _WHITE_IS_ZERO:
        pixels = (1 if pixels.dtype.kind == "f" else 2**page.bitspersample - 1) - pixels
    return np.atleast_3d(pixels)


def _calibration(file: Any, tifffile: Any) -> tuple[float | None, float | None]:
    """As ImageJ or OME states it. The dots per inch of other files are for printing."""
    across = down = every = ""
    if file.is_ome:
        image = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]
        given = (image[0] if isinstance(image, list) else image)["Pixels"]
        across, down = (
            f"{given.get(name)} {given.get(f'{name}Unit', 'um')}"
            for name in ("PhysicalSizeX", "PhysicalSizeY")
        )
        every = f"{given.get('TimeIncrement')} {given.get('TimeIncrementUnit', 's')}"
    elif file.is_imagej:
        given = file.imagej_metadata
        every = f"{given.get('finterval')} {given.get('tunit', 's')}"
        unit = re.sub(r"(?i)\\u00b5", "u", str(given.get("unit")))
        if not unit.startswith("inch"):
            across, down = (f"{1 / (dots or math.inf)} {unit}" for dots in file.pages[0].resolution)
    sizes = [_stated(text, "m") for text in (across, down)]
    if sizes[0] and sizes[1] and not math.isclose(sizes[0], sizes[1], rel_tol=0.01):
        raise InputError(
            f"{file.filename}: its pixels are {across} by {down}; resample it to square ones"
        )
    return sizes[0], _stated(every, "s")


def _stated(text: str, unit: str) -> float | None:
    with suppress(ValueError):
        return value if 1e-30 < (value := read_quantity(text, unit, "")) < 1e30 else None
    return None
