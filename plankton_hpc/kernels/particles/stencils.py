"""The spline for a batch of particles: interpolation, and its transpose, spreading."""

from typing import NamedTuple

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.particles.spline import blend_rows, plane_size, weights
from plankton_hpc.kernels.support.jit import Unsigned, helper, inline
from plankton_hpc.kernels.support.lanes import splat
from plankton_hpc.kernels.support.vector import Vector, fma, load, store, transposed

BATCH = 208  # Particles whose stencils are worked out together; they stay in the first cache.

# Where each run of a batch's numbers starts in `Stencils.numbers`.
ALONG_Y = (np.uint64(0), np.uint64(BATCH), np.uint64(2 * BATCH), np.uint64(3 * BATCH))
ALONG_X = np.uint64(4 * BATCH)
VALUES = 5 * BATCH
ALONG_Z = (np.uint64(6 * BATCH), np.uint64(7 * BATCH), np.uint64(8 * BATCH), np.uint64(9 * BATCH))
SPARE = 10 * BATCH
STENCIL_SIZE = 11 * BATCH


class Stencils(NamedTuple):
    """Like numbers lie one after another for the whole batch, so that their loops vectorise."""

    corners: Array  # [2 BATCH]: each stencil's flat start, then scratch
    numbers: Floats  # the four weights along y, the fraction along x, a value, the weights along z


@inline
def _weigh(numbers: Floats, starts: tuple[np.uint64, ...], i: Unsigned, t: float) -> None:
    s = 1.0 - t
    first, last = s * s * s * (1 / 6), t * t * t * (1 / 6)
    second = fma(t * t, fma(0.5, t, -1.0), 2 / 3)
    numbers[starts[0] + i] = first
    numbers[starts[1] + i] = second
    numbers[starts[2] + i] = 1.0 - first - second - last
    numbers[starts[3] + i] = last


@helper
def locate(swarm: Floats, start: int, stop: int, grid: Floats, origin: int, at: Stencils) -> None:
    """Fill in the stencils of particles `start` to `stop`."""
    corners, numbers, stride = at.corners, at.numbers, grid.shape[-1]
    x, y, z = swarm[0, start:stop], swarm[1, start:stop], swarm[2, start:stop]
    lowest_row = origin if grid.ndim == 2 else 0
    for i in range(np.uint64(len(x))):
        column, row = np.floor(x[i]), np.floor(y[i])
        corners[i] = np.int32(fma(row - lowest_row, stride, column))
        _weigh(numbers, ALONG_Y, i, y[i] - row)
        numbers[ALONG_X + i] = x[i] - column
    if grid.ndim == 3:
        for i in range(np.uint64(len(z))):
            plane = np.floor(z[i])
            corners[i] += np.int32((plane - origin) * plane_size(grid))
            _weigh(numbers, ALONG_Z, i, z[i] - plane)
    for beyond in range(len(x), min(len(x) + 3, BATCH)):  # `interpolate` goes in fours.
        corners[beyond] = 0


@inline
def nearest_below(grid: Floats, up: int, at: Stencils, i: Unsigned) -> int:
    """Of the entries just under located particle `i`, along the axis `up`, the nearest to it."""
    w = at.numbers
    entry = at.corners[i] + 1 + ((up != 0) & (w[ALONG_X + i] >= 0.5))
    entry += grid.shape[-1] * (1 + ((up != 1) & (w[ALONG_Y[2] + i] >= w[ALONG_Y[1] + i])))
    if grid.ndim == 3:
        entry += plane_size(grid) * (1 + ((up != 2) & (w[ALONG_Z[2] + i] >= w[ALONG_Z[1] + i])))
    return entry


@inline
def _blend_located(field: Floats, at: Stencils, i: Unsigned) -> Vector:
    """The four coefficients along x that are left once the other axes are summed."""
    corner, w = at.corners[i], at.numbers
    w0, w1, w2, w3 = w[ALONG_Y[0] + i], w[ALONG_Y[1] + i], w[ALONG_Y[2] + i], w[ALONG_Y[3] + i]
    blend = blend_rows(field, corner, w0, w1, w2, w3)
    if field.ndim == 3:
        blend = blend * splat(w[ALONG_Z[0] + i])
        for plane in range(1, 4):
            level = blend_rows(field, corner + plane * plane_size(field), w0, w1, w2, w3)
            blend = fma(splat(w[ALONG_Z[plane] + i]), level, blend)
    return blend


@helper
def interpolate(field: Floats, at: Stencils, count: int) -> None:
    """Write the spline's value at each located particle to `at.numbers`, from `VALUES` on."""
    one, two, three = np.uint64(1), np.uint64(2), np.uint64(3)
    for first in range(0, count, 4):
        i = np.uint64(first)
        a, b = _blend_located(field, at, i), _blend_located(field, at, i + one)
        c, d = _blend_located(field, at, i + two), _blend_located(field, at, i + three)
        a, b, c, d = transposed((a, b, c, d))
        # Six times the cubic with the four coefficients a to d, by Horner's rule.
        t, inner = load(at.numbers, ALONG_X + i), b - c
        cubic = fma(splat(3.0), inner, d - a)
        square = fma(cubic, t, splat(3.0) * ((a - b) - inner))
        linear = fma(square, t, splat(3.0) * (c - a))
        store(at.numbers, VALUES + first, fma(linear, t, fma(splat(4.0), b, a + c)) * splat(1 / 6))


@inline
def spread(window: Floats, corner: int, at: Stencils, i: Unsigned) -> None:
    """Add located particle `i`'s value to `window`, in which its stencil starts at `corner`."""
    w = at.numbers
    down = w[ALONG_Y[0] + i], w[ALONG_Y[1] + i], w[ALONG_Y[2] + i], w[ALONG_Y[3] + i]
    across = weights(w[ALONG_X + i]) * splat(w[np.uint64(VALUES) + i])
    for plane in range(4 if window.ndim == 3 else 1):
        level = across * splat(w[ALONG_Z[plane] + i]) if window.ndim == 3 else across
        for row in range(4):
            entry = corner + plane * plane_size(window) + row * window.shape[-1]
            store(window, entry, fma(splat(down[row]), level, load(window, entry)))
