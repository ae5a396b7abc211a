"""The cells and the light against height, in a box that has an up and a down."""

import math

import numpy as np

from plankton_hpc.analysis.batches import in_batches
from plankton_hpc.analysis.context import Context
from plankton_hpc.analysis.diagnostics.base import Diagnostic, SummaryColumn, along_time
from plankton_hpc.analysis.fields import Field, Quantity, profile
from plankton_hpc.arrays import Floats, Group, Groups, Variable, scalar, scale
from plankton_hpc.dimensions import DIMENSIONLESS, LENGTH
from plankton_hpc.job.members import Case
from plankton_hpc.simulation.stepper import Stepper

# Heights are summed as whole numbers of this part of the box, so that their order cannot matter.
_BITS = 31
_DIMENSIONS = {"mean": LENGTH, "spread": LENGTH, "lamp": DIMENSIONLESS}


class HeightDiagnostic(Diagnostic):
    group = "height"

    def applies(self, case: Case) -> bool:
        model = case.paper
        has_a_vertical = model.dimension == 3 or model.box.up.closed or model.gravitaxis != 0
        return model.has_particles and has_a_vertical

    def frame(self, context: Context) -> Group:
        group = scale("height", context.case.box.up.coordinates, LENGTH)
        profiles: list[Quantity] = ["relative_density"]
        if context.case.paper.light:
            profiles.append("light")
        for name in profiles:
            group[name] = Variable(("height",), context.ranks.call(_profile, name))
        numbers = zip(_DIMENSIONS.items(), self.row(context), strict=False)
        return group | {name: scalar(value, dimension) for (name, dimension), value in numbers}

    def columns(self, case: Case) -> list[SummaryColumn]:
        columns = [
            SummaryColumn("mean_height", self.group, "mean"),
            SummaryColumn("height_spread", self.group, "spread"),
        ]
        return (
            [*columns, SummaryColumn("lamp", self.group, "lamp")] if case.paper.light else columns
        )

    def row_width(self, case: Case) -> int:
        return len(self.columns(case))

    def row(self, context: Context) -> tuple[float, ...]:
        moments, light = context.ranks.call(_mean_and_spread), context.case.paper.light
        return (*moments, light.lamp(context.time)) if light else moments

    def series(self, rows: Floats, case: Case) -> Groups:
        dimensions = {column.name: _DIMENSIONS[column.variable] for column in self.columns(case)}
        return {"series": along_time(dimensions, rows)}


def _profile(stepper: Stepper, quantity: Quantity) -> Floats:
    field = Field.of(stepper, quantity)
    return profile(stepper, map(field.read, field.chunks), stepper.box.up.name)


def _mean_and_spread(stepper: Stepper) -> tuple[float, ...]:
    unit = stepper.box.up.length / 2**_BITS
    count = total = squares = 0
    for _, positions in in_batches(stepper):
        whole = np.rint(positions[:, -1] / unit).astype(np.int64)
        count += len(whole)
        total += int(whole.sum())
        whole *= whole  # The squares' sum would overflow, so their halves are summed apart.
        squares += (int((whole >> _BITS).sum()) << _BITS) + int((whole & (2**_BITS - 1)).sum())
    parts = stepper.comm.gather((count, total, squares))
    if not parts:
        return ()
    count, total, squares = map(sum, zip(*parts, strict=True))
    return total / count * unit, math.sqrt(count * squares - total**2) / count * unit
