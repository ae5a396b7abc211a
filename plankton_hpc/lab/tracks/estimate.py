"""From tracks to the model's swimming parameters, and how far each is in doubt."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.errors import InputError
from plankton_hpc.lab.tracks import angles, displacement, posterior
from plankton_hpc.lab.tracks.angles import TURNS, Design, Expectation, Motion, Stepwise
from plankton_hpc.lab.tracks.displacement import Walk, fit_walk
from plankton_hpc.lab.tracks.fitting import Linear, Target, linearise, motion_of, whitening
from plankton_hpc.lab.tracks.laws import OWN_KINDS
from plankton_hpc.lab.tracks.points import Tracks, dot, resampled
from plankton_hpc.lab.tracks.speeds import Speeds, mean_and_spread, track_speeds
from plankton_hpc.lab.tracks.swimmers import simulate

_DRAWS = 400
_GAPS = (1, 2, 3, 5, 9, 16, 28)
_STEPS = (1, 2, 3, 4, 6, 10)  # in a frame, of a run that the tracks may have come from
_RULED_OUT = 0.05
_MOST_MISFIT = 3.0
_MOST_WANDER = 0.2
_SHARP = 0.07  # radians; no chord need show a heading more exactly


@dataclass(frozen=True)
class Estimate:
    """In frames, and the tracks' unit of length."""

    tracks: Tracks
    design: Design
    lags: Array
    msd: Floats
    """[1 + draw, lag]: as measured, then in a bootstrap. So are `mean_speed` and `spread`."""
    speeds: Speeds
    mean_speed: Floats
    spread: Floats
    motion: Motion
    law: str
    """`uniform`, `reverse`, or `table` for any other."""
    draws: list[Motion]
    misfit: float
    """Chi-squared of the angles, for each degree of freedom."""
    wander: float
    """How much speed varies along a track, beyond what noise and turns explain, over the mean."""

    @property
    def follows_model(self) -> bool:
        return _follows_model(self.misfit, self.wander)

    @property
    def error(self) -> float:
        """Of a position, along one axis."""
        return _error(self.speeds, self.tracks)

    @property
    def speed_classes(self) -> Floats:
        return self.speeds.classes(self.mean_speed[0], self.spread[0])


class _Calibration(NamedTuple):
    """What a simulation of cells like the measured ones shows."""

    sums: Floats
    scatter: float
    wander: float


def estimate(tracks: Tracks) -> Estimate:
    lags, msd = _displacements(tracks)
    walk = fit_walk(lags, msd[0])
    design = _design(walk, lags, tracks.dimension)
    _check_swimming(tracks, design)
    speeds = track_speeds(tracks, design.span, walk.decay)
    drawn = angles.means(resampled(angles.measure(tracks, design), _DRAWS))
    expectations = _expectations(tracks.dimension, design, speeds.classes())

    # A first fit, unweighted, says what to simulate; the simulation gives the others their weights.
    first = Target(expectations[0], drawn[0], np.eye(len(drawn[0])))
    rough = first.free_fit(np.append([walk.decay / 4, 0.02], np.zeros(len(TURNS))))
    calibration = _calibrate(tracks, design, speeds, motion_of(rough))
    weights = whitening(calibration.sums, drawn[1:])
    targets = [Target(expectation, drawn[0], weights) for expectation in expectations]
    linears, misfit = linearise(targets, rough)

    wander = np.sqrt(max(speeds.wander - calibration.wander, 0) / speeds.mean_square)
    doubt = np.ones(1)
    if not _follows_model(misfit, wander):  # No values fit all; keep those that spread cells rightly.
        held = targets[0]._replace(weights=weights / np.sqrt(max(misfit, 1)), decay=walk.decay)
        linears = [held.near(held.free_fit(rough))]
        doubt = np.array([fit_walk(lags, curve).decay / walk.decay for curve in msd[1:101]])
    motion, law, draws = _motions(linears, tracks.dimension, doubt)
    mean, spread = mean_and_spread(speeds, calibration.scatter, _DRAWS)
    return Estimate(
        tracks, design, lags, msd, speeds, mean, spread, motion, law, draws, misfit, wander
    )


def _expectations(dimension: int, design: Design, speeds: Floats) -> list[Expectation]:
    """Of real cells, and then of simulated ones."""
    counts = [steps for steps in _STEPS if steps * design.span <= 2 * _STEPS[-1]]
    stepwise = (Stepwise(dimension, design, speeds, steps) for steps in counts)
    return [Expectation(dimension, design, speeds), *stepwise]


def _follows_model(misfit: float, wander: float) -> bool:
    return bool(misfit < _MOST_MISFIT and wander < _MOST_WANDER)


def _calibrate(tracks: Tracks, design: Design, speeds: Speeds, motion: Motion) -> _Calibration:
    stride, dimension = design.gaps[0], tracks.dimension
    points = 60 + 2 * (2 * design.span + design.gaps[-1]) // stride
    error = _error(speeds, tracks)
    twin, true_speeds = simulate(motion, speeds.classes(), error, dimension, points, stride)
    seen = track_speeds(twin, design.span, motion.decay(dimension))
    scatter = np.var(seen.speed - true_speeds) * seen.weight.mean() * stride
    return _Calibration(angles.measure(twin, design), float(scatter), seen.wander)


def _motions(linears: list[Linear], dimension: int, doubt: Floats) -> tuple[Motion, str, list[Motion]]:
    """The estimate, its law, and draws. `doubt` holds factors by which every rate may be off."""
    values, family = posterior.sample(linears, dimension)
    # Laws that agree at wide turns differ at small ones. The model's own decide, if they fit.
    is_own = np.isin(family, OWN_KINDS)
    counted = is_own if is_own.mean() > _RULED_OUT else np.ones_like(is_own)
    law = next((name for name in OWN_KINDS[:2] if np.mean(family[counted] == name) > 0.5), "table")
    kept = values[counted if law == "table" else family == law]
    # A mean keeps Gamma, which the tracks fix best; that of the middle half ignores a long tail.
    middle = np.argsort(kept[:, 2:].sum(axis=1))[len(kept) // 4 : -len(kept) // 4]
    draws = [motion_of(draw) for draw in values * np.resize(doubt, len(values))[:, None]]
    return motion_of(kept[middle].mean(axis=0)), law, draws


def _error(speeds: Speeds, tracks: Tracks) -> float:
    return float(np.sqrt(speeds.noise / 2 / tracks.dimension))


def _displacements(tracks: Tracks) -> tuple[Array, Floats]:
    lags, sums = displacement.measure(tracks)
    totals = resampled(sums, _DRAWS)
    if not totals[0, :, 1].all():
        raise InputError("the cells do not move; check which columns hold x and y (--columns)")
    with np.errstate(invalid="ignore"):
        msd = totals[..., 1] / totals[..., 0]
    msd = np.where(msd > 0, msd, msd[0])  # A draw may hold no long track.
    used = displacement.telling_lags(lags, msd[0])
    return lags[:used], msd[:, :used]


def _design(walk: Walk, lags: Array, dimension: int) -> Design:
    """Chords long enough to rise above the noise, and short enough to hold few tumbles."""
    # Where a run lasts hundreds of frames, several count as one.
    stride = max(1, min(int(0.01 / walk.decay), lags[-1] // 40))
    balance = (8 * walk.noise / dimension / walk.mean_square_speed / walk.decay) ** (1 / 3)
    balance = min(balance, np.sqrt(walk.noise / dimension / walk.mean_square_speed) / _SHARP)
    span = stride * max(1, min(round(balance / stride), lags[-1] // stride // 4, 30))
    longest = min(1 / walk.decay, lags[-1] - 2 * span)
    step = stride * max(1, span // stride // 2)
    gaps = [stride + (gap - 1) * step for gap in _GAPS]
    return Design(span, tuple(gap for i, gap in enumerate(gaps) if i < 2 or gap <= longest))


def _check_swimming(tracks: Tracks, design: Design) -> None:
    later = design.span + design.gaps[0]
    products = tracks.sums(lambda first, second: [dot(first, second)], design.span, later)[:, 1]
    if products.sum() <= 3 * products.std() * np.sqrt(len(products)):
        raise InputError(
            "the tracks show no swimming: a cell's heading is not measurably kept over three "
            "frames. Give more tracks of cells that swim, filmed at about ten frames to a run"
        )
