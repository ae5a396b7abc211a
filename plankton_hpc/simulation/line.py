"""The 1D model: continuum equations for the density and the chemical."""

from collections.abc import Mapping

import numpy as np

from plankton_hpc.arrays import Array, Floats, aligned_zeros
from plankton_hpc.kernels.field.fft_plan import make_plan, spare_size
from plankton_hpc.kernels.field.telegraph import Scheme, Spectra, advance_line
from plankton_hpc.kernels.particles.random import initial_generator
from plankton_hpc.model.numerics import Numerics
from plankton_hpc.model.parameters import Model
from plankton_hpc.model.starts import Mode, Noise
from plankton_hpc.simulation.mesh import Mesh, crank_nicolson
from plankton_hpc.simulation.secretion import compiled_form


class LineStepper:
    """A `Stepper` for `dimension: 1`."""

    def __init__(self, model: Model, numerics: Numerics, key: Array) -> None:
        self.step = 0
        self.mesh = mesh = Mesh(numerics.grid, model.length)
        modes = np.arange(mesh.n // 2 + 1)
        k = 2 * np.pi * modes / model.length
        decay, gain = crank_nicolson(-model.d1 * k**2 - model.d2, numerics.dt)
        slope_k = np.where(2 * modes == mesh.n, 0.0, k)
        self._scheme = Scheme(numerics.dt, model.delta, k, slope_k, decay, gain * model.rho_bar)
        self._secretion = compiled_form(model.deposition)
        self._plan = make_plan(mesh.n)
        self._scratch = aligned_zeros(8 * mesh.n), aligned_zeros(mesh.n + spare_size(self._plan))
        density = _starting_density(numerics.start(model), mesh.n, key)
        self._spectra = Spectra(density, density.copy(), (modes == 0) * complex(model.c_bar))

    def set_threads(self, threads: int | None) -> None:
        """A line is too short to share."""

    def advance(self, steps: int) -> None:
        first, last = self.step, self.step + steps
        advance_line(
            self._spectra, self._scheme, self._secretion, self._plan, *self._scratch, first, last
        )
        self.step = last

    def chemical(self) -> Floats:
        return np.fft.irfft(self._spectra.chemical, self.mesh.n, norm="forward")

    def relative_density(self) -> Floats:
        return np.fft.irfft(self._spectra.density, self.mesh.n, norm="forward")

    def positions(self, first: int | None = None) -> None:
        return None

    def state(self) -> dict[str, Array]:
        """Each spectrum as [mode, real or imaginary]; the arrays are views."""
        spectra = self._spectra._asdict()
        return {name: values.view(np.float64).reshape(-1, 2) for name, values in spectra.items()}

    def restore(self, step: int, state: Mapping[str, Array]) -> None:
        self.step = step
        for name, values in self.state().items():
            values[:] = state[name]


def _starting_density(start: str | Noise | Mode, n: int, key: Array) -> Array:
    if isinstance(start, Noise):
        spectrum = np.fft.rfft(start.noise * initial_generator(key).normal(size=n), norm="forward")
    else:
        assert isinstance(start, Mode)
        spectrum = np.zeros(n // 2 + 1, dtype=complex)
        spectrum[start.mode] = start.amplitude / 2
    spectrum[0] = 1
    return spectrum
