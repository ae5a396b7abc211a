"""Full-size ensembles against the curves in the paper's Figs. 11 and 12.

The values were read by program from the published figures. Each tolerance is for a mean of six
runs: the distance of an independent 12-run mean from the value, plus 4.5 standard errors.
"""

import dataclasses
from collections.abc import Iterator

from plankton_hpc.results import Results
from plankton_hpc.verification import parameters as paper
from plankton_hpc.verification.check import Check, below, near
from plankton_hpc.verification.pool import Pool

_MEASURES = {
    "C": ("snapshots", "total_chemical"),
    "max c - min c": ("snapshots", "chemical_range"),
    "g(r < 0.2)": ("rdf", "g_near"),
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


def early(pool: Pool) -> Iterator[Check]:
    results = pool.ensemble(paper.RDF_JOB, pool.scratch / "rdf", t_end=75)
    yield from _fig_11(results, (15, 75))
    sensitive = paper.DELTA_JOB["ensemble"] | {"sweep": {"model.delta": [1e-4, 1e-5, 1e-6]}}
    sweep = pool.ensemble(
        paper.DELTA_JOB | {"ensemble": sensitive}, pool.scratch / "sweep", t_end=15
    )
    # Case f2 is the sweep's delta = 1e-3.
    yield from _fig_12(sweep, 15, _mean(results, "f2", "C", 15))


def late(pool: Pool) -> Iterator[Check]:
    assert pool.kept
    yield from _fig_11(pool.ensemble(paper.RDF_JOB, pool.kept / "rdf"), (150, 285))
    sweep = pool.ensemble(paper.DELTA_JOB, pool.kept / "delta_sweep")
    yield from _fig_12(sweep, 285, _mean(sweep, "delta=0.001", "C", 285))


def fastest(pool: Pool) -> Iterator[Check]:
    """The same curves from the settings that users are told are the fastest."""
    assert pool.kept
    results = pool.ensemble(paper.RDF_JOB, pool.kept / "rdf_fastest", **paper.FASTEST)
    for check in _fig_11(results, (15, 75, 150, 285)):
        yield dataclasses.replace(check, name=f"{check.name}, grid auto, {paper.FASTEST['solver']}")


def _mean(results: Results, case: str, measure: str, time: float) -> float:
    group, name = _MEASURES[measure]
    means = results.mean(group, case)
    return float(means[name][means["time"] == time][0])


def _fig_11(results: Results, times: tuple[float, ...]) -> Iterator[Check]:
    for (case, time), values in _FIG_11.items():
        for measure, (value, tolerance) in zip(_MEASURES, values, strict=True):
            if time in times:
                measured = _mean(results, case, measure, time)
                yield near(f"Fig. 11 {case} t={time}: {measure}", value, measured, tolerance)


def _fig_12(sweep: Results, time: int, least_sensitive: float) -> Iterator[Check]:
    value, tolerance = _FIG_12[time]
    totals = {case: _mean(sweep, case, "C", time) for case in sweep.cases if case != "delta=0.001"}
    for case, total in totals.items():
        yield near(f"Fig. 12a {case} t={time}: C", value, total, tolerance)
    yield below(
        f"Fig. 12a t={time}: their largest, against delta=0.001",
        least_sensitive,
        max(totals.values()),
    )
