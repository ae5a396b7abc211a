"""A rank's particles, sorted by tile so that neighbours in space are neighbours in memory."""

import itertools
from collections.abc import Mapping
from typing import Any

import numba
import numpy as np

from plankton_hpc.arrays import Array, Floats, aligned_zeros
from plankton_hpc.kernels.particles.sort import Tiling, find_places, scatter
from plankton_hpc.model.box import Box
from plankton_hpc.model.parameters import Model

_MOST_SORTERS = 16  # Each has a count for every tile.
_HEADROOM = 1.1
_CHUNK = 1 << 20


def quantities(model: Model, grid: Box) -> list[str]:
    """The rows of a swarm. `identity` is a particle's place in the original order."""
    axes = [axis.name for axis in grid.axes]
    memory = ["felt", "sensed"] if model.memory else []
    return [*axes, *(f"v{name}" for name in axes), *memory, "identity"]


class Swarm:
    """`data` is [quantity, particle], of which the first `count` particles are in use."""

    def __init__(self, names: list[str], capacity: int) -> None:
        self.names, self.count = names, 0
        self._allocate(capacity)

    def _allocate(self, capacity: int) -> None:
        # Rows of a whole number of pages would compete for the same few cache sets.
        width = (capacity + 511) // 512 * 512 + 72
        self._rows = aligned_zeros(len(self.names) + 1, width)
        self._places = np.empty(width, dtype=np.uint32)
        self._spare_is_last = True

    @property
    def data(self) -> Floats:
        return self._rows[:-1] if self._spare_is_last else self._rows[1:]

    def __getitem__(self, name: str) -> Floats:
        return self.data[self.names.index(name), : self.count]

    def extend(self, count: int) -> Floats:
        """Make room for more particles, and return it."""
        before, old = self.count, self.data
        self.count += int(count)  # It goes to compiled programs, which take no NumPy integer.
        if self.count > old.shape[1]:
            self._allocate(int(_HEADROOM * self.count))
            self.data[:, :before] = old[:, :before]
        return self.data[:, before : self.count]

    def take(self, places: Array) -> None:
        """Keep the particles at these places, some of them perhaps several times."""
        kept, self.count = self.data.take(places, axis=1), 0
        self.extend(len(places))[:] = kept

    def sort(self, tiling: Tiling, tiles: int, runs: list[range] | None = None) -> Array:
        """Ties keep the order of `runs` of particles. Particles past the last tile are dropped.

        Returns where each tile ends.
        """
        sorters = min(numba.get_num_threads(), _MOST_SORTERS)
        parts = np.array(
            [part for run in runs or [range(self.count)] for part in _cut(run, sorters)]
        )
        counts = np.empty((len(parts), tiles + 1), dtype=np.uint32)
        find_places(self.data, parts, tiling, counts, self._places)
        # Each quantity moves to the spare row beside it, and leaves its own spare for the next.
        way, rows = (
            (1, range(len(self.names))[::-1])
            if self._spare_is_last
            else (-1, range(1, len(self._rows)))
        )
        for row in rows:
            scatter(self._rows[row], self._places[: self.count], self._rows[row + way])
        self._spare_is_last = not self._spare_is_last
        self.count = int(counts[-1, tiles - 1])
        return counts[-1, :tiles]

    def state(self) -> dict[str, Array]:
        identity = self["identity"].astype(np.int64)
        return {name: self[name] for name in self.names} | {"identity": identity}

    def restore(self, state: Mapping[str, Any], first: int, last: int) -> None:
        """From these particles of the member's state."""
        self.count = 0
        for name, row in zip(self.names, self.extend(last - first), strict=True):
            for start in range(first, last, _CHUNK):
                values = state[name][start : min(start + _CHUNK, last)]
                row[start - first :][: len(values)] = values


def _cut(run: range, most: int) -> list[tuple[int, int]]:
    count = max(1, min(most, len(run) // 10_000))
    ends = [run.start + part * len(run) // count for part in range(count + 1)]
    return list(itertools.pairwise(ends))
