"""Crank-Nicolson by the sparse factors of its matrix, M = I - dt A / 2."""

from typing import Any

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.job.members import Case
from plankton_hpc.kernels.field.triangular import crank_nicolson_step
from plankton_hpc.simulation.layout import Layout
from plankton_hpc.simulation.solvers.factorisation import factorise
from plankton_hpc.simulation.solvers.fourier import ModalSolver, Modes


class SparseSolver(ModalSolver):
    def __init__(self, case: Case, layout: Layout, modes: Modes) -> None:
        super().__init__(case, layout, modes)
        self._factors, order = factorise(case.box, case.model.d1, case.model.d2, case.numerics.dt)
        entries = np.arange(self.field.size, dtype=np.uint32).reshape(self.field.shape)
        self._entries = layout.nodes(entries).ravel()[order]
        gain = case.numerics.dt * self._to_source()
        self._filter = modes.filter(gain, np.zeros_like(gain))
        self._source = layout.grid()
        self._unknowns = np.empty(case.box.nodes)
        # Format 1 holds the periodic square's coefficients shifted by one node.
        self._shift = int(case.box.is_periodic_square)

    def step(self, deposit: Any) -> None:
        self._filter.apply(deposit, self._source)
        crank_nicolson_step(self._factors, self._entries, self.field, self._source, self._unknowns)
        self._layout.complete(self.field)

    def state(self) -> Floats:
        return np.roll(super().state(), self._shift, axis=(0, 1))

    def restore(self, state: Any) -> None:
        super().restore(np.roll(state[:], -self._shift, axis=(0, 1)))
