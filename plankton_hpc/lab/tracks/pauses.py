"""Pauses: how much of the time cells stand still, and for how long at once.

A cell that stops at the rate r and starts again after a mean time T stands still for the share
p = r T / (1 + r T), and forgets whether it did at the rate r + 1 / T. Both are measured without
finding any pause's ends, so pauses shorter than a frame count too.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.lab.tracks.angles import Motion
from plankton_hpc.lab.tracks.displacement import squares
from plankton_hpc.lab.tracks.noise import variances
from plankton_hpc.lab.tracks.points import APART, Trajectories, dot, resampled

_STILL, _CLEARLY_STILL = 0.5, 0.33  # of the cell's own running speed
_NOISIEST = 0.25  # of a chord
_LEAST_SHARE, _LEAST_MEMORY = 0.02, 0.15
_MOST_LAGS = 30
_METHOD_ERROR = 0.045  # relative; steps that are only partly still blur a pause's ends


class Pauses(NamedTuple):
    """In frames. The arrays are [1 + draw]: as measured, then in a bootstrap."""

    share: Floats
    forgetting: Floats
    span: int  # of the chords in which they were seen

    @property
    def rate(self) -> Floats:
        """For the time spent running."""
        return self.share * self.forgetting

    @property
    def length(self) -> Floats:
        return 1 / ((1 - self.share) * self.forgetting)


def without_pauses(
    tracks: Trajectories, decay: float, draws: int
) -> tuple[Trajectories, Pauses | None]:
    """If pauses matter, the tracks with the time of them cut out."""
    noise = max(2 * float(variances(tracks, 1, decay).sum()), 0)
    count, total = squares(tracks, 1).sum(axis=0)
    step = max(total / max(count, 1) - noise, 1e-300)
    span = max(1, math.ceil(math.sqrt(noise / step) / _NOISIEST))
    if span > _MOST_LAGS:
        return tracks, None
    pace = _pace(tracks, span)
    is_still = pace < _STILL
    if is_still.mean() < _LEAST_SHARE or np.median(pace[is_still]) > _CLEARLY_STILL:
        return tracks, None
    pauses = _measured(tracks, np.where(np.isnan(pace), np.nan, is_still), span, draws)
    if not pauses:  # Sharp turns shorten single steps, too.
        return tracks, None
    steps = np.diff(tracks.clock, prepend=tracks.clock[0] - APART)
    return Trajectories.from_steps(steps[~is_still], tracks.position[~is_still]), pauses


def _pace(tracks: Trajectories, span: int) -> Floats:
    """About the step to each point, over its cell's running speed. NaN at a track's ends."""
    last = np.minimum(np.arange(len(tracks.clock)) + span // 2, len(tracks.clock) - 1)
    first = np.maximum(last - span, 0)
    frames, moves = (
        tracks.clock[last] - tracks.clock[first],
        tracks.position[last] - tracks.position[first],
    )
    is_known = (frames < APART) & (last - first == span)
    speed = np.sqrt(dot(moves, moves)) / np.maximum(frames, 1) * is_known
    running = np.zeros(tracks.count)
    for _ in range(6):  # The mean of the faster group of a track's steps.
        is_fast = speed > _STILL * running[tracks.track]
        running = np.bincount(tracks.track, speed * is_fast) / np.maximum(
            np.bincount(tracks.track, is_fast), 1
        )
    return np.where(is_known, speed / np.maximum(running[tracks.track], 1e-300), np.nan)


def _measured(tracks: Trajectories, is_still: Floats, span: int, draws: int) -> Pauses | None:
    def means(lag: int) -> Floats:
        """[1 + draw; at the first, at the second, at both]."""
        first = np.flatnonzero(tracks.clock[lag:] - tracks.clock[: len(is_still) - lag] == lag)
        first = first[np.isfinite(is_still[first] + is_still[first + lag])]
        one, other = is_still[first], is_still[first + lag]
        terms = (np.ones(len(first)), one, other, one * other)
        sums = [np.bincount(tracks.block[first], term, tracks.block[-1] + 1) for term in terms]
        totals = resampled(np.transpose(sums), draws)
        return totals[:, 1:] / np.maximum(totals[:, :1], 1)

    covariances: list[Array] = []
    for lag in range(span, span + min(_MOST_LAGS, len(is_still) - span)):
        one, other, both = means(lag).T
        covariances.append(both - one * other)
        if covariances[1:] and covariances[-1][0] < 0.35 * covariances[0][0]:
            break
    share, kept = means(0)[:, 0], sum(covariances[1:]) / np.maximum(sum(covariances[:-1]), 1e-300)
    if covariances[0][0] < _LEAST_MEMORY * share[0] * (1 - share[0]) or not 0.1 < kept[0] < 1:
        return None
    error = np.append(0, np.random.default_rng(0).normal(0, _METHOD_ERROR, draws))
    return Pauses(share, -np.log(np.clip(kept, 0.01, 1 - 1e-6)) * np.exp(error), span)


def mean_squared_path(motion: Motion, dimension: int, share: float, lags: Array) -> Floats:
    """The mean squared displacement at unit speed, if tumbles take `share` of the time."""
    rate, blur = motion.rate, (dimension - 1) * motion.diffusion
    ending = rate * (1 - share) / share
    # The heading's correlation while running and while paused, and its first and second integrals.
    system = [
        [-rate - blur, ending, 0, 0],
        [rate * motion.mean_cosine, -ending - blur, 0, 0],
        [1, 0, 0, 0],
        [0, 0, 1, 0],
    ]
    return np.asarray(2 * (1 - share) * expm(np.multiply.outer(lags, np.array(system)))[:, 3, 0])
