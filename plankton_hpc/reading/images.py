"""Image files of one frame or many. Opening reads headers only."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from plankton_hpc.arrays import Array
from plankton_hpc.errors import InputError
from plankton_hpc.extras import lab_library

MOST_PIXELS = 160_000_000  # of one frame
MOST_FRAMES = 20_000

TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_OTHER_MARKS = (b"\x89PNG", b"\xff\xd8\xff")
FILM_SUFFIXES = (".avi", ".mp4", ".m4v", ".mov", ".mkv")
_SUFFIXES = (".tif", ".tiff", ".png", ".jpg", ".jpeg", ".bmp", *FILM_SUFFIXES)
_TO_CONVERT = (".gif", ".webp", ".heic", ".heif", ".pdf", ".cr2", ".cr3", ".nef", ".arw", ".dng")
_OF_MICROSCOPES = (".czi", ".nd2", ".lif", ".oib", ".oir", ".vsi", ".ome")
ORIENTATION_TAG = 274


@dataclass(frozen=True)
class ImageFile:
    path: Path
    frames: int
    shape: tuple[int, int]  # rows and columns, upright
    # Those frames, each [row, column, sample]: grey or RGB, then any alpha.
    read: Callable[[Sequence[int]], Iterator[Array]]
    channels: int = 0  # that are stored as pages of their own
    pixel: float | None = None  # its width in metres, if the file is calibrated
    aspect: float = 1.0  # a pixel's height over its width
    times: tuple[float, ...] | None = None  # of the frames in seconds, if the file states them
    parts: frozenset[Path] = frozenset()  # the files that its frames come from, if it has several
    notes: tuple[str, ...] = ()


def head_of(path: Path) -> bytes:
    if not path.is_file():
        what = "is a folder; name its files, like *.png" if path.is_dir() else "is not a file"
        raise InputError(f"{path}: {what}")
    with path.open("rb") as file:
        return file.read(32)


def is_image(path: Path) -> bool:
    head, suffix = head_of(path), path.suffix.lower()
    if suffix in _TO_CONVERT:
        raise InputError(f"{path}: is a {suffix} file; save its frames as TIFF or PNG")
    if suffix in _OF_MICROSCOPES:
        raise InputError(
            f"{path}: is a {suffix} file; convert it to OME-TIFF, which keeps its times and "
            "calibration, with Fiji (Plugins > Bio-Formats > Bio-Formats Exporter) or with "
            f"`bfconvert FILE{suffix} FILE.ome.tif`"
        )
    return head.startswith(TIFF_MARKS + _OTHER_MARKS) or suffix in _SUFFIXES


@contextmanager
def decoding(path: Path) -> Iterator[None]:
    """The libraries raise many kinds of error for a broken file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception as error:
        if type(error).__name__ == "DecompressionBombError":
            raise _too_large(path) from None
        raise InputError(
            f"{path}: cannot be read as a picture ({str(error)[:200]}); if it opens elsewhere, "
            "save it again as TIFF or PNG"
        ) from None


def _too_large(path: Path) -> InputError:
    return InputError(f"{path}: is over the limit of {MOST_PIXELS:,} pixels a frame; crop or bin")


def check_size(where: Path | str, frames: int, pixels: int = 0) -> None:
    if pixels > MOST_PIXELS:
        raise _too_large(Path(where))
    if frames > MOST_FRAMES:
        raise InputError(f"{where}: is over the limit of {MOST_FRAMES:,} frames; keep fewer")


def upright(pixels: Array, orientation: int) -> Array:
    """As a viewer shows it, so that a crop means what the user sees."""
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    rows = -1 if orientation in (3, 4, 7, 8) else 1
    return pixels[::rows, :: -1 if orientation in (2, 3, 6, 7) else 1]


def upright_shape(rows: int, columns: int, orientation: int) -> tuple[int, int]:
    return (columns, rows) if orientation in (5, 6, 7, 8) else (rows, columns)


def open_photograph(path: Path) -> ImageFile:
    """PNG, JPEG or BMP."""
    pillow = lab_library("PIL.Image", "reading a picture")
    with decoding(path), pillow.open(path, formats=("PNG", "JPEG", "BMP")) as image:
        # The further frames of a phone's JPEG are previews and depth maps.
        frames = image.n_frames if image.format == "PNG" else 1
        check_size(path, frames, image.width * image.height)
        # Pillow decodes a whole PNG to look for a late orientation; cameras write it early.
        has_exif = "exif" in image.info
        orientation = image.getexif().get(ORIENTATION_TAG, 1) if has_exif else 1
        shape = upright_shape(image.height, image.width, orientation)

    def read(wanted: Sequence[int]) -> Iterator[Array]:
        with decoding(path):
            image = pillow.open(path)
        with image:
            for frame in wanted:
                with decoding(path):
                    image.seek(frame)
                    pixels = _samples(image, path)
                yield upright(np.atleast_3d(pixels), orientation)

    return ImageFile(path, frames, shape, read)


def _samples(image: Any, path: Path) -> Array:
    is_deep = image.format == "PNG" and image.n_frames == 1 and head_of(path)[24] == 16
    if is_deep:  # Pillow would cut 16-bit colour to 8 bits.
        decode = lab_library("imagecodecs", "reading a 16-bit PNG").png_decode
        return np.asarray(decode(path.read_bytes()))
    if image.mode not in ("L", "LA", "RGB", "RGBA", "I;16") or "transparency" in image.info:
        image = image.convert("RGBA")
    return np.asarray(image)
