"""A Crank-Nicolson step by substitution through the sparse factors L D L^T of its matrix."""

from typing import NamedTuple

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.support.jit import helper, inline, kernel
from plankton_hpc.kernels.support.vector import fma


class Factors(NamedTuple):
    """L below its unit diagonal, in compressed columns, and 1 / D."""

    starts: Array
    rows: Array
    values: Floats
    inverse_diagonal: Floats


@inline
def _column_dot(factors: Factors, column: int, x: Floats) -> float:
    """In four interleaved sums, so that no addition waits for the one before."""
    values, rows = factors.values, factors.rows
    i, end = np.uint64(factors.starts[column]), np.uint64(factors.starts[column + 1])
    one, two, three, four = np.uint64(1), np.uint64(2), np.uint64(3), np.uint64(4)
    a = b = c = d = 0.0
    while i + four <= end:
        a = fma(values[i], x[rows[i]], a)
        b = fma(values[i + one], x[rows[i + one]], b)
        c = fma(values[i + two], x[rows[i + two]], c)
        d = fma(values[i + three], x[rows[i + three]], d)
        i += four
    for j in range(i, end):
        a = fma(values[j], x[rows[j]], a)
    return (a + b) + (c + d)


@helper
def _solve(factors: Factors, x: Floats) -> None:
    starts, rows, values = factors.starts, factors.rows, factors.values
    for column in range(len(x)):
        known = -x[column]
        for i in range(np.uint64(starts[column]), np.uint64(starts[column + 1])):
            x[rows[i]] = fma(values[i], known, x[rows[i]])
    for column in range(len(x) - 1, -1, -1):
        x[column] = x[column] * factors.inverse_diagonal[column] - _column_dot(factors, column, x)


@kernel
def crank_nicolson_step(
    factors: Factors, entries: Array, field: Floats, source: Floats, x: Floats
) -> None:
    """Advance the nodes of the padded `field`, given dt times the source.

    `entries` has each unknown's flat index in the grid, and `x` is scratch.
    With M = I - dt A / 2 the explicit half is 2 I - M, so c_new = M^-1 (2 c + dt S) - c.
    """
    flat_field, flat_source = field.ravel(), source.ravel()
    for unknown, entry in enumerate(entries):
        x[unknown] = 2 * flat_field[entry] + flat_source[entry]
    _solve(factors, x)
    for unknown, entry in enumerate(entries):
        flat_field[entry] = x[unknown] - flat_field[entry]
