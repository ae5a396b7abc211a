"""What a valid job's author should still be told."""

import math
import re
from collections.abc import Iterator

from plankton_hpc.job import estimates
from plankton_hpc.job.accuracy import accuracy_warnings
from plankton_hpc.job.members import Case, Job
from plankton_hpc.job.output import Every, Output
from plankton_hpc.job.schedule import steps_in

_MOST_SHOWN = 12
_LONG_RUN_SECONDS = 120


def advice(job: Job) -> list[str]:
    """Each remark once, however many cases share it."""
    remarks = list(job.notes)
    if job.can_run:
        remarks += _about_the_job(job)
        for case in job.cases:
            remarks += [*_about_times(case), *accuracy_warnings(case)]
    return at_most_a_screen(list(dict.fromkeys(remarks)))


def at_most_a_screen(lines: list[str]) -> list[str]:
    """Where they are too many, one line stands for those that differ from it only in numbers."""
    if len(lines) > _MOST_SHOWN:
        alike: dict[str, list[str]] = {}
        for line in lines:
            alike.setdefault(re.sub(r"\d[\d.e+-]*", "", line), []).append(line)
        lines = [
            first + (f" (and {len(others)} more like it)" if others else "")
            for first, *others in alike.values()
        ]
    hidden = len(lines) - _MOST_SHOWN
    return lines if hidden <= 1 else [*lines[:_MOST_SHOWN], f"and {hidden} more like these"]


def _about_the_job(job: Job) -> Iterator[str]:
    for start in job.attached:
        if not start.is_at_hand:
            yield start.absence
    swarms = [case for case in job.cases if case.model.has_particles and not case.is_equations]
    following_dt = {case.numerics.dt for case in swarms if case.numerics.deposit_variance is None}
    if len(following_dt) > 1:
        yield (
            "numerics.dt varies, and the Gaussian's width follows it; to study dt alone, fix "
            "numerics.deposit_variance"
        )
    sparse = sum(estimates.seconds(case) for case in swarms if case.numerics.solver == "sparse")
    if sparse * job.replicas > _LONG_RUN_SECONDS:
        yield (
            "this is a long run on the sparse solver; `numerics.solver: fft` solves the same "
            "equations to round-off, and is faster"
        )


def _about_times(case: Case) -> Iterator[str]:
    schedule, output = case.schedule, case.output
    used = [("numerics.t_end", case.numerics.t_end, schedule.last)]
    if output.series_every != Output.model_fields["series_every"].default:
        used.append(("output.series_every", output.series_every, schedule.row_interval))
    if isinstance(output.snapshots, Every):
        every = output.snapshots.every
        used.append(("output.snapshots.every", every, max(1, steps_in(every, schedule.dt))))
    else:
        steps = {time: steps_in(time, schedule.dt) for time in output.snapshots}
        used += [
            ("output.snapshots", t, step) for t, step in steps.items() if step <= schedule.last
        ]
        if late := [f"{time:g}" for time, step in steps.items() if step > schedule.last]:
            yield f"output.snapshots: skipping t = {', '.join(late)}, past t_end"
    for key, time, step in used:
        if not math.isclose(time, schedule.time(step), rel_tol=1e-9):
            yield f"{key}: {time:.10g} is no multiple of dt; rounded to {schedule.time(step):.10g}"
    recorded = [step for _, _, step in used] + [schedule.row_interval]
    if any(step % case.numerics.couple_every for step in recorded):
        yield (
            "some recorded times are no multiple of numerics.couple_every steps, so they hold the "
            "chemical of the nearest multiple"
        )
