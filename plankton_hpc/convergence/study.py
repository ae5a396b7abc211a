"""The ordinary job that holds each case of a user's job beside its refinements."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from plankton_hpc.convergence.refinements import (
    HALF_STEP,
    ORIGINAL,
    REFINEMENTS,
    notes_on_particles,
)
from plankton_hpc.errors import InputError
from plankton_hpc.job.cases import BASE
from plankton_hpc.job.files import Files
from plankton_hpc.job.laboratory import keys_with_units
from plankton_hpc.job.loading import load
from plankton_hpc.job.members import Case, Job
from plankton_hpc.job.output import Every
from plankton_hpc.job.schedule import steps_in
from plankton_hpc.job.validation import Validation
from plankton_hpc.model.values import tidy
from plankton_hpc.reading.problems import dotted
from plankton_hpc.reading.trees import Tree, value_at, with_value, without

_USUAL_REPLICAS = 4


class Pair(NamedTuple):
    """Two cases of the study that differ in one refinement. `case` is the user's."""

    case: str
    refinement: str
    reference: str
    refined: str


class Untested(NamedTuple):
    case: str
    refinement: str
    reason: str


@dataclass(frozen=True)
class Study:
    job: Job
    pairs: list[Pair]
    untested: list[Untested]


@dataclass
class _Draft:
    """A study's cases, as they are gathered."""

    job: Job  # the user's
    trees: dict[str, Tree] = field(default_factory=dict)
    pairs: list[Pair] = field(default_factory=list)
    untested: list[Untested] = field(default_factory=list)

    def add(self, case: Case) -> None:
        self.trees[_name(case, ORIGINAL)] = _pinned(case)
        for refinement in filter(None, (make(case, self.job) for make in REFINEMENTS)):
            reference, refined = _name(case, refinement.reference), _name(case, refinement.name)
            if reference in self.trees:
                tree = _changed(self.trees[reference], refinement.changes, case)
                refusal = self._refusal(tree)
            else:
                refusal = f"it builds on {refinement.reference}, which was not tested"
            if refusal:
                self.untested.append(Untested(case.name, refinement.name, refusal))
            else:
                self.trees[refined] = tree
                self.pairs.append(Pair(case.name, refinement.name, reference, refined))

    def _refusal(self, tree: Tree) -> str:
        """What the rules of a job have against it, if anything."""
        faults: list[str] = []
        files = Files(self.job.folder, self.job.attachments)
        Validation(tree, files, lambda key, text: faults.append(f"{dotted(key)}: {text}")).case({})
        return "; ".join(faults)


def plan_study(job: Job, directory: str | None, replicas: int | None) -> Study:
    job.require_numerics()
    _refuse_a_study(job)
    draft = _Draft(job)
    for case in job.cases:
        draft.add(case)
    # Each case gives its sections whole, so none inherits a key from another.
    ensemble = {
        "seed": job.seed,
        "replicas": replicas or max(job.replicas, _USUAL_REPLICAS),
        "cases": draft.trees,
    }
    whole = load(replace(job, typed={"ensemble": ensemble}), directory=_folder(job, directory))
    # More particles stand for the same cells, so no cell's secretion is rescaled.
    cases = tuple(replace(case, rescales_secretion=False) for case in whole.cases)
    notes = (*job.notes, *dict.fromkeys(n for c in job.cases for n in notes_on_particles(c, job)))
    return Study(replace(whole, cases=cases, notes=notes), draft.pairs, draft.untested)


def _name(case: Case, variant: str) -> str:
    return variant if case.name == BASE else f"{case.name},{variant}"


def _pinned(case: Case) -> Tree:
    """The case in full, with a number for all that would otherwise follow the step."""
    schedule, snapshots = case.schedule, case.output.snapshots
    tree = without(without(case.settings.as_tree(), ("stability",)), ("output", "directory"))
    values: Tree = {
        ("numerics", "split_axis"): case.numerics.split_axis,
        ("numerics", "t_end"): schedule.time(schedule.last),
        ("output", "series_every"): schedule.time(schedule.row_interval),
        ("output", "snapshots"): (
            {"every": schedule.time(max(1, steps_in(snapshots.every, schedule.dt)))}
            if isinstance(snapshots, Every)
            else [schedule.time(step) for step in schedule.planned]
        ),
    }
    if case.is_equations:
        tree = without(tree, ("numerics", "spacing"))  # The grid stands for it.
    elif case.model.has_particles:
        values["numerics", "deposit_variance"] = tidy(case.variance)
    return _changed(tree, values, case)


def _changed(tree: Tree, values: Tree, case: Case) -> Tree:
    for key, value in values.items():
        tree = with_value(tree, key, value)
    return _with_units(tree, case) if case.is_equations and case.equations.has_units else tree


def _with_units(tree: Tree, case: Case) -> Tree:
    """A unit on each number that is in SI. The end keeps its own, in which times are shown."""
    end, units = ("numerics", "t_end"), case.units
    for key, kind in keys_with_units(tree).items():
        value = value_at(tree, key)
        if key == end and isinstance(value, float):
            tree = with_value(tree, key, f"{tidy(value * units.time)!r} {units.time_name}")
        elif isinstance(value, float | int):
            tree = with_value(tree, key, f"{value!r} {kind.unit}")
        elif isinstance(value, list):
            texts = [each if isinstance(each, str) else f"{each!r} {kind.unit}" for each in value]
            tree = with_value(tree, key, texts)
    return tree


def _folder(job: Job, directory: str | None) -> str:
    if directory is None:
        return str(job.directory / "converge")
    if directory and Path(os.path.expanduser(directory)).resolve() == job.directory.resolve():
        raise InputError(
            f"--output: {directory} is for the job's own results; name another folder, or leave "
            "the option out"
        )
    return directory


def _refuse_a_study(job: Job) -> None:
    if {ORIGINAL, HALF_STEP} <= {case.name.rpartition(",")[2] for case in job.cases}:
        raise InputError(
            f"{job.source}: has the cases {ORIGINAL} and {HALF_STEP}, so `converge` seems to have "
            "written it; give the job that it was made from, and this folder as --output"
        )
