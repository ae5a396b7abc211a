"""Tumbles and rotational diffusion, from the angles between chords."""

from typing import NamedTuple

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.lab.tracks import angles, posterior
from plankton_hpc.lab.tracks.angles import (
    TURNS,
    ChordPairs,
    DiscreteHarmonicModel,
    HarmonicModel,
    Motion,
)
from plankton_hpc.lab.tracks.displacement import Displacements, fit_walk
from plankton_hpc.lab.tracks.laws import OWN_KINDS
from plankton_hpc.lab.tracks.least_squares import (
    LeastSquares,
    Linearisation,
    linearise,
    motion_of,
    whitening,
)
from plankton_hpc.lab.tracks.points import Trajectories, resampled
from plankton_hpc.lab.tracks.speeds import Speeds, track_speeds
from plankton_hpc.lab.tracks.swimmers import simulate

_STEPS = (1, 2, 3, 4, 6, 10)  # in a frame, of a run that the tracks may have come from
_RULED_OUT = 0.05
_MOST_TUMBLES_PAUSE, _PAUSE_RATE_TOLERANCE = 0.8, 0.01
_MOST_MISFIT = 3.0
_MOST_SPEED_VARIATION = 0.2


class TurnEstimate(NamedTuple):
    motion: Motion
    law: str
    """`uniform`, `reverse`, or `table` for any other."""
    draws: list[Motion]
    misfit: float
    """Chi-squared of the angles, for each degree of freedom."""
    speed_variation: float
    """How much speed varies along a track, beyond what noise and turns explain, over the mean."""
    speed_error: float
    """The variance of a track's speed about its cell's, times the track's number of chords."""
    follows_model: bool
    tumbles_pause: bool
    """Whether the pauses are about as many as the tumbles, and so count them."""


def fit_turns(
    tracks: Trajectories,
    pairs: ChordPairs,
    speeds: Speeds,
    msd: Displacements,
    pause_rates: Floats | None,
) -> TurnEstimate:
    """An unweighted fit sets up synthetic tracks, whose scatter gives the later fits weights."""
    dimension, classes, stride = tracks.dimension, speeds.classes(), pairs.gaps[0]
    drawn = angles.means(resampled(angles.measure(tracks, pairs), 400))
    models = _models(dimension, pairs, classes)
    unweighted = LeastSquares(models[0], drawn[0], np.eye(len(drawn[0])))
    rough = unweighted.free_fit(np.append([msd.walk.decay / 4, 0.02], np.zeros(len(TURNS))))

    points = 60 + 2 * (2 * pairs.span + pairs.gaps[-1]) // stride
    synthetic, truth = simulate(motion_of(rough), classes, speeds.error, dimension, points, stride)
    weights = whitening(angles.measure(synthetic, pairs), drawn[1:])
    rate = None
    if pause_rates is not None and pause_rates[0] > _MOST_TUMBLES_PAUSE * motion_of(rough).rate:
        # Short runs are lost with the pauses that are cut out, so turns alone would count too few.
        rate = float(pause_rates[0]), _PAUSE_RATE_TOLERANCE * float(pause_rates[0])
    linears, misfit = linearise(
        [LeastSquares(m, drawn[0], weights, rate=rate) for m in models], rough
    )

    # The synthetic speeds are known and steady, so they also show the error in a speed.
    seen = track_speeds(synthetic, pairs.span, motion_of(rough).decay(dimension))
    speed_error = float(np.var(seen.speed - truth) * seen.weight.mean() * stride)
    variation = float(np.sqrt(max(speeds.variance - seen.variance, 0) / speeds.mean_square))

    follows_model, factors = misfit < _MOST_MISFIT and variation < _MOST_SPEED_VARIATION, np.ones(1)
    if not follows_model:
        # No values fit everything. Those that give the measured displacement serve a job best.
        decays = np.array([fit_walk(msd.lags, curve).decay for curve in msd.curves[:100]])
        problem = LeastSquares(
            models[0], drawn[0], weights / np.sqrt(max(misfit, 1)), decays[0], rate
        )
        linears, factors = [problem.linearised(problem.free_fit(rough))], decays / decays[0]
    motion, law, draws = _summarise(linears, dimension, factors)
    return TurnEstimate(
        motion, law, draws, misfit, variation, speed_error, follows_model, bool(rate)
    )


def _models(dimension: int, pairs: ChordPairs, speeds: Floats) -> list[HarmonicModel]:
    """The model for real cells, and then those for cells simulated in a few steps to a frame."""
    counts = [steps for steps in _STEPS if steps * pairs.span <= 2 * _STEPS[-1]]
    stepwise = (DiscreteHarmonicModel(dimension, pairs, speeds, steps) for steps in counts)
    return [HarmonicModel(dimension, pairs, speeds), *stepwise]


def _summarise(
    linears: list[Linearisation], dimension: int, factors: Floats
) -> tuple[Motion, str, list[Motion]]:
    """`factors` scale the draws, to pass on the uncertainty of a Gamma that was imposed."""
    values, family = posterior.sample(linears, dimension)
    # Laws that agree at wide turns differ at small ones. The model's own decide, if they fit.
    is_own = np.isin(family, OWN_KINDS)
    counted = is_own if is_own.mean() > _RULED_OUT else np.ones_like(is_own)
    law = next((name for name in OWN_KINDS[:2] if np.mean(family[counted] == name) > 0.5), "table")
    kept = values[counted if law == "table" else family == law]
    # A mean keeps Gamma, which the tracks fix best; that of the middle half ignores a long tail.
    middle = np.argsort(kept[:, 2:].sum(axis=1))[len(kept) // 4 : -len(kept) // 4]
    draws = [motion_of(draw) for draw in values * np.resize(factors, len(values))[:, None]]
    return motion_of(kept[middle].mean(axis=0)), law, draws
