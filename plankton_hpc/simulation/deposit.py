"""What the cells of a rank's slabs have spread, gathered into one grid.

Each slab's window reaches a little past the slab. Those stray planes are added to the planes that
they stand for, in an order that is the same whichever rank each comes from.
"""

import numpy as np

from plankton_hpc.arrays import Array, Floats, aligned_zeros
from plankton_hpc.job.slabs import Slabs
from plankton_hpc.kernels.field.ghosts import fold
from plankton_hpc.kernels.field.windows import Windows
from plankton_hpc.simulation.layout import Layout, images, in_rows, lead


class Deposit:
    """After `fold`, the planes up to `radius` from this rank's are those at `where` in `planes`."""

    def __init__(self, layout: Layout, cut: Slabs, held: range, radius: int) -> None:
        self._layout, self._radius = layout, radius
        self._under = cut.reach + lead(layout.box.up)
        self._over = 2 * cut.reach + 3 - self._under
        edges = np.array(cut.edges[held.start : held.stop + 1])
        heights = np.diff(edges) + self._under + self._over
        offsets = np.cumsum(heights) - heights
        # After the windows comes room for what each neighbour sends.
        room = max(self._under, self._over, radius) if layout.ranks.size > 1 else 0
        self._from_below, self._from_above = heights.sum(), heights.sum() + room
        self.planes = aligned_zeros(heights.sum() + 2 * room, *layout.plane_shape)
        self.windows = Windows(self.planes, offsets, edges[:-1] - cut.reach, heights)
        shifts = np.repeat(offsets + self._under - edges[:-1], np.diff(edges))
        self._homes = shifts + np.arange(edges[0], edges[-1])
        self._ends, self._strays = self._plan_the_fold(cut, held)

    def _plan_the_fold(self, cut: Slabs, held: range) -> tuple[Array, Array]:
        layout, found = self._layout, []
        for slab, offset in zip(held, self.windows.offsets, strict=True):
            height = cut.edges[slab + 1] - cut.edges[slab]
            found += self._spill(cut, slab, -1, offset)
            found += self._spill(cut, slab, 1, offset + self._under + height)
        if layout.below is not None:
            found += self._spill(cut, (held.start - 1) % cut.count, 1, self._from_below)
        if layout.above is not None:
            found += self._spill(cut, held.stop % cut.count, -1, self._from_above)
        ordered = np.array(sorted(found))
        ends = np.searchsorted(
            ordered[:, 0], np.arange(layout.planes.start, layout.planes.stop + 1)
        )
        return ends, ordered[:, -1].copy()

    def _spill(self, cut: Slabs, slab: int, way: int, stored: int) -> list[tuple[int, ...]]:
        """For each plane under or over a slab: its home, its turn, and where it is stored."""
        first = cut.edges[slab] - self._under if way < 0 else cut.edges[slab + 1]
        planes = first + np.arange(self._under if way < 0 else self._over)
        homes = images(self._layout.box.up, planes)
        return [(home, slab, way, stored + i) for i, home in enumerate(homes.tolist())]

    def fold(self) -> None:
        planes, is_split = self.planes, self._layout.ranks.size > 1
        if is_split:
            self._trade(0, self._under, self._from_below - self._over, self._over)
        fold(in_rows(planes), self._homes, self._ends, self._strays, *self._layout.sides)
        if is_split:
            self._trade(self._homes[0], self._radius, self._homes[-self._radius], self._radius)

    def _trade(self, down: int, down_count: int, up: int, up_count: int) -> None:
        planes = self.planes
        self._layout.trade(
            planes[down:][:down_count],
            planes[up:][:up_count],
            planes[self._from_below :][:up_count],
            planes[self._from_above :][:down_count],
        )

    def where(self, planes: Array) -> Array:
        layout, own = self._layout, self._layout.planes
        found = self._homes.take(images(layout.box.up, planes) - own.start, mode="clip")
        if layout.below is not None:
            found = np.where(
                planes < own.start, self._from_below + self._radius + planes - own.start, found
            )
        if layout.above is not None:
            found = np.where(planes >= own.stop, self._from_above + planes - own.stop, found)
        return found

    def nodes(self) -> Floats:
        """A copy of this rank's, with no padding."""
        return self.planes[(self._homes, *self._layout.within_planes())]
