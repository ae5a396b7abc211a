"""The job that makes the model's cells swim as the measured ones do."""

import math
import textwrap
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from plankton_hpc.lab.tracks.angles import Motion
from plankton_hpc.lab.tracks.estimate import SwimmingEstimate
from plankton_hpc.lab.tracks.laws import EDGES, families

_Source = Callable[..., str]  # of a value's name, and perhaps a scale: where it comes from
_Line = tuple[str, str]  # a setting and its comment

_LEAST_SHARE = 0.05  # of Gamma, that tumbles must have for their rate to serve as a unit of time
_LEAST_SPREAD = 0.02
_BINS = np.arange(0, 181, 5)
_MOST_ROWS = 200

_TEMPLATE = """\
# Written by `plankton-hpc tracks`, from {tracks:,} tracks with {points:,} points.
# Values marked "measured" come from them, with 95% intervals. Tracks say nothing of the chemical:
# the placeholders give the paper's d1 = 0.1 and d2 = 4, and leave the cells blind to it.
{notes}
physical:
{physical}

model:  # times are in units of {time_unit:.4g} s, and lengths of {length_unit:.4g} um
  dimension: {dimension}
{model}

numerics:
  particles: 2e4
  grid: auto
  dt: {dt:.10g}
  t_end: {t_end:.10g}  # {seconds:.3g} s
  solver: {solver}
  deposit_variance: 0.006

output:
  tracks: 5000  # their mean squared displacement can be set beside the measured one
  series_every: {every:.10g}  # {every_seconds:.3g} s
"""


_WITH_PAUSES = """\
# Written by `plankton-hpc tracks`, from {tracks:,} tracks with {points:,} points.
# Values marked "measured" come from them, with 95% intervals. Tracks say nothing of a chemical,
# so there is none; docs/equations.md shows how to add one.
{notes}
model:
  dimension: {dimension}
  length: {length:.5g} um  # placeholder
  constants:
{constants}
  species:
    cells:
      cells: 2e4  # placeholder
      state:
        pace: {{initial: relative_speed(uniform())}}
      speed: mean_speed * pace
{swimming}

numerics: {{grid: 16, dt: {dt:.10g} s, t_end: {t_end:.10g} s}}

output:
  tracks: 5000  # none starts in a pause, so at first they spread faster than the measured ones
  series_every: {every:.10g} s
  rdf: false
"""


def job_text(found: SwimmingEstimate, result: dict[str, Any]) -> str:
    motion = _with_tumbles(found.turns.motion, found.tracks.dimension)

    def source(name: str, scale: float = 1.0) -> str:
        if motion is not found.turns.motion and name in ("tumbling_rate", "mean_cosine"):
            return "placeholder: hardly any tumbles were seen"
        low, high = (end * scale for end in result[f"{name}_interval"])
        state = "NOT FIXED by the tracks" if name in result["unfixed"] else "measured"
        return f"{state}, {low:.3g} to {high:.3g}"

    law = found.turns.law if motion is found.turns.motion else "uniform"
    turning = _turning(law, motion), f"its mean cosine is {source('mean_cosine')}"
    write, template = (_equations, _WITH_PAUSES) if found.pauses else (_papers_form, _TEMPLATE)
    notes = "".join(_wrapped(f"Note: {note}.", "# ") + "\n" for note in result["notes"])
    return template.format(
        **result | write(found, result, motion, source, turning) | {"notes": notes}
    )


def _equations(
    found: SwimmingEstimate, result: dict[str, Any], motion: Motion, source: _Source, turning: _Line
) -> dict[str, Any]:
    frame, speeds = result["frame_interval"], found.speed_classes / found.mean_speed[0]
    rate, share = motion.rate / frame, result["paused_share"]
    quantiles = _points(
        "[share of the cells that are slower, speed]",
        (np.arange(len(speeds)) + 0.5) / len(speeds),
        speeds.round(3),
    )
    constants = [
        (f"mean_speed: {result['speed'] * 1e6:.5g} um/s", source("speed", 1e6)),
        (f"relative_speed:\n{quantiles}", f"its spread is {source('speed_spread')}"),
    ]
    swimming = [
        (f"tumble_rate: {rate:.5g} /s", source("tumbling_rate", 0.5)),
        (f"tumble_time: {share / (1 - share) / rate:.5g} s", source("tumble_time")),
        (
            f"rotational_diffusion: {motion.diffusion / frame:.4g} /s",
            source("rotational_diffusion"),
        ),
        turning,
    ]
    every = float(f"{math.ceil(found.lags[-1] / _MOST_ROWS) * frame:.4g}")
    steps = math.ceil(every * max(rate, motion.decay(found.tracks.dimension) / frame) / 0.05)
    dt = float(f"{every / steps:.4g}")
    return {
        "constants": textwrap.indent(_lines(constants), "  "),
        "swimming": textwrap.indent(_lines(swimming), "    "),
        "length": 50 * every * result["speed"] * speeds.max() * 1e6,
        "dt": dt,
        "every": steps * dt,
        "t_end": max(math.ceil(found.as_filmed.lags[-1] * frame / every), 50) * steps * dt,
    }


def _papers_form(
    found: SwimmingEstimate, result: dict[str, Any], motion: Motion, source: _Source, turning: _Line
) -> dict[str, Any]:
    time_unit = result["frame_interval"] / (2 * motion.rate)
    length_unit = result["speed"] * time_unit * 1e6
    dt, every, t_end = _times(found, motion)
    physical = [
        (f"speed: {result['speed'] * 1e6:.5g} um/s", source("speed", 1e6)),
        (
            f"tumbling_rate: {1 / time_unit:.5g} /s",
            f"twice the rate seen; {source('tumbling_rate')}",
        ),
        (f"diffusivity: {0.1 * length_unit**2 / time_unit:.5g} um^2/s", "placeholder"),
        (f"decay_rate: {4 / time_unit:.5g} /s", "placeholder"),
        (f"dish_size: {_side(found, every) * length_unit:.5g} um", "placeholder"),
    ]
    diffusion = motion.diffusion / (2 * motion.rate)
    model = [
        ("delta: 1e6", "placeholder: no chemotaxis. The paper has 1e-3"),
        ("c_bar: 0.01", "placeholder"),
        ("deposition: {kind: constant, gamma: 0.01}", "placeholder"),
        (f"rotational_diffusion: {diffusion:.4g}", source("rotational_diffusion", time_unit)),
        (_speeds(found), f"their spread is {source('speed_spread')}"),
        turning,
    ]
    return {
        "physical": _lines(physical),
        "model": _lines(model),
        "time_unit": time_unit,
        "length_unit": length_unit,
        "dt": dt,
        "t_end": t_end,
        "seconds": t_end * time_unit,
        "solver": "fft" if found.tracks.dimension == 2 else "local",
        "every": every,
        "every_seconds": every * time_unit,
    }


def _with_tumbles(motion: Motion, dimension: int) -> Motion:
    """The model needs a rate, so cells with next to none get a few tumbles, at the same Gamma."""
    decay = max(motion.decay(dimension), 1e-6)
    if motion.rate >= _LEAST_SHARE * decay:
        return motion
    uniform = families(dimension)[0].laws(np.empty((1, 0)))[0]
    diffusion = (1 - _LEAST_SHARE) * decay / (dimension - 1)
    return Motion(_LEAST_SHARE * decay * uniform, diffusion, motion.noise)


def _times(found: SwimmingEstimate, motion: Motion) -> tuple[float, float, float]:
    """dt; the time between rows, which is whole frames; and t_end, past the measured lags."""
    frames = math.ceil(found.lags[-1] / _MOST_ROWS)
    every = frames * 2 * motion.rate
    decay = motion.decay(found.tracks.dimension) / (2 * motion.rate)
    steps = max(round(every / 0.02 * max(decay / 2, 1)), 1)
    dt = float(f"{every / steps:.4g}")
    return dt, steps * dt, max(math.ceil(found.lags[-1] / frames), 50) * steps * dt


def _side(found: SwimmingEstimate, every: float) -> int:
    """Of the box. To be followed, the fastest cell must cross under half of it between rows."""
    fastest = found.speed_classes.max() / found.speed_classes.mean()
    top_speed = fastest if found.spread[0] >= _LEAST_SPREAD else 1
    return max(10 if found.tracks.dimension == 2 else 3, math.ceil(2.1 * every * top_speed))


def _speeds(found: SwimmingEstimate) -> str:
    if found.spread[0] < _LEAST_SPREAD:
        return "speeds: {kind: gamma, spread: 0}"
    speeds, counts = np.unique(
        np.round(found.speed_classes / found.mean_speed[0], 3), return_counts=True
    )
    return "speeds:\n    kind: table\n" + _points("[relative speed, count]", speeds, counts)


def _turning(law: str, motion: Motion) -> str:
    if law != "table":
        return f"turning: {law}"
    shares = (
        np.diff(np.interp(np.radians(_BINS), EDGES, np.cumsum([0, *motion.rates]))) / motion.rate
    )
    return "turning:\n    kind: table\n    unit: degrees\n" + _points(
        "[angle, per cent]", _BINS[1:] - 2.5, np.round(100 * shares, 3)
    )


def _points(meaning: str, first: Iterable[float], second: Iterable[float]) -> str:
    pairs = ", ".join(f"[{a:g},_{b:g}]" for a, b in zip(first, second, strict=True))
    return f"    points:  # {meaning}\n" + _wrapped(f"[{pairs}]", " " * 6).replace("_", " ")


def _wrapped(text: str, indent: str) -> str:
    return textwrap.fill(text, 100, initial_indent=indent, subsequent_indent=indent)


def _lines(settings: list[_Line]) -> str:
    """Each setting, with its comment on its first line."""
    parts = ((*setting.partition("\n"), comment) for setting, comment in settings)
    return "\n".join(
        f"  {first:<32}  # {comment}{end}{rest}" for first, end, rest, comment in parts
    )
