"""What the particles of a rank's slabs have spread, gathered into one grid.

Each slab's window reaches a little past the slab. Those overflow planes are added to the planes
that they stand for, in an order that is the same whichever rank each comes from.
"""

import numpy as np

from plankton_hpc.arrays import Array, Floats, aligned_zeros
from plankton_hpc.job.slabs import Slabs
from plankton_hpc.kernels.field.ghosts import fold
from plankton_hpc.kernels.field.windows import Windows
from plankton_hpc.simulation.subdomain import Subdomain, images, in_rows, lead


class Deposit:
    """After `fold`, the planes up to `radius` from this rank's are those at `where` in `planes`.

    `planes` are the first of the `channels`, which each hold another deposited quantity.
    """

    def __init__(
        self, subdomain: Subdomain, cut: Slabs, held: range, radius: int, channels: int
    ) -> None:
        self._subdomain, self._radius = subdomain, radius
        self._under = cut.reach + lead(subdomain.box.split_axis)
        self._over = 2 * cut.reach + 3 - self._under
        edges = np.array(cut.edges[held.start : held.stop + 1])
        heights = np.diff(edges) + self._under + self._over
        offsets = np.cumsum(heights) - heights
        # After the windows comes room for what each neighbour sends.
        room = max(self._under, self._over, radius) if subdomain.comm.size > 1 else 0
        self._from_below, self._from_above = heights.sum(), heights.sum() + room
        self.channels = aligned_zeros(channels, heights.sum() + 2 * room, *subdomain.plane_shape)
        self.planes = self.channels[0]
        self.windows = Windows(self.planes, offsets, edges[:-1] - cut.reach, heights)
        shifts = np.repeat(offsets + self._under - edges[:-1], np.diff(edges))
        self._homes = shifts + np.arange(edges[0], edges[-1])
        self._ends, self._overflow = self._plan_the_fold(cut, held)

    def _plan_the_fold(self, cut: Slabs, held: range) -> tuple[Array, Array]:
        subdomain, found = self._subdomain, []
        for slab, offset in zip(held, self.windows.offsets, strict=True):
            height = cut.edges[slab + 1] - cut.edges[slab]
            found += self._spill(cut, slab, -1, offset)
            found += self._spill(cut, slab, 1, offset + self._under + height)
        if subdomain.below is not None:
            found += self._spill(cut, (held.start - 1) % cut.count, 1, self._from_below)
        if subdomain.above is not None:
            found += self._spill(cut, held.stop % cut.count, -1, self._from_above)
        ordered = np.array(sorted(found))
        ends = np.searchsorted(
            ordered[:, 0], np.arange(subdomain.planes.start, subdomain.planes.stop + 1)
        )
        return ends, ordered[:, -1].copy()

    def _spill(self, cut: Slabs, slab: int, way: int, stored: int) -> list[tuple[int, ...]]:
        """For each plane under or over a slab: its home, its turn, and where it is stored."""
        first = cut.edges[slab] - self._under if way < 0 else cut.edges[slab + 1]
        planes = first + np.arange(self._under if way < 0 else self._over)
        homes = images(self._subdomain.box.split_axis, planes)
        return [(home, slab, way, stored + i) for i, home in enumerate(homes.tolist())]

    def fold(self, channel: int = 0) -> None:
        planes, is_split = self.channels[channel], self._subdomain.comm.size > 1
        if is_split:
            self._exchange_halos(planes, 0, self._under, self._from_below - self._over, self._over)
        fold(in_rows(planes), self._homes, self._ends, self._overflow, *self._subdomain.sides)
        if is_split:
            self._exchange_halos(
                planes, self._homes[0], self._radius, self._homes[-self._radius], self._radius
            )

    def _exchange_halos(
        self, planes: Floats, down: int, down_count: int, up: int, up_count: int
    ) -> None:
        self._subdomain.exchange_halos(
            planes[down:][:down_count],
            planes[up:][:up_count],
            planes[self._from_below :][:up_count],
            planes[self._from_above :][:down_count],
        )

    def where(self, planes: Array) -> Array:
        subdomain, own = self._subdomain, self._subdomain.planes
        found = self._homes.take(images(subdomain.box.split_axis, planes) - own.start, mode="clip")
        if subdomain.below is not None:
            found = np.where(
                planes < own.start, self._from_below + self._radius + planes - own.start, found
            )
        if subdomain.above is not None:
            found = np.where(planes >= own.stop, self._from_above + planes - own.stop, found)
        return found

    def nodes(self, channel: int = 0) -> Floats:
        """A copy of this rank's, with no padding."""
        return self.channels[channel][(self._homes, *self._subdomain.within_planes())]
