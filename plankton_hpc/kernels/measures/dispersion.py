"""The fastest-growing wave of many parameter sets.

A growth rate z of wave number k solves z = d3 - d1 k^2 + chi G(z, k), where G is the density that
answers a unit wave of chemical. For Re z > 0 the phases of the two sides can only agree on the
real axis, and there G falls as z rises. So a growing wave has exactly one, real, root.
"""

import math

from numba import prange

from plankton_hpc.arrays import Floats
from plankton_hpc.kernels.support.jit import helper, inline, parallel_kernel, signed

LINE, PLANE_UNIFORM, PLANE_MODES = range(3)

_GOLDEN = (math.sqrt(5) - 1) / 2


@inline
def _answer(form: int, z: float, k: float, damping: Floats) -> float:
    """G(z, k). `damping[n - 1]` is (1 - p_n) / 2, for as many angular modes as are kept."""
    if form == LINE:
        return k * k / (z * z + z + k * k)
    if form == PLANE_UNIFORM:
        first = (z + 0.5 + math.sqrt((z + 0.5) ** 2 + k * k)) / 2
    else:  # The tridiagonal matrix, eliminated from its highest mode down.
        first = math.inf
        for n in range(len(damping) - 1, -1, -1):
            first = z + damping[n] + k * k / 4 / first
    return damping[0] * k * k / (2 * z * first + k * k)


@helper
def _growth(form: int, k: float, own_rate: float, chi: float, damping: Floats) -> float:
    """The root of a wave that grows, by false position with the Illinois rule."""
    low, high = max(own_rate, 0.0), own_rate + chi * (1.0 if form == LINE else damping[0])
    low += 1e-15 * high
    at_low = low - own_rate - chi * _answer(form, low, k, damping)
    at_high = high - own_rate - chi * _answer(form, high, k, damping)
    if at_low >= 0:
        return low
    for _ in range(100):
        if at_high == 0 or abs(high - low) <= 1e-14 * high:
            break
        z = (low * at_high - high * at_low) / (at_high - at_low)
        at_z = z - own_rate - chi * _answer(form, z, k, damping)
        if at_z * at_high < 0:
            low, at_low = high, at_high
        else:
            at_low /= 2
        high, at_high = z, at_z
    return high


@helper
def _peak(
    form: int, d1: float, d3: float, chi: float, edge: float, damping: Floats
) -> tuple[float, float]:
    """Golden-section search of (0, edge), in which the growth rate has a single maximum."""
    near, far = 0.0, edge
    best = _GOLDEN * edge
    most = _growth(form, best, d3 - d1 * best * best, chi, damping)
    while abs(far - near) > 1e-7 * best + 1e-12 * edge:
        k = best + (1 - _GOLDEN) * (near - best)
        growth = _growth(form, k, d3 - d1 * k * k, chi, damping)
        if growth > most:
            far, best, most = best, k, growth
        else:
            near, far = far, k
    return best, most


@parallel_kernel
def fastest_waves(form: int, sets: Floats, damping: Floats, peaks: Floats) -> None:
    """Write (k_u, R(k_u)) to `peaks` for each row (d1, d3, chi, neutral k) of `sets`.

    `damping` has a row for each set, or one for all.
    """
    for row in prange(len(sets)):
        own = damping[min(signed(row), len(damping) - 1)]
        k, growth = _peak(form, sets[row, 0], sets[row, 1], sets[row, 2], sets[row, 3], own)
        peaks[row, 0], peaks[row, 1] = k, growth
