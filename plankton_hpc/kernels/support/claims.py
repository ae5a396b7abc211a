"""Sharing independent items among threads that do not all run at one speed.

Each thread starts on its own equal share, whose data it had in its cache a step ago. It then helps
the others, from the far end of theirs. `claims` has a flag for each item.
"""

from typing import Any

from numba import types

from plankton_hpc.arrays import Array
from plankton_hpc.kernels.support.jit import inline, share
from plankton_hpc.kernels.support.vector import intrinsic

TAKEN = -1


@intrinsic
def _raise_flag(typing: Any, flags: Any, index: Any) -> Any:
    """Set a flag and return what it was, in one indivisible step."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(flags)(context, builder, args[0]).data
        one = context.get_constant(flags.dtype, 1)
        return builder.atomic_rmw("xchg", builder.gep(data, [args[1]]), one, "monotonic")

    return flags.dtype(flags, types.intp), emit


@inline
def reopen(claims: Array) -> None:
    for item in range(len(claims)):
        claims[item] = 0


@inline
def claim(claims: Array, turn: int, thread: int, threads: int) -> int:
    """The item for this turn of a thread, or TAKEN. Every thread takes `len(claims)` turns."""
    first, last = share(len(claims), thread, threads)
    item = first + turn if first + turn < last else (last - 1 - turn) % len(claims)
    return TAKEN if claims[item] or _raise_flag(claims, item) else item
