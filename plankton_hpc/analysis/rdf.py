"""The radial distribution function g(r) in a periodic square."""

import functools
import math
from collections.abc import Callable

import numba
import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.measures.pairs import COPIES, RUN, Cells, count_pairs, histogram_points

_PIXELS_PER_BIN = 3
_MOST_PIXELS = 4096
# Pixels blur pairs between neighbouring bins, which shows where a bin holds few. So the first
# bins are counted exactly, up to this many, while they expect fewer than this many pairs.
_MOST_EXACT_BINS = 8
_FEW_PAIRS = 2e6
_PAIRS_BETWEEN_PAUSES = 4e7


def bin_centres(bins: int, r_max: float) -> Floats:
    return (np.arange(bins) + 0.5) * (r_max / bins)


def pair_correlation(
    positions: Floats,
    length: float,
    bins: int,
    r_max: float,
    method: str,
    pause: Callable[[], None] = lambda: None,
) -> Floats:
    """g in equal bins up to `r_max`, of [point, 2] `positions` in [0, length].

    A long count calls `pause` several times a second, which may raise to end it.
    """
    width = r_max / bins
    if method == "exact" or length / width > _MOST_PIXELS:
        return _exact(positions, length, bins, width, pause)
    g = _gridded(positions, length, bins, width)
    pairs = len(positions) ** 2 / 2 * _shell_shares(length, min(bins, _MOST_EXACT_BINS), width)
    if near := int(np.sum(pairs < _FEW_PAIRS)):
        g[:near] = _exact(positions, length, near, width, pause)
    return g


def first_crossing(r: Floats, g: Floats) -> float:
    """Where g first falls through 1, as the size of an aggregate; NaN if it does not."""
    below = np.flatnonzero(g <= 1)
    if not len(below) or below[0] == 0:
        return math.nan
    pair = [below[0], below[0] - 1]
    return float(np.interp(1, g[pair], r[pair]))


def _shell_shares(length: float, bins: int, width: float) -> Floats:
    return np.pi * (2 * np.arange(bins) + 1) * (width / length) ** 2


def _sorted_into_cells(positions: Floats, length: float, bins: int, width: float) -> Cells:
    side = min(int(length / (bins * width)), math.isqrt(len(positions)))
    side = side if side >= 3 else 1  # With two a side, left and right are the same neighbour.
    column, row = np.minimum(positions.T * (side / length), side - 1).astype(np.int32)
    cell = row * side + column
    order = np.argsort(cell)
    starts = np.concatenate([[0], np.cumsum(np.bincount(cell, minlength=side * side))])
    x, y = (positions[order, axis] / width for axis in range(2))
    return Cells(x, y, cell[order], starts, side, length / width)


def _exact(
    positions: Floats, length: float, bins: int, width: float, pause: Callable[[], None]
) -> Floats:
    cells, points = _sorted_into_cells(positions, length, bins, width), len(positions)
    threads = numba.get_num_threads()
    slots = np.empty((threads, RUN), dtype=np.uint32)
    counts = np.zeros((threads, (bins + 1) * COPIES), dtype=np.int64)
    most_partners = min(points, 5 * np.diff(cells.starts).max())
    stride = max(threads, int(_PAIRS_BETWEEN_PAUSES / most_partners))
    for first in range(0, points, stride):
        pause()
        count_pairs(cells, first, min(first + stride, points), slots, counts)
    pairs = counts.reshape(threads, bins + 1, COPIES).sum(axis=(0, 2))[:bins]
    return 2 * pairs / (points * (points - 1) * _shell_shares(length, bins, width))


@functools.lru_cache(maxsize=2)
def _pixel_bins(length: float, bins: int, width: float) -> tuple[int, Array, Floats, Array]:
    """Pixels a side; the bin and multiplicity of each offset with y >= 0; each bin's total."""
    from scipy.fft import next_fast_len  # Slow to import, and only this method needs it.

    wanted = math.ceil(_PIXELS_PER_BIN * length / width)
    pixels = min(next_fast_len(wanted, real=True), _MOST_PIXELS)
    offsets = np.minimum(np.arange(pixels), pixels - np.arange(pixels))
    rows = offsets[: pixels // 2 + 1]
    distance = np.sqrt(np.add.outer(rows**2, offsets**2)) * (length / pixels / width)
    index = np.minimum(distance + 1e-9, bins).astype(np.intp).ravel()
    copies = np.where((rows == 0) | (2 * rows == pixels), 1.0, 2.0)[:, None]
    totals = np.bincount(index, np.repeat(copies, pixels), minlength=bins)[:bins]
    return pixels, index, copies, totals


def _gridded(positions: Floats, length: float, bins: int, width: float) -> Floats:
    """Autocorrelate a fine histogram.

    Each bin is divided by its count of pixel offsets, not by its area, so uniform points give
    exactly 1 on average.
    """
    pixels, index, copies, totals = _pixel_bins(length, bins, width)
    points, counts = len(positions), np.zeros((pixels, pixels))
    histogram_points(positions, pixels / length, counts)
    spectrum = np.fft.rfft2(counts)
    del counts
    power = spectrum.real**2 + spectrum.imag**2
    del spectrum
    pairs = np.rint(np.fft.irfft(np.fft.ihfft(power, axis=0), pixels, axis=1))
    pairs[0, 0] -= points
    binned = np.bincount(index, (pairs * copies).ravel(), minlength=bins)[:bins]
    return binned / totals * (pixels**2 / (points * (points - 1)))
