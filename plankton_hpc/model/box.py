"""The box: its axes, each with a length, a count of nodes, and walls or none."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.errors import InputError

AXIS_NAMES = ("x", "y", "z")


@dataclass(frozen=True)
class Axis:
    """A closed axis behaves as half of a periodic one of twice the length, mirrored at a wall."""

    name: str
    length: float
    closed: bool = False
    nodes: int = 0  # 0 until there is a grid

    @property
    def spacing(self) -> float:
        return self.length / self.nodes

    @property
    def coordinates(self) -> Floats:
        """Of the nodes. A wall lies half way between a node and its mirror image."""
        return (np.arange(self.nodes) + 0.5 * self.closed) * self.spacing

    @property
    def longest_wave(self) -> float:
        """The smallest wave number above 0 that fits."""
        return (math.pi if self.closed else 2 * math.pi) / self.length

    @property
    def wave_numbers(self) -> Floats:
        """In the order of the FFT or, between walls, of the cosine transform."""
        if self.closed:
            return self.longest_wave * np.arange(self.nodes, dtype=float)
        return 2 * np.pi * np.fft.fftfreq(self.nodes, self.spacing)


@dataclass(frozen=True)
class Box:
    """`axes` start with x, as a position does, and the last points up. Arrays index it first.

    `Case.grid` has the same axes in the engine's order, so it has a `split_axis` and no `up`.
    """

    axes: tuple[Axis, ...]

    @classmethod
    def of(cls, lengths: Sequence[float], walls: Sequence[str] = ()) -> "Box":
        named = zip(AXIS_NAMES, lengths, strict=False)
        return cls(tuple(Axis(name, length, name in walls) for name, length in named))

    def with_nodes(self, counts: Sequence[int]) -> "Box":
        pairs = zip(self.axes, counts, strict=True)
        return Box(tuple(replace(axis, nodes=count) for axis, count in pairs))

    def rearranged(self, values: Array, source: "Box") -> Array:
        """A field of `source`, indexed as one of this box. Either may lack axes of one node."""
        names = list(dict.fromkeys((*source.names, *self.names)))
        order = [names.index(name) for name in dict.fromkeys((*self.names, *names))]
        whole = values.reshape(*values.shape, *[1] * (len(names) - values.ndim)).transpose(order)
        return np.ascontiguousarray(whole.reshape(whole.shape[: self.dimension]))

    def wrap(self, positions: Floats) -> Floats:
        """Bring a user's [point, axis] positions into the box, in place. None may pass a wall."""
        for along, axis in zip(positions.T, self.axes, strict=True):
            if not axis.closed:
                along %= axis.length
            elif along.min() < 0 or along.max() > axis.length:
                raise InputError(
                    f"positions: {axis.name} runs from {along.min():g} to {along.max():g}, beyond "
                    f"the walls at 0 and {axis.length:g}; shift the points, or correct the length"
                )
        return positions

    @property
    def dimension(self) -> int:
        return len(self.axes)

    @property
    def up(self) -> Axis:
        return self.axes[-1]

    @property
    def split_axis(self) -> Axis:
        """Of a grid: the one that is cut into slabs."""
        return self.axes[-1]

    @property
    def lengths(self) -> tuple[float, ...]:
        return tuple(axis.length for axis in self.axes)

    @property
    def volume(self) -> float:
        return math.prod(self.lengths)

    @property
    def shape(self) -> tuple[int, ...]:
        """Of a field: [z, y, x], [y, x] or [x]."""
        return tuple(axis.nodes for axis in reversed(self.axes))

    @property
    def names(self) -> tuple[str, ...]:
        """In the order of `shape`."""
        return tuple(axis.name for axis in reversed(self.axes))

    @property
    def nodes(self) -> int:
        return math.prod(self.shape)

    @property
    def node_volume(self) -> float:
        return math.prod(axis.spacing for axis in self.axes)

    @property
    def is_periodic_square(self) -> bool:
        """The paper's box."""
        forms = {(axis.length, axis.nodes, axis.closed) for axis in self.axes}
        return self.dimension == 2 and len(forms) == 1 and not self.up.closed
