"""A Crank-Nicolson step by sparse factors, on a grid cut into equal tiles by seams.

The tiles are eliminated first. They all have the same factors, so those stay in the cache and
serve eight tiles at once, one to a lane. What is left is a small system on the seams.
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.field.triangular import LANES, Lines, backward, forward, solve
from plankton_hpc.kernels.support.jit import helper, parallel_kernel, signed


class Tiles(NamedTuple):
    """A tile's unknowns are its nodes, then its border: the nodes of the seams that it touches."""

    corners: Array  # [tile]: the flat index of its first node in the padded grid
    offsets: Array  # [node of a tile]: from there
    unknowns: Array  # [node of a tile]
    borders: Array  # [tile, node of its border]: its unknown among the seams'
    inverse_diagonal: Floats
    values: Floats  # scratch: [group of tiles, unknown, lane]


class Seams(NamedTuple):
    entries: Array  # [unknown]: its flat index in the padded grid
    inverse_diagonal: Floats
    values: Floats  # scratch: [unknown]


@helper
def _eliminate(tiles: Tiles, group: int, rows: Lines, field: Floats, source: Floats) -> None:
    x, corners = tiles.values[group], tiles.corners[LANES * group : LANES * (group + 1)]
    for node, offset in enumerate(tiles.offsets):
        for lane, corner in enumerate(corners):
            entry = np.uint64(corner + offset)
            x[tiles.unknowns[node], lane] = 2 * field[entry] + source[entry]
    for unknown in range(len(tiles.offsets), len(x)):
        for lane in range(LANES):
            x[unknown, lane] = 0.0
    forward(rows, x)


@helper
def _solve_seams(tiles: Tiles, seams: Seams, columns: Lines, field: Floats, source: Floats) -> None:
    x, inner = seams.values, len(tiles.offsets)
    for unknown, entry in enumerate(seams.entries):
        x[unknown] = 2 * field[entry] + source[entry]
    for tile in range(len(tiles.corners)):
        for node, unknown in enumerate(tiles.borders[tile]):
            x[unknown] += tiles.values[tile // LANES, inner + node, tile % LANES]
    solve(columns, seams.inverse_diagonal, x)
    for unknown, entry in enumerate(seams.entries):
        field[entry] = x[unknown] - field[entry]


@helper
def _substitute(tiles: Tiles, group: int, columns: Lines, seams: Seams, field: Floats) -> None:
    x, corners = tiles.values[group], tiles.corners[LANES * group : LANES * (group + 1)]
    for lane in range(len(corners)):
        for node, unknown in enumerate(tiles.borders[LANES * group + lane]):
            x[len(tiles.offsets) + node, lane] = seams.values[unknown]
    backward(columns, tiles.inverse_diagonal, x)
    for node, offset in enumerate(tiles.offsets):
        for lane, corner in enumerate(corners):
            entry = np.uint64(corner + offset)
            field[entry] = x[tiles.unknowns[node], lane] - field[entry]


@parallel_kernel
def crank_nicolson_step(
    tiles: Tiles,
    tile_rows: Lines,
    tile_columns: Lines,
    seams: Seams,
    seam_columns: Lines,
    field: Floats,
    source: Floats,
) -> None:
    """Advance the nodes of the flat padded `field`, given dt times the source.

    With M = I - dt A / 2 the explicit half is 2 I - M, so c_new = M^-1 (2 c + dt S) - c.
    """
    for group in prange(len(tiles.values)):
        _eliminate(tiles, signed(group), tile_rows, field, source)
    _solve_seams(tiles, seams, seam_columns, field, source)
    for group in prange(len(tiles.values)):
        _substitute(tiles, signed(group), tile_columns, seams, field)
