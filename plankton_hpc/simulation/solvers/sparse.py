"""Crank-Nicolson by the sparse factors of its matrix, M = I - dt A / 2."""

from typing import Any

import numpy as np

from plankton_hpc.arrays import Array, Floats, aligned_zeros
from plankton_hpc.job.members import Case
from plankton_hpc.kernels.field.tiled_solve import Seams, Tiles, crank_nicolson_step
from plankton_hpc.kernels.field.triangular import LANES, Lines
from plankton_hpc.simulation.solvers.factorisation import Factors, factorise
from plankton_hpc.simulation.solvers.fourier import Basis, ModalSolver
from plankton_hpc.simulation.subdomain import Subdomain


class SparseSolver(ModalSolver):
    def __init__(self, case: Case, subdomain: Subdomain, basis: Basis) -> None:
        super().__init__(case, subdomain, basis)
        factors = factorise(case.grid, case.paper.d1, case.paper.d2, case.numerics.coupling_time)
        entries = subdomain.nodes(np.arange(self.field.size).reshape(self.field.shape)).ravel()
        self._system = _laid_out(factors, entries)
        gain = case.numerics.coupling_time * self._to_source()
        self._filter = basis.filter(gain, np.zeros_like(gain))
        self._source = subdomain.grid()

    def step(self, deposit: Any) -> None:
        self._filter.apply(deposit, self._source)
        crank_nicolson_step(*self._system, self.field.ravel(), self._source.ravel())
        self.subdomain.complete(self.field)

    def state(self) -> Floats:
        return np.roll(super().state(), self._basis.shift, axis=(0, 1))

    def restore(self, state: Any) -> None:
        super().restore(np.roll(state[:], -self._basis.shift, axis=(0, 1)))


def _laid_out(factors: Factors, entries: Array) -> tuple[Tiles, Lines, Lines, Seams, Lines]:
    """For a padded grid that has its nodes at these `entries`."""
    nodes, groups = factors.tile_nodes, -(-len(factors.tile_nodes) // LANES)
    tiles = Tiles(
        corners=entries[nodes[:, 0]],
        offsets=(entries[nodes[:1]] - entries[nodes[:1, :1]]).ravel(),
        unknowns=factors.tile_unknowns,
        borders=factors.borders,
        inverse_diagonal=1 / factors.tile_diagonal,
        values=aligned_zeros(groups, len(factors.tile_rows.starts) - 1, LANES),
    )
    count = len(factors.seam_nodes)
    seams = Seams(entries[factors.seam_nodes], 1 / factors.seam_diagonal, np.empty(count))
    return tiles, factors.tile_rows, factors.tile_columns, seams, factors.seam_columns
