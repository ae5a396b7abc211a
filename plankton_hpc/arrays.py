"""Array types shared by all layers."""

import itertools
import math
import mmap
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Array = NDArray[Any]

_HUGE_PAGE = 2 << 20
_allocations = itertools.count()


@dataclass(frozen=True)
class Streamed:
    """An array too large to hold. `pieces()` yields it in order, cut along its first axis."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    pieces: Callable[[], Iterator[Array]]


class Variable(NamedTuple):
    """An array with named axes. One whose only axis bears its own name is that axis's scale."""

    axes: tuple[str, ...]
    values: Any  # an array or, on its way to a file, `Streamed`


Group = dict[str, Variable]
Groups = dict[str, Group]


def is_scale(name: str, variable: Variable) -> bool:
    return variable.axes == (name,)


def scale(name: str, values: Any) -> Group:
    """A group that holds just the scale of one axis."""
    return {name: Variable((name,), np.asarray(values))}


def scalar(value: float) -> Variable:
    return Variable((), np.asarray(value, dtype=float))


def aligned_zeros(*shape: int) -> Floats:
    """Zeros for a kernel to work in.

    They start on a cache line, so no vector straddles two. Large ones ask for huge pages,
    which NumPy does only from 4 MB: the step touches more small pages than the processor maps.
    """
    size = math.prod(shape)
    if 8 * size < _HUGE_PAGE // 4 or not hasattr(mmap, "MADV_HUGEPAGE"):
        return _aligned(np.zeros(size + 8), 64)[:size].reshape(shape)
    memory = mmap.mmap(-1, 8 * size + 3 * _HUGE_PAGE, flags=mmap.MAP_PRIVATE)
    with suppress(OSError):
        memory.madvise(mmap.MADV_HUGEPAGE)
    # Arrays that all start on a huge page would compete for the same few cache sets.
    stagger = 8 * 73 * (next(_allocations) % 64)
    return _aligned(np.frombuffer(memory), _HUGE_PAGE)[stagger : stagger + size].reshape(shape)


def _aligned(array: Floats, boundary: int) -> Floats:
    return array[-array.ctypes.data % boundary // 8 :]
