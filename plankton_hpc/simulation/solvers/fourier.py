"""Crank-Nicolson, mode by mode."""

import functools
from typing import Any, Protocol

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.job.members import Case
from plankton_hpc.simulation import symbols
from plankton_hpc.simulation.solvers.base import ChemicalSolver
from plankton_hpc.simulation.subdomain import Subdomain
from plankton_hpc.simulation.symbols import Symbol


class Filter(Protocol):
    """Each `apply` sets spectrum = decay * spectrum + gain * the deposit's, and writes its grid."""

    def apply(self, deposit: Any, target: Floats) -> None: ...

    def spectrum(self) -> Floats:
        """[real or imaginary, mode along each axis]."""

    def set_spectrum(self, spectrum: Floats, target: Floats) -> None:
        """Adopt `spectrum`, and write to `target` the very bits that `apply` would have."""


class Basis(Protocol):
    """The waves of a box. Mode 0 of a spectrum is the mean."""

    shift: int  # nodes by which a stored field is rolled along each axis; format 1 has 1

    def along_each_axis(self, symbol: Symbol) -> list[Floats]:
        """The symbol at this basis's modes, in the order of an array's axes."""

    def transform(self, nodes: Floats) -> Array: ...

    def filter(self, gain: Floats, decay: Floats) -> Filter: ...


class ModalSolver(ChemicalSolver):
    """Makes Gaussians of the deposit in Fourier space."""

    _filter: Filter

    def __init__(self, case: Case, subdomain: Subdomain, basis: Basis) -> None:
        super().__init__(case, subdomain)
        self._basis = basis

    def _product(self, symbol: Symbol) -> Floats:
        return functools.reduce(np.multiply.outer, self._basis.along_each_axis(symbol))

    def _to_source(self) -> Floats:
        """From the deposit to the spline coefficients of the source."""
        return self._weight * self._product(
            lambda axis: symbols.gaussian(axis, self._variance) / symbols.spline(axis)
        )

    def start(self, chemical: Floats | float) -> None:
        spline = self._product(symbols.spline)
        spectrum = np.zeros(spline.shape, dtype=complex)
        if isinstance(chemical, np.ndarray):
            spectrum = self._basis.transform(chemical) / spline
        else:
            spectrum.flat[0] = chemical
        self._filter.set_spectrum(np.stack([spectrum.real, spectrum.imag]), self.field)

    def density(self, deposit: Any) -> Floats:
        smoother, grid = self._smoother
        smoother.apply(deposit, grid)
        return grid

    @functools.cached_property
    def _smoother(self) -> tuple[Filter, Floats]:
        gain = self._volume_per_particle * self._product(
            lambda a: symbols.gaussian(a, self._variance)
        )
        return self._basis.filter(gain, np.zeros_like(gain)), self.subdomain.grid()


class FourierSolver(ModalSolver):
    """For any Laplacian, given by its symbol along an axis."""

    def __init__(self, case: Case, subdomain: Subdomain, basis: Basis, laplacian: Symbol) -> None:
        super().__init__(case, subdomain, basis)
        curvature = functools.reduce(np.add.outer, basis.along_each_axis(laplacian))
        rate = case.paper.d1 * curvature - case.paper.d2
        decay, gain = symbols.crank_nicolson(rate, case.numerics.coupling_time)
        self._filter = basis.filter(gain * self._to_source(), decay)

    def step(self, deposit: Any) -> None:
        self._filter.apply(deposit, self.field)

    def state(self) -> Floats:
        return self._filter.spectrum()

    def restore(self, state: Any) -> None:
        self._filter.set_spectrum(state[:], self.field)
