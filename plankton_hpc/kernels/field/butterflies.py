"""The short transforms that an FFT is made of, each on a few points of a line, in place.

Point j of a line is its eight doubles from 8 j: the real parts of four lanes, then the imaginary.
"""

import math
from typing import NamedTuple

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.support.jit import helper, inline
from plankton_hpc.kernels.support.lanes import load_tile, splat, store_tile
from plankton_hpc.kernels.support.vector import Vector, fma, joined, load, store

_SIN_120 = math.sin(2 * math.pi / 3)
_COS_72, _SIN_72 = math.cos(0.4 * math.pi), math.sin(0.4 * math.pi)
_COS_144, _SIN_144 = math.cos(0.8 * math.pi), math.sin(0.8 * math.pi)


class Butterfly(NamedTuple):
    """Its wings are the points `at`, `at + gap` and so on.

    Forward, the outputs are turned by their twiddles. The inverse turns the inputs instead, and
    swaps real and imaginary parts on the way in and out, which reverses the sense of every turn.
    """

    line: Floats
    at: int
    gap: int
    twiddles: Floats
    first_twiddle: int
    turns: bool  # False where every twiddle is 1
    is_inverse: bool


@inline
def get(line: Floats, point: int) -> tuple[Vector, Vector]:
    return load(line, 8 * point), load(line, 8 * point + 4)


@inline
def put(line: Floats, point: int, real: Vector, imag: Vector) -> None:
    store(line, 8 * point, real)
    store(line, 8 * point + 4, imag)


@inline
def _turned(fly: Butterfly, wing: int, real: Vector, imag: Vector) -> tuple[Vector, Vector]:
    if not (fly.turns and wing):
        return real, imag
    at = fly.first_twiddle + 2 * wing - 2
    cos, sin = splat(fly.twiddles[np.uint64(at)]), splat(fly.twiddles[np.uint64(at + 1)])
    return real * cos - imag * sin, fma(real, sin, imag * cos)


@inline
def _read(fly: Butterfly, wing: int) -> tuple[Vector, Vector]:
    real, imag = get(fly.line, fly.at + wing * fly.gap)
    return _turned(fly, wing, imag, real) if fly.is_inverse else (real, imag)


@inline
def _write(fly: Butterfly, wing: int, real: Vector, imag: Vector) -> None:
    real, imag = (imag, real) if fly.is_inverse else _turned(fly, wing, real, imag)
    put(fly.line, fly.at + wing * fly.gap, real, imag)


@inline
def _sum_and_difference(fly: Butterfly, one: int, other: int) -> tuple[Vector, ...]:
    (ar, ai), (br, bi) = _read(fly, one), _read(fly, other)
    return ar + br, ai + bi, ar - br, ai - bi


@inline
def _write_twins(fly: Butterfly, one: int, other: int, sums: tuple[Vector, ...]) -> None:
    """Outputs k and -k, from the real and imaginary parts of their cosine sum and sine sum."""
    cos_r, cos_i, sin_r, sin_i = sums
    _write(fly, one, cos_r + sin_i, cos_i - sin_r)
    _write(fly, other, cos_r - sin_i, cos_i + sin_r)


@inline
def radix_2(fly: Butterfly) -> None:
    ar, ai, br, bi = _sum_and_difference(fly, 0, 1)
    _write(fly, 0, ar, ai)
    _write(fly, 1, br, bi)


@inline
def radix_3(fly: Butterfly) -> None:
    zr, zi = _read(fly, 0)
    ar, ai, br, bi = _sum_and_difference(fly, 1, 2)
    _write(fly, 0, zr + ar, zi + ai)
    cos, sin = splat(-0.5), splat(_SIN_120)
    _write_twins(fly, 1, 2, (fma(cos, ar, zr), fma(cos, ai, zi), sin * br, sin * bi))


@inline
def radix_4(fly: Butterfly) -> None:
    ar, ai, br, bi = _sum_and_difference(fly, 0, 2)
    cr, ci, dr, di = _sum_and_difference(fly, 1, 3)
    _write(fly, 0, ar + cr, ai + ci)
    _write(fly, 2, ar - cr, ai - ci)
    _write_twins(fly, 1, 3, (br, bi, dr, di))


@inline
def radix_5(fly: Butterfly) -> None:
    ar, ai, br, bi = _sum_and_difference(fly, 1, 4)
    cr, ci, dr, di = _sum_and_difference(fly, 2, 3)
    zr, zi = _read(fly, 0)
    _write(fly, 0, zr + ar + cr, zi + ai + ci)
    c1, c2, s1, s2 = splat(_COS_72), splat(_COS_144), splat(_SIN_72), splat(_SIN_144)
    er, ei = fma(c1, ar, fma(c2, cr, zr)), fma(c1, ai, fma(c2, ci, zi))
    fr, fi = fma(c2, ar, fma(c1, cr, zr)), fma(c2, ai, fma(c1, ci, zi))
    _write_twins(fly, 1, 4, (er, ei, fma(s1, br, s2 * dr), fma(s1, bi, s2 * di)))
    _write_twins(fly, 2, 3, (fr, fi, s2 * br - s1 * dr, s2 * bi - s1 * di))


@inline
def _plus_term(
    sums: tuple[Vector, ...], term: tuple[Vector, ...], waves: Floats, at: np.uint64
) -> tuple[Vector, ...]:
    cos, sin = splat(waves[at]), splat(waves[at + np.uint64(1)])
    return (
        fma(joined(cos, cos), joined(term[0], term[1]), sums[0]),
        fma(joined(sin, sin), joined(term[2], term[3]), sums[1]),
    )


@helper
def _sum_waves(
    terms: Floats, inputs: int, logs: Array, waves: Floats, sums: Floats, outputs: int
) -> None:
    """Weigh the terms j = 1 to `inputs` by the cosine and sine of j k, for k = 1 to `outputs`.

    Three k at a time, so up to two too many: the separate sums keep the multipliers busy.
    """
    zero = joined(splat(0.0), splat(0.0))
    for k in range(1, outputs + 1, 3):
        a = b = c = (zero, zero)
        log_a, log_b, log_c = logs[np.uint64(k)], logs[np.uint64(k + 1)], logs[np.uint64(k + 2)]
        for j in range(1, inputs + 1):
            term, log = load_tile(terms, 16 * j, 4), logs[np.uint64(j)]
            a = _plus_term(a, term, waves, log + log_a)
            b = _plus_term(b, term, waves, log + log_b)
            c = _plus_term(c, term, waves, log + log_c)
        for i, total in enumerate((*a, *b, *c)):
            store(sums, 16 * k + 8 * i, total)


@inline
def large_prime(
    fly: Butterfly, radix: int, wanted: int, logs: Array, waves: Floats, spare: Floats
) -> None:
    """A direct transform, which folds wings j and -j together to quarter the work.

    Only modes from -`wanted` to `wanted` are worked out or, in the inverse, read.
    """
    half = radix // 2
    inputs, outputs = (min(half, wanted), half) if fly.is_inverse else (half, min(half, wanted))
    terms, sums = spare, spare[16 * (half + 1) :]
    mean_r, mean_i = zr, zi = _read(fly, 0)
    for j in range(1, inputs + 1):
        term = _sum_and_difference(fly, j, radix - j)
        store_tile(terms, 16 * j, 4, term)
        mean_r, mean_i = mean_r + term[0], mean_i + term[1]
    _write(fly, 0, mean_r, mean_i)
    _sum_waves(terms, inputs, logs, waves, sums, outputs)
    for k in range(1, outputs + 1):
        cos_r, cos_i, sin_r, sin_i = load_tile(sums, 16 * k, 4)
        _write_twins(fly, k, radix - k, (zr + cos_r, zi + cos_i, sin_r, sin_i))
