"""Opening the pictures, stacks or films of one series."""

from collections.abc import Sequence
from pathlib import Path

from plankton_hpc.errors import InputError
from plankton_hpc.reading.films import open_film
from plankton_hpc.reading.images import (
    FILM_SUFFIXES,
    TIFF_MARKS,
    ImageFile,
    check_size,
    head_of,
    open_photograph,
)
from plankton_hpc.reading.tiffs import open_tiff


def open_pictures(
    paths: Sequence[Path], channel: int | None, *, needs_channel: bool = True
) -> list[ImageFile]:
    """`channel` counts from 0. Files that OME joins into one stack are opened as one."""
    files, frames, waiting = [], 0, {path.resolve() for path in paths}
    for path in (path for path in paths if path.resolve() in waiting):
        if head_of(path).startswith(TIFF_MARKS):
            file = open_tiff(path, channel, waiting)
        else:
            file = (open_film if path.suffix.lower() in FILM_SUFFIXES else open_photograph)(path)
        files.append(file)
        waiting -= file.parts
        check_size(path, frames := frames + file.frames)
        if needs_channel and channel is not None and channel >= file.channels:
            raise InputError(
                f"{path}: has no channel {channel + 1}; for colours, write red or the like"
            )
        if file.shape != files[0].shape:
            sizes = [" x ".join(map(str, one.shape[::-1])) for one in (file, files[0])]
            raise InputError(
                f"{path}: is {sizes[0]} pixels, and {paths[0]} is {sizes[1]}; measure frames of "
                "one size and orientation"
            )
    return files
