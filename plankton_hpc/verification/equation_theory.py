"""The linear theory of models written as equations: known values, and simulated small waves."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import bisect, curve_fit

from plankton_hpc.analysis.stability import analyse, verdict
from plankton_hpc.arrays import Floats
from plankton_hpc.job.loading import load
from plankton_hpc.results import Results
from plankton_hpc.verification import parameters as paper
from plankton_hpc.verification.check import Check, mean_near, to_four_decimals
from plankton_hpc.verification.parameters import Tree, case_of
from plankton_hpc.verification.pool import Pool

_C: Tree = {"diffusivity": 0.1, "decay": 4, "initial": 0.01}
_CELLS: Tree = {"speed": 1, "tumble_rate": "0.5 - 500 * along(c)", "secretion": {"c": 0.01}}
_MEMORY = {
    "state": {"m": {"initial": "c", "rate": "(c - m) / 0.1"}},
    "tumble_rate": "0.5 - 500 * (c - m) / 0.1",
}
_SLOWING = {"tumble_rate": 0.5, "speed": "exp(-3 * (c / 0.01 - 1))"}
_FLEEING = {"tumble_rate": "0.5 - 200 * along(c) + 500 * along(e)"}
_CHASING = {"speed": 1.5, "secretion": {"e": 0.01}}
# Changes to each species of Fig. 10's f1, the dimension, and k_u, R(k_u) and the frequency.
_PEAKS: list[tuple[str, list[Tree], int, tuple[float, float, float]]] = [
    ("Fig. 10 f1", [{}], 2, (6.1067, 3.0282, 0)),
    ("Fig. 10 f1", [{}], 3, (5.9671, 2.4296, 0)),
    ("memory", [_MEMORY], 2, (3.7005, 1.6112, 0)),
    ("memory", [_MEMORY], 3, (3.7733, 1.3467, 0)),
    ("slowing", [_SLOWING], 3, (4.4174, 1.2793, 0)),
    ("a chase", [_FLEEING, _CHASING], 3, (3.6712, 1.3149, 2.5241)),
]

# The simulated models are just past their thresholds, where a wave can be well above the shot
# noise and still be small. Of the waves that fit, only the longest can grow.
_RUNS, _DT = 8, 0.05
_SIGNAL: Tree = {"diffusivity": 1, "decay": 1, "initial": 1}
_AGGREGATING: Tree = {
    "chemicals": {"c": _SIGNAL | {"initial": "crowding"}},
    "species": {
        "a": {
            "particles": 5e4,
            "initial": "1 + 0.1 * cos(x)",
            "cells": "2 * pi * crowding",
            "speed": 1,
            "state": {"m": {"initial": "c", "rate": "(c - m) / 0.5"}},
            "tumble_rate": "exp(-8 * (c - m))",
            "tumble_time": 0.3,
            "secretion": {"c": 1},
        }
    },
}
_CROWDING = (0.65, 0.9, 1.15)
_CHASE: Tree = {
    "chemicals": {"c": _SIGNAL, "e": _SIGNAL},
    "species": {
        name: {"particles": 1e5, "initial": "1 + 0.04 * cos(x)"}
        | {"cells": 2 * math.pi, "speed": 1, "tumble_rate": rate, "secretion": {signal: 1}}
        for name, signal, rate in (
            ("a", "c", "exp(4 * along(e) - 2.4 * along(c))"),
            ("b", "e", "exp(-4 * along(c))"),
        )
    },
}
_SETTLED, _END = 4, 14
# The B-splines smooth this wave by 1.3%, the chemical lags by about dt / 2, and the wave is not
# infinitely small. The critical density is read from a straight line through rates that curve.
_RATE_BIAS, _DENSITY_BIAS = 0.005, 0.02


def known_values(pool: Pool) -> Iterator[Check]:
    for name, changes, dimension, expected in _PEAKS:
        yield from _peak_checks(f"{dimension}D, {name}", _like_fig_10(changes, dimension), expected)
        if changes == [_MEMORY]:
            model = paper.FIG_10 | {"dimension": dimension, "memory": 0.1}
            yield from _peak_checks(f"{dimension}D, model.memory", model, expected)


def _like_fig_10(changes: list[Tree], dimension: int) -> Tree:
    chemicals = {"c": _C} | ({"e": _C | {"diffusivity": 0.3}} if changes[1:] else {})
    cells = _CELLS | {"cells": 4 * 10**dimension}
    species = {name: cells | own for name, own in zip("ab", changes, strict=False)}
    return {"dimension": dimension, "length": 10, "chemicals": chemicals, "species": species}


def _peak_checks(name: str, model: Tree, expected: tuple[float, ...]) -> Iterator[Check]:
    found = verdict(case_of(model))
    for field, value in zip(("k_u", "growth_rate", "frequency"), expected, strict=True):
        yield to_four_decimals(f"{name}: {field}", value, getattr(found, field))


def small_waves(pool: Pool) -> Iterator[Check]:
    yield from _chase(pool)
    yield from _sweep_of_density(pool)


def _job(model: Tree, crowding: float = 1.0) -> Tree:
    """A line of length 2 pi, in which the cells swim in 3D."""
    box = {"dimension": 3, "length": [2 * math.pi, 1, 1], "constants": {"crowding": crowding}}
    return {
        "model": model | box,
        "numerics": {"grid": [32, 1, 1], "dt": _DT, "t_end": _END},
        "output": {"profile": "x", "series_every": 0.5, "rdf": False},
        "ensemble": {"replicas": _RUNS},
    }


def _root(job: Tree) -> complex:
    """Of the longest wave, from the curve that `stability` writes."""
    curve = analyse(load(job, {"stability.k_max": 1}).cases[0])[1]["curve"]
    return complex(curve["growth_rate"].values[-1], curve["frequency"].values[-1])


def _heights(results: Results, case: str | None) -> Iterator[tuple[Floats, Floats]]:
    """For each run: the times after the other modes have faded, and the wave's height then."""
    for replica in range(results.replicas):
        profile = results.member("profile", case, replica)
        late = profile["time"] >= _SETTLED
        yield profile["time"][late], profile["a"][late] @ np.cos(profile["x"])


def _chase(pool: Pool) -> Iterator[Check]:
    job = _job(_CHASE)
    root, results = _root(job), pool.ensemble(job, pool.scratch / "chase")
    growth, frequency = np.transpose([_oscillation(*each) for each in _heights(results, None)])
    yield mean_near("a chase, small wave: growth rate", root.real, growth, _RATE_BIAS)
    yield mean_near("a chase, small wave: frequency", root.imag, frequency, _RATE_BIAS)


def _oscillation(time: Floats, height: Floats) -> tuple[float, float]:
    """Its growth rate and frequency. The search starts from no knowledge of the theory."""

    def wave(time: Floats, growth: float, frequency: float, a: float, b: float) -> Floats:
        return np.exp(growth * time) * (a * np.cos(frequency * time) + b * np.sin(frequency * time))

    growth, frequency, *_ = curve_fit(wave, time - time.mean(), height, (0, 0.5, 1, 1))[0]
    return growth, abs(frequency)


def _sweep_of_density(pool: Pool) -> Iterator[Check]:
    job = _job(_AGGREGATING)
    job["ensemble"] |= {"sweep": {"model.constants.crowding": _CROWDING}}
    results, rates = pool.ensemble(job, pool.scratch / "density"), []
    for crowding, case in zip(_CROWDING, results.cases, strict=True):
        rates.append([np.polyfit(t, np.log(height), 1)[0] for t, height in _heights(results, case)])
        expected = _root(_job(_AGGREGATING, crowding)).real
        name = f"memory and pauses, density {crowding}: growth rate"
        yield mean_near(name, expected, np.array(rates[-1]), _RATE_BIAS)

    def sense(crowding: float) -> float:
        return 1 if verdict(load(_job(_AGGREGATING, crowding)).cases[0]).unstable else -1

    slopes, intercepts = np.polyfit(_CROWDING, rates, 1)
    critical = bisect(sense, 0.1, 10, xtol=1e-3)
    name = "memory and pauses: critical density"
    yield mean_near(name, critical, -intercepts / slopes, _DENSITY_BIAS * critical)
