"""Two models of experiments with E. coli, against independent Monte Carlo runs of the same models.

Results hold SI; the rows are in the units of the experiments.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from plankton_hpc.arrays import Array
from plankton_hpc.model.values import read_count
from plankton_hpc.verification.check import STANDARD_ERRORS, Check, near
from plankton_hpc.verification.closed_forms import budget_closes
from plankton_hpc.verification.equation_jobs import BAND_JOB, PATHWAY_JOB, with_cases
from plankton_hpc.verification.pool import Pool

_MINUTE, _MM, _UM, _MICROMOLAR = 60, 1e-3, 1e-6, 1e-3
_PARTICLES = "model.species.ecoli.particles"

_FEW_PARTICLES = 5000
_SPEED, _SPEED_WITHOUT_OXYGEN = 2.78, 4.8  # um/s, from 30 to 40 min
_FRONTS = {20: 3.43, 40: 6.79}  # mm, by minute
_SHARE_IN_BAND = 0.9
# The other program's speed moved 1% when its step and spacing were halved. At first order, that is
# half of its error.
_BAND_BIAS = 0.02

# By source in uM: (mean x - 300 um) / 300 um at 1,000 s, and its standard error.
_SHIFTS = {1.15: (0.06, 0.015), 4.6: (0.18, 0.015), 100: (0.67, 0.006), 460: (0.65, 0.006)}
_PATHWAY_PARTICLES, _HALF_CHANNEL = 4000, 300 * _UM
_PATHWAY_BIAS = (1.25 * 0.05) ** 2  # (rate dt)^2, as a share: the step is of second order


def band(pool: Pool) -> Iterator[Check]:
    job = with_cases(BAND_JOB, {"few": {_PARTICLES: _FEW_PARTICLES}})
    results = pool.ensemble(job, pool.scratch / "band")
    yield from band_checks(results.member("profile"), _FEW_PARTICLES)
    for chemical in BAND_JOB["model"]["chemicals"]:
        yield budget_closes(f"band, budget of {chemical}", results.member("series"), chemical)


def full_band(pool: Pool) -> Iterator[Check]:
    """The job as it is shipped, and with an uptake that does not depend on oxygen."""
    assert pool.kept
    particles = read_count(BAND_JOB["model"]["species"]["ecoli"]["particles"])
    uptake = {"model.species.ecoli.uptake.aspartate": "eats * aspartate / (aspartate + K)"}
    job = with_cases(BAND_JOB, {"shipped": {_PARTICLES: particles}, "no_oxygen_factor": uptake})
    results = pool.ensemble(job, pool.kept / "band")
    yield from band_checks(results.member("profile", "shipped"), particles)
    speed = band_speed(results.member("profile", "no_oxygen_factor"))
    name = "um/s without the oxygen factor"
    yield _band_check(name, _SPEED_WITHOUT_OXYGEN, speed, particles, last_digit=0.1)


def band_checks(profile: Mapping[str, Array], particles: int) -> Iterator[Check]:
    yield _band_check("um/s from 30 to 40 min", _SPEED, band_speed(profile), particles)
    for minute, expected in _FRONTS.items():
        place = front(profile, minute) / _MM
        yield _band_check(f"mm to 100 uM at {minute} min", expected, place, particles)
    share = share_near_front(profile, 40)
    yield _band_check("share of cells within 1 mm of it", _SHARE_IN_BAND, share, particles)


def front(profile: Mapping[str, Array], minute: float) -> float:
    """Where aspartate last rises through 100 uM; NaN if it does not."""
    level, aspartate = 100 * _MICROMOLAR, _at(profile, "aspartate", minute)
    rising = np.flatnonzero((aspartate[:-1] < level) & (aspartate[1:] >= level))
    if not len(rising):
        return math.nan
    pair = slice(rising[-1], rising[-1] + 2)
    return float(np.interp(level, aspartate[pair], profile["x"][pair]))


def share_near_front(profile: Mapping[str, Array], minute: float) -> float:
    """Of the cells, within 1 mm."""
    density = _at(profile, "ecoli", minute)
    return float(density[abs(profile["x"] - front(profile, minute)) <= _MM].sum() / density.sum())


def _at(profile: Mapping[str, Array], name: str, minute: float) -> Array:
    (row,) = profile[name][np.isclose(profile["time"], minute * _MINUTE)]
    return np.asarray(row)


def band_speed(profile: Mapping[str, Array]) -> float:
    """In um/s, from 30 to 40 min."""
    return (front(profile, 40) - front(profile, 30)) / (10 * _MINUTE) / _UM


def _band_check(
    name: str, expected: float, measured: float, particles: int, last_digit: float = 0.01
) -> Check:
    """A band moves as fast as its cells eat, so each value has their share's binomial error."""
    error = expected * math.sqrt((1 - _SHARE_IN_BAND) / (_SHARE_IN_BAND * particles))
    tolerance = STANDARD_ERRORS * error + _BAND_BIAS * expected + last_digit / 2
    return near(f"band, {particles} particles: {name}", expected, measured, tolerance, error)


def pathway(pool: Pool) -> Iterator[Check]:
    """The cells do not affect each other, so their spread gives the standard error."""
    cases = {
        f"source_{number}": {"model.constants.source": f"{source} uM"}
        | {_PARTICLES: _PATHWAY_PARTICLES}
        for number, source in enumerate(_SHIFTS)
    }
    results = pool.ensemble(with_cases(PATHWAY_JOB, cases), pool.scratch / "pathway")
    for case, (source, (expected, their_error)) in zip(cases, _SHIFTS.items(), strict=True):
        series = results.member("series", case)
        mean, spread = (series[f"{n}_x_ecoli"][-1] / _HALF_CHANNEL for n in ("mean", "spread"))
        error = math.hypot(their_error, spread / math.sqrt(_PATHWAY_PARTICLES))
        tolerance = STANDARD_ERRORS * error + _PATHWAY_BIAS * expected + 0.01 / 2
        name = f"pathway, source {source} uM: (mean x - 300 um) / 300 um"
        yield near(name, expected, mean - 1, tolerance, error)
