"""The chemical and the density, and the total and range of the chemical."""

import math

import numpy as np

from plankton_hpc.analysis.diagnostics.base import Column, Diagnostic, Scene
from plankton_hpc.arrays import Floats, Group, Groups, Variable, scalar
from plankton_hpc.job.members import Case

_TOTALS = ("total_chemical", "chemical_range")


class Fields(Diagnostic):
    group = "snapshots"
    not_averaged = ("x", "y", "z", "chemical", "density")

    def frame(self, scene: Scene) -> Group:
        totals = zip(_TOTALS, self.row(scene), strict=True)
        return stored_fields(scene, "chemical", "density") | {
            name: scalar(value) for name, value in totals
        }

    def columns(self, case: Case) -> list[Column]:
        return [
            Column("total_chemical", self.group, "total_chemical", length=case.model.dimension),
            Column("chemical_range", self.group, "chemical_range"),
        ]

    def row_width(self, case: Case) -> int:
        return len(_TOTALS)

    def row(self, scene: Scene) -> tuple[float, float]:
        chemical = scene.crew.stepper.chemical()
        with np.errstate(over="ignore", invalid="ignore"):
            total = chemical.sum() * scene.case.box.up.spacing**chemical.ndim
            spread = np.ptp(chemical)
        if not math.isfinite(total + spread):
            raise FloatingPointError("the chemical is no longer finite; try a smaller numerics.dt")
        return float(total), float(spread)

    def series(self, rows: Floats, case: Case) -> Groups:
        named = zip(_TOTALS, rows.T, strict=True)
        return {"series": {name: Variable(("time",), values) for name, values in named}}


def stored_fields(scene: Scene, *names: str) -> Group:
    stepper, box = scene.crew.stepper, scene.case.box
    read = {
        "chemical": lambda: stepper.chemical().copy(),
        "density": lambda: stepper.relative_density() * scene.case.model.rho_bar,
    }
    group = {axis.name: Variable((axis.name,), axis.coordinates) for axis in reversed(box.axes)}
    return group | {name: Variable(box.names, read[name]()) for name in names}
