"""Substitution through sparse factors L D L^T, for one right-hand side or for eight at once."""

from typing import NamedTuple

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.support.jit import Unsigned, helper, inline
from plankton_hpc.kernels.support.lanes import splat_wide
from plankton_hpc.kernels.support.vector import Vector, fma, load_wide, store

LANES = 8


class Lines(NamedTuple):
    """The rows or the columns of L, less its unit diagonal."""

    starts: Array
    places: Array
    values: Floats


@inline
def _dot(lines: Lines, line: int, x: Floats) -> float:
    """In four interleaved sums, so that no addition waits for the one before."""
    values, places = lines.values, lines.places
    i, end = np.uint64(lines.starts[line]), np.uint64(lines.starts[line + 1])
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    a = b = c = d = 0.0
    while i + four <= end:
        a = fma(values[i], x[places[i]], a)
        b = fma(values[i + one], x[places[i + one]], b)
        c = fma(values[i + two], x[places[i + two]], c)
        d = fma(values[i + three], x[places[i + three]], d)
        i += four
    for j in range(i, end):
        a = fma(values[j], x[places[j]], a)
    return (a + b) + (c + d)


@helper
def solve(columns: Lines, inverse_diagonal: Floats, x: Floats) -> None:
    starts, places, values = columns
    for column in range(len(x)):
        known = -x[column]
        for i in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            x[places[i]] = fma(values[i], known, x[places[i]])
    for column in range(len(x) - 1, -1, -1):
        x[column] = x[column] * inverse_diagonal[column] - _dot(columns, column, x)


@inline
def _add_term(lines: Lines, i: Unsigned, x: Floats, total: Vector) -> Vector:
    return fma(splat_wide(lines.values[i]), load_wide(x, LANES * np.int64(lines.places[i])), total)


@inline
def _dots(lines: Lines, line: int, x: Floats) -> Vector:
    """As `_dot`, with `x` as [unknown, lane]."""
    i, end = np.uint64(lines.starts[line]), np.uint64(lines.starts[line + 1])
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    a = b = c = d = splat_wide(0.0)
    while i + four <= end:
        a, b = _add_term(lines, i, x, a), _add_term(lines, i + one, x, b)
        c, d = _add_term(lines, i + two, x, c), _add_term(lines, i + three, x, d)
        i += four
    for j in range(i, end):
        a = _add_term(lines, j, x, a)
    return (a + b) + (c + d)


@helper
def forward(rows: Lines, x: Floats) -> None:
    for row in range(len(x)):
        store(x, LANES * row, load_wide(x, LANES * row) - _dots(rows, row, x))


@helper
def backward(columns: Lines, inverse_diagonal: Floats, x: Floats) -> None:
    """The unknowns that have no entry in the diagonal are known already."""
    for column in range(len(inverse_diagonal) - 1, -1, -1):
        scaled = load_wide(x, LANES * column) * splat_wide(inverse_diagonal[column])
        store(x, LANES * column, scaled - _dots(columns, column, x))
