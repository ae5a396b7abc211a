"""What a model written as equations records of its chemicals and species."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from plankton_hpc.analysis.coarse import stored_field, stored_scales
from plankton_hpc.analysis.context import Context
from plankton_hpc.analysis.diagnostics.base import Diagnostic, SummaryColumn, along_time
from plankton_hpc.analysis.fields import Quantity, profile
from plankton_hpc.arrays import Floats, Group, Groups, Variable, scalar, scale
from plankton_hpc.dimensions import LENGTH
from plankton_hpc.job.members import Case
from plankton_hpc.job.records import BUDGET_TERMS, records
from plankton_hpc.model.box import Axis


def _quantities(case: Case) -> dict[str, Quantity]:
    system = case.system
    chemicals: dict[str, Quantity] = dict.fromkeys(system.chemicals, "chemical")
    return chemicals | dict.fromkeys(system.species, "density")


def named_fields(context: Context) -> Group:
    group, system = stored_scales(context.case), context.case.system
    for name, quantity in _quantities(context.case).items():
        field = stored_field(context.about(name), quantity)
        group[name] = Variable(field.axes, field.values, system.dimension_of(name))
    return group


class NamedFieldsDiagnostic(Diagnostic):
    """Each field; the totals and budgets; and the mean and spread of what the cells carry."""

    group = "snapshots"

    def __init__(self, case: Case) -> None:
        self.not_averaged = ("x", "y", "z", *_quantities(case))

    def frame(self, context: Context) -> Group:
        if context.ranks.stepper.step:  # The start may be rough on purpose.
            for warning in context.ranks.call(_warnings):
                context.warn(warning)
        values = zip(records(context.case), self.row(context), strict=True)
        return named_fields(context) | {name: scalar(x, own) for (name, own), x in values}

    def columns(self, case: Case) -> list[SummaryColumn]:
        return [SummaryColumn(name, self.group, name) for name, _ in records(case)]

    def row_width(self, case: Case) -> int:
        return len(records(case))

    def row(self, context: Context) -> list[float]:
        volume = context.case.box.node_volume * context.case.system.thickness
        return context.ranks.call(_row, volume)

    def series(self, rows: Floats, case: Case) -> Groups:
        return {"series": along_time(dict(records(case)), rows)}


def _warnings(stepper: Any) -> list[str]:
    return [text for part in (*stepper.chemicals, *stepper.populations) for text in part.warnings()]


def _row(stepper: Any, node_volume: float) -> list[float]:
    """In the order of `records`."""
    row: list[float] = []
    for chemical in stepper.chemicals:
        planes = chemical.values(None).reshape(len(stepper.subdomain.planes), -1)
        own = planes.sum(axis=1), planes.min(axis=1), planes.max(axis=1)
        sums, lows, highs = map(np.concatenate, zip(*stepper.comm.allgather(own), strict=True))
        row += [sums.sum() * node_volume, highs.max() - lows.min()]
        if not math.isfinite(sum(row)):
            raise FloatingPointError(f"{chemical.name} is no longer finite; lower numerics.dt")
        budget = chemical.budget()
        row += [budget[term] for term in BUDGET_TERMS if budget]
    for population in stepper.populations:
        count = stepper.select(population.name).particle_count()
        row += [count * population.weight, count, *population.moments().ravel()]
    return row


class ProfileDiagnostic(Diagnostic):
    """Every field along one axis, as means over the others."""

    group = "profile"
    is_framed = False

    def applies(self, case: Case) -> bool:
        return case.output.profile is not None

    def row_width(self, case: Case) -> int:
        return _axis(case).nodes * len(_quantities(case))

    def row(self, context: Context) -> Floats:
        return context.ranks.call(_profiles, _axis(context.case).name)

    def series(self, rows: Floats, case: Case) -> Groups:
        axis, names = _axis(case), _quantities(case)
        group = scale(axis.name, axis.coordinates, LENGTH)
        for name, values in zip(names, np.hsplit(rows, len(names)), strict=True):
            group[name] = Variable(("time", axis.name), values, case.system.dimension_of(name))
        return {self.group: group}


def _axis(case: Case) -> Axis:
    return next(axis for axis in case.box.axes if axis.name == case.output.profile)


def _profiles(stepper: Any, name: str) -> Floats:
    cuts = [slab.start - stepper.slabs[0].start for slab in stepper.slabs[1:]]
    return np.concatenate([profile(stepper, np.split(own, cuts), name) for own in _fields(stepper)])


def _fields(stepper: Any) -> Iterator[Floats]:
    return itertools.chain(
        (chemical.values(None) for chemical in stepper.chemicals),
        (population.density(None) for population in stepper.populations),
    )
