"""Short filters that are products over the axes, applied one axis after another.

Planes and rows go four at a time, so that what is loaded serves four sums. Each node's sum has the
same order wherever it falls in its four, so the bits depend on no cut.
"""

from typing import NamedTuple

import numpy as np
from numba import prange

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.field.ghosts import Side, fill_plane
from plankton_hpc.kernels.support.claims import TAKEN, claim, reopen
from plankton_hpc.kernels.support.jit import helper, inline, parallel_kernel
from plankton_hpc.kernels.support.lanes import Tile, splat, splat_wide
from plankton_hpc.kernels.support.vector import (
    Vector,
    fma,
    halves,
    has_wide_registers,
    joined,
    load,
    load_wide,
    prefetch,
    sliding,
    store,
)

GROUP = 4
_STRIP = 512  # columns. A band goes strip by strip, so that its rows stay in the cache.


class Term(NamedTuple):
    """A grid and its filter. `planes` and `rows` run from a radius before the first node to a
    radius and a `GROUP` past the last, and hold the flat start of each."""

    source: Floats  # [plane, row, column]
    planes: Array
    rows: Array  # within a plane
    along_up: Floats
    along_y: Floats  # empty in 2D
    along_x: Floats


class FilterScratch(NamedTuple):
    planes: Floats  # [thread, GROUP, row, column]; unused in 2D
    rows: Floats  # [thread, GROUP, margin + column + margin + 8]
    claims: Array  # [band]
    band: int  # planes that a thread takes at a time; in 3D, one `GROUP`


@helper
def _blend(
    source: Floats, starts: Array, taps: Floats, span: tuple[int, int], sums: Floats, at: int
) -> None:
    """Write a `span` of four weighted sums of runs of entries to `sums[k]`, counted from `at`.

    Sum k takes the runs of `source` that begin at `starts[k : k + len(taps)]`.
    """
    count, gap, zero = len(taps), sums.size // GROUP, splat_wide(0.0)
    upcoming = starts[min(count + GROUP - 1, len(starts) - GROUP) :]
    for i in range(span[0], span[1], 8):
        a = b = c = d = zero
        for_a = for_b = for_c = zero
        for j in range(count):
            for_a, for_b, for_c, for_d = splat_wide(taps[j]), for_a, for_b, for_c
            value = load_wide(source, starts[j] + i)
            if not has_wide_registers():  # Measured to pay on Zen 3, which has narrow ones.
                prefetch(source, starts[j] + i + 16)
            a, b = fma(for_a, value, a), fma(for_b, value, b)
            c, d = fma(for_c, value, c), fma(for_d, value, d)
        value = load_wide(source, starts[np.uint64(count)] + i)
        b, c, d = fma(for_a, value, b), fma(for_b, value, c), fma(for_c, value, d)
        value = load_wide(source, starts[np.uint64(count + 1)] + i)
        c, d = fma(for_a, value, c), fma(for_b, value, d)
        d = fma(for_a, load_wide(source, starts[np.uint64(count + 2)] + i), d)
        store(sums, at + i, a)
        store(sums, at + gap + i, b)
        store(sums, at + 2 * gap + i, c)
        store(sums, at + 3 * gap + i, d)
        for k in range(GROUP):
            prefetch(source, upcoming[k] + i)


@inline
def _extend(rows: Floats, x: Side, radius: int) -> None:
    first = x.margin + x.lead
    for k in range(GROUP):
        row = rows[k]
        for node in range(radius):
            before, after = x.margin - 1 - node, x.margin + x.nodes + node
            row[np.uint64(first - 1 - node)] = row[np.uint64(x.margin + x.images[before])]
            row[np.uint64(first + x.nodes + node)] = row[np.uint64(x.margin + x.images[after])]


@inline
def _from(rows: Floats, at: int) -> tuple[Vector, ...]:
    return sliding(load_wide(rows, at), load_wide(rows, at + 8))


@inline
def _sum_by_sliding(rows: Floats, starts: tuple[int, ...], taps: Floats, sums: Tile) -> Tile:
    """A wide load at each tap would straddle two cache lines, so load once and slide."""
    a, b, c, d = sums
    for j in range(0, len(taps), 8):
        for_a, for_b = _from(rows, starts[0] + j), _from(rows, starts[1] + j)
        for_c, for_d = _from(rows, starts[2] + j), _from(rows, starts[3] + j)
        for k in range(8):
            if j + k < len(taps):
                tap = splat_wide(taps[np.uint64(j + k)])
                a, b = fma(tap, for_a[k], a), fma(tap, for_b[k], b)
                c, d = fma(tap, for_c[k], c), fma(tap, for_d[k], d)
    return a, b, c, d


@inline
def _four(rows: Floats, starts: tuple[int, ...], at: int) -> Tile:
    a, b = load(rows, starts[0] + at), load(rows, starts[1] + at)
    return a, b, load(rows, starts[2] + at), load(rows, starts[3] + at)


@inline
def _add(tap: float, values: Tile, sums: Tile) -> Tile:
    w, (a, b, c, d) = splat(tap), values
    return fma(w, a, sums[0]), fma(w, b, sums[1]), fma(w, c, sums[2]), fma(w, d, sums[3])


@inline
def _sum_by_halves(rows: Floats, starts: tuple[int, ...], taps: Floats, sums: Tile) -> Tile:
    """The same bits, where registers are too narrow and few to slide.

    One load serves both halves of a sum: the low at tap j + 4, and the high at tap j.
    """
    a, b, c, d = halves(sums[0]), halves(sums[1]), halves(sums[2]), halves(sums[3])
    low, high, count = (a[0], b[0], c[0], d[0]), (a[1], b[1], c[1], d[1]), len(taps)
    for j in range(4):
        if j < count:
            low = _add(taps[j], _four(rows, starts, j), low)
    for j in range(count - 4):
        values = _four(rows, starts, j + 4)
        low, high = _add(taps[j + 4], values, low), _add(taps[j], values, high)
    for j in range(4):
        if count + j >= 4:
            high = _add(taps[np.uint64(count + j - 4)], _four(rows, starts, count + j), high)
    first, second = joined(low[0], high[0]), joined(low[1], high[1])
    return first, second, joined(low[2], high[2]), joined(low[3], high[3])


@helper
def _along_rows(
    rows: Floats,
    taps: Floats,
    x: Side,
    span: tuple[int, int],
    target: Floats,
    at: int,
    count: int,
    adds: bool,
) -> None:
    """Filter a `span` of the first `count` of four `rows` into those of `target` from `at` on."""
    if span[0] < x.margin + x.lead or span[1] > x.nodes - x.margin:
        _extend(rows, x, len(taps) // 2)
    # Rows beyond `count` repeat the last.
    k1, k2, k3 = min(1, count - 1), min(2, count - 1), min(3, count - 1)
    width, gap, first = target.shape[-1], rows.shape[1], x.margin - len(taps) // 2
    for i in range(span[0], span[1], 8):
        to = at + i
        a = b = c = d = splat_wide(0.0)
        if adds:
            a, b = load_wide(target, to), load_wide(target, to + k1 * width)
            c, d = load_wide(target, to + k2 * width), load_wide(target, to + k3 * width)
        starts = first + i, first + i + k1 * gap, first + i + k2 * gap, first + i + k3 * gap
        if has_wide_registers():
            a, b, c, d = _sum_by_sliding(rows, starts, taps, (a, b, c, d))
        else:
            a, b, c, d = _sum_by_halves(rows, starts, taps, (a, b, c, d))
        for k in range(GROUP):
            prefetch(target, to + (GROUP + k) * width)
        store(target, to, a)
        store(target, to + k1 * width, b)
        store(target, to + k2 * width, c)
        store(target, to + k3 * width, d)


@helper
def _filter_strip(
    term: Term, first: int, target: Floats, x: Side, rows: Floats, left: int, adds: bool
) -> None:
    """In 2D. `target` is up to four rows, of which the lowest is this rank's `first`."""
    starts, width, edge = term.planes[first:], target.shape[2], x.margin + 16
    span = left, min(left + _STRIP, width)
    read = max(left - x.margin, 0), min(span[1] + x.margin, width)
    _blend(term.source, starts, term.along_up, read, rows, x.margin)
    # What lies past one end of a periodic row is at the other.
    if width > _STRIP and read[0] < edge:
        _blend(term.source, starts, term.along_up, (width - edge, width), rows, x.margin)
    if width > _STRIP and read[1] > width - edge:
        _blend(term.source, starts, term.along_up, (0, edge), rows, x.margin)
    _along_rows(rows, term.along_x, x, span, target, 0, len(target), adds)


@helper
def _filter_volume(
    term: Term,
    first: int,
    target: Floats,
    x: Side,
    y: Side,
    planes: Floats,
    rows: Floats,
    adds: bool,
) -> None:
    """Likewise in 3D, for up to four planes."""
    width, size = target.shape[2], target.shape[1] * target.shape[2]
    _blend(term.source, term.planes[first:], term.along_up, (0, size), planes, 0)
    for k in range(len(target)):
        for row in range(0, y.nodes, GROUP):
            _blend(planes[k], term.rows[row:], term.along_y, (0, width), rows, x.margin)
            at = k * size + (y.lead + row) * width
            _along_rows(rows, term.along_x, x, (0, width), target, at, y.nodes - row, adds)


@helper
def _filter_band(
    terms: tuple[Term, Term],
    count: int,
    first: int,
    band: Floats,
    x: Side,
    y: Side,
    planes: Floats,
    rows: Floats,
) -> None:
    if len(terms[0].along_y):
        for i in range(count):
            _filter_volume(terms[i], first, band, x, y, planes, rows, i > 0)
    else:
        for left in range(0, band.shape[2], _STRIP):
            for row in range(0, len(band), GROUP):
                for i in range(count):
                    _filter_strip(
                        terms[i], first + row, band[row : row + GROUP], x, rows, left, i > 0
                    )
    for k in range(len(band)):
        fill_plane(band[k], x, y)


@parallel_kernel
def filter_planes(
    one: Term, other: Term, count: int, target: Floats, x: Side, y: Side, scratch: FilterScratch
) -> None:
    """Write the sum of the first `count` terms to a rank's planes `target`, ghosts and all."""
    threads, claims, height = len(scratch.rows), scratch.claims, scratch.band
    reopen(claims)
    for thread in prange(threads):
        planes, rows = scratch.planes[thread], scratch.rows[thread]
        for turn in range(len(claims)):
            index = claim(claims, turn, thread, threads)
            if index != TAKEN:
                band = target[height * index : height * (index + 1)]
                _filter_band((one, other), count, height * index, band, x, y, planes, rows)
