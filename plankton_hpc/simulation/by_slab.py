"""A block of particles for each slab of the box: for any box, on any number of ranks."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from plankton_hpc.arrays import Array
from plankton_hpc.job.members import Case
from plankton_hpc.job.slabs import Slabs, filter_radii
from plankton_hpc.kernels.field.windows import Windows
from plankton_hpc.kernels.particles.blocks import Blocks
from plankton_hpc.kernels.particles.sort import ROW_BITS, Tiling
from plankton_hpc.simulation.communicator import Communicator
from plankton_hpc.simulation.deposit import Deposit
from plankton_hpc.simulation.migration import migrate
from plankton_hpc.simulation.solvers.fourier import Basis
from plankton_hpc.simulation.subdomain import Subdomain
from plankton_hpc.simulation.swarm import Swarm

_LEAST_WORK = 2000  # for a thread: particles, each worth about ten nodes
# Both are part of format 2. Crowded tiles are wider, because in a narrow one each particle's
# deposit would wait for that of the particle before.
_WIDTH_BITS, _WIDTH_BITS_IF_CROWDED = 5, 8


def subdomain_of(case: Case, comm: Communicator) -> tuple[Subdomain, list[range]]:
    """This rank's, and its slabs as `Stepper.slabs` has them."""
    box, cut = case.grid, Slabs.of(case)
    held = cut.held_by(comm.rank, comm.size)
    assert len(held) and (case.can_split or comm.size == 1), "see job.slabs.most_ranks"
    heat, source = filter_radii(case, box.split_axis)
    halo = max(cut.reach + 2, heat * case.can_split, source * case.is_equations)
    slabs = [range(slab, slab + 1) for slab in held] if case.can_split else [held]
    return Subdomain(box, cut.planes(held), (halo, halo), comm), [*map(cut.planes, slabs)]


class SlabDecomposition:
    """A `Decomposition`."""

    def __init__(self, case: Case, particles: int, comm: Communicator, channels: int = 1) -> None:
        box, cut = case.grid, Slabs.of(case)
        self._held = held = cut.held_by(comm.rank, comm.size)
        self.subdomain, self.slabs = subdomain_of(case, comm)
        subdomain, own = self.subdomain, [cut.planes(range(slab, slab + 1)) for slab in held]
        source = filter_radii(case, box.split_axis).source if case.can_split else 0
        self.reach = cut.reach
        self.sort_every = cut.sort_every
        work = (particles + box.nodes // 10) // comm.size
        self.most_threads = max(1, min(len(held), work // _LEAST_WORK))
        ends, claims = np.zeros(len(held) + 1, dtype=np.int64), np.zeros(len(held), dtype=np.int64)
        self.blocks = Blocks(held.start, ends, 0, subdomain.lowest_plane, claims)
        self.deposit = Deposit(subdomain, cut, held, source, channels)
        self._tiling, self._last_tiles = _tiles(subdomain, own, particles)

    def basis(self, variance: float) -> Basis:
        from plankton_hpc.simulation.solvers.transforms import FullBasis  # SciPy is slow to import.

        return FullBasis(self.subdomain)

    def windows(self, moves: int) -> Windows:
        return self.deposit.windows

    def gather(self, channel: int = 0) -> Deposit:
        self.deposit.fold(channel)
        return self.deposit

    def sort(self, swarm: Swarm) -> None:
        runs = migrate(swarm, self.blocks.ends, self.subdomain)
        self.blocks.ends[1:] = swarm.sort(self._tiling, self._last_tiles[-1] + 1, runs)[
            self._last_tiles
        ]

    def state(self) -> dict[str, Array]:
        return {"counts": np.diff(self.blocks.ends)}

    def restore(self, swarm: Swarm, state: Mapping[str, Any]) -> None:
        ends = np.cumsum([0, *state["counts"][:]])[self._held.start : self._held.stop + 1]
        swarm.restore(state, ends[0], ends[-1])
        self.blocks.ends[:] = ends - ends[0]


def _tiles(subdomain: Subdomain, slabs: list[range], particles: int) -> tuple[Tiling, Array]:
    """And the last of each slab. They run along rows, then through the slab, then across rows."""
    box, (x, y) = subdomain.box, subdomain.sides
    is_crowded = box.dimension == 2 and particles > box.nodes
    width_bits = _WIDTH_BITS_IF_CROWDED if is_crowded else _WIDTH_BITS
    across, strips = (x.nodes >> width_bits) + 1, (y.nodes >> ROW_BITS) + 1
    by_plane, by_rows = (
        np.full(box.split_axis.nodes + 1, 2**40),
        np.zeros(box.split_axis.nodes + 1, dtype=np.int64),
    )
    ends = [0]
    for slab in slabs:
        # A particle at the upper wall lies past the last plane.
        planes = slice(slab.start, slab.stop + (slab.stop == box.split_axis.nodes))
        layers = np.arange(planes.stop - planes.start) >> ROW_BITS
        by_plane[planes], by_rows[planes] = ends[-1] + layers * across, (layers[-1] + 1) * across
        ends.append(ends[-1] + by_rows[slab.start] * strips)
    return Tiling(by_plane, by_rows, width_bits, box.dimension), np.array(ends[1:]) - 1
