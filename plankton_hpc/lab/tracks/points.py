"""Tracks as one array of points, and sums over their chords.

A chord is the straight displacement between two points of a track.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plankton_hpc.arrays import Array, Floats

APART = 1 << 24  # Frames between one track and the next: more than any lag.
FEWEST_TRACKS = 30  # With fewer, the bootstrap draws pieces of tracks.
_PIECE = 1 << 16


@dataclass(frozen=True)
class Trajectories:
    """Points in order of track, then of time. Time is in frames throughout the analysis."""

    clock: Array
    """Each point's frame, on a count that leaps by `APART` where a track starts."""
    position: Floats
    """[point, axis]."""
    most_blocks: int = 1000

    @classmethod
    def from_steps(cls, frames: Array, position: Floats) -> "Trajectories":
        """From each point's frames since the point before, or `APART` if it starts a track."""
        starts = frames >= APART
        linked = ~(starts & np.append(starts[1:], True))
        return cls(np.cumsum(np.minimum(frames, APART)[linked]), position[linked])

    def only(self, is_kept: Array) -> "Trajectories":
        return self if is_kept.all() else Trajectories(self.clock[is_kept], self.position[is_kept])

    @property
    def dimension(self) -> int:
        return int(self.position.shape[1])

    @cached_property
    def track(self) -> Array:
        """Each point's track, from 0."""
        return np.cumsum(np.diff(self.clock, prepend=self.clock[:1]) >= APART)

    @property
    def count(self) -> int:
        return int(self.track[-1]) + 1

    @cached_property
    def block(self) -> Array:
        """Each point's block, from 0. The bootstrap draws blocks: whole tracks, as a rule."""
        if self.count < FEWEST_TRACKS:
            return np.arange(len(self.clock)) * FEWEST_TRACKS // len(self.clock)
        return self.track * min(self.count, self.most_blocks) // self.count

    def chords(self, span: int, later: int = 0) -> Iterator[tuple[Array, Floats, Floats]]:
        """Piece by piece: points, the move over `span` frames from each, and the move `later`."""
        for start in range(0, len(self.clock), _PIECE):
            points = np.arange(start, min(start + _PIECE, len(self.clock)))
            found = {0: points}
            whole = np.ones(len(points), bool)
            for lag in {span, later, later + span} - {0}:
                wanted = self.clock[points] + lag
                near = self.clock[start : start + _PIECE + lag]
                found[lag] = start + np.minimum(np.searchsorted(near, wanted), len(near) - 1)
                whole &= self.clock[found[lag]] == wanted
            at = {lag: self.position.take(rows[whole], axis=0) for lag, rows in found.items()}
            yield points[whole], at[span] - at[0], at[later + span] - at[later]

    def sums(
        self,
        terms: Callable[[Floats, Floats], Iterable[Floats]],
        span: int,
        later: int = 0,
        by_track: bool = False,
    ) -> Floats:
        """[block or track, 1 + term]: the number of pairs of chords, then the sum of each term."""
        labels = self.track if by_track else self.block
        size = labels[-1] + 1
        totals = None
        for points, first, second in self.chords(span, later):
            columns = [np.ones(len(points)), *terms(first, second)]
            totals = np.zeros((size, len(columns))) if totals is None else totals
            present, starts = np.unique(labels[points], return_index=True)
            totals[present] += np.add.reduceat(columns, starts, axis=1).T
        assert totals is not None
        return totals


def dot(first: Floats, second: Floats) -> Floats:
    products: Floats = np.einsum("ij,ij->i", first, second)
    return products


def resampled(sums: Floats, draws: int) -> Floats:
    """[1 + draw, ...]: the total over the first axis, then those of a bootstrap.

    Sums over the same blocks get the same draws.
    """
    blocks = len(sums)
    times = np.random.default_rng(0).multinomial(blocks, np.full(blocks, 1 / blocks), draws)
    return np.tensordot(np.vstack([np.ones(blocks), times]), sums, 1)
