"""What every solver of c_t = d1 Laplacian(c) - d2 c + Gaussians offers."""

from abc import ABC, abstractmethod
from typing import Any

from plankton_hpc.arrays import Floats
from plankton_hpc.job.members import Case
from plankton_hpc.simulation.subdomain import Subdomain


class ChemicalSolver(ABC):
    """The particles read the padded grid `field`, which holds the spline coefficients of c."""

    def __init__(self, case: Case, subdomain: Subdomain) -> None:
        assert case.numerics.particles
        self.subdomain = subdomain
        self._variance = case.variance
        self._volume_per_particle = case.box.volume / case.numerics.particles
        # What one unit spread on the grid adds to the integral of the source.
        self._weight = float(case.paper.rho_bar) * case.box.volume / case.numerics.particles
        self.field = subdomain.grid()

    @abstractmethod
    def start(self, chemical: Floats | float) -> None:
        """From a constant or, on a single rank, from c at the nodes."""

    @abstractmethod
    def step(self, deposit: Any) -> None:
        """Advance by the time between couplings, given what the particles have spread."""

    @abstractmethod
    def density(self, deposit: Any) -> Floats:
        """The padded grid of rho / rho_bar, from a deposit of 1 each. A step may overwrite it."""

    def state(self) -> Floats:
        """All that `restore` needs to carry on bit for bit."""
        return self.subdomain.nodes(self.field)

    def restore(self, state: Any) -> None:
        self.subdomain.load(self.field, state)
