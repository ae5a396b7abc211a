"""`plankton-hpc check`."""

import math
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np

from plankton_hpc.analysis.measurements import diagnostic_warnings
from plankton_hpc.analysis.stability import Verdict, caveat, verdict
from plankton_hpc.cli import exit_codes
from plankton_hpc.cli.common import job_from, number_text, print_json, print_table, tell
from plankton_hpc.cli.needs import needs, print_needs
from plankton_hpc.cli.stability import gaussian_heading, with_gaussian_text
from plankton_hpc.ensemble.rank_resources import available_memory
from plankton_hpc.errors import InputError
from plankton_hpc.job.advice import advice, at_most_a_screen
from plankton_hpc.job.estimates import size_text
from plankton_hpc.job.members import Case, Job
from plankton_hpc.model.angular import diffusion_constant
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.folder_lock import check_files, check_job
from plankton_hpc.storage.member import scale_attributes

_FEWEST_NODES_A_WAVE = 4
_MOST_CASES_SHOWN = 40
_FIGURES = {"mean_cosine": "mean cosine", "f_at_c_bar": "f(c_bar) =", "spread": "relative spread"}


def main(arguments: Namespace) -> int:
    job = job_from(arguments)
    pairs = [(case, verdict(case)) for case in job.cases if not case.is_equations]
    verdicts = {case.name: result for case, result in pairs}
    about_waves = [warning for case, result in pairs for warning in _wave_warnings(case, result)]
    about_measures = [
        line for case in job.cases if job.can_run for line in diagnostic_warnings(case)
    ]
    warnings = [
        *dict.fromkeys(caveat(result.omits) for result in verdicts.values() if result.omits),
        *advice(job),
        *at_most_a_screen(list(dict.fromkeys(about_measures))),
        *at_most_a_screen(about_waves),
        *_warnings_about_here(job),
    ]
    if arguments.json:
        print_json(
            {
                "directory": str(job.directory),
                "members": [member.name for member in job.members],
                "cases": [_described(case, verdicts.get(case.name)) for case in job.cases],
                "warnings": warnings,
                **needs(job),
            }
        )
        return exit_codes.DONE
    print(job.text)
    if pairs:
        _print_cases(job, pairs)
    _print_equations(job)
    _print_tables(job)
    print_needs(job)
    for warning in warnings:
        tell(f"warning: {warning}")
    return exit_codes.DONE


def _wave_warnings(case: Case, result: Verdict) -> Iterator[str]:
    if not result.unstable and not result.omits:
        yield f"{case.name}: the box is linearly stable, so no aggregates will grow from noise"
    numerics, k_u = case.settings.numerics, result.k_u
    if numerics and math.isinf(k_u):
        yield f"{case.name}: k_u is unbounded, so the grid cannot resolve it"
    elif numerics:
        spacing = 2 * math.pi / (_FEWEST_NODES_A_WAVE * k_u) if k_u else math.inf
        if any(axis.spacing > spacing for axis in case.box.axes):
            needed = math.ceil(case.box.axes[0].length / spacing)
            yield (
                f"{case.name}: the grid cannot resolve k_u = {k_u:.4g}; "
                f"raise numerics.grid to {needed} or more"
            )


def _warnings_about_here(job: Job) -> Iterator[str]:
    """They hold on this machine and in this folder; the job may be meant for others."""
    if not job.can_run:
        return
    if (needed := needs(job))["memory_bytes"] > available_memory():
        fix = "; split it over the ranks of several nodes" if needed["most_ranks"] > 1 else ""
        yield (
            f"a member needs more memory than this machine's {size_text(available_memory())}{fix}"
        )
    try:
        for check in (check_job, check_files):
            check(ResultsFolder(job.directory), job)
    except InputError as error:
        yield str(error)


def _described(case: Case, result: Verdict | None) -> dict[str, Any]:
    settings = case.settings.model_dump(mode="json", by_alias=True, exclude_none=True)
    if result is None:
        return {"case": case.name, **_contents(case), "tables": _tables(case), "settings": settings}
    derived = {"rho_bar": float(case.paper.rho_bar), **scale_attributes(case), **_swimming(case)}
    note = {"note": caveat(result.omits)} if result.omits else {}
    return vars(result) | note | derived | {"tables": _tables(case), "settings": settings}


def _contents(case: Case) -> dict[str, Any]:
    """Of a model written as equations."""
    system, has_units = case.system, case.equations.has_units
    return {
        "chemicals": {
            name: {"unit": rules.dimension.si_unit if has_units else None}
            for name, rules in system.chemicals.items()
        },
        "species": {
            name: {"cells": rules.cells, "particles": rules.particles, "states": list(rules.states)}
            for name, rules in system.species.items()
        },
    }


def _print_equations(job: Job) -> None:
    lines = []
    for case in (case for case in job.cases if case.is_equations):
        system, units = case.system, case.units
        for name, chemical in system.chemicals.items():
            unit = units.name(chemical.dimension)
            lines.append(f"{name}: a chemical" + f" in {unit}" * bool(unit))
        for name, rules in system.species.items():
            lines.append(f"{name}: {rules.cells:.4g} cells, as {rules.particles:,} particles")
    for line in at_most_a_screen(list(dict.fromkeys(lines))):
        print(line)


def _swimming(case: Case) -> dict[str, float]:
    """Where the chemical is even, in the model's units. Cells then tumble at half of lambda0."""
    if not case.model.has_particles:
        return {}
    diffusion = diffusion_constant(case.paper)
    return {"mean_run_time": 2.0, "mean_run_length": 2.0, "diffusion_constant": diffusion}


def _swimming_text(case: Case) -> str:
    time, length, diffusion = _swimming(case).values()
    units = ("", "", "")
    if physical := case.settings.physical:
        second, micrometre = physical.time_unit, physical.length_unit * 1e6
        time, length = time * second, length * micrometre
        diffusion, units = diffusion * micrometre**2 / second, (" s", " um", " um^2/s")
    return (
        f"with no gradient, cells tumble at half the tumbling rate: mean run time {time:.4g}"
        f"{units[0]}, run length {length:.4g}{units[1]}, "
        f"diffusion constant {diffusion:.4g}{units[2]}"
    )


def _tables(case: Case) -> dict[str, dict[str, Any]]:
    """What was read for each key, with a figure by which to judge it."""
    return {key: vars(reading) | _figure(case, key) for key, reading in case.readings.items()}


def _figure(case: Case, key: str) -> dict[str, float]:
    if case.is_equations:
        return {}
    model = case.paper
    if key == "model.turning":
        return {"mean_cosine": float(model.turning.moments(np.array(1)))}
    if key == "model.deposition":
        return {"f_at_c_bar": float(model.deposition.rate(model.c_bar))}
    if key == "model.speeds" and model.speeds:
        return {"spread": math.sqrt(max(model.speeds.mean_square - 1, 0))}
    return {}


def _print_tables(job: Job) -> None:
    lines = []
    for case in job.cases:
        for key, reading in case.readings.items():
            columns = [f"{name} from column {column}" for name, column in reading.columns.items()]
            figures = [f"; {_FIGURES[name]} {x:.4g}" for name, x in _figure(case, key).items()]
            lines.append(
                f"{key}: read {reading.rows:,} rows of {reading.file}: {', '.join(columns)}"
                + (", as a plain list" if len(columns) == 1 else "")
                + "".join(figures)
            )
    for line in at_most_a_screen(list(dict.fromkeys(lines))):
        print(line)


def _print_cases(job: Job, pairs: list[tuple[Case, Verdict]]) -> None:
    shown = pairs[:_MOST_CASES_SHOWN]
    rows = [
        (
            f"{case.name}/0" + (f"..{job.replicas - 1}" if job.replicas > 1 else ""),
            f"{float(case.paper.rho_bar):.5g}",
            number_text(result.k_u),
            number_text(result.growth_rate),
            with_gaussian_text(case, result),
            ("unstable" if result.unstable else "stable")
            + (f" without {', '.join(result.omits)}" if result.omits else ""),
        )
        for case, result in shown
    ]
    smoothed = gaussian_heading([result for _, result in shown])
    print_table(("members", "rho_bar", "k_u", "growth rate", smoothed, "box"), rows)
    if len(pairs) > len(shown):
        print(f"and {len(pairs) - len(shown)} more cases; --json lists them all")
    swimming = {case.name: _swimming_text(case) for case, _ in shown if case.model.has_particles}
    for text in dict.fromkeys(swimming.values()):
        names = [name for name in swimming if swimming[name] == text]
        print(text if len(names) == len(shown) else f"{', '.join(names)}: {text}")
    for case, _ in shown:
        if physical := case.settings.physical:
            model = case.paper
            sides = " x ".join(f"{side:.5g}" for side in np.atleast_1d(model.length))
            print(
                f"{case.name}: d1 = kappa lambda0 / v^2 = {model.d1:.5g}, d2 = beta / lambda0 = "
                f"{model.d2:.5g}, length = side lambda0 / v = {sides}\n"
                f"  one unit of time is {physical.time_unit:.5g} s, "
                f"one unit of length {physical.length_unit * 1e6:.5g} um"
            )
