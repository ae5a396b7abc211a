"""From tracks to the model's swimming parameters, and how far each is in doubt."""

from dataclasses import dataclass

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.errors import InputError
from plankton_hpc.lab.tracks import displacement
from plankton_hpc.lab.tracks.angles import Design, Motion
from plankton_hpc.lab.tracks.design import check_swimming, choose_design
from plankton_hpc.lab.tracks.displacement import fit_walk
from plankton_hpc.lab.tracks.noise import evened
from plankton_hpc.lab.tracks.points import Tracks, resampled
from plankton_hpc.lab.tracks.speeds import Speeds, mean_and_spread, track_speeds
from plankton_hpc.lab.tracks.turns import TurnFit

_DRAWS = 400
_MOST_MISFIT = 3.0
_MOST_WANDER = 0.2


@dataclass(frozen=True)
class Estimate:
    """In frames, and the tracks' unit of length."""

    tracks: Tracks
    added_noise: Floats
    """To the tracks, along each axis."""
    design: Design
    lags: Array
    msd: Floats
    speeds: Speeds
    mean_speed: Floats
    """[1 + draw]: as measured, then in a bootstrap. So is `spread`."""
    spread: Floats
    motion: Motion
    law: str
    draws: list[Motion]
    misfit: float
    """Chi-squared of the angles, for each degree of freedom."""
    wander: float
    """How much speed varies along a track, beyond what noise and turns explain, over the mean."""
    follows_model: bool

    @property
    def speed_classes(self) -> Floats:
        return self.speeds.classes(self.mean_speed[0], self.spread[0])


def estimate(tracks: Tracks) -> Estimate:
    lags, msd = _displacements(tracks)
    walk = fit_walk(lags, msd[0])
    tracks, added = evened(tracks, walk, choose_design(walk, lags, tracks.dimension).span)
    if added.any():
        lags, msd = _displacements(tracks)
        walk = fit_walk(lags, msd[0])
    design = choose_design(walk, lags, tracks.dimension)
    check_swimming(tracks, design)
    speeds = track_speeds(tracks, design.span, walk.decay)
    fit = TurnFit(tracks, design, speeds, walk.decay)
    if follows_model := fit.misfit < _MOST_MISFIT and fit.wander < _MOST_WANDER:
        turns = fit.turns()
    else:  # No values fit everything. Those that spread the cells rightly serve a job best.
        turns = fit.held_to(np.array([fit_walk(lags, curve).decay for curve in msd[:100]]))
    mean_speed, spread = mean_and_spread(speeds, fit.scatter, _DRAWS)
    return Estimate(
        tracks,
        added,
        design,
        lags,
        msd[0],
        speeds,
        mean_speed,
        spread,
        turns.motion,
        turns.law,
        turns.draws,
        fit.misfit,
        fit.wander,
        follows_model,
    )


def _displacements(tracks: Tracks) -> tuple[Array, Floats]:
    """The lags, and the mean squared displacement [1 + draw, lag]."""
    lags, sums = displacement.measure(tracks)
    totals = resampled(sums, _DRAWS)
    if not totals[0, :, 1].all():
        raise InputError("the cells do not move; check which columns hold x and y (--columns)")
    with np.errstate(invalid="ignore"):
        msd = totals[..., 1] / totals[..., 0]
    msd = np.where(msd > 0, msd, msd[0])  # A draw may hold no long track.
    used = displacement.telling_lags(lags, msd[0])
    return lags[:used], msd[:, :used]
