"""From tracks to the model's swimming parameters, with the uncertainty of each."""

from dataclasses import dataclass

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.lab.tracks.angles import ChordPairs
from plankton_hpc.lab.tracks.displacement import Displacements, mean_squared_displacement
from plankton_hpc.lab.tracks.noise import dithered
from plankton_hpc.lab.tracks.pairs import check_swimming, choose_pairs
from plankton_hpc.lab.tracks.pauses import Pauses, without_pauses
from plankton_hpc.lab.tracks.points import Trajectories
from plankton_hpc.lab.tracks.speeds import Speeds, mean_and_spread, track_speeds
from plankton_hpc.lab.tracks.turns import TurnEstimate, fit_turns

_DRAWS = 400


@dataclass(frozen=True)
class SwimmingEstimate:
    """In frames, and the tracks' unit of length."""

    tracks: Trajectories
    added_noise: Floats
    """The standard deviation of the noise that was added to the tracks, along each axis."""
    pairs: ChordPairs
    lags: Array
    msd: Floats
    speeds: Speeds
    mean_speed: Floats
    """[1 + draw]: as measured, then in a bootstrap. So is `spread`."""
    spread: Floats
    turns: TurnEstimate
    pauses: Pauses | None
    """If there are any, all the above is of the time spent running."""
    as_filmed: Displacements

    @property
    def speed_classes(self) -> Floats:
        return self.speeds.classes(self.mean_speed[0], self.spread[0])


def estimate(tracks: Trajectories) -> SwimmingEstimate:
    msd = as_filmed = mean_squared_displacement(tracks, _DRAWS)
    tracks, pauses = without_pauses(tracks, msd.walk.decay, _DRAWS)
    msd = mean_squared_displacement(tracks, _DRAWS) if pauses else msd
    pairs = choose_pairs(msd.walk, msd.lags, tracks.dimension)
    tracks, added = dithered(tracks, msd.walk, pairs.span)
    if added.any():
        msd = mean_squared_displacement(tracks, _DRAWS)
        pairs = choose_pairs(msd.walk, msd.lags, tracks.dimension)
    check_swimming(tracks, pairs)
    speeds = track_speeds(tracks, pairs.span, msd.walk.decay)
    turns = fit_turns(tracks, pairs, speeds, msd, pauses.rate if pauses else None)
    mean, spread = mean_and_spread(speeds, turns.speed_error, _DRAWS)
    return SwimmingEstimate(
        tracks,
        added,
        pairs,
        msd.lags,
        msd.curves[0],
        speeds,
        mean,
        spread,
        turns,
        pauses,
        as_filmed if pauses else msd,
    )
