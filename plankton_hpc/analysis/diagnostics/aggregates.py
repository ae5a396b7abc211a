"""The count and sizes of the aggregates."""

import math

from plankton_hpc.analysis.diagnostics.base import Column, Diagnostic, Scene
from plankton_hpc.arrays import Group
from plankton_hpc.job.members import Case


class Aggregates(Diagnostic):
    group = "aggregates"

    def frame(self, scene: Scene) -> Group:
        from plankton_hpc.analysis.aggregates import aggregates  # SciPy would delay the first step.

        density, case = scene.crew.stepper.relative_density(), scene.case
        smallest = 4 * math.pi * case.numerics.variance(case.model) * case.model.has_particles
        return aggregates(density, case.box.up.spacing, case.output.aggregate_threshold, smallest)

    def columns(self, case: Case) -> list[Column]:
        return [
            Column("aggregate_count", self.group, "count"),
            Column("aggregate_mean_size", self.group, "mean_size", length=case.model.dimension),
        ]
