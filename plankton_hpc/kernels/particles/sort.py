"""A stable counting sort of the swarm by tile: strips of rows, and along each strip."""

from typing import NamedTuple

import numpy as np
from numba import prange

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.support.jit import helper, parallel_kernel, share
from plankton_hpc.kernels.support.vector import prefetch


class Tiling(NamedTuple):
    height_bits: int  # A tile is 2 ** height_bits rows high.
    width_bits: int
    across: int  # tiles in a strip


@helper
def _count_tiles(x: Floats, y: Floats, tiling: Tiling, tiles: Array, counts: Array) -> None:
    for tile in range(len(counts)):
        counts[tile] = 0
    for i in range(len(y)):
        strip, along = np.int32(y[i]) >> tiling.height_bits, np.int32(x[i]) >> tiling.width_bits
        tiles[i] = strip * tiling.across + along
    for tile in tiles:
        counts[tile] += 1


@helper
def _counts_to_starts(counts: Array) -> None:
    start = 0
    for tile in range(counts.shape[1]):
        for part in range(len(counts)):
            counts[part, tile], start = start, start + counts[part, tile]


@helper
def _tiles_to_places(places: Array, starts: Array) -> None:
    for i in range(len(places)):
        tile = places[i]
        places[i] = starts[tile]
        starts[tile] += 1


@parallel_kernel
def find_places(x: Floats, y: Floats, tiling: Tiling, counts: Array, places: Array) -> None:
    """Write where each particle goes to `places`. `counts` is scratch, [part, tile]."""
    parts = len(counts)
    for part in prange(parts):
        first, last = share(len(y), part, parts)
        _count_tiles(x[first:last], y[first:last], tiling, places[first:last], counts[part])
    _counts_to_starts(counts)
    for part in prange(parts):
        first, last = share(len(y), part, parts)
        _tiles_to_places(places[first:last], counts[part])


@parallel_kernel
def scatter(values: Floats, places: Array, target: Floats) -> None:
    for i in prange(len(values)):
        prefetch(target, places[i] + 16)  # Each tile fills from its start.
        target[places[i]] = values[i]
