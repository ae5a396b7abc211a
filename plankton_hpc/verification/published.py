"""Full-size ensembles against the curves in the paper's Figs. 11 and 12.

The values were read by program from the published figures. Each tolerance is for a mean of six
runs: the distance of an independent 12-run mean from the value, plus 4.5 standard errors.
Some of those nearly admit an even spread of cells, so the pattern's strength is checked as well.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

from plankton_hpc.results import Results
from plankton_hpc.verification import parameters as paper
from plankton_hpc.verification.check import STANDARD_ERRORS, Check, above, below, near
from plankton_hpc.verification.equation_jobs import fig_11_job
from plankton_hpc.verification.pool import Pool

_Datasets = dict[str, tuple[str, str]]  # by measure: the group and the name
_MEASURES = {
    "C": ("snapshots", "total_chemical"),
    "max c - min c": ("snapshots", "chemical_range"),
    "g(r < 0.2)": ("rdf", "g_near"),
}
# The same, as jobs/equations/paper.yaml records them.
_FORMULA_MEASURES = {
    "C": ("snapshots", "total_c"),
    "max c - min c": ("snapshots", "range_c"),
    "g(r < 0.2)": ("rdf_plankton", "g_near"),
}
# By case and time: the value and tolerance of each measure.
_FIG_11 = {
    ("f1", 15): ((1, 1e-9), (0.0122, 0.002), (1.075, 0.02)),
    ("f1", 75): ((1, 1e-9), (0.0251, 0.007), (1.251, 0.15)),
    ("f1", 150): ((1, 1e-9), (0.0324, 0.0065), (1.401, 0.15)),
    ("f1", 285): ((1, 1e-9), (0.044, 0.015), (1.762, 0.35)),
    ("f2", 15): ((0.965, 0.005), (0.0059, 0.0007), (1.044, 0.005)),
    ("f2", 75): ((0.947, 0.015), (0.0072, 0.00075), (1.075, 0.015)),
    ("f2", 150): ((0.934, 0.0075), (0.008, 0.0008), (1.099, 0.025)),
    ("f2", 285): ((0.931, 0.015), (0.008, 0.0015), (1.097, 0.025)),
    ("f3", 15): ((0.958, 0.01), (0.0095, 0.001), (1.066, 0.015)),
    ("f3", 75): ((0.898, 0.055), (0.0135, 0.002), (1.167, 0.15)),
    ("f3", 150): ((0.842, 0.055), (0.0154, 0.0015), (1.33, 0.2)),
    ("f3", 285): ((0.821, 0.055), (0.0156, 0.0015), (1.284, 0.2)),
}
_FIG_12 = {15: (0.954, 0.01), 285: (0.91, 0.025)}  # C, for each delta of 1e-4 or less
_PUBLISHED_RUNS = 6
_EVEN = 1  # C and g where the cells are evenly spread


class Target(NamedTuple):
    """A published value, and its tolerance for a mean of six runs."""

    case: str
    time: int
    measure: str
    value: float
    tolerance: float

    @property
    def name(self) -> str:
        return f"{self.case} t={self.time}: {self.measure}"

    @property
    def strength(self) -> float:
        """How far it lies from an even spread's value; 0 if it does not tell the two apart."""
        return 0 if self.measure == "max c - min c" else abs(self.value - _EVEN)

    @property
    def is_wide(self) -> bool:
        """Whether the tolerance admits a pattern half as strong."""
        return 0 < self.strength / 2 < self.tolerance


class Estimate(NamedTuple):
    mean: float
    error: float  # the standard error
    runs: int

    @property
    def error_against_paper(self) -> float:
        """Of the difference from a published mean, whose runs are taken to scatter as ours do."""
        return self.error * math.sqrt(1 + self.runs / _PUBLISHED_RUNS)


FIG_11_TARGETS = [
    Target(case, time, measure, *pair)
    for (case, time), pairs in _FIG_11.items()
    for measure, pair in zip(_MEASURES, pairs, strict=True)
]


def early(pool: Pool) -> Iterator[Check]:
    results = pool.ensemble(paper.RDF_JOB, pool.scratch / "rdf", t_end=75)
    yield from _fig_11(results, (15, 75))
    sensitive = paper.DELTA_JOB["ensemble"] | {"sweep": {"model.delta": [1e-4, 1e-5, 1e-6]}}
    sweep = pool.ensemble(
        paper.DELTA_JOB | {"ensemble": sensitive}, pool.scratch / "sweep", t_end=15
    )
    # Case f2 is the sweep's delta = 1e-3.
    yield from _fig_12(sweep, 15, _estimate(results, "f2", "C", 15).mean)


def late(pool: Pool) -> Iterator[Check]:
    assert pool.kept
    yield from _fig_11(pool.ensemble(paper.RDF_JOB, pool.kept / "rdf"), (150, 285))
    sweep = pool.ensemble(paper.DELTA_JOB, pool.kept / "delta_sweep")
    yield from _fig_12(sweep, 285, _estimate(sweep, "delta=0.001", "C", 285).mean)


def fastest(pool: Pool, couple_every: int = 1) -> Iterator[Check]:
    """The same curves from the settings that users are told are the fastest."""
    assert pool.kept
    folder = pool.kept / f"rdf_fastest_{couple_every}"
    results = pool.ensemble(paper.RDF_JOB, folder, couple_every=couple_every, **paper.FASTEST)
    how = f"couple_every {couple_every}" if couple_every > 1 else "grid auto, spectral"
    for check in _fig_11(results, (15, 75, 150, 285)):
        yield dataclasses.replace(check, name=f"{check.name}, {how}")


def coupled_less_often(pool: Pool) -> Iterator[Check]:
    return fastest(pool, couple_every=5)


def as_formulas(pool: Pool) -> Iterator[Check]:
    results = pool.ensemble(fig_11_job(["f2"], [15, 75]), pool.scratch / "formulas")
    yield from _fig_11(results, (15, 75), "Fig. 11 as formulas,", _FORMULA_MEASURES)


def all_as_formulas(pool: Pool) -> Iterator[Check]:
    assert pool.kept
    times = (15, 75, 150, 285)
    job = fig_11_job(list(paper.FIG_10_FUNCTIONS), list(times))
    results = pool.ensemble(job, pool.kept / "formulas")
    yield from _fig_11(results, times, "All of Fig. 11 as formulas,", _FORMULA_MEASURES)


def many_runs(pool: Pool) -> Iterator[Check]:
    """More runs of just those cases and times whose tolerance is wide."""
    assert pool.kept
    wide = [target for target in FIG_11_TARGETS if target.is_wide]
    for case in dict.fromkeys(target.case for target in wide):
        targets = [target for target in wide if target.case == case]
        times = sorted({target.time for target in targets})
        folder = pool.kept / "_".join(["many", case, *map(str, times)])
        results = pool.ensemble(paper.many_runs_job(case, times), folder)
        for target in targets:
            found = _estimate(results, case, target.measure, target.time)
            yield from many_run_checks(f"Fig. 11 {target.name}, {found.runs} runs", target, found)


def six_run_checks(name: str, target: Target, found: Estimate) -> Iterator[Check]:
    """The pattern must also be half as strong as the paper's, and beyond the noise."""
    is_exact = target.value == _EVEN  # Proposition 3; the runs differ only by round-off.
    error = 0 if is_exact else found.error_against_paper
    yield near(name, target.value, found.mean, target.tolerance, error)
    if target.strength:
        margin = max(target.strength / 2, STANDARD_ERRORS * found.error)
        yield _beyond_even(name, target, found, margin)


def many_run_checks(name: str, target: Target, found: Estimate) -> Iterator[Check]:
    """The paper's own error limits the first check. Only ours enters the second."""
    error = found.error_against_paper
    tolerance = min(STANDARD_ERRORS * error, target.tolerance)
    yield near(name, target.value, found.mean, tolerance, error)
    yield _beyond_even(name, target, found, target.strength / 2 + STANDARD_ERRORS * found.error)


def _beyond_even(name: str, target: Target, found: Estimate, margin: float) -> Check:
    """Its distance is from the even value, not from the bound."""
    if target.value > _EVEN:
        check = above(f"{name}, above even", _EVEN + margin, found.mean)
    else:
        check = below(f"{name}, below even", _EVEN - margin, found.mean)
    distance = (found.mean - _EVEN) / found.error if found.error else None
    return dataclasses.replace(check, distance=distance)


def _estimate(
    results: Results, case: str, measure: str, time: float, measures: _Datasets = _MEASURES
) -> Estimate:
    group, name = measures[measure]
    means = results.mean(group, case)
    mean, error = (float(means[key][means["time"] == time][0]) for key in (name, f"{name}_sem"))
    return Estimate(mean, error, results.replicas)


def _fig_11(
    results: Results,
    times: tuple[float, ...],
    title: str = "Fig. 11",
    measures: _Datasets = _MEASURES,
) -> Iterator[Check]:
    for target in FIG_11_TARGETS:
        if target.time in times and target.case in results.cases:
            found = _estimate(results, target.case, target.measure, target.time, measures)
            yield from six_run_checks(f"{title} {target.name}", target, found)


def _fig_12(sweep: Results, time: int, least_sensitive: float) -> Iterator[Check]:
    cases = [case for case in sweep.cases if case != "delta=0.001"]
    totals = {case: _estimate(sweep, case, "C", time) for case in cases}
    for case, total in totals.items():
        target = Target(case, time, "C", *_FIG_12[time])
        yield from six_run_checks(f"Fig. 12a {target.name}", target, total)
    yield below(
        f"Fig. 12a t={time}: their largest, against delta=0.001",
        least_sensitive,
        max(total.mean for total in totals.values()),
    )
