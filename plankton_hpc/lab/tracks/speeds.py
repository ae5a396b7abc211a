"""Each cell's speed, corrected for noise and for the corners that a chord cuts."""

import math
from typing import NamedTuple

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.lab.tracks.displacement import straightness
from plankton_hpc.lab.tracks.noise import variances
from plankton_hpc.lab.tracks.points import FEWEST_TRACKS, Trajectories, dot, resampled

_CLASSES = 20
_USUAL_SPREAD, _PRIOR_TRACKS = 0.3, 2


class Speeds(NamedTuple):
    """Of the tracks that have a chord. A track counts by its length, as at a random instant."""

    speed: Floats
    weight: Floats
    error: float
    """Of a position, along one axis."""
    variance: float
    """The variance of speed along a track."""

    @property
    def mean_square(self) -> float:
        return float(np.average(self.speed**2, weights=self.weight))

    def classes(self, mean: float | None = None, spread: float | None = None) -> Floats:
        """Equally common speeds, drawn together or apart to this mean and relative spread."""
        order = np.argsort(self.speed)
        shares = np.append(0, np.cumsum(self.weight[order])) / self.weight.sum()
        totals = np.append(0, np.cumsum((self.weight * self.speed)[order])) / self.weight.sum()
        speeds = np.diff(np.interp(np.linspace(0, 1, _CLASSES + 1), shares, totals)) * _CLASSES
        if mean is None or spread is None:
            return speeds
        deviations = (speeds - speeds.mean()) / max(speeds.std(), 1e-9 * mean)
        return np.maximum(mean * (1 + spread * deviations), 0)


def track_speeds(tracks: Trajectories, span: int, decay: float) -> Speeds:
    noise = max(2 * float(variances(tracks, span, decay).sum()), 0)
    sums = tracks.sums(
        lambda chord, _: [square := dot(chord, chord), np.sqrt(square)], span, by_track=True
    )
    count, squares, lengths = sums[sums[:, 0] > 0].T
    squared_speed = np.maximum(squares / count - noise, 0) / straightness(decay * span) / span**2
    variance = np.sum(squares - lengths**2 / count) / max(np.sum(count - 1), 1) / span**2
    error = math.sqrt(noise / 2 / tracks.dimension)
    return Speeds(np.sqrt(squared_speed), count, error, float(variance))


def mean_and_spread(speeds: Speeds, speed_error: float, draws: int) -> tuple[Floats, Floats]:
    """Each [1 + draw]. A track of n chords has a variance `speed_error` / n in its speed."""
    terms = [speeds.weight * speeds.speed**power for power in range(3)] + [speeds.weight**0]
    blocks = np.arange(len(speeds.speed)) % 1000
    sums = np.transpose([np.bincount(blocks, term) for term in terms]).astype(float)
    weight, first, second, count = resampled(sums, draws).T
    variance = np.maximum((second - first**2 / weight - speed_error * count) / weight, 0)
    mean = np.sqrt(np.maximum(second / weight - variance, 1e-12 * speeds.mean_square))
    spread = np.sqrt(variance) / mean
    if len(speeds.speed) < FEWEST_TRACKS:
        # A bootstrap of a few tracks cannot show how cells differ, so they get a weak prior.
        count, random = weight[0] ** 2 / np.sum(speeds.weight**2), np.random.default_rng(0)
        squares = _PRIOR_TRACKS * _USUAL_SPREAD**2 + (count - 1) * spread[0] ** 2
        spread[1:] = np.sqrt(squares / random.chisquare(_PRIOR_TRACKS + count - 1, draws))
        mean[1:] = mean[0] * np.exp(np.clip(random.normal(0, spread[1:] / np.sqrt(count)), -5, 5))
    return mean, spread
