"""The swarm's arrays, kept sorted by tile so that neighbours in memory are neighbours in space."""

import math
from collections.abc import Mapping

import numpy as np

from plankton_hpc.arrays import Array, Floats, aligned_zeros
from plankton_hpc.kernels.field.windows import Windows
from plankton_hpc.kernels.particles.motion import CANDIDATES, Swarm
from plankton_hpc.kernels.particles.sort import Tiling, find_places, scatter
from plankton_hpc.kernels.particles.spline import BATCH, STENCIL_SIZE, padded_side
from plankton_hpc.kernels.particles.swim import Blocks

# These fix which random numbers a particle gets: changing one changes every result's bits.
_BLOCKS = 12  # shared evenly by 1, 2, 3, 4, 6 or 12 threads; each costs a window to clear and sum
_SMALLEST_BLOCK = 2000
_LARGE_SWARM = 1_000_000  # It gets twice the blocks, for twice the threads.
_ROWS_BETWEEN_SORTS = 14  # Sorting more often costs time; less often makes the windows taller.
_TILE_BITS = (2, 5)  # Tiles of 4 x 32 cells keep the nodes in use in the cache.


def block_count(particles: int) -> int:
    most = 2 * _BLOCKS if particles >= _LARGE_SWARM else _BLOCKS
    return max(1, min(most, particles // _SMALLEST_BLOCK))


class Particles:
    """`swarm`, `blocks` and `windows` are what the kernels take. `speed` is in cells per step."""

    def __init__(self, swarm: Swarm, n: int, speed: float) -> None:
        count, blocks = len(swarm.x), block_count(len(swarm.x))
        self.swarm = swarm
        self.sort_every = max(1, min(64, int(_ROWS_BETWEEN_SORTS / speed)))
        self._speed = speed
        self._identity: Array = np.arange(count, dtype=np.int64)
        self._places = np.empty(count, dtype=np.uint32)
        self._spare = aligned_zeros(count)
        strips, across = (((n - 1) >> bits) + 1 for bits in _TILE_BITS)
        self._tiling = Tiling(*_TILE_BITS, across)
        self._counts = np.empty((blocks, strips * across), dtype=np.uint32)
        self._ends = np.arange(blocks + 1) * count // blocks
        self._margin = 2 * self.reach(self.sort_every) + 4
        window_rows = n + blocks * (min(self._margin, n + 3) + 2 ** _TILE_BITS[0])
        self.windows = Windows(
            aligned_zeros(window_rows, padded_side(n)), *np.zeros((3, blocks), dtype=np.int64)
        )
        self.blocks = Blocks(
            n=n,
            claims=np.zeros(blocks, dtype=np.int64),
            rows=np.zeros((blocks, 2), dtype=np.int64),
            picks=np.zeros((blocks, CANDIDATES), dtype=np.int64),
            chances=aligned_zeros(blocks, CANDIDATES, 3),
            corners=np.zeros((blocks, BATCH), dtype=np.int32),
            stencils=aligned_zeros(blocks, STENCIL_SIZE),
        )

    def reach(self, moves: int) -> int:
        """How many rows from its own a particle can be after so many moves, with round-off."""
        return math.floor(moves * self._speed + 1e-6) + 1

    def sort(self) -> None:
        find_places(self.swarm.x, self.swarm.y, self._tiling, self._counts, self._places)
        self.swarm = Swarm(*map(self._reordered, self.swarm))
        self._identity = self._reordered(self._identity.view(np.float64)).view(np.int64)
        y, last_in_strip = self.swarm.y, 2**self._tiling.height_bits - 1
        lowest, highest = y[self._ends[:-1]].astype(int), y[self._ends[1:] - 1].astype(int)
        self._place_windows(np.column_stack([lowest & ~last_in_strip, highest | last_in_strip]))

    def positions(self, first: int | None = None) -> Floats:
        """[particle, 2] in cells, in the original order; only of the `first` so many if given."""
        return self._in_original_order(self.swarm.x, self.swarm.y, first)

    def velocities(self) -> Floats:
        return self._in_original_order(self.swarm.vx, self.swarm.vy, None)

    def state(self) -> dict[str, Array]:
        return {**self.swarm._asdict(), "identity": self._identity, "rows": self.blocks.rows}

    def restore(self, state: Mapping[str, Array]) -> None:
        for name, values in self.state().items():
            values[:] = state[name]
        self._place_windows(state["rows"])

    def _in_original_order(self, x: Floats, y: Floats, first: int | None) -> Floats:
        chosen = slice(None) if first is None else np.flatnonzero(self._identity < first)
        identity = self._identity[chosen]
        pairs = np.empty((len(identity), 2))
        pairs[identity, 0], pairs[identity, 1] = x[chosen], y[chosen]
        return pairs

    def _reordered(self, values: Floats) -> Floats:
        """One spare array serves all five in turn, to keep the memory for a particle small."""
        target, self._spare = self._spare, values
        scatter(values, self._places, target)
        return target

    def _place_windows(self, rows: Array) -> None:
        blocks = self.blocks
        blocks.rows[:] = rows
        heights = np.minimum(blocks.rows[:, 1] - blocks.rows[:, 0] + self._margin, blocks.n + 3)
        self.windows.offsets[1:] = np.cumsum(heights[:-1])
