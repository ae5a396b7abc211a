"""Chosen Fourier modes of a field that may be spread over ranks."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from plankton_hpc.analysis.fields import NODES_AT_ONCE, Field
from plankton_hpc.arrays import Array, Floats
from plankton_hpc.model.box import Axis

Value = TypeVar("Value")


class Modes(NamedTuple):
    """The wanted multiples of an axis's longest wave. Between walls they are cosines."""

    axis: Axis
    numbers: Array
    is_halved: bool = False  # The input is real, and each mode stands for its opposite too.

    @property
    def k(self) -> Floats:
        return self.axis.wave_numbers[self.numbers]

    def transform(self, values: Array, along: int) -> Array:
        """Mode 0 is the mean. A cosine has the amplitude that it has in the mirrored box."""
        if self.axis.closed:
            from scipy.fft import dct  # Slow to import.

            amplitudes = dct(values, axis=along, norm="forward")
        else:
            fft = np.fft.rfft if self.is_halved else np.fft.fft
            amplitudes = fft(values, axis=along, norm="forward")
        chosen: Array = amplitudes.take(self.numbers, axis=along)
        return chosen


def transformed(
    field: Field, modes: Sequence[Modes], reduce: Callable[[slice, Array], Value]
) -> Iterator[Value]:
    """Yields `reduce(columns, amplitudes)` for chunks of columns, in order, on the leader.

    `modes` start with x. `amplitudes` is [mode of the last axis, column], and the columns are the
    flattened modes of the other axes. Every rank must exhaust this.
    """
    comm, columns = field.comm, math.prod(len(each.numbers) for each in modes[:-1])
    partial = _across(field, modes[:-1], columns)
    width = columns if field.is_whole else max(1, NODES_AT_ONCE // 4 // field.box.split_axis.nodes)
    for first in range(0, columns, width * comm.size):
        chunks = [slice(first + width * n, first + width * (n + 1)) for n in range(comm.size)]
        own = np.concatenate(comm.alltoall([partial[:, chunk] for chunk in chunks]))
        done = [reduce(chunks[comm.rank], modes[-1].transform(own, 0))] if own.size else []
        for values in comm.gather(done):
            yield from values


def _across(field: Field, modes: Sequence[Modes], columns: int) -> Array:
    """This rank's planes, each transformed along its own axes: [plane, column]."""
    is_real, first = all(each.axis.closed for each in modes), field.planes.start
    partial = np.empty((len(field.planes), columns), dtype=float if is_real else complex)
    for chunk in field.chunks:
        values = field.read(chunk)
        for index, each in enumerate(modes):
            values = each.transform(values, -1 - index)
        partial[chunk.start - first : chunk.stop - first] = values.reshape(len(chunk), columns)
    return partial
