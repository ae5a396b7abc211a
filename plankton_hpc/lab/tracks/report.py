"""An estimate in SI units, with its intervals, and what its reader should be told."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.lab.tracks.displacement import PersistentWalk
from plankton_hpc.lab.tracks.estimate import SwimmingEstimate
from plankton_hpc.lab.tracks.pauses import mean_squared_path
from plankton_hpc.lab.tracks.points import FEWEST_TRACKS, dot, resampled
from plankton_hpc.lab.tracks.reading import Recording

_TURNING = ("tumbling_rate", "mean_cosine", "rotational_diffusion")
_SMALL_TUMBLES = (
    "tumbles too small to see are inferred from the wider ones; if these cells seldom turn a "
    "little, the rate can be a third too high, and beyond its interval"
)
_MOST_TUMBLES = 0.6  # in a chord; beyond, several in one are too common to allow for
_USUAL_SPEEDS = (1e-6, 5e-3)


def report(recording: Recording, found: SwimmingEstimate) -> dict[str, Any]:
    frame, tracks = recording.frame, found.tracks
    motions = [found.turns.motion, *found.turns.draws]
    draws = {
        "speed": found.mean_speed / frame,
        "speed_spread": found.spread,
        "tumbling_rate": np.array([2 * motion.rate / frame for motion in motions]),
        "mean_cosine": np.array([motion.mean_cosine for motion in motions]),
        "rotational_diffusion": np.array([motion.diffusion / frame for motion in motions]),
    }
    draws |= _of_pauses(found, frame)
    if found.pauses and found.turns.tumbles_pause:
        draws["tumbling_rate"] = (
            draws["tumbling_rate"][0] * found.pauses.rate / found.pauses.rate[0]
        )
    result: dict[str, Any] = {}
    for name, (value, *others) in draws.items():
        low, high = np.quantile(others, [0.025, 0.975])
        result[name] = float(value)
        result[f"{name}_interval"] = [float(min(low, value)), float(max(high, value))]
    unfixed = _unfixed(result, found, frame)
    lags, measured, model = found.as_filmed.lags, found.as_filmed.curves[0], _model_msd(found)
    return result | {
        "position_noise": found.speeds.error,
        "dimension": tracks.dimension,
        "tracks": recording.tracks.count,
        **{f"{kind}_tracks": count for kind, count in recording.others.items()},
        "points": len(recording.tracks.clock),
        "frame_interval": frame,
        "columns": recording.columns,
        "msd": {
            "time": (lags * frame).tolist(),
            "measured": measured.tolist(),
            "model": model.tolist(),
        },
        "unfixed": unfixed,
        "notes": [
            *recording.notes,
            *_about_the_model(found, frame, unfixed),
            *_about_the_pauses(found, frame),
            *_about_the_recording(found, frame),
            *[_SMALL_TUMBLES] * (not found.turns.tumbles_pause),
        ],
    }


def _of_pauses(found: SwimmingEstimate, frame: float) -> dict[str, Floats]:
    if not (pauses := found.pauses):
        return {"paused_share": np.zeros(2), "tumble_time": np.zeros(2)}
    # With more tumbles than pauses, each tumble gets its part of the time spent still.
    fewer = 1 if found.turns.tumbles_pause else pauses.rate[0] / max(found.turns.motion.rate, 1e-9)
    return {"paused_share": pauses.share, "tumble_time": pauses.length * fewer * frame}


def _model_msd(found: SwimmingEstimate) -> Floats:
    decay = found.turns.motion.decay(found.tracks.dimension)
    noise = 2 * found.tracks.dimension * found.speeds.error**2
    if found.pauses:
        motion, share = found.turns.motion, found.pauses.share[0]
        paths = mean_squared_path(motion, found.tracks.dimension, share, found.as_filmed.lags)
        return found.speeds.mean_square * paths + noise
    return PersistentWalk(found.speeds.mean_square, decay, noise).msd(found.lags)


def _unfixed(result: dict[str, Any], found: SwimmingEstimate, frame: float) -> list[str]:
    """The names of the values whose intervals are too wide to be of use."""
    decay = found.turns.motion.decay(found.tracks.dimension) / frame
    widest = {
        "speed": 0.5 * result["speed"],
        "speed_spread": max(0.5 * result["speed_spread"], 0.1),
        "tumbling_rate": 0.5 * result["tumbling_rate"],
        "mean_cosine": 0.3,
        # A diffusion that is surely small beside the tumbles is fixed well enough.
        "rotational_diffusion": max(0.5 * result["rotational_diffusion"], 0.05 * decay),
        "tumble_time": 0.5 * result["tumble_time"],
    }
    unreliable = set(_TURNING if not found.turns.follows_model or _turns_too_often(found) else ())
    if found.pauses and found.turns.tumbles_pause:
        are_seen = found.pauses.length[0] > found.pauses.span
        unreliable = unreliable - {"tumbling_rate"} if are_seen else {*_TURNING, "tumble_time"}
    elif found.pauses:
        unreliable.add("tumble_time")
    return [
        name
        for name in widest
        if np.ptp(result[f"{name}_interval"]) > widest[name] or name in unreliable
    ]


def _turns_too_often(found: SwimmingEstimate) -> bool:
    turning = max(found.turns.motion.rate, found.turns.motion.decay(found.tracks.dimension))
    return turning * found.pairs.span > _MOST_TUMBLES


def _about_the_model(found: SwimmingEstimate, frame: float, unfixed: list[str]) -> Iterator[str]:
    turns, advice = found.turns, ""
    if not turns.follows_model:
        yield (
            "these cells do not swim as the model's do: their speed varies by "
            f"{turns.speed_variation:.0%} along a track, where the model's is steady, and their "
            f"angles give a chi-squared of {turns.misfit:.1f} for each degree of freedom. The "
            "rates were fitted to the measured displacement, so the job spreads as the tracks do, "
            "but headings may last longer (see the figure), and the split into tumbles and "
            "diffusion is only nominal"
        )
    elif _turns_too_often(found):
        yield "cells turn too often to be followed; film faster, or locate them more exactly"
    else:
        advice = "; more tracks, or less noise, may"
    if unfixed:
        yield f"the tracks cannot fix {', '.join(unfixed)}{advice}"
    excess = _model_msd(found) / found.as_filmed.curves[0] - 1
    worst = np.abs(excess).argmax()
    if abs(excess[worst]) > 0.15:
        yield (
            f"the model's mean squared displacement is off by {excess[worst]:+.0%} at "
            f"{found.as_filmed.lags[worst] * frame:.3g} s; see `msd` in the JSON"
        )


def _about_the_pauses(found: SwimmingEstimate, frame: float) -> Iterator[str]:
    if pauses := found.pauses:
        yield (
            f"the cells stand still for {pauses.share[0]:.0%} of the time, for "
            f"{pauses.length[0] * frame:.2g} s at once; the speed, the rate and the figure are of "
            "the time spent running, and the job is written as equations"
        )
        if not found.turns.tumbles_pause:
            yield "pauses are rarer than tumbles, so the job shares their time among all tumbles"


def _about_the_recording(found: SwimmingEstimate, frame: float) -> Iterator[str]:
    tracks, span = found.tracks, found.pairs.span
    if tracks.count < FEWEST_TRACKS:
        yield f"with {tracks.count} tracks, the speeds speak for these cells alone"
    if found.added_noise.any():
        added = ", ".join(f"{noise * 1e6:.2g}" for noise in found.added_noise)
        yield (
            "positions are rounded, or less sure along one axis, which would pass for small "
            f"tumbles; noise of {added} um was added along the axes to even them"
        )
    if not _USUAL_SPEEDS[0] < (speed := found.mean_speed[0] / frame) < _USUAL_SPEEDS[1]:
        yield f"a speed of {speed * 1e6:.3g} um/s is unusual for a cell; check the units"
    sums = resampled(tracks.sums(lambda chord, _: [*chord.T, *chord.T**2], span), 200)
    drift, squares = np.split(sums[:, 1:] / sums[:, :1], 2, axis=1)
    share = np.sqrt(dot(drift, drift)[0]) / span / found.mean_speed[0]
    if share > 0.1 and np.any(np.abs(drift[0]) > 3.5 * drift.std(axis=0)):
        yield (
            f"the cells drift at {share:.0%} of their speed, by a current or a taxis; the "
            "estimates take it for persistence"
        )
    balance = np.log(np.maximum(squares / squares.mean(axis=1, keepdims=True), 1e-12)) / 2
    axis = np.abs(balance[0]).argmax()
    if abs(balance[0, axis]) > max(0.1, 3.5 * balance[:, axis].std()):
        yield (
            f"steps along {'xyz'[axis]} are {np.exp(balance[0, axis]):.2f} times those of the mean "
            "axis, and the estimates take all directions alike"
            + "; check --pixel-z, or use --columns z=none"
            * (tracks.dimension == 3)
        )
