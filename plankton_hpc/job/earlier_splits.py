"""Keeping the split that stored work has. Another would send its members on another course."""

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
    """A resolved job that names no axis means the last, which is all that formats 1 and 2 had."""
    is_implied = is_reordered_by_us(case) and value_at(case.typed, SPLIT_AXIS) is None
    return _split_along(case, LAST) if is_implied else case


def as_stored(cases: list[Case], stored: Job) -> list[Case]:
    """Those that the results folder's job has too, apart from their split, take its axis."""
    earlier = {case.name: case for case in stored.cases if case.settings.numerics}

    def kept(case: Case) -> Case:
        if case.name not in earlier or not is_reordered_by_us(case):
            return case
        old = earlier[case.name]
        new = _split_along(case, old.numerics.split_axis)
        differs = conflicts(identity(Member(old, 0, 0)), identity(Member(new, 0, 0)))
        return case if differs else new

    return [kept(case) for case in cases]


def _split_along(case: Case, name: str) -> Case:
    return replace(case, settings=replaced(case.settings, SPLIT_AXIS, name))
