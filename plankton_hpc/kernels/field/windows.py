"""A grid held as a sum of windows: bands of whole planes, which may overlap and wrap.

A plane is all that shares a place on the last axis: in 2D, a row.
"""

from typing import NamedTuple

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.support.jit import helper
from plankton_hpc.kernels.support.lanes import splat_wide
from plankton_hpc.kernels.support.vector import store


class Windows(NamedTuple):
    rows: Floats  # [plane, (row,) padded column]: all the windows, one after another
    offsets: Array  # [window]: where it starts in `rows`
    origins: Array  # [window]: the plane of the padded grid that its first adds to
    heights: Array  # [window]


def one_window(padded_grid: Floats, n: int) -> Windows:
    return Windows(padded_grid, np.array([0]), np.array([0]), np.array([n]))


@helper
def clear(planes: Floats) -> None:
    for at in range(0, planes.size, 8):
        store(planes, at, splat_wide(0.0))


@helper
def copy_ghost_rows(grid: Floats, n: int) -> None:
    for row in range(3):
        for column in range(n + 3):
            grid[n + row, column] = grid[row, column]


@helper
def find_row(windows: Windows, n: int, row: int) -> int:
    """Where in `windows.rows` the last window to hold this row of the grid has it; 0 if none."""
    found = 0
    for window in range(len(windows.heights)):
        depth = (row - windows.origins[window]) % n
        if depth < windows.heights[window]:
            found = windows.offsets[window] + depth
    return found


@helper
def sum_rows(windows: Windows, n: int, first: int, sums: Floats) -> None:
    """Fill `sums` with the grid's rows from `first`, ghost columns folded in; zeros from row n."""
    clear(sums)
    last = min(first + len(sums), n)
    for window, height in enumerate(windows.heights):
        for origin in range(windows.origins[window], -height, -n):
            for row in range(max(first, origin), min(last, origin + height)):
                total, part = (
                    sums[row - first],
                    windows.rows[windows.offsets[window] + row - origin],
                )
                for column in range(np.uint64(n)):
                    total[column] += part[column]
                for column in range(3):
                    total[column] += part[n + column]
