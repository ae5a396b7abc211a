"""The ranks that share one member, as the engine and the measures see them."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, TypeVar

from plankton_hpc.arrays import Array

Value = TypeVar("Value")


class Parcel(NamedTuple):
    rank: int  # the other end; never this rank itself
    tag: int  # from 0 to 99
    data: Array  # contiguous


class Ranks(Protocol):
    """Rank 0 leads, and holds the lowest planes. If another rank fails, any call here raises."""

    rank: int
    size: int

    def trade(self, sends: Sequence[Parcel], receives: Sequence[Parcel]) -> None:
        """Send and fill buffers, all at once. Only the ranks that are named take part."""

    def gather(self, value: Value) -> list[Value]:
        """Every rank's value, in order, on the leader; an empty list on the others."""

    def everyone(self, value: Value) -> list[Value]:
        """Every rank's value, in order, on all of them."""

    def deal(self, values: Sequence[Value]) -> list[Value]:
        """Give each rank its entry of `values`, and return what each gave to this one."""


class Alone:
    """The `Ranks` of a member that is not split."""

    rank, size = 0, 1

    def trade(self, sends: Sequence[Parcel], receives: Sequence[Parcel]) -> None:
        assert not sends and not receives

    def gather(self, value: Value) -> list[Value]:
        return [value]

    everyone = gather

    def deal(self, values: Sequence[Value]) -> list[Value]:
        return list(values)
