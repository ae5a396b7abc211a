"""Cutting arrays into chunks, and moving them a few chunks at a time."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from plankton_hpc.arrays import Streamed

CHUNK_BYTES = 1 << 20
_CHUNKS_IN_BLOCK = 4

Shape = tuple[int, ...]


def chunk_shape(shape: Shape, dtype: Any) -> Shape:
    """Whole rows, of about a megabyte."""
    chunks: list[int] = []
    room = CHUNK_BYTES // np.dtype(dtype).itemsize
    for size in reversed(shape):
        pieces = math.ceil(size / max(room, 1))
        chunks.insert(0, math.ceil(size / pieces))
        room //= size
    return tuple(chunks)


def blocks(shape: Shape, dtype: Any) -> Iterator[tuple[slice, ...]]:
    """Indices that cover an array in the order of memory, each of a few whole chunks."""
    if 0 in shape:
        return
    steps = list(chunk_shape(shape, dtype))
    cut = [axis for axis, size in enumerate(shape) if steps[axis] < size]
    if cut:
        steps[cut[-1]] *= _CHUNKS_IN_BLOCK
    along_axes = (
        [slice(start, min(start + step, size)) for start in range(0, size, step)]
        for size, step in zip(shape, steps, strict=True)
    )
    yield from itertools.product(*along_axes)


def copy_into(target: Any, values: Any, at: tuple[int, ...] = ()) -> None:
    """`target[at] = values`, for `Streamed` values or any that can be sliced."""
    if values.shape != target.shape[len(at) :]:
        raise RuntimeError(f"an array of {values.shape} does not fit {target.shape}")
    if isinstance(values, np.ndarray) and values.nbytes <= CHUNK_BYTES:
        target[at] = values
    elif isinstance(values, Streamed):
        _copy_pieces(target, values, at)
    else:
        for block in blocks(values.shape, values.dtype):
            target[(*at, *block)] = values[block]


def _copy_pieces(target: Any, values: Streamed, at: tuple[int, ...]) -> None:
    start = 0
    for piece in values.pieces():
        # HDF5 would broadcast a wrong shape, and leave zeros where a piece is missing.
        if piece.shape[1:] != values.shape[1:] or start + len(piece) > values.shape[0]:
            raise RuntimeError(f"a piece of {piece.shape} does not fit {values.shape} at {start}")
        if len(piece):
            target[(*at, slice(start, start + len(piece)))] = piece
        start += len(piece)
    if start < values.shape[0]:
        raise RuntimeError(f"the pieces of an array of {values.shape} end at {start}")
