"""The finite-difference Crank-Nicolson matrix, and its sparse factors."""

import functools
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from plankton_hpc.arrays import Array
from plankton_hpc.kernels.field.triangular import Factors
from plankton_hpc.model.box import Axis, Box
from plankton_hpc.simulation.layout import images

# Entries of L fall off exponentially with the distance between their two nodes. Those below this
# change no sum by as much as its round-off.
_NEGLIGIBLE = 1e-19


def _second_difference(axis: Axis) -> Any:
    nodes = np.arange(axis.nodes)
    columns = images(axis, np.concatenate([nodes - 1, nodes, nodes + 1]))
    weights = np.repeat([1.0, -2.0, 1.0], axis.nodes) / axis.spacing**2
    return sparse.csr_array((weights, (np.tile(nodes, 3), columns)))


def implicit_matrix(box: Box, d1: float, d2: float, dt: float) -> Any:
    """I - dt (d1 Laplacian - d2) / 2 over the nodes, row after row."""
    laplacian = functools.reduce(sparse.kronsum, map(_second_difference, box.axes))
    matrix = (1 + dt * d2 / 2) * sparse.eye_array(box.nodes) - dt * d1 / 2 * laplacian
    return sparse.csc_array(matrix)


def tuned_splu(matrix: Any) -> Any:
    """The matrix is symmetric and dominated by its diagonal: no pivoting, and half the fill."""
    return splu(
        matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )


@functools.lru_cache(maxsize=1)
def factorise(box: Box, d1: float, d2: float, dt: float) -> tuple[Factors, Array]:
    """And the node of each unknown. Members that follow one another may share them."""
    lu = tuned_splu(implicit_matrix(box, d1, d2, dt))
    node = np.argsort(lu.perm_c)
    inverse_diagonal, lower = 1 / lu.U.diagonal(), lu.L
    del lu
    lower.setdiag(0)
    lower.data[np.abs(lower.data) < _NEGLIGIBLE] = 0
    lower.eliminate_zeros()
    lower.sort_indices()
    factors = Factors(
        starts=lower.indptr.astype(np.int64),
        rows=lower.indices.astype(np.uint32),
        values=lower.data.copy(),
        inverse_diagonal=inverse_diagonal,
    )
    return factors, node
