"""Work of formats 1 and 2 is split along its last axis. Another would change its course."""

from dataclasses import replace

from plankton_hpc.job.automatic import SPLIT_AXIS
from plankton_hpc.job.identity import conflicts, identity
from plankton_hpc.job.keys import replaced
from plankton_hpc.job.members import Case, Job, Member
from plankton_hpc.model.numerics import LAST
from plankton_hpc.model.values import AUTO, read_word
from plankton_hpc.reading.trees import value_at


def is_reordered_by_us(case: Case) -> bool:
    is_left_to_us = read_word(value_at(case.typed, SPLIT_AXIS) or AUTO) == AUTO
    return is_left_to_us and bool(case.settings.numerics) and case.numerics.is_reordered


def as_resolved(case: Case) -> Case:
    """A resolved job that names no axis means the last."""
    return _on_the_last_axis(case) if value_at(case.typed, SPLIT_AXIS) is None else case


def as_stored(cases: list[Case], stored: Job) -> list[Case]:
    """If the results folder has one on its last axis, all take that, as its own job's would."""
    earlier = {case.name: case for case in stored.cases if case.settings.numerics}

    def is_stored_on_the_last_axis(case: Case) -> bool:
        old, new = Member(earlier[case.name], 0, 0), Member(_on_the_last_axis(case), 0, 0)
        return not conflicts(identity(old), identity(new))

    shared = (case for case in cases if case.name in earlier and is_reordered_by_us(case))
    is_earlier = any(map(is_stored_on_the_last_axis, shared))
    return [_on_the_last_axis(case) for case in cases] if is_earlier else cases


def _on_the_last_axis(case: Case) -> Case:
    """Unless the job names another."""
    if not is_reordered_by_us(case):
        return case
    return replace(case, settings=replaced(case.settings, SPLIT_AXIS, LAST))
