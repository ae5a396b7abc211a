"""state = decay * state + gain * FFT(source), and back to the grid, in three parallel passes.

Rows go eight at a time: four as the real parts of a complex line, four as its imaginary parts.
Only the low modes, which the Gaussian leaves alive, are carried on to the columns.
"""

from typing import NamedTuple

from numba import prange

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.claims import TAKEN, claim, reopen
from plankton_hpc.kernels.fft import Plan, copy, get, put, transform
from plankton_hpc.kernels.jit import helper, inline, parallel_kernel
from plankton_hpc.kernels.lanes import splat, transpose
from plankton_hpc.kernels.spline import copy_ghost_rows
from plankton_hpc.kernels.vector import fma, load, prefetch


class Band(NamedTuple):
    """The live modes. A tile is four neighbouring kx, one to a lane."""

    ky: Array  # which modes along y are alive
    gain: Floats  # [tile, live ky, lane], to include the 1 / (2 n^2) that the transforms leave
    decay: Floats  # [tile, live ky, lane]
    state: Floats  # [tile, live ky, real and imaginary lanes]
    columns: Floats  # [tile, y, real and imaginary lanes], between the passes
    claims: Array  # enough for the tiles, or for the rows in eights


@helper
def _rows_forward(
    source: Floats, row: int, columns: Floats, plan: Plan, line: Floats, spare: Floats
) -> None:
    n, stride = len(plan.slot), source.shape[1]
    for x in range(0, n, 4):
        transpose(source, row * stride + x, stride, line, 8 * x, 8)
        transpose(source, (row + 4) * stride + x, stride, line, 8 * x + 4, 8)
    transform(line, plan, 4 * len(columns))
    # Modes k and -k of the complex line give twice mode k of each of its two real lines.
    for k in range(4 * len(columns)):
        (ar, ai), (br, bi) = get(line, plan.slot[k]), get(line, plan.slot[-k])
        put(spare, 2 * k, ar + br, ai - bi)
        put(spare, 2 * k + 1, ai + bi, br - ar)
    for tile in range(len(columns)):
        to = 8 * (tile * columns.shape[1] + row)
        _prefetch_ahead(columns, to)
        for part in range(4):
            transpose(spare, 64 * tile + 4 * part, 16, columns, to + _part_offset(part), 8)


@inline
def _prefetch_ahead(columns: Floats, at: int) -> None:
    """Tiles lie too far apart for the processor to guess the next."""
    for row in range(8):
        prefetch(columns, at + 8 * (4 * columns.shape[1] + row))


@inline
def _part_offset(part: int) -> int:
    """Where the real and imaginary parts of the first four rows, then the last four, start."""
    return 32 * (part // 2) + 4 * (part % 2)


@helper
def _update_columns(band: Band, tile: int, plan: Plan, line: Floats, spare: Floats) -> None:
    n, zero = len(plan.slot), splat(0.0)
    column, state = band.columns[tile], band.state[tile]
    gains, decays = band.gain[tile], band.decay[tile]
    for y in range(n):
        copy(column, y, line, y)
        put(spare, y, zero, zero)
    transform(line, plan, len(band.ky) // 2)
    for live, k in enumerate(band.ky):
        gain, decay = load(gains, 4 * live), load(decays, 4 * live)
        (old_r, old_i), (add_r, add_i) = get(state, live), get(line, plan.slot[k])
        real, imag = fma(gain, add_r, decay * old_r), fma(gain, add_i, decay * old_i)
        put(state, live, real, imag)
        # The next tile was written by all the threads, so it is slow to come.
        prefetch(column, column.size + 16 * live)
        prefetch(column, column.size + 16 * live + 8)
        put(spare, n - k if k else 0, real, imag)
    transform(spare, plan, n)
    for y in range(n):
        copy(spare, plan.slot[y], column, y)
    for y in range(n, len(column)):
        put(column, y, zero, zero)


@helper
def _rows_backward(
    target: Floats, row: int, columns: Floats, plan: Plan, line: Floats, spare: Floats
) -> None:
    n, stride, zero = len(plan.slot), target.shape[1], splat(0.0)
    for tile in range(len(columns)):
        at = 8 * (tile * columns.shape[1] + row)
        _prefetch_ahead(columns, at)
        for part in range(4):
            transpose(columns, at + _part_offset(part), 8, spare, 64 * tile + 4 * part, 16)
    modes = min(4 * len(columns), n // 2 + 1)
    for k in range(modes):
        (ar, ai), (br, bi) = get(spare, 2 * k), get(spare, 2 * k + 1)
        put(line, k, ar + bi, br - ai)
        put(line, n - k if k else 0, ar - bi, ai + br)
    for k in range(modes, n - modes + 1):
        put(line, k, zero, zero)
    transform(line, plan, n)
    # The ghost columns come for free by reading on around the circle.
    for x in range(n + 3):
        copy(line, plan.slot[x if x < n else x - n], spare, x)
    for x in range(0, n + 3, 4):
        transpose(spare, 8 * x, 8, target, row * stride + x, stride)
        transpose(spare, 8 * x + 4, 8, target, (row + 4) * stride + x, stride)


@parallel_kernel
def filter_grid(source: Floats, target: Floats, band: Band, plan: Plan, scratch: Floats) -> None:
    """Update `band.state` from the padded grid `source`, and write its field to `target`.

    `scratch` holds two lines for each thread. Every line is transformed on its own, so how the
    threads divide them changes no bit.
    """
    threads, tiles, octets = len(scratch), len(band.columns), band.columns.shape[1] // 8
    for stage in range(3):
        claims = band.claims[: tiles if stage == 1 else octets]
        reopen(claims)
        for thread in prange(threads):
            line, spare = scratch[thread, 0], scratch[thread, 1]
            for turn in range(len(claims)):
                i = claim(claims, turn, thread, threads)
                if i == TAKEN:
                    continue
                if stage == 0:
                    _rows_forward(source, 8 * i, band.columns, plan, line, spare)
                elif stage == 1:
                    _update_columns(band, i, plan, line, spare)
                else:
                    _rows_backward(target, 8 * i, band.columns, plan, line, spare)
    copy_ghost_rows(target, len(plan.slot))
