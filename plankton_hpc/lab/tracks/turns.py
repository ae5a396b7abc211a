"""Tumbles and rotational diffusion, from the angles between chords."""

from typing import NamedTuple

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.lab.tracks import angles, posterior
from plankton_hpc.lab.tracks.angles import TURNS, Design, Expectation, Motion, Stepwise
from plankton_hpc.lab.tracks.fitting import Linear, Target, linearise, motion_of, whitening
from plankton_hpc.lab.tracks.laws import OWN_KINDS
from plankton_hpc.lab.tracks.points import Tracks, resampled
from plankton_hpc.lab.tracks.speeds import Speeds, track_speeds
from plankton_hpc.lab.tracks.swimmers import simulate

_STEPS = (1, 2, 3, 4, 6, 10)  # in a frame, of a run that the tracks may have come from
_RULED_OUT = 0.05


class Turns(NamedTuple):
    motion: Motion
    law: str
    """`uniform`, `reverse`, or `table` for any other."""
    draws: list[Motion]


class TurnFit:
    """A first fit, unweighted, says what to simulate. That twin gives the others their weights."""

    def __init__(self, tracks: Tracks, design: Design, speeds: Speeds, decay: float) -> None:
        self._dimension = dimension = tracks.dimension
        drawn = angles.means(resampled(angles.measure(tracks, design), 400))
        expectations = _expectations(dimension, design, speeds.classes())
        first = Target(expectations[0], drawn[0], np.eye(len(drawn[0])))
        self._rough = first.free_fit(np.append([decay / 4, 0.02], np.zeros(len(TURNS))))

        motion, stride = motion_of(self._rough), design.gaps[0]
        points = 60 + 2 * (2 * design.span + design.gaps[-1]) // stride
        twin, truth = simulate(motion, speeds.classes(), speeds.error, dimension, points, stride)
        weights = whitening(angles.measure(twin, design), drawn[1:])
        self._targets = [Target(expectation, drawn[0], weights) for expectation in expectations]
        self._linears, self.misfit = linearise(self._targets, self._rough)

        # The twin's speeds are known and steady, so it also shows how theirs are mismeasured.
        seen = track_speeds(twin, design.span, motion.decay(dimension))
        self.scatter = float(np.var(seen.speed - truth) * seen.weight.mean() * stride)
        self.wander = float(np.sqrt(max(speeds.wander - seen.wander, 0) / speeds.mean_square))

    def turns(self) -> Turns:
        return _turns(self._linears, self._dimension, np.ones(1))

    def held_to(self, decays: Floats) -> Turns:
        """With Gamma fixed: `decays` is [1 + draw]."""
        target = self._targets[0]
        weights = target.weights / np.sqrt(max(self.misfit, 1))
        held = target._replace(weights=weights, decay=decays[0])
        return _turns([held.near(held.free_fit(self._rough))], self._dimension, decays / decays[0])


def _expectations(dimension: int, design: Design, speeds: Floats) -> list[Expectation]:
    """Of real cells, and then of simulated ones."""
    counts = [steps for steps in _STEPS if steps * design.span <= 2 * _STEPS[-1]]
    stepwise = (Stepwise(dimension, design, speeds, steps) for steps in counts)
    return [Expectation(dimension, design, speeds), *stepwise]


def _turns(linears: list[Linear], dimension: int, doubt: Floats) -> Turns:
    """`doubt` holds factors by which every rate may be off."""
    values, family = posterior.sample(linears, dimension)
    # Laws that agree at wide turns differ at small ones. The model's own decide, if they fit.
    is_own = np.isin(family, OWN_KINDS)
    counted = is_own if is_own.mean() > _RULED_OUT else np.ones_like(is_own)
    law = next((name for name in OWN_KINDS[:2] if np.mean(family[counted] == name) > 0.5), "table")
    kept = values[counted if law == "table" else family == law]
    # A mean keeps Gamma, which the tracks fix best; that of the middle half ignores a long tail.
    middle = np.argsort(kept[:, 2:].sum(axis=1))[len(kept) // 4 : -len(kept) // 4]
    draws = [motion_of(draw) for draw in values * np.resize(doubt, len(values))[:, None]]
    return Turns(motion_of(kept[middle].mean(axis=0)), law, draws)
