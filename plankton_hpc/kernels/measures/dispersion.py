"""The fastest-growing wave of many parameter sets."""

import inspect

from numba import prange
from numba.extending import register_jitable

from plankton_hpc.arrays import Floats
from plankton_hpc.kernels.support.jit import parallel_kernel, signed
from plankton_hpc.model.growth import peak

# A job runs the search as it loads, before Numba does, so it is written as plain Python.
for _, _function in inspect.getmembers(inspect.getmodule(peak), inspect.isfunction):
    register_jitable(error_model="numpy", _nrt=False)(_function)


@parallel_kernel
def fastest_waves(dimension: int, sets: Floats, rates: Floats, peaks: Floats) -> None:
    """Write (k_u, R(k_u)) to `peaks` for each row (d1, d3, chi, neutral k) of `sets`.

    `rates` has a row for each set, or one for all.
    """
    for row in prange(len(sets)):
        own = rates[min(signed(row), len(rates) - 1)]
        k, growth = peak(dimension, sets[row, 0], sets[row, 1], sets[row, 2], sets[row, 3], own)
        peaks[row, 0], peaks[row, 1] = k, growth
