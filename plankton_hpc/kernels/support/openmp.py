"""Keeping OpenMP's variables from undoing the share of cores that a run works out.

The library reads them once, as it loads. Told to bind, it pins every process to the first core
that it is allowed, which for unbound ranks is one and the same. Imports nothing slow.
"""

import importlib
import os
from contextlib import suppress

_OVERRULED = (
    "OMP_PROC_BIND",
    "OMP_PLACES",
    "GOMP_CPU_AFFINITY",
    "KMP_AFFINITY",
    "KMP_HW_SUBSET",
    "OMP_THREAD_LIMIT",
    "OMP_DYNAMIC",
    "OMP_MAX_ACTIVE_LEVELS",
)


def drop_openmp_placement() -> dict[str, str]:
    """Take the variables out of this process's environment, and return them."""
    return {name: os.environ.pop(name) for name in _OVERRULED if name in os.environ}


def load_openmp_unplaced() -> None:
    """Load the library out of their sight, and leave the environment as it was."""
    if dropped := drop_openmp_placement():
        try:
            with suppress(ImportError):  # Numba then uses threads of its own.
                importlib.import_module("numba.np.ufunc.omppool")
        finally:
            os.environ.update(dropped)
