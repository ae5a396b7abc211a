"""The one interface to the continuum and the particle models."""

from collections.abc import Mapping
from typing import Any, Protocol, Self

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.job.members import Member
from plankton_hpc.kernels.particles.random import member_key
from plankton_hpc.kernels.support.threads import use_threads
from plankton_hpc.model.box import Box
from plankton_hpc.simulation.built_in import built_in_parts
from plankton_hpc.simulation.communicator import Communicator, SerialCommunicator
from plankton_hpc.simulation.initial import InitialState
from plankton_hpc.simulation.line import LineStepper
from plankton_hpc.simulation.particle_stepper import ParticleStepper


class Stepper(Protocol):
    """One rank's part of a member. Looking at it never changes its course.

    What is marked collective must be called on all the member's ranks. `planes` are some of this
    rank's along the last axis of `grid`, or by default all. A measure that goes slab by slab, and
    combines them in order, has the same bits on any number of ranks.
    """

    step: int
    box: Box
    grid: Box  # that of the fields' arrays; see `Case.grid`
    comm: Communicator
    slabs: list[range]  # this rank's; with a solver that cannot be split, one of the whole grid

    def set_threads(self, threads: int | None) -> None:
        """Use at most so many from now on; with None, all that the process may."""

    def advance(self, steps: int) -> None:
        """Collective."""

    def select(self, name: str) -> Self:
        """A view for this step, whose methods below are about the named chemical or species.

        Otherwise they are about the first of each.
        """

    def set_chemical(self, chemical: Floats | float) -> None:
        """Replace it by a constant or, on a single rank, by these values at the nodes."""

    def chemical(self, planes: range | None = None) -> Floats:
        """c at the nodes."""

    def relative_density(self, planes: range | None = None) -> Floats:
        """rho / rho_bar at the nodes. The first call at a step is collective."""

    def density(self, planes: range | None = None) -> Floats:
        """Likewise, rho."""

    def particle_count(self) -> int:
        """Collective: of all ranks."""

    def slope(self, planes: range | None = None) -> Floats:
        """|grad c| at the nodes."""

    def light(self, planes: range | None = None) -> Floats:
        """I at the nodes, if the model has light."""

    def particles(self, part: slice = slice(None)) -> tuple[Array, Floats]:
        """Of this rank's particles, in no order: identities, and positions [particle, axis]."""

    def positions(self, first: int | None = None) -> Floats | None:
        """Collective. On the leader, those of the `first` so many, in their original order."""

    def velocities(self) -> Floats | None:
        """Likewise, in units of the mean speed."""

    def state(self) -> dict[str, Array]:
        """Views, good until the next step. Joined over the ranks along their first axes, they are
        all that `restore` needs to carry on bit for bit, on any number of ranks."""

    def restore(self, step: int, state: Mapping[str, Any]) -> None:
        """Collective. It only takes slices of the arrays, so they may stay on disk."""


def make_stepper(
    member: Member,
    threads: int | None = None,
    comm: Communicator | None = None,
    initial: InitialState | None = None,
) -> Stepper:
    """The member at t = 0; collective. With `threads=None` it uses all that the process may."""
    case, initial = member.case, initial or InitialState()
    key = member_key(member.seed, case.name, member.replica)
    if not case.model.has_particles:
        return LineStepper(case, key, initial.chemical)
    use_threads(threads)
    assemble = built_in_parts
    if case.is_equations:  # Only such a model needs the compiler of formulas.
        from plankton_hpc.simulation.equations.assembly import formula_parts as assemble
    parts = assemble(case, key, comm or SerialCommunicator(), initial)
    return ParticleStepper(case.box, parts, case.numerics.couple_every, threads)
