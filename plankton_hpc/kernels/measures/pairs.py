"""Counting pairs of points by their distance in a periodic box."""

import math
from typing import NamedTuple

import numpy as np
from numba import prange

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.support.jit import helper, kernel, parallel_kernel, signed
from plankton_hpc.kernels.support.vector import fma

RUN = 512  # Partners whose bins are worked out together.
# Successive partners go to different copies of the histogram, so that when they share a bin one
# addition need not wait for the other.
COPIES = 4


class Cells(NamedTuple):
    """Points sorted into `side` x `side` cells, in units of a bin's width. `side` is not 2."""

    x: Floats
    y: Floats
    cell: Array  # of each point
    starts: Array  # of each cell's points
    side: int
    box: float


@helper
def _count_partners(
    cells: Cells, i: int, first: int, last: int, slots: Array, counts: Array
) -> None:
    x, y, box, beyond = cells.x[i], cells.y[i], cells.box, float(len(counts) // COPIES - 1)
    for start in range(first, last, RUN):
        stop = min(start + RUN, last)
        xs, ys = cells.x[start:stop], cells.y[start:stop]
        for j in range(len(xs)):
            dx, dy = abs(xs[j] - x), abs(ys[j] - y)
            dx, dy = min(dx, box - dx), min(dy, box - dy)
            distance = min(math.sqrt(fma(dx, dx, dy * dy)), beyond)
            slots[j] = np.int32(distance) * COPIES + (j & (COPIES - 1))
        for j in range(len(xs)):
            counts[slots[j]] += 1


@helper
def _count_around(cells: Cells, i: int, slots: Array, counts: Array) -> None:
    """Later points of the same cell, and half of the neighbouring cells: each pair once."""
    side, home = cells.side, signed(cells.cell[i])
    _count_partners(cells, i, i + 1, cells.starts[home + 1], slots, counts)
    if side > 1:
        for right, up in ((1, 0), (-1, 1), (0, 1), (1, 1)):
            other = (home // side + up) % side * side + (home + right) % side
            _count_partners(cells, i, cells.starts[other], cells.starts[other + 1], slots, counts)


@parallel_kernel
def count_pairs(cells: Cells, first: int, last: int, slots: Array, counts: Array) -> None:
    """Add the pairs of points `first` to `last` to `counts`, [thread, bin and copy].

    The last bin takes all that are too far apart. `slots` is scratch, [thread, RUN].
    """
    for thread in prange(len(counts)):
        for i in range(first + signed(thread), last, len(counts)):
            _count_around(cells, i, slots[thread], counts[thread])


@kernel
def histogram_points(positions: Floats, per_length: float, counts: Floats) -> None:
    """Add [point, 2] `positions`, which lie in the box, to the square grid `counts`."""
    last = len(counts) - 1
    for i in range(len(positions)):
        row, column = int(positions[i, 1] * per_length), int(positions[i, 0] * per_length)
        counts[min(row, last), min(column, last)] += 1
