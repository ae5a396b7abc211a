"""Which chords of the tracks to compare."""

import numpy as np

from plankton_hpc.arrays import Array
from plankton_hpc.errors import InputError
from plankton_hpc.lab.tracks.angles import ChordPairs
from plankton_hpc.lab.tracks.displacement import PersistentWalk
from plankton_hpc.lab.tracks.points import Trajectories, dot

_GAPS = (1, 2, 3, 5, 9, 16, 28)
_SHARP = 0.07  # radians; no chord need show a heading more exactly


def choose_pairs(walk: PersistentWalk, lags: Array, dimension: int) -> ChordPairs:
    """Chords long enough to rise above the noise, and short enough to hold few tumbles."""
    # Where a run lasts hundreds of frames, several count as one.
    stride = max(1, min(int(0.01 / walk.decay), int(lags[-1]) // 40))
    blur = walk.noise / dimension / walk.mean_square_speed  # the variance of one step's heading
    balance = min((8 * blur / walk.decay) ** (1 / 3), np.sqrt(blur) / _SHARP)
    span = stride * max(1, min(round(balance / stride), int(lags[-1]) // stride // 4, 30))
    longest = min(1 / walk.decay, lags[-1] - 2 * span)
    step = stride * max(1, span // stride // 2)
    gaps = [stride + (gap - 1) * step for gap in _GAPS]
    return ChordPairs(span, tuple(gap for i, gap in enumerate(gaps) if i < 2 or gap <= longest))


def check_swimming(tracks: Trajectories, pairs: ChordPairs) -> None:
    later = pairs.span + pairs.gaps[0]
    sums = tracks.sums(lambda a, b: [dot(a, b), *(a + b).T / 2], pairs.span, later)
    drift = sums[:, 2:].sum(axis=0) / max(sums[:, 0].sum(), 1)
    # A current carries passive particles straight on, too. A few straight tracks are no current.
    products = sums[:, 1] - (2 * sums[:, 2:] @ drift - sums[:, 0] * (drift @ drift)) * (
        tracks.count > 20
    )
    if products.sum() <= 3 * products.std() * np.sqrt(len(products)):
        raise InputError(
            "the tracks show no swimming: a cell's heading is not measurably kept over three "
            "frames, beyond what a current gives. Give more tracks of cells that swim, filmed at "
            "about ten frames to a run, and check which column names the track (--columns)"
        )
