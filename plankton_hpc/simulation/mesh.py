"""The periodic grid, and the Fourier symbols of the operators on it."""

from dataclasses import dataclass

import numpy as np

from plankton_hpc.arrays import Floats


@dataclass(frozen=True)
class Mesh:
    n: int
    length: float

    @property
    def spacing(self) -> float:
        return self.length / self.n

    @property
    def wave_numbers(self) -> Floats:
        """Along one axis, in the FFT's order."""
        return 2 * np.pi * np.fft.fftfreq(self.n, self.spacing)

    def spline_symbol(self) -> Floats:
        """What takes a spline's coefficients to its values at the nodes, along one axis."""
        return (2 + np.cos(self.wave_numbers * self.spacing)) / 3

    def gaussian_symbol(self, variance: float) -> Floats:
        """What takes amounts spread by the B-spline to a sum of Gaussians, along one axis."""
        k = self.wave_numbers
        return (
            np.exp(-variance * k**2) / np.sinc(k * self.spacing / (2 * np.pi)) ** 4 / self.spacing
        )

    def five_point_symbol(self) -> Floats:
        """The second difference, along one axis."""
        return -((2 * np.sin(self.wave_numbers * self.spacing / 2) / self.spacing) ** 2)


def crank_nicolson(rate: Floats, dt: float) -> tuple[Floats, Floats]:
    """The decay and gain of c_new = decay c + gain S that solves c' = rate c + S over a step."""
    implicit = 1 - dt * rate / 2
    return (1 + dt * rate / 2) / implicit, dt / implicit
