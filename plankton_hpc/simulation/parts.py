"""What a particle model is made of: populations, chemicals, and what follows from them."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from plankton_hpc.arrays import Array, Floats, aligned_zeros
from plankton_hpc.kernels.field.windows import Windows
from plankton_hpc.kernels.particles.blocks import Blocks, ParticleScratch
from plankton_hpc.kernels.particles.stencils import BATCH, STENCIL_SIZE
from plankton_hpc.kernels.particles.tumbling import CANDIDATES
from plankton_hpc.simulation.solvers.fourier import Basis
from plankton_hpc.simulation.subdomain import Subdomain
from plankton_hpc.simulation.swarm import Swarm


class Decomposition(Protocol):
    """How a swarm is cut into blocks, and where each block deposits on the grid."""

    subdomain: Subdomain
    slabs: list[range]
    blocks: Blocks
    sort_every: int
    most_threads: int

    def basis(self, variance: float) -> Basis:
        """For a Fourier solver. It may leave out what a Gaussian of this variance removes."""

    def windows(self, moves: int) -> Windows:
        """The blocks' windows, wide enough for particles that made `moves` since the sort."""

    def gather(self) -> Any:
        """The sum of the windows, in the form that the solver reads."""

    def sort(self, swarm: Swarm) -> None: ...

    def state(self) -> dict[str, Array]: ...

    def restore(self, swarm: Swarm, state: Mapping[str, Any]) -> None: ...


class Part:
    """Its arrays are stored under names that start with `prefix`; see `Stepper.state`."""

    prefix = ""

    def state(self) -> dict[str, Array]:
        return {}

    def restore(self, step: int, state: Mapping[str, Any]) -> None:
        """`state` has its own arrays, without the prefix."""


class Population(Part, ABC):
    """A rank's particles of one species."""

    name: str
    swarm: Swarm
    decomposition: Decomposition
    scratch: ParticleScratch
    weight = 1.0  # how many cells a particle stands for

    def set_threads(self, threads: int) -> None:
        self.scratch = ParticleScratch(
            picks=np.zeros((threads, 2 * CANDIDATES), dtype=np.int64),  # a cache line apart
            chances=aligned_zeros(threads, CANDIDATES, 3),
            corners=np.zeros((threads, 2 * BATCH), dtype=np.int32),
            numbers=aligned_zeros(threads, STENCIL_SIZE),
        )

    @abstractmethod
    def swim(self, step: int) -> Any:
        """Sense, tumble and move. Returns what the cells exchange with the chemicals."""

    @abstractmethod
    def swim_uncoupled(self, step: int, most: int) -> int:
        """Likewise, with no exchange. Returns how many steps it took, from 1 to `most`."""

    @abstractmethod
    def divide_die_and_sort(self, step: int) -> None:
        """Collective. `step` is the one that begins."""

    @abstractmethod
    def relative_density(self, planes: range | None) -> Floats:
        """At the nodes, over its mean. The first call at a step is collective."""

    @abstractmethod
    def density(self, planes: range | None) -> Floats:
        """Likewise, in cells to a volume."""

    @abstractmethod
    def velocities(self) -> Floats:
        """[particle, axis], in the swarm's order: each points along its heading."""

    def notice_chemical(self, chemical: Floats | float) -> None:
        """A chemical has been replaced by this one."""

    def state(self) -> dict[str, Array]:
        return self.swarm.state() | self.decomposition.state()

    def restore(self, step: int, state: Mapping[str, Any]) -> None:
        self.decomposition.restore(self.swarm, state)


class Chemical(Part, ABC):
    """A rank's nodes of one chemical."""

    name: str
    has_feedback = False  # What cells exchange may depend on it. It then has the next two.

    @property
    def grid(self) -> Floats:
        """The padded one that cells sense."""
        raise NotImplementedError

    def complete(self) -> None:
        """Fill in all of `grid` but its nodes. Collective."""
        raise NotImplementedError

    @abstractmethod
    def advance(self, exchanges: Sequence[Any]) -> None:
        """By the time between couplings, given what each `swim` returned. Collective."""

    def react(self) -> None:
        """For each of the other steps of that time. Collective."""

    @abstractmethod
    def values(self, planes: range | None) -> Floats:
        """At the nodes."""

    @abstractmethod
    def replace(self, values: Floats | float) -> None:
        """By a constant or, on a single rank, by these values at the nodes."""


class Environment(Part, ABC):
    """The fields that cells sense and that follow from the other parts, such as shade."""

    @abstractmethod
    def refresh(self, step: int) -> None:
        """Bring them up to date for the step that begins. Collective."""

    def prepare_reactions(self, step: int) -> None:
        """For one of the steps that the chemicals take in an update. Collective."""


class Parts(NamedTuple):
    populations: Sequence[Population]
    chemicals: Sequence[Chemical]
    environment: Environment  # It is restored last.
    subdomain: Subdomain
    slabs: list[range]
    most_threads: int
