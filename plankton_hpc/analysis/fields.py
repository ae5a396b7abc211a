"""A field as the measures read it: a few planes at a time, on whichever rank holds them.

The cuts between chunks depend on the job alone. So what is measured chunk by chunk, and combined in
their order, has the same bits on any split.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.model.box import Box
from plankton_hpc.simulation.communicator import Communicator, SerialCommunicator
from plankton_hpc.simulation.stepper import Stepper

Value = TypeVar("Value")
Quantity = Literal["chemical", "relative_density", "density", "slope", "light"]

NODES_AT_ONCE = 1 << 18


@dataclass(frozen=True)
class Field:
    box: Box
    comm: Communicator
    chunks: list[range]  # this rank's, as planes across the last axis of `box`
    read: Callable[[range], Floats]

    @classmethod
    def whole(cls, values: Floats, box: Box) -> "Field":
        assert values.shape == box.shape
        everything = [range(len(values))]
        return cls(
            box, SerialCommunicator(), everything, lambda planes: values[planes.start : planes.stop]
        )

    @classmethod
    def of(cls, stepper: Stepper, quantity: Quantity) -> "Field":
        """All ranks must ask together."""
        box, chunks = stepper.grid, stepper.slabs
        # A solver that cannot be split gives all or nothing.
        if chunks != [range(box.split_axis.nodes)]:
            most = planes_at_once(box.shape)
            chunks = [slab[at : at + most] for slab in chunks for at in range(0, len(slab), most)]
            if quantity.endswith("density"):  # Its first call needs every rank.
                stepper.relative_density(chunks[0][:1])
        return cls(box, stepper.comm, chunks, getattr(stepper, quantity))

    @property
    def is_whole(self) -> bool:
        return self.chunks == [range(self.box.split_axis.nodes)]

    @property
    def is_whole_periodic(self) -> bool:
        """A periodic line or square in one chunk. Format 1 measured it by full transforms."""
        return self.is_whole and (self.box.dimension == 1 or self.box.is_periodic_square)

    @property
    def planes(self) -> range:
        return range(self.chunks[0].start, self.chunks[-1].stop)

    def in_order(self, measure: Callable[[range], Value]) -> list[Value]:
        """The measure of every chunk of the grid, on the leader; an empty list on the others."""
        own = [measure(chunk) for chunk in self.chunks]
        return [value for values in self.comm.gather(own) for value in values]

    def stacked(self, own: list[Floats]) -> Floats:
        """Every rank's arrays joined along their first axis, on the leader; empty on the others."""
        arrays = [array for arrays in self.comm.gather(own) for array in arrays]
        return arrays[0] if len(arrays) == 1 else np.concatenate(arrays or [np.empty(0)])

    def chunks_within(self, planes: range) -> list[range]:
        cut = (range(max(s.start, planes.start), min(s.stop, planes.stop)) for s in self.chunks)
        return [chunk for chunk in cut if chunk]


def profile(stepper: Stepper, chunks: Iterable[Floats], name: str) -> Floats:
    """Collective. A field along one axis, as means over the others, from this rank's chunks."""
    grid = stepper.grid
    along = grid.names.index(name)
    others = tuple(at for at in range(1, grid.dimension) if at != along)
    by_plane = (values.mean(axis=others) for values in chunks)
    own = [means.sum(axis=0, keepdims=True) if along else means for means in by_plane]
    joined = np.concatenate(stepper.comm.allgather(np.concatenate(own)))
    return joined.sum(axis=0) / grid.split_axis.nodes if along else joined


def planes_at_once(shape: tuple[int, ...]) -> int:
    return max(1, NODES_AT_ONCE // math.prod(shape[1:]))


def node_volume(box: Box) -> float:
    """A power and a product can round differently; the stored results of a square use a power."""
    return box.up.spacing**2 if box.is_periodic_square else box.node_volume


def as_field(values: Floats | Field, box: Box) -> Field:
    return values if isinstance(values, Field) else Field.whole(values, box)
