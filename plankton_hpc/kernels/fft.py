"""A complex FFT of any length, on four lines at once.

NumPy's FFT cannot be called from a kernel, so it could share neither the threads nor the cache
with the rest of the step. Here each line is a lane of a vector: point j of a `line` array is its
eight doubles from 8 j, four real parts and then four imaginary parts.

The transform is Cooley and Tukey's, in place, by decimation in frequency. Mode k ends up at point
`plan.slot[k]`. For the inverse, times n, put mode k at point (n - k) % n and transform again.
"""

import math
from typing import NamedTuple

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.jit import helper, inline
from plankton_hpc.kernels.lanes import splat
from plankton_hpc.kernels.vector import Vector, fma, load, store

_COS_72, _SIN_72 = math.cos(0.4 * math.pi), math.sin(0.4 * math.pi)
_COS_144, _SIN_144 = math.cos(0.8 * math.pi), math.sin(0.8 * math.pi)


class Plan(NamedTuple):
    radices: Array
    slot: Array
    roots: Floats  # cos and -sin of 2 pi j / n, interleaved


def make_plan(n: int) -> Plan:
    radices, rest = [], n
    for radix in (4, 2, *range(3, n + 1, 2)):
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    slot = np.arange(n).reshape(radices).T.ravel()
    angles = [2 * math.pi * j / n for j in range(n)]
    roots = np.array([(math.cos(angle), -math.sin(angle)) for angle in angles]).ravel()
    return Plan(np.array(radices), slot.astype(np.uint32), roots)


def line_size(n: int) -> int:
    """Doubles in a line: n points, padding to whole tiles, and room for `_radix_odd`."""
    return 8 * (2 * n + 8)


@inline
def get(line: Floats, point: int) -> tuple[Vector, Vector]:
    return load(line, 8 * point), load(line, 8 * point + 4)


@inline
def put(line: Floats, point: int, real: Vector, imag: Vector) -> None:
    store(line, 8 * point, real)
    store(line, 8 * point + 4, imag)


@inline
def copy(source: Floats, point: int, target: Floats, to: int) -> None:
    real, imag = get(source, point)
    put(target, to, real, imag)


@inline
def _root(roots: Floats, power: int) -> tuple[Vector, Vector]:
    return splat(roots[np.uint64(2 * power)]), splat(roots[np.uint64(2 * power + 1)])


@inline
def _put_turned(
    line: Floats, point: int, real: Vector, imag: Vector, roots: Floats, power: int
) -> None:
    """Store the value times exp(-2 pi i power / n)."""
    if power:
        cos, sin = _root(roots, power)
        real, imag = real * cos - imag * sin, fma(real, sin, imag * cos)
    put(line, point, real, imag)


@inline
def _radix_2(line: Floats, at: int, gap: int, roots: Floats, power: int) -> None:
    (ar, ai), (br, bi) = get(line, at), get(line, at + gap)
    put(line, at, ar + br, ai + bi)
    _put_turned(line, at + gap, ar - br, ai - bi, roots, power)


@inline
def _sum_and_difference(line: Floats, one: int, other: int) -> tuple[Vector, ...]:
    (ar, ai), (br, bi) = get(line, one), get(line, other)
    return ar + br, ai + bi, ar - br, ai - bi


@inline
def _radix_4(line: Floats, at: int, gap: int, roots: Floats, power: int) -> None:
    ar, ai, br, bi = _sum_and_difference(line, at, at + 2 * gap)
    cr, ci, dr, di = _sum_and_difference(line, at + gap, at + 3 * gap)
    put(line, at, ar + cr, ai + ci)
    _put_turned(line, at + gap, br + di, bi - dr, roots, power)
    _put_turned(line, at + 2 * gap, ar - cr, ai - ci, roots, 2 * power)
    _put_turned(line, at + 3 * gap, br - di, bi + dr, roots, 3 * power)


@inline
def _radix_5(line: Floats, at: int, gap: int, roots: Floats, power: int) -> None:
    zr, zi = get(line, at)
    ar, ai, br, bi = _sum_and_difference(line, at + gap, at + 4 * gap)
    cr, ci, dr, di = _sum_and_difference(line, at + 2 * gap, at + 3 * gap)
    put(line, at, zr + ar + cr, zi + ai + ci)
    c1, c2, s1, s2 = splat(_COS_72), splat(_COS_144), splat(_SIN_72), splat(_SIN_144)
    er, ei = fma(c1, ar, fma(c2, cr, zr)), fma(c1, ai, fma(c2, ci, zi))
    fr, fi = fma(s1, br, s2 * dr), fma(s1, bi, s2 * di)
    _put_turned(line, at + gap, er + fi, ei - fr, roots, power)
    _put_turned(line, at + 4 * gap, er - fi, ei + fr, roots, 4 * power)
    er, ei = fma(c2, ar, fma(c1, cr, zr)), fma(c2, ai, fma(c1, ci, zi))
    fr, fi = s2 * br - s1 * dr, s2 * bi - s1 * di
    _put_turned(line, at + 2 * gap, er + fi, ei - fr, roots, 2 * power)
    _put_turned(line, at + 3 * gap, er - fi, ei + fr, roots, 3 * power)


@inline
def _add_term(
    sums: tuple[Vector, ...], line: Floats, pair: int, roots: Floats, power: int
) -> tuple[Vector, ...]:
    """Add a folded pair of inputs to the cosine and sine sums of one pair of outputs."""
    (ar, ai), (br, bi) = get(line, pair), get(line, pair + 1)
    cos, sin = _root(roots, power)
    return (
        fma(cos, ar, sums[0]),
        fma(cos, ai, sums[1]),
        fma(sin, br, sums[2]),
        fma(sin, bi, sums[3]),
    )


@inline
def _radix_odd(
    line: Floats, at: int, gap: int, roots: Floats, power: int, radix: int, wanted: int
) -> None:
    """A direct transform, which folds inputs j and radix - j together to halve the work.

    It works out only the outputs from -`wanted` to `wanted`.
    """
    n, half = len(roots) // 2, radix // 2
    unit, zero = n // radix, splat(0.0)
    zr, zi = get(line, at)
    mean_r, mean_i = zr, zi
    for j in range(half):
        ar, ai, br, bi = _sum_and_difference(line, at + (j + 1) * gap, at + (radix - 1 - j) * gap)
        put(line, n + 2 * j, ar, ai)
        put(line, n + 2 * j + 1, br, bi)
        mean_r, mean_i = mean_r + ar, mean_i + ai
    put(line, at, mean_r, mean_i)
    # Two pairs of outputs at a time: eight independent sums keep the multipliers busy.
    for k in range(1, min(half, wanted) + 1, 2):
        first = second = (zr, zi, zero, zero)
        angle = next_angle = 0
        for j in range(half):
            angle += k * unit
            next_angle += (k + 1) * unit
            angle -= n if angle >= n else 0
            next_angle -= n if next_angle >= n else 0
            first = _add_term(first, line, n + 2 * j, roots, angle)
            second = _add_term(second, line, n + 2 * j, roots, next_angle)
        for mode in range(k, min(k + 2, half + 1)):
            er, ei, fr, fi = first if mode == k else second
            twin = radix - mode
            _put_turned(line, at + mode * gap, er - fi, ei + fr, roots, mode * power)
            _put_turned(line, at + twin * gap, er + fi, ei - fr, roots, twin * power)


@helper
def transform(line: Floats, plan: Plan, highest: int) -> None:
    """Transform the four lines in place. Modes beyond ±`highest` may be left as rubbish."""
    roots, n = plan.roots, len(plan.slot)
    span, repeats = n, 1
    for radix in plan.radices:
        gap = span // radix
        for start in range(0, n, span):
            if radix == 4:
                for j in range(gap):
                    _radix_4(line, start + j, gap, roots, j * repeats)
            elif radix == 5:
                for j in range(gap):
                    _radix_5(line, start + j, gap, roots, j * repeats)
            elif radix == 2:
                for j in range(gap):
                    _radix_2(line, start + j, gap, roots, j * repeats)
            else:
                wanted = radix if gap > 1 else highest // repeats + 1
                for j in range(gap):
                    _radix_odd(line, start + j, gap, roots, j * repeats, radix, wanted)
        span, repeats = gap, repeats * radix
