"""Numba's threads: how many, and the two states in which they cannot simply be used."""

import os
import threading
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numba

from plankton_hpc.kernels.support.openmp import load_openmp_unplaced

_queue_in_use = threading.RLock()
_are_lost = False
_FREE = nullcontext()


def _layer() -> str | None:
    try:
        return str(numba.threading_layer())
    except ValueError:  # None has started yet.
        return None


def _after_fork() -> None:
    global _are_lost, _queue_in_use
    _are_lost, _queue_in_use = _layer() == "omp", threading.RLock()


load_openmp_unplaced()
os.register_at_fork(after_in_child=_after_fork)


def are_lost() -> bool:
    """OpenMP's threads do not survive a fork, and Numba kills a child that asks for them."""
    return _are_lost


def turn() -> AbstractContextManager[Any]:
    """Numba's own work queue aborts if two Python threads use it at once."""
    return _queue_in_use if _layer() in (None, "workqueue") else _FREE


def use_threads(wanted: int | None) -> int:
    """Set the calling thread's kernels to use `wanted` threads, or all; return how many."""
    available: int = 1 if _are_lost else numba.config.NUMBA_NUM_THREADS
    threads = min(wanted or available, available)
    numba.set_num_threads(threads)
    return threads
