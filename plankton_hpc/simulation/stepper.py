"""The one interface to the 1D and 2D models."""

from collections.abc import Mapping
from typing import Protocol

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.job.members import Member
from plankton_hpc.kernels.particles.random import member_key
from plankton_hpc.simulation.line import LineStepper
from plankton_hpc.simulation.mesh import Mesh
from plankton_hpc.simulation.plane import PlaneStepper


class Stepper(Protocol):
    """Looking at a stepper never changes its course."""

    step: int
    mesh: Mesh

    def set_threads(self, threads: int | None) -> None:
        """Use at most so many from now on; with None, all that the process may."""

    def advance(self, steps: int) -> None: ...

    def chemical(self) -> Floats:
        """c at the nodes. The next call may overwrite the array."""

    def relative_density(self) -> Floats:
        """rho / rho_bar at the nodes."""

    def positions(self, first: int | None = None) -> Floats | None:
        """Of the particles, if the model has any."""

    def state(self) -> dict[str, Array]:
        """All that `restore` needs to carry on bit for bit."""

    def restore(self, step: int, state: Mapping[str, Array]) -> None: ...


def make_stepper(member: Member, threads: int | None = None) -> Stepper:
    """The member at t = 0. With `threads=None` it uses all that the process may."""
    case = member.case
    key = member_key(member.seed, case.name, member.replica)
    if case.model.dimension == 1:
        return LineStepper(case.model, case.numerics, key)
    return PlaneStepper(case.model, case.numerics, key, threads)
