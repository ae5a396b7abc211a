"""Crank-Nicolson for the chemical, three ways.

Every operator here commutes with the spline's, so the solvers evolve the spline's coefficients
directly. The Gaussian, the solve and the spline fit then share one pair of transforms.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.kernels.field.triangular import crank_nicolson_step
from plankton_hpc.kernels.field.windows import Windows
from plankton_hpc.kernels.particles.spline import node_values, padded_grid
from plankton_hpc.simulation.filtering import FourierFilter, LiveModes
from plankton_hpc.simulation.mesh import Mesh, crank_nicolson


@dataclass(frozen=True)
class Diffusion:
    """c_t = d1 Laplacian(c) - d2 c + Gaussians, in steps of dt."""

    mesh: Mesh
    d1: float
    d2: float
    dt: float
    variance: float
    weight: float  # what one unit spread on the grid adds to the integral of the source


class ChemicalSolver(ABC):
    """The particles read the padded grid `field`, which holds the spline coefficients of c."""

    def __init__(self, problem: Diffusion) -> None:
        self._mesh = mesh = problem.mesh
        self.field = padded_grid(mesh.n)
        gaussian = mesh.gaussian_symbol(problem.variance)
        self._modes = LiveModes(gaussian)
        self._to_source = problem.weight * self._modes.product(gaussian / mesh.spline_symbol())
        self._nodes = np.empty((mesh.n, mesh.n))

    @abstractmethod
    def step(self, deposit: Windows) -> None:
        """Advance by dt, given what the particles have spread."""

    @abstractmethod
    def state(self) -> Floats:
        """All that `restore` needs to carry on bit for bit."""

    @abstractmethod
    def restore(self, state: Floats) -> None: ...

    @abstractmethod
    def _adopt(self, spectrum: Floats) -> None:
        """Start from the coefficients that have this `FourierFilter.spectrum`."""

    def start(self, chemical: Floats | float) -> None:
        """Start from a constant, or from a field that is no rougher than the Gaussian."""
        modes, n = self._modes, self._mesh.n
        spectrum = np.zeros((len(modes.ky), len(modes.kx)), dtype=complex)
        if isinstance(chemical, np.ndarray):
            shifted = np.roll(chemical, 1, axis=(0, 1))
            spectrum = np.fft.rfft2(shifted)[np.ix_(modes.ky, modes.kx)] / (n * n)
            spectrum /= modes.product(self._mesh.spline_symbol())
        else:
            spectrum[0, 0] = chemical
        self._adopt(np.stack([spectrum.real, spectrum.imag]))

    def chemical(self) -> Floats:
        """c at the nodes, in an array that the next call overwrites."""
        node_values(self.field, self._nodes)
        return self._nodes


class FourierSolver(ChemicalSolver):
    """Diagonal in Fourier space, for any Laplacian given by its symbol along one axis."""

    def __init__(self, problem: Diffusion, laplacian: Floats) -> None:
        super().__init__(problem)
        rate = problem.d1 * self._modes.sum(laplacian) - problem.d2
        decay, gain = crank_nicolson(rate, problem.dt)
        self._filter = FourierFilter(self._modes, gain * self._to_source, decay)

    def step(self, deposit: Windows) -> None:
        self._filter.apply(deposit, self.field)

    def state(self) -> Floats:
        return self._filter.spectrum()

    def restore(self, state: Floats) -> None:
        self._filter.set_spectrum(state, self.field)

    def _adopt(self, spectrum: Floats) -> None:
        self.restore(spectrum)


class SparseSolver(ChemicalSolver):
    """The five-point matrix M = I - dt A / 2, factorised by SciPy."""

    def __init__(self, problem: Diffusion) -> None:
        from plankton_hpc.simulation.factorisation import factorise  # SciPy is slow to import.

        super().__init__(problem)
        self._factors = factorise(problem.mesh, problem.d1, problem.d2, problem.dt)
        gain = problem.dt * self._to_source
        self._filter = FourierFilter(self._modes, gain, np.zeros_like(gain))
        self._source = padded_grid(self._mesh.n)
        self._unknowns = np.empty(self._mesh.n**2)

    def step(self, deposit: Windows) -> None:
        self._filter.apply(deposit, self._source)
        crank_nicolson_step(self._factors, self.field, self._source, self._mesh.n, self._unknowns)

    def state(self) -> Floats:
        return self.field[: self._mesh.n, : self._mesh.n].copy()

    def restore(self, state: Floats) -> None:
        side = self._mesh.n + 3
        self.field[:side, :side] = np.pad(state, (0, 3), mode="wrap")

    def _adopt(self, spectrum: Floats) -> None:
        self._filter.set_spectrum(spectrum, self.field)


def make_solver(name: str, problem: Diffusion) -> ChemicalSolver:
    if name == "sparse":
        return SparseSolver(problem)
    mesh = problem.mesh
    laplacian = {"fft": mesh.five_point_symbol(), "spectral": -(mesh.wave_numbers**2)}[name]
    return FourierSolver(problem, laplacian)
