"""Which tracks are of swimmers, and which of stuck cells or passive particles."""

from typing import Any, NamedTuple

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.errors import InputError
from plankton_hpc.lab.tracks.points import APART, Trajectories, dot
from plankton_hpc.reading import quantities

_SPANS = (1, 2, 4, 8)
_SLOW = 0.4  # of a typical swimmer's step


class Filters(NamedTuple):
    """In SI units. 0 is none."""

    min_duration: float = 0.0
    min_speed: float = 0.0
    max_speed: float = 0.0

    @classmethod
    def read(cls, duration: Any, slowest: Any, fastest: Any) -> "Filters":
        return cls(
            0 if duration is None else quantities.read_duration(duration, "--min-duration"),
            0 if slowest is None else quantities.read_speed(slowest, "--min-speed"),
            0 if fastest is None else quantities.read_speed(fastest, "--max-speed"),
        )


class _Steps(NamedTuple):
    """By track, of chords over a few frames. All is 0 for a track that is too short."""

    pairs: Floats  # of chords that share no frame
    square: Floats
    persistence: Floats  # the correlation of two chords a frame apart
    weight: Floats  # It is capped, because dirt stays in view for longer than swimmers do.
    doubt: Floats  # how much persistence chance can give


def swimmers_among(
    tracks: Trajectories, frame: float, filters: Filters
) -> tuple[Trajectories, dict[str, int]]:
    """And how many others there are, of each kind."""
    points = np.bincount(tracks.track)
    is_stuck = _is_confined(tracks, points)
    steps = max((_steps(tracks, span, ~is_stuck) for span in _SPANS), key=_clearest)
    is_known = (steps.pairs > 0) & ~is_stuck
    best = _persistence_of_swimmers(steps)
    usual = _quantile(steps.square, steps.weight * (steps.persistence >= best / 2), 0.75)
    is_slow = steps.square < _SLOW**2 * usual
    # By chance a short track of a swimmer may seem confined, or not to persist. It is still fast.
    is_stuck &= is_slow | (points > 100)
    is_passive = is_known & (steps.persistence + steps.doubt * ~is_slow < best / 2)
    ends = tracks.clock[np.cumsum(points) - 1] - tracks.clock[np.cumsum(points) - points]
    count, squares = tracks.sums(lambda move, _: [dot(move, move)], 1, by_track=True).T
    speed = np.sqrt(squares / np.maximum(count, 1)) / frame
    is_filtered = (ends * frame < filters.min_duration * (1 - 1e-9)) | (speed < filters.min_speed)
    is_filtered |= speed > (filters.max_speed or np.inf)
    kinds = {
        "stuck": is_stuck,
        "passive": is_passive,
        "filtered": is_filtered & ~is_stuck & ~is_passive,
    }
    is_kept = ~(is_stuck | is_passive | is_filtered)
    counts = {kind: int(chosen.sum()) for kind, chosen in kinds.items()}
    if not is_kept.any():
        cause = (
            "the filters leave no track" if counts["filtered"] else "the tracks show no swimming"
        )
        raise InputError(f"{cause}: {described(counts)}")
    return tracks.only(is_kept[tracks.track]), counts


def described(counts: dict[str, int]) -> str:
    words = {
        "stuck": "stay in one place",
        "passive": "only diffuse or drift",
        "filtered": "fail the filters",
    }
    return ", ".join(f"{count:,} tracks {words[kind]}" for kind, count in counts.items() if count)


def _is_confined(tracks: Trajectories, points: Array) -> Array:
    """Whether a track spreads more like a fixed point in noise than like a random walk."""
    offsets = tracks.position - tracks.position[np.cumsum(points) - points][tracks.track]
    means = np.transpose([np.bincount(tracks.track, axis) for axis in offsets.T]) / points[:, None]
    spread = np.bincount(tracks.track, dot(offsets, offsets)) / points - dot(means, means)
    moves = np.diff(tracks.position, axis=0) * (np.diff(tracks.clock) < APART)[:, None]
    step = np.bincount(tracks.track[1:], dot(moves, moves)) / np.maximum(points - 1, 1)
    return np.asarray((points >= 8) & (spread <= np.sqrt(points / 3) * step / 2))


def _steps(tracks: Trajectories, span: int, is_free: Array) -> _Steps:
    """A current that carries all free tracks alike is no persistence."""
    sums = tracks.sums(
        lambda a, b: [dot(a, a) + dot(b, b), dot(a, b), *(a + b).T], span, span + 1, by_track=True
    )
    count, means = sums[:, 0], sums[:, 1:] / np.maximum(sums[:, :1], 1)
    drift = sums[is_free, 3:].sum(axis=0) / max(2 * count[is_free].sum(), 1) * (is_free.sum() > 20)
    carried = (means[:, 2:] @ drift - drift @ drift) * (count > 0) * is_free
    square, product = means[:, 0] / 2 - carried, means[:, 1] - carried
    pairs, persistence = count / span, product / np.where(square > 0, square, np.inf)
    weight, doubt = np.minimum(pairs, 30) * is_free, 3 / np.sqrt(np.maximum(pairs, 1))
    return _Steps(pairs, square, persistence, weight, doubt)


def _persistence_of_swimmers(steps: _Steps) -> float:
    """Where they are few among passive tracks, it is that of the tracks that clearly persist."""
    clear = steps.weight * (steps.persistence > steps.doubt)
    of_the_few = _quantile(steps.persistence, clear, 0.5) * (np.count_nonzero(clear) >= 5)
    return max(_quantile(steps.persistence, steps.weight, 0.75), of_the_few)


def _clearest(steps: _Steps) -> float:
    return _persistence_of_swimmers(steps) - 1 / (1 + steps.pairs.mean())


def _quantile(values: Floats, weights: Floats, share: float) -> float:
    if not weights.any():
        return 0.0
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))
