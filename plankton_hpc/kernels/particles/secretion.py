"""The deposition function f(c), evaluated in place over an array."""

import math
from typing import NamedTuple

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.kernels.support.jit import helper, inline
from plankton_hpc.kernels.support.vector import fma

CONSTANT, SWITCH, CUBIC_PIECES = range(3)

_ROUNDER = 1.5 * 2.0**52  # Adding it rounds to an integer, which is left in the low bits.
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10


class Secretion(NamedTuple):
    """One of three forms of f, and its numbers.

    CONSTANT: [value]. SWITCH: [a, b, c0, width] for (a + b c) / (1 + exp(2 (c - c0) / width)).
    CUBIC_PIECES: m knots, then four coefficients a piece, highest power first; flat beyond.
    """

    form: int
    numbers: Floats


@inline
def over_one_plus_exp(value: float, x: float) -> float:
    """value / (1 + exp(x)) to 1e-14, in a form that vectorises, as the C library's does not."""
    x = -700.0 if x < -700.0 else x
    x = 700.0 if x > 700.0 else x
    shifted = fma(x, 1 / math.log(2), _ROUNDER)
    twos = shifted - _ROUNDER
    power_of_two = np.int64((np.float64(shifted).view(np.int64) + 1023) << 52).view(np.float64)
    # exp(r) = (even + odd) / (even - odd) is Pade's form of degree 5. It shares our division.
    r = fma(twos, -_LN2_LOW, fma(twos, -_LN2_HIGH, x))
    square = r * r
    even = fma(fma(1 / 1008, square, 1 / 9), square, 1.0)
    odd = r * fma(fma(1 / 30240, square, 1 / 72), square, 1 / 2)
    return value * (even - odd) / fma(power_of_two, even + odd, even - odd)


@inline
def interval_of(edges: Floats, count: int, value: float) -> int:
    """Which interval between the first `count` rising `edges` holds `value`; in range for NaN."""
    low, size = 0, count - 1
    while size > 1:
        half = size // 2
        low += half if edges[np.uint64(low + half)] <= value else 0
        size -= half
    return low


@inline
def _cubic_pieces(numbers: Floats, values: Floats) -> None:
    knots = (len(numbers) + 4) // 5
    for i in range(len(values)):
        c = min(max(values[i], numbers[0]), numbers[knots - 1])
        piece = interval_of(numbers, knots, c)
        t, at = c - numbers[piece], knots + 4 * piece
        values[i] = fma(
            fma(fma(numbers[at], t, numbers[at + 1]), t, numbers[at + 2]), t, numbers[at + 3]
        )


@helper
def secrete(secretion: Secretion, values: Floats) -> None:
    """Replace each concentration in `values` by f of it."""
    numbers = secretion.numbers
    if secretion.form == CONSTANT:
        rate = numbers[0]
        for i in range(len(values)):
            values[i] = rate
    elif secretion.form == SWITCH:
        a, b, c0, steepness = numbers[0], numbers[1], numbers[2], 2 / numbers[3]
        for i in range(len(values)):
            values[i] = over_one_plus_exp(fma(b, values[i], a), (values[i] - c0) * steepness)
    else:
        _cubic_pieces(numbers, values)
