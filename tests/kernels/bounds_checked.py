"""Run by test_kernels.py with NUMBA_BOUNDSCHECK=1, which must be set before Numba loads."""

import numpy as np
from numba import njit

from plankton_hpc.kernels.field.fourier_filter import filter_grid
from plankton_hpc.kernels.particles import swim as kernels
from plankton_hpc.simulation import filtering, plane
from tests.support import small_stepper

# A parallel loop may lose an exception, so compile the same source as plain loops.
plane.swim = njit(kernels.swim.py_func)
filtering.filter_grid = njit(filter_grid.py_func)

stepper = small_stepper({"model.delta": 1e9})
swarm = stepper.particles.swarm
swarm.x[:] = swarm.y[:] = np.tile([0.0, 31.75], 3000)
swarm.vx[:] = swarm.vy[:] = np.tile([-1e-17, 0.25], 3000)  # To -1e-17, and to exactly L.
stepper.particles.sort()
stepper.advance(1)
assert np.mean(stepper.positions() == 0) > 0.95
print("edges")

for n, dt in ((8, 1), (9, 0.3), (31, 0.02), (45, 0.9), (49, 0.02), (64, 0.02)):
    stepper = small_stepper({"numerics.grid": n, "numerics.dt": dt})
    stepper.advance(70)
    assert abs(stepper.relative_density().mean() - 1) < 1e-12
print("inside")

stepper.particles.swarm.y[0] = 1e4
try:
    stepper.advance(1)
except IndexError:
    print("outside caught")
