"""The model's parameters, and what follows from them in closed form."""

from typing import Annotated, Any, Literal

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.model.deposition import Deposition
from plankton_hpc.model.turning import Turning, Uniform
from plankton_hpc.model.values import AsCount, NonNegative, Positive, Section


class Model(Section):
    """The equations' parameters. Time is in units of 1 / lambda0, length in v / lambda0."""

    dimension: Annotated[Literal[1, 2], AsCount] = 2
    """2: particles and a grid. 1: the continuum equations."""
    d1: NonNegative
    """Diffusion of the chemical."""
    d2: NonNegative
    """Decay of the chemical."""
    delta: NonNegative
    """The gradient at which the cells' response starts to saturate; 0 is the sign rule."""
    length: Positive
    """The side of the periodic box."""
    c_bar: Positive
    """The uniform steady concentration. It fixes the density, rho_bar = d2 c_bar / f(c_bar)."""
    deposition: Deposition
    """The deposition function f(c)."""
    turning: Turning = Uniform()
    """How far a tumble turns a cell. 2D only."""

    # The formulae broadcast, so that a stability map can put arrays in place of two numbers.

    @property
    def rho_bar(self) -> Any:
        return self.d2 * self.c_bar / self.deposition.rate(self.c_bar)

    @property
    def d3(self) -> Any:
        """The growth rate of a uniform change of c."""
        return self.rho_bar * self.deposition.slope(self.c_bar) - self.d2

    @property
    def chi(self) -> Any:
        """The strength of chemotaxis about the uniform state; infinite for the sign rule."""
        drive = np.multiply(self.c_bar, self.d2)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return np.where(drive == 0, 0.0, drive / self.delta)

    def stitched_exponential(self, x: Floats) -> Floats:
        """The steady 1D density for delta = 0, with its peak in the middle of the box."""
        half = self.length / 2
        return self.rho_bar * half / -np.expm1(-half) * np.exp(-np.abs(x - half))

    def free_msd(self, time: Floats) -> Floats:
        """The mean squared displacement in 2D with no chemotaxis."""
        rate = (1 - float(self.turning.moments(np.array(1)))) / 2
        if rate < 1e-6:
            return time**2
        return 2 * (rate * time + np.expm1(-rate * time)) / rate**2
