"""Bringing a member's state from its ranks to the leader, a bounded piece at a time."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from plankton_hpc.arrays import Array, Streamed
from plankton_hpc.simulation.crew import Crew
from plankton_hpc.simulation.ranks import Parcel
from plankton_hpc.simulation.stepper import Stepper

_PIECE_BYTES = 4 << 20
_TAG = 99

# Each rank asks for its part once, and keeps it here between the leader's calls.
_parts: WeakKeyDictionary[Stepper, Mapping[str, Array]] = WeakKeyDictionary()


@contextmanager
def streamed_state(crew: Crew) -> Iterator[dict[str, Streamed]]:
    """Each array of the state, joined over the ranks. No step may be taken meanwhile."""
    lengths = crew.call(_hold)
    state = {}
    for name, own in _parts[crew.stepper].items():
        shares = [of_rank[name] for of_rank in lengths]
        shape = (sum(shares), *own.shape[1:])
        rows = max(1, _PIECE_BYTES // max(1, own.itemsize * math.prod(shape[1:])))
        state[name] = Streamed(shape, own.dtype, partial(_pieces, crew, name, shares, rows))
    yield state
    crew.call(_let_go)  # Not after a failure, when the crew may no longer answer.


def restore(stepper: Stepper, step: int, state: Mapping[str, Any]) -> None:
    stepper.restore(step, state)


def _hold(stepper: Stepper) -> list[dict[str, int]]:
    _parts[stepper] = part = stepper.state()
    return stepper.ranks.gather({name: len(values) for name, values in part.items()})


def _let_go(stepper: Stepper) -> None:
    del _parts[stepper]


def _pieces(crew: Crew, name: str, shares: list[int], rows: int) -> Iterator[Array]:
    for rank, share in enumerate(shares):
        for start in range(0, share, rows):
            stop = min(start + rows, share)
            if rank == 0:
                yield _parts[crew.stepper][name][start:stop]
            else:
                yield crew.call(_fetch, rank, name, start, stop)


def _fetch(stepper: Stepper, owner: int, name: str, start: int, stop: int) -> Any:
    ranks, own = stepper.ranks, _parts[stepper][name]
    if ranks.rank == owner:
        ranks.trade([Parcel(0, _TAG, np.ascontiguousarray(own[start:stop]))], [])
    if ranks.rank != 0:
        return None
    piece = np.empty((stop - start, *own.shape[1:]), own.dtype)
    ranks.trade([], [Parcel(owner, _TAG, piece)])
    return piece
