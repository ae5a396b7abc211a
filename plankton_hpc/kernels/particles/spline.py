"""The periodic cubic B-spline: interpolation from a grid, and its transpose, spreading onto one.

Positions are in cells, in [0, n). Grids are padded so that no stencil wraps: entry [j, i] belongs
to node (i - 1, j - 1), and rows and columns n to n + 2 are ghosts of 0 to 2. A particle in cell
(i, j) then touches the 4 x 4 entries from [j, i].
"""

import numpy as np
from numba import prange

from plankton_hpc.arrays import Array, Floats, aligned_zeros
from plankton_hpc.kernels.support.jit import helper, inline, parallel_kernel, signed
from plankton_hpc.kernels.support.lanes import splat, total
from plankton_hpc.kernels.support.vector import Vector, fma, lane, load, pack, store, transposed


def padded_side(n: int) -> int:
    """Room for n nodes and their ghosts, in whole tiles of the FFT."""
    return (n + 3 + 7) // 8 * 8


def padded_grid(n: int) -> Floats:
    return aligned_zeros(padded_side(n), padded_side(n))


@helper
def copy_ghost_rows(grid: Floats, n: int) -> None:
    for row in range(3):
        for column in range(n + 3):
            grid[n + row, column] = grid[row, column]


@inline
def _weights(fraction: float) -> Vector:
    """The weights of the four nodes around a point that lies `fraction` into its cell."""
    t = splat(fraction)
    weights = fma(pack(-1 / 6, 1 / 2, -1 / 2, 1 / 6), t, pack(1 / 2, -1.0, 1 / 2, 0.0))
    weights = fma(weights, t, pack(-1 / 2, 0.0, 1 / 2, 0.0))
    return fma(weights, t, pack(1 / 6, 2 / 3, 1 / 6, 0.0))


@inline
def _slopes(fraction: float) -> Vector:
    t = splat(fraction)
    slopes = fma(pack(-1 / 2, 3 / 2, -3 / 2, 1 / 2), t, pack(1.0, -2.0, 1.0, 0.0))
    return fma(slopes, t, pack(-1 / 2, 0.0, 1 / 2, 0.0))


@inline
def _blend_rows(grid: Floats, corner: int, w0: float, w1: float, w2: float, w3: float) -> Vector:
    stride = grid.shape[1]
    upper = fma(splat(w1), load(grid, corner + stride), splat(w0) * load(grid, corner))
    upper = fma(splat(w2), load(grid, corner + 2 * stride), upper)
    return fma(splat(w3), load(grid, corner + 3 * stride), upper)


@inline
def gradient(field: Floats, x: float, y: float) -> tuple[float, float]:
    """The slope of the spline with coefficients `field`, per cell."""
    column, row = int(x), int(y)
    corner = row * field.shape[1] + column
    w, s = _weights(y - row), _slopes(y - row)
    values = _blend_rows(field, corner, lane(w, 0), lane(w, 1), lane(w, 2), lane(w, 3))
    slopes = _blend_rows(field, corner, lane(s, 0), lane(s, 1), lane(s, 2), lane(s, 3))
    return total(values * _slopes(x - column)), total(slopes * _weights(x - column))


BATCH = 208  # Particles whose stencils are worked out together; they stay in the first cache.
_ACROSS = np.uint64(4 * BATCH)
_DOWN = (np.uint64(0), np.uint64(BATCH), np.uint64(2 * BATCH), np.uint64(3 * BATCH))
VALUES = 5 * BATCH  # where a value for each particle follows the stencils
STENCIL_SIZE = 6 * BATCH


@helper
def locate(x: Floats, y: Floats, stride: int, corners: Array, stencils: Floats) -> None:
    """Fill `corners` with each stencil's flat start, and `stencils` with what weighs it.

    That is the four weights along y, one after another for the whole batch so that this loop
    vectorises, and then the fraction along x.
    """
    for i in range(np.uint64(len(x))):
        column, row = np.floor(x[i]), np.floor(y[i])
        corners[i] = np.int32(fma(row, stride, column))
        t = y[i] - row
        s = 1.0 - t
        first, last = s * s * s * (1 / 6), t * t * t * (1 / 6)
        second = fma(t * t, fma(0.5, t, -1.0), 2 / 3)
        stencils[_DOWN[0] + i] = first
        stencils[_DOWN[1] + i] = second
        stencils[_DOWN[2] + i] = 1.0 - first - second - last
        stencils[_DOWN[3] + i] = last
        stencils[_ACROSS + i] = x[i] - column


@inline
def _blend_located(field: Floats, corners: Array, stencils: Floats, i: np.uint64) -> Vector:
    w0, w1 = stencils[_DOWN[0] + i], stencils[_DOWN[1] + i]
    return _blend_rows(field, corners[i], w0, w1, stencils[_DOWN[2] + i], stencils[_DOWN[3] + i])


@helper
def interpolate(field: Floats, corners: Array, stencils: Floats, count: int) -> None:
    """Write the spline's value at each located particle to `stencils`, from `VALUES` on.

    It goes in fours. The last may take in a few old stencils, which are still inside the grid.
    """
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)
    for first in range(0, count, 4):
        i = np.uint64(first)
        a, b, c, d = transposed(
            (
                _blend_located(field, corners, stencils, i),
                _blend_located(field, corners, stencils, i + one),
                _blend_located(field, corners, stencils, i + two),
                _blend_located(field, corners, stencils, i + three),
            )
        )
        # Six times the cubic with the four coefficients a to d, by Horner's rule.
        t, inner = load(stencils, _ACROSS + i), b - c
        cubic = fma(splat(3.0), inner, d - a)
        square = fma(cubic, t, splat(3.0) * ((a - b) - inner))
        linear = fma(square, t, splat(3.0) * (c - a))
        store(stencils, VALUES + first, fma(linear, t, fma(splat(4.0), b, a + c)) * splat(1 / 6))


@inline
def spread(
    window: Floats,
    origin: int,
    n: int,
    corners: Array,
    stencils: Floats,
    i: np.uint64,
    amount: float,
) -> None:
    """Add an amount at located particle `i` to `window`, whose first row is the grid's `origin`."""
    stride = window.shape[1]
    corner = corners[i] - origin * stride
    corner += n * stride if corner < 0 else 0
    across = _weights(stencils[_ACROSS + i]) * splat(amount)
    for row in range(4):
        at = corner + row * stride
        store(window, at, fma(splat(stencils[_DOWN[row] + i]), across, load(window, at)))


@helper
def _node_row(field: Floats, row: int, nodes: Floats) -> None:
    above, level, below = field[row], field[row + 1], field[row + 2]
    one, two = np.uint64(1), np.uint64(2)
    for i in range(np.uint64(len(nodes))):
        left = above[i] + 4 * level[i] + below[i]
        middle = above[i + one] + 4 * level[i + one] + below[i + one]
        right = above[i + two] + 4 * level[i + two] + below[i + two]
        nodes[i] = (left + 4 * middle + right) * (1 / 36)


@parallel_kernel
def node_values(field: Floats, nodes: Floats) -> None:
    """Write the spline's values at the nodes to the plain n x n array `nodes`."""
    for row in prange(len(nodes)):
        _node_row(field, signed(row), nodes[row])
