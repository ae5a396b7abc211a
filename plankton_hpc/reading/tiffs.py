"""TIFF files. tifffile finds the axes of ImageJ's and OME's stacks."""

import logging
import math
from collections.abc import Iterator, Sequence, Set
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from plankton_hpc.arrays import Array
from plankton_hpc.errors import InputError
from plankton_hpc.extras import lab_library
from plankton_hpc.reading.images import (
    ORIENTATION_TAG,
    ImageFile,
    check_size,
    decoding,
    upright,
    upright_shape,
)
from plankton_hpc.reading.tiff_metadata import companion_of, stated_in

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _YCBCR = 0, 1, 2, 3, 6
_JPEG = (6, 7)  # These compressions are decoded to RGB.
_RGB_FROM_YCBCR = np.array([[1, 1, 1], [0, -0.344136, 1.772], [1.402, -0.714136, 0]])


class _RaiseOnError(logging.Handler):
    """Of a file that is cut short, tifffile logs an error and gives the frames that it finds."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.ERROR and "TiffTag" not in record.getMessage():
            raise ValueError(f"it is damaged or cut short: {record.getMessage()}")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    tifffile = lab_library("tifffile", "reading a TIFF file")
    lab_library("imagecodecs", "reading a TIFF file")
    logger, handler = logging.getLogger("tifffile"), _RaiseOnError()
    logger.addHandler(handler)
    try:
        with decoding(path):
            with tifffile.TiffFile(path) as file:
                companion = companion_of(file, path)
            with tifffile.TiffFile(path, omexml=companion) as file:
                yield file
    finally:
        logger.removeHandler(handler)


def open_tiff(path: Path, channel: int | None, named: Set[Path]) -> ImageFile:
    """`channel` counts from 0. OME may spread a stack over files, of which the `named` are read."""
    with _opened(path) as file:
        check_size(path, len(file.pages) // 64)  # before the slower look at each page
        stacks, stated = _stacks(file, path), stated_in(file)
        series, first = file.series[stacks[0]], file.series[stacks[0]].keyframe
        pages, notes = _pages(series, path, stated.has_depths)
        owners = _owners(series, pages, path)
        parts = frozenset(part for part in map(Path, np.unique(owners)) if part in named)
        is_named = np.asarray(np.isin(owners, [*map(str, parts)]).all(axis=2))
        channel = _channel(path, channel, np.asarray(is_named.any(axis=0)))
        kept = np.flatnonzero(is_named[:, channel])
        if len(kept) < len(pages):
            notes.append(f"{len(pages) - len(kept)} more frames are in files that are not named")
        frames = [(stack, each) for stack in stacks for each in pages[kept, channel]]
        check_size(path, len(frames), first.imagelength * first.imagewidth)
        orientation = int(first.tags.valueof(ORIENTATION_TAG, 1))
        shape = upright_shape(first.imagelength, first.imagewidth, orientation)

    def read(wanted: Sequence[int]) -> Iterator[Array]:
        with _opened(path) as file:
            for stack, depths in (frames[frame] for frame in wanted):
                planes = (_samples(file, file.series[stack], int(page)) for page in depths)
                mean = next(planes) if len(depths) == 1 else sum(p / len(depths) for p in planes)
                yield upright(np.asarray(mean), orientation)

    times = stated.times(kept.tolist(), channel) if len(stacks) == 1 else None
    sides = stated.sides if orientation < 5 else stated.sides[::-1]
    channels = pages.shape[1] * (pages.shape[1] > 1)
    pixel, aspect = sides[0] if stated.is_calibrated else None, sides[1] / sides[0]
    return ImageFile(
        path, len(frames), shape, read, channels, pixel, aspect, times, parts, tuple(notes)
    )


def _stacks(file: Any, path: Path) -> list[int]:
    """One series, or else several that are each one frame."""
    every = dict(enumerate(file.series))
    stacks = {index: one for index, one in every.items() if not one.keyframe.is_reduced} or every
    forms = {(series.shape, series.dtype) for series in stacks.values()}
    are_frames = all(series.size == series.keyframe.size for series in stacks.values())
    if len(stacks) > 1 and (not are_frames or len(forms) > 1 or file.is_ome):
        raise InputError(
            f"{path}: holds {len(stacks)} separate images or stacks; save the one to measure as a "
            "file of its own"
        )
    return list(stacks)


def _pages(series: Any, path: Path, has_depths: bool) -> tuple[Array, list[str]]:
    """[time, channel, depth]: the number of each page; and notes."""
    page = series.keyframe
    outer = {
        a: n for a, n in zip(series.axes, series.shape, strict=True) if n > 1 and a not in page.axes
    }
    count, others = math.prod(outer.values()), [axis for axis in outer if axis not in "CZ"]
    if count * page.size != series.size or len(others) > 1 or "Z" in page.axes:
        raise InputError(
            f"{path}: has the axes {series.axes}, of sizes {series.shape}; project or split it "
            "into a stack with one picture for each time"
        )
    if page.photometric not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _YCBCR):
        raise InputError(f"{path}: is neither grey nor RGB; save it as one of them")
    # ImageJ calls the pages of any plain stack slices, so only a stated spacing makes them depths.
    is_deep = "Z" in outer and bool(others or has_depths)
    order = [*(others or ["Z"] * (not is_deep)), "C", *["Z"] * is_deep]
    pages = np.arange(count).reshape(list(outer.values()))
    pages = pages.transpose([list(outer).index(axis) for axis in order if axis in outer])
    depths, notes = outer["Z"] if is_deep else 1, []
    check_size(path, count // outer.get("C", 1) // depths)
    if is_deep:
        notes.append(
            f"the {depths} slices are depths, and are averaged; if they are times, save them as "
            "frames (ImageJ: Image > Properties)"
        )
    elif "Z" in outer:
        notes.append(
            "the stack's slices are taken as times; if they are depths, project them first"
        )
    return pages.reshape(-1, outer.get("C", 1), depths), notes


def _owners(series: Any, pages: Array, path: Path) -> Array:
    """The file that holds each page; empty for a page that is missing."""
    if not series.parent.is_ome or series.is_truncated:
        return np.full(pages.shape, str(path.resolve()))
    held = series.pages
    return np.array([str(Path(p.parent.filehandle.path).resolve()) if p else "" for p in held])[
        pages
    ]


def _channel(path: Path, channel: int | None, is_present: Array) -> int:
    if channel is None and is_present.sum() == 1:
        return int(is_present.argmax())
    if channel is None or channel >= len(is_present) > 1:
        raise InputError(
            f"{path}: has {len(is_present)} channels; choose one, like --channel 1. If they are "
            "really times, save them as frames (ImageJ: Image > Properties; tifffile: "
            "metadata={'axes': 'TYX'})"
        )
    if not is_present[channel := min(channel, len(is_present) - 1)]:
        raise InputError(f"{path}: channel {channel + 1} is in other files; name those")
    return channel


def _samples(file: Any, series: Any, index: int) -> Array:
    page = series.keyframe
    if series.is_truncated:  # ImageJ's large stacks have one header, then all of their pixels.
        file.filehandle.seek(series.dataoffset + index * page.nbytes)
        pixels = file.filehandle.read_array(file.byteorder + page.dtype.char, page.size)
    else:
        pixels = series[index].asarray()
    pixels = pixels.reshape(page.shape)
    pixels = np.moveaxis(pixels, page.axes.index("S"), -1) if "S" in page.axes else pixels
    if file.is_imagej:  # Its palettes and its inversion are only for show.
        return np.atleast_3d(pixels)
    if page.photometric == _PALETTE:
        return np.asarray(page.colormap.T[pixels.astype(np.intp)])
    if page.photometric == _YCBCR and page.compression not in _JPEG:
        top = 2**page.bitspersample
        colours = (pixels - np.array([0, top / 2, top / 2])) @ _RGB_FROM_YCBCR
        return np.asarray(np.clip(colours.round(), 0, top - 1), pixels.dtype)
    if page.photometric == _WHITE_IS_ZERO:
        pixels = (1 if pixels.dtype.kind == "f" else 2**page.bitspersample - 1) - pixels
    return np.atleast_3d(pixels)
