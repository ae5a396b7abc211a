"""g(r) in a periodic square, from a histogram of the points."""

import functools
import math

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.measures.pairs import histogram_points

_PIXELS_PER_BIN = 3
MOST_PIXELS = 4096


@functools.lru_cache(maxsize=2)
def _pixel_bins(length: float, bins: int, width: float) -> tuple[int, Array, Floats, Array]:
    """Pixels a side; the bin and multiplicity of each offset with y >= 0; each bin's total."""
    from scipy.fft import next_fast_len  # Slow to import, and only this method needs it.

    wanted = math.ceil(_PIXELS_PER_BIN * length / width)
    pixels = min(next_fast_len(wanted, real=True), MOST_PIXELS)
    offsets = np.minimum(np.arange(pixels), pixels - np.arange(pixels))
    rows = offsets[: pixels // 2 + 1]
    distance = np.sqrt(np.add.outer(rows**2, offsets**2)) * (length / pixels / width)
    index = np.minimum(distance + 1e-9, bins).astype(np.intp).ravel()
    copies = np.where((rows == 0) | (2 * rows == pixels), 1.0, 2.0)[:, None]
    totals = np.bincount(index, np.repeat(copies, pixels), minlength=bins)[:bins]
    return pixels, index, copies, totals


def by_pixels(positions: Floats, length: float, bins: int, width: float) -> Floats:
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
