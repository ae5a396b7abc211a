"""The settings that every kernel is compiled with.

`fastmath` stays off: it lets a loop's vector body and its remainder round differently, and it
removes the tests for NaN.
"""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import njit
from numba.core.types import unliteral

from plankton_hpc.errors import InputError
from plankton_hpc.kernels.support.cache import SharedCache
from plankton_hpc.kernels.support.threads import are_lost, turn

Function = TypeVar("Function", bound=Callable[..., Any])

# `prange` counts without a sign, and Numba makes a float of an unsigned plus a signed integer.
signed: Callable[[Any], int] = cast(Any, np.int64)
# An index that has no sign once compiled, which spares the test for a negative one.
Unsigned = int | np.uint64

_COMMON: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
# Helpers allocate nothing, so they go without reference counts, whose atomic updates would
# make threads queue for the arrays they share. So a helper may return an array only to another
# helper: a kernel would give up a reference that was never taken.
_HELPER: dict[str, Any] = {**_COMMON, "no_cpython_wrapper": True, "_nrt": False}


def helper(function: Function) -> Function:
    """A loop for kernels to call. Python cannot call it."""
    return cast(Function, _one_for_all_constants(njit(**_HELPER)(function)))


def inline(function: Function) -> Function:
    """A helper that is compiled into its caller's loop."""
    return cast(Function, _one_for_all_constants(njit(forceinline=True, **_HELPER)(function)))


def kernel(function: Function) -> Function:
    """A cached entry point on one thread."""
    if numba.config.DISABLE_JIT:
        return cast(Function, _refuse_to_interpret)
    return _cached(njit(nogil=True, **_COMMON), function, "")


def parallel_kernel(function: Function) -> Function:
    """A cached entry point whose `prange` loops share the threads, where there can be any."""
    if numba.config.DISABLE_JIT:
        return cast(Function, _refuse_to_interpret)
    shared = _cached(njit(parallel=True, nogil=True, **_COMMON), function, "-parallel")
    plain = kernel(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        if are_lost():
            return plain(*arguments)
        with turn():
            return shared(*arguments)

    return cast(Function, call)


def _refuse_to_interpret(*arguments: Any) -> None:
    raise InputError("NUMBA_DISABLE_JIT is set, and these kernels run only compiled; unset it")


def _one_for_all_constants(dispatcher: Any) -> Any:
    """Numba would compile a function anew for each constant passed, which LLVM folds anyway."""
    if numba.config.DISABLE_JIT:
        return dispatcher
    choose = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, named: choose(tuple(map(unliteral, args)), named)
    return dispatcher


def _cached(compiler: Any, function: Function, variant: str) -> Function:
    dispatcher = compiler(function)
    dispatcher._cache = SharedCache(function, variant)
    return cast(Function, dispatcher)


@inline
def share(count: int, part: int, parts: int) -> tuple[int, int]:
    """The range of `count` items that falls to one of `parts` equal parts."""
    index = signed(part)
    return index * count // parts, (index + 1) * count // parts
