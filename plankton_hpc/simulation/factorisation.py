"""The five-point Crank-Nicolson matrix, and its sparse factors."""

import functools
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from plankton_hpc.kernels.field.triangular import Factors
from plankton_hpc.kernels.particles.spline import padded_side
from plankton_hpc.simulation.mesh import Mesh

# Entries of L fall off exponentially with the distance between their two nodes. Those below this
# change no sum by as much as its round-off.
_NEGLIGIBLE = 1e-19


def implicit_matrix(mesh: Mesh, d1: float, d2: float, dt: float) -> Any:
    """I - dt (d1 Laplacian - d2) / 2 over the nodes, row after row."""
    n = mesh.n
    offsets = [1 - n, -1, 0, 1, n - 1]
    second = sparse.diags_array([1.0, 1.0, -2.0, 1.0, 1.0], offsets=offsets, shape=(n, n))
    laplacian = sparse.kronsum(second, second) / mesh.spacing**2
    return sparse.csc_array((1 + dt * d2 / 2) * sparse.eye_array(n * n) - dt * d1 / 2 * laplacian)


def tuned_splu(matrix: Any) -> Any:
    """The matrix is symmetric and dominated by its diagonal: no pivoting, and half the fill."""
    return splu(
        matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
    )


@functools.lru_cache(maxsize=1)
def factorise(mesh: Mesh, d1: float, d2: float, dt: float) -> Factors:
    """Members that follow one another with the same matrix share the factors."""
    n = mesh.n
    lu = tuned_splu(implicit_matrix(mesh, d1, d2, dt))
    node = np.argsort(lu.perm_c)
    inverse_diagonal, lower = 1 / lu.U.diagonal(), lu.L
    del lu
    lower.setdiag(0)
    lower.data[np.abs(lower.data) < _NEGLIGIBLE] = 0
    lower.eliminate_zeros()
    lower.sort_indices()
    return Factors(
        starts=lower.indptr.astype(np.int64),
        rows=lower.indices.astype(np.uint32),
        values=lower.data.copy(),
        inverse_diagonal=inverse_diagonal,
        entries=(node // n * padded_side(n) + node % n).astype(np.uint32),
    )
