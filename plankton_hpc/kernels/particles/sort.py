"""A stable counting sort of the swarm by tile."""

from typing import NamedTuple

import numpy as np
from numba import prange

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.support.jit import helper, parallel_kernel
from plankton_hpc.kernels.support.vector import prefetch

ROW_BITS = 2  # A tile is four nodes deep along every axis but x.


class Tiling(NamedTuple):
    """A tile's number is the sum of a part for each axis. Numbers past the last count as it."""

    by_plane: Array  # [plane]
    by_rows: Array  # [plane]: in 3D, the step from one strip of rows to the next
    width_bits: int
    dimension: int


@helper
def _count_tiles(swarm: Floats, part: Array, tiling: Tiling, places: Array, counts: Array) -> None:
    first, last, final = part[0], part[1], len(counts) - 1
    x, y = swarm[0, first:last], swarm[1, first:last]
    heights, tiles = swarm[tiling.dimension - 1, first:last], places[first:last]
    for tile in range(len(counts)):
        counts[tile] = 0
    for i in range(len(tiles)):
        plane = np.uint32(heights[i])
        tile = tiling.by_plane[plane] + (np.int32(x[i]) >> tiling.width_bits)
        if tiling.dimension == 3:
            tile += tiling.by_rows[plane] * (np.int32(y[i]) >> ROW_BITS)
        tiles[i] = min(tile, final)
        counts[tiles[i]] += 1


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
def find_places(swarm: Floats, parts: Array, tiling: Tiling, counts: Array, places: Array) -> None:
    """Write where each particle goes to `places`, and where each tile ends to `counts[-1]`.

    `parts` are ranges of particles, [part, 2], in the order that ties keep. `counts` is
    [part, tile].
    """
    for part in prange(len(parts)):
        _count_tiles(swarm, parts[part], tiling, places, counts[part])
    _counts_to_starts(counts)
    for part in prange(len(parts)):
        _tiles_to_places(places[parts[part, 0] : parts[part, 1]], counts[part])


@parallel_kernel
def scatter(values: Floats, places: Array, target: Floats) -> None:
    for i in prange(len(places)):
        prefetch(target, places[i] + 16)  # Each tile fills from its start.
        target[places[i]] = values[i]
