"""A spline's values at the nodes, from its coefficients."""

import numpy as np
from numba import prange

from plankton_hpc.arrays import Floats
from plankton_hpc.kernels.support.jit import Unsigned, helper, inline, parallel_kernel, signed


@inline
def _smoothed(above: Floats, level: Floats, below: Floats, i: Unsigned) -> float:
    one, two = np.uint64(1), np.uint64(2)
    left = above[i] + 4 * level[i] + below[i]
    middle = above[i + one] + 4 * level[i + one] + below[i + one]
    right = above[i + two] + 4 * level[i + two] + below[i + two]
    return (left + 4 * middle + right) * (1 / 36)


@helper
def _node_plane(field: Floats, plane: int, row: int, column: int, nodes: Floats) -> None:
    if field.ndim == 2:
        rows = field[plane, column:], field[plane + 1, column:], field[plane + 2, column:]
        for i in range(np.uint64(len(nodes))):
            nodes[i] = _smoothed(rows[0], rows[1], rows[2], i)
    else:
        for j in range(len(nodes)):
            total = nodes[j]
            for k, weight in enumerate((1 / 6, 4 / 6, 1 / 6)):
                near = field[plane + k, row + j :]
                above, level, below = near[0, column:], near[1, column:], near[2, column:]
                for i in range(np.uint64(len(total))):
                    total[i] = weight * _smoothed(above, level, below, i) + (total[i] if k else 0.0)


@parallel_kernel
def node_values(field: Floats, row: int, column: int, nodes: Floats) -> None:
    """The first node's neighbours start in the first plane of `field`, at `row` and `column`."""
    for plane in prange(len(nodes)):
        _node_plane(field, signed(plane), row, column, nodes[plane])
