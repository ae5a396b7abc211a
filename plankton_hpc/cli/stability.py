"""`plankton-hpc stability`."""

import math
from argparse import Namespace
from typing import Any

import numpy as np

from plankton_hpc.analysis.stability import Verdict, analyse, caveat, require_any_theory
from plankton_hpc.arrays import Groups
from plankton_hpc.cli import exit_codes
from plankton_hpc.cli.common import job_from, number_text, print_json, print_table, tell, tell_notes
from plankton_hpc.dimensions import PER_LENGTH, PER_TIME, Dimension
from plankton_hpc.job.members import Case, Job
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.stability import write_stability


def main(arguments: Namespace) -> int:
    job = job_from(arguments)
    folder = ResultsFolder(job.directory)
    analyses = [analyse(case) for case in job.cases]
    verdicts = [verdict for verdict, _ in analyses]
    maps = [groups["map"]["growth_rate"].values for _, groups in analyses if "map" in groups]
    if all(np.isnan(rates).all() for rates in maps):
        require_any_theory(job.source, verdicts)
    tell_notes([*job.notes, *write_stability(folder, job, analyses)])
    if arguments.json:
        print_json([_described(verdict) for verdict in verdicts])
    else:
        _print_verdicts(job, analyses)
    tell_notes(dict.fromkeys(caveat(verdict.omits) for verdict in verdicts if verdict.omits))
    if absent := sum(np.isnan(rates).sum() for rates in maps):
        tell_notes([f"{absent} points of the map have no uniform steady state, and so no verdict"])
    tell(f"saved as {folder.stability}, with CSV tables beside it")
    return exit_codes.DONE


def _described(verdict: Verdict) -> dict[str, Any]:
    note = {"note": caveat(verdict.omits)} if verdict.omits else {}
    return vars(verdict) | {"unbounded": math.isinf(verdict.k_u)} | note


def gaussian_heading(verdicts: list[Verdict]) -> str:
    return "both with the Gaussian" * any(v.k_u_with_gaussian is not None for v in verdicts)


def with_gaussian_text(case: Case, verdict: Verdict) -> str:
    pairs = (verdict.k_u_with_gaussian, PER_LENGTH), (verdict.growth_rate_with_gaussian, PER_TIME)
    return ", ".join(_text(case, number, own) for number, own in pairs if number is not None)


def _print_verdicts(job: Job, analyses: list[tuple[Verdict, Groups]]) -> None:
    verdicts = [verdict for verdict, _ in analyses]
    header = ("case", "k_u", "growth_rate", "frequency", "unstable", "unstable_paper")
    is_partial = any(verdict.omits for verdict in verdicts)
    columns = zip(
        (*header, gaussian_heading(verdicts), "the theory omits" * is_partial),
        *map(_row, job.cases, verdicts),
        strict=True,
    )
    can_oscillate = any("frequency" in groups.get("curve", ()) for _, groups in analyses)
    shown = [each for each in columns if each[0] != "frequency" or can_oscillate]
    heading, *rows = zip(*shown, strict=True)
    print_table(heading, rows)
    for case, verdict in zip(job.cases, verdicts, strict=True):
        values = ", ".join(
            f"{name} = {case.units.text(value, case.system.dimension_of(name))}"
            for name, value in verdict.steady_state.items()
        )
        if verdict.why_none or values:
            print(f"{case.name}: {verdict.why_none or f'the uniform steady state has {values}'}")


def _row(case: Case, verdict: Verdict) -> list[str]:
    if verdict.why_none:
        return [verdict.case, "none", *[""] * 6]
    return [
        verdict.case,
        _text(case, verdict.k_u, PER_LENGTH),
        *(_text(case, rate, PER_TIME) for rate in (verdict.growth_rate, verdict.frequency)),
        *("yes" if answer else "no" for answer in (verdict.unstable, verdict.unstable_paper)),
        with_gaussian_text(case, verdict),
        ", ".join(verdict.omits),
    ]


def _text(case: Case, value: float, dimension: Dimension) -> str:
    if math.isnan(value):
        return ""
    has_unit = case.is_equations and case.equations.has_units and math.isfinite(value)
    return (
        case.units.text(value, dimension).replace(" 1/", " /") if has_unit else number_text(value)
    )
