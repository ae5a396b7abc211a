"""Where a rank's nodes lie in a padded grid, and filling the ghosts and halos around them."""

from typing import Any

import numpy as np

from plankton_hpc.arrays import Array, Floats, aligned_zeros
from plankton_hpc.kernels.field.ghosts import GHOSTS, Side, fill_ghosts
from plankton_hpc.kernels.field.nodes import node_values
from plankton_hpc.model.box import Axis, Box
from plankton_hpc.simulation.communicator import Communicator, Message, SerialCommunicator

_DOWNWARD, _UPWARD = range(2)
_NODES_AT_A_TIME = 1 << 20


def lead(axis: Axis) -> int:
    """The count of ghosts before the first node. A wall, half a spacing out, needs one more."""
    return 1 + axis.closed


def padded_side(axis: Axis) -> int:
    """Room for the nodes and their ghosts, in whole vectors."""
    return (lead(axis) + axis.nodes + GHOSTS + 7) // 8 * 8


def images(axis: Axis, nodes: Array) -> Array:
    """The nodes that these stand for, wherever they lie."""
    if not axis.closed:
        return nodes % axis.nodes
    folded = nodes % (2 * axis.nodes)
    return np.minimum(folded, 2 * axis.nodes - 1 - folded)


def side(axis: Axis | None, margin: int = 8) -> Side:
    if axis is None:
        return Side(0, 1, 0, np.zeros(1, dtype=np.int64))
    entries = lead(axis) + images(axis, np.arange(-margin, axis.nodes + margin))
    return Side(lead(axis), axis.nodes, margin, entries)


class Subdomain:
    """A rank holds `planes` of the split axis, and a `halo` of planes on either side."""

    def __init__(self, box: Box, planes: range, halo: tuple[int, int], comm: Communicator) -> None:
        self.box, self.planes, self.comm = box, planes, comm
        self.lowest_plane = planes.start - halo[0] + lead(box.split_axis)
        x, *y, _ = box.axes
        self.sides = side(x), side(y[0] if y else None)
        rows = [lead(axis) + axis.nodes + GHOSTS for axis in y]
        self.plane_shape = (*rows, padded_side(x))
        self._halo = halo
        self.below, self.above = self._neighbour(-1), self._neighbour(1)
        outside = np.r_[planes.start - halo[0] : planes.start, planes.stop : planes.stop + halo[1]]
        own = images(box.split_axis, outside)
        is_here = (own >= planes.start) & (own < planes.stop)
        self._copies = np.stack([outside[is_here], own[is_here]]) - planes.start + halo[0]

    @classmethod
    def whole(cls, box: Box) -> "Subdomain":
        """With no halo but the ghosts: the grid that our own FFT works on."""
        axis = box.split_axis
        halo = lead(axis), padded_side(axis) - axis.nodes - lead(axis)
        return cls(box, range(axis.nodes), halo, SerialCommunicator())

    def _neighbour(self, way: int) -> int | None:
        rank, size = self.comm.rank + way, self.comm.size
        is_beyond_a_wall = self.box.split_axis.closed and not 0 <= rank < size
        return None if size == 1 or is_beyond_a_wall else rank % size

    def grid(self) -> Floats:
        return aligned_zeros(len(self.planes) + sum(self._halo), *self.plane_shape)

    def stored(self, planes: Any) -> Any:
        """Where these planes of the box are in a grid."""
        return planes - self.planes.start + self._halo[0]

    def own(self, grid: Floats) -> Floats:
        """This rank's planes, padded, as [plane, row, column] even in 2D."""
        return in_rows(grid)[self.stored(self.planes.start) : self.stored(self.planes.stop)]

    def within_planes(self, margin: int = 0) -> tuple[slice, ...]:
        sides = self.sides[self.box.dimension - 2 :: -1]
        return tuple([slice(each.lead - margin, each.lead + each.nodes + margin) for each in sides])

    def nodes(self, grid: Array, planes: range | None = None, margin: int = 0) -> Array:
        """A view of some of this rank's nodes, or all, and of so many around them."""
        planes = self.planes if planes is None else planes
        assert self.planes.start <= planes.start <= planes.stop <= self.planes.stop
        along = slice(self.stored(planes.start) - margin, self.stored(planes.stop) + margin)
        return grid[(along, *self.within_planes(margin))]

    def spline_values(self, grid: Floats, planes: range | None = None) -> Floats:
        """At the nodes, of the spline whose coefficients `grid` holds."""
        values = np.empty(self.nodes(grid, planes).shape)
        first = self.stored((planes or self.planes).start)
        node_values(grid[first - 1 :], self.sides[1].lead - 1, self.sides[0].lead - 1, values)
        return values

    def spline_slope(self, grid: Floats, planes: range | None = None) -> Floats:
        """The size of that spline's gradient."""
        square: Any = 0
        for along, axis in enumerate(reversed(self.box.axes)):
            slope = self.nodes(grid, planes, margin=1)
            for index in range(slope.ndim):
                line = np.moveaxis(slope, index, 0)
                if index == along:
                    line = (line[2:] - line[:-2]) / (2 * axis.spacing)
                else:
                    line = (line[2:] + 4 * line[1:-1] + line[:-2]) / 6
                slope = np.moveaxis(line, 0, index)
            square += slope**2
        return np.sqrt(square, order="C")

    def load(self, grid: Floats, nodes: Any) -> None:
        """Take this rank's part of the whole box's `nodes`, a little at a time, and complete it."""
        stride = max(1, _NODES_AT_A_TIME // grid[0].size)
        for first in self.planes[::stride]:
            last = min(first + stride, self.planes.stop)
            self.nodes(grid, range(first, last))[:] = nodes[first:last]
        self.complete(grid)

    def complete(self, grid: Floats) -> None:
        """Fill in all but the nodes."""
        fill_ghosts(self.own(grid), *self.sides)
        self.fill_halo(grid)

    def continue_past_wall(self, grid: Floats, axis: Axis, end: int, value: float | None) -> None:
        """Make the ghosts at the low (0) or high (1) wall pass through `value`, and not mirror.

        With None they continue the straight line through the last two nodes.
        """
        first, way = (axis.nodes - 1, -1) if end else (0, 1)
        if axis == self.box.split_axis and first not in self.planes:
            return
        first = self.stored(first) if axis == self.box.split_axis else first + lead(axis)
        line = np.moveaxis(grid, self.box.names.index(axis.name), 0)
        at_wall = 1.5 * line[first] - 0.5 * line[first + way] if value is None else value
        for ghost in range(GHOSTS):
            line[first - way * (ghost + 1)] = 2 * at_wall - line[first + way * ghost]

    def fill_halo(self, grid: Floats) -> None:
        grid[self._copies[0]] = grid[self._copies[1]]
        if self.comm.size > 1:
            own, depth = self.own(grid), self._halo[0]
            self.exchange_halos(own[:depth], own[-depth:], grid[:depth], grid[-depth:])

    def exchange_halos(self, down: Array, up: Array, from_below: Array, from_above: Array) -> None:
        """With whichever neighbours there are."""
        sends = [(self.below, _DOWNWARD, down), (self.above, _UPWARD, up)]
        receives = [(self.below, _UPWARD, from_below), (self.above, _DOWNWARD, from_above)]
        self.comm.exchange(_messages(sends), _messages(receives))


def _messages(routes: list[tuple[int | None, int, Array]]) -> list[Message]:
    return [Message(rank, tag, data) for rank, tag, data in routes if rank is not None]


def in_rows(grid: Floats) -> Floats:
    """[plane, row, column], with one row to a plane in 2D."""
    return grid.reshape(len(grid), -1, grid.shape[-1])
