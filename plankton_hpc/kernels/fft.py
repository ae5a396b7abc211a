"""A complex FFT of any length, on four lines at once, one to each lane of a vector.

NumPy's FFT cannot be called from a kernel, so it could share neither the threads nor the cache
with the rest of the step. This one is Cooley and Tukey's, in place. `forward` leaves mode k at
point `plan.slot[k]`, and `inverse` runs its passes backwards from there, so nothing is reordered.
"""

from plankton_hpc.arrays import Floats
from plankton_hpc.kernels.butterflies import (
    Butterfly,
    large_prime,
    put,
    radix_2,
    radix_3,
    radix_4,
    radix_5,
)
from plankton_hpc.kernels.fft_plan import Plan
from plankton_hpc.kernels.jit import helper, inline
from plankton_hpc.kernels.lanes import splat


@inline
def _small_radix(fly: Butterfly, radix: int) -> None:
    if radix == 4:
        radix_4(fly)
    elif radix == 5:
        radix_5(fly)
    elif radix == 3:
        radix_3(fly)
    else:
        radix_2(fly)


@inline
def _sweep(line: Floats, n: int, radix: int, gap: int, twiddles: Floats, is_inverse: bool) -> None:
    if gap == 1:
        for start in range(0, n, radix):
            _small_radix(Butterfly(line, start, 1, twiddles, 0, False, is_inverse), radix)
        return
    for start in range(0, n, radix * gap):
        for j in range(gap):
            first = 2 * (radix - 1) * j
            _small_radix(Butterfly(line, start + j, gap, twiddles, first, True, is_inverse), radix)


@inline
def _pass(
    line: Floats, plan: Plan, index: int, gap: int, highest: int, spare: Floats, is_inverse: bool
) -> None:
    n, radix, twiddles = len(plan.slot), plan.radices[index], plan.twiddles[index]
    # A constant radix gives each butterfly a loop of its own.
    if radix == 4:
        _sweep(line, n, 4, gap, twiddles, is_inverse)
    elif radix == 5:
        _sweep(line, n, 5, gap, twiddles, is_inverse)
    elif radix == 3:
        _sweep(line, n, 3, gap, twiddles, is_inverse)
    elif radix == 2:
        _sweep(line, n, 2, gap, twiddles, is_inverse)
    else:
        for start in range(0, n, radix * gap):
            # In the last pass, wing q holds the mode of wing 0 plus q n / radix.
            wanted = radix if gap > 1 else (highest + plan.mode[start]) * radix // n
            for j in range(gap):
                fly = Butterfly(
                    line, start + j, gap, twiddles, 2 * (radix - 1) * j, j > 0, is_inverse
                )
                large_prime(fly, radix, wanted, plan.logs[index], plan.waves[index], spare)


@helper
def forward(line: Floats, plan: Plan, highest: int, spare: Floats) -> None:
    """From points to modes. Those beyond ±`highest` may be left as rubbish."""
    gap = len(plan.slot)
    for index in range(len(plan.radices)):
        gap //= plan.radices[index]
        _pass(line, plan, index, gap, highest, spare, False)


@helper
def inverse(line: Floats, plan: Plan, highest: int, spare: Floats) -> None:
    """From modes to n times the points. Modes beyond ±`highest` are taken as zero."""
    for slot in plan.slot[highest + 1 : len(plan.slot) - highest]:
        put(line, slot, splat(0.0), splat(0.0))
    gap = 1
    for index in range(len(plan.radices) - 1, -1, -1):
        _pass(line, plan, index, gap, highest, spare, True)
        gap *= plan.radices[index]
