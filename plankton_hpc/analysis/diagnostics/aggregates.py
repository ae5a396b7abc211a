"""The count and sizes of the aggregates."""

from typing import TYPE_CHECKING

from plankton_hpc.analysis.context import Context
from plankton_hpc.analysis.diagnostics.base import Diagnostic, SummaryColumn
from plankton_hpc.analysis.fields import Field
from plankton_hpc.arrays import Group, scalar
from plankton_hpc.dimensions import Dimension
from plankton_hpc.job.members import Case
from plankton_hpc.model.numerics import LAST
from plankton_hpc.simulation.stepper import Stepper

if TYPE_CHECKING:
    from plankton_hpc.analysis.chance import ChanceAggregates

_ALIKE = (
    "at the end the aggregates{} are like those of randomly scattered cells (see count_by_chance), "
    "so their count and sizes measure shot noise and not a pattern; add particles, or raise "
    "numerics.deposit_variance or output.aggregate_threshold"
)


class AggregatesDiagnostic(Diagnostic):
    group = "aggregates"

    def applies(self, case: Case) -> bool:
        return min(case.grid.shape) > 1

    def frame(self, context: Context) -> Group:
        threshold = context.case.output.aggregate_threshold
        case = context.case
        group = context.ranks.call(_aggregates, threshold, case.variance)
        # Every run starts as random points, so only the end is judged.
        if case.model.has_particles and context.ranks.stepper.step == case.schedule.last:
            chance = _chance(case, context.particle_count())
            if chance.explain(float(group["count"].values), float(group["mean_size"].values)):
                context.warn(_ALIKE.format(f" of {context.subject}" if context.subject else ""))
        return group

    def by_chance(self, case: Case, frame: Group, particles: int) -> Group:
        if not case.model.has_particles:
            return {}
        count, size = _chance(case, particles)
        volume = Dimension(length=case.grid.dimension)
        return {"count_by_chance": scalar(count), "mean_size_by_chance": scalar(size, volume)}

    def columns(self, case: Case) -> list[SummaryColumn]:
        return [
            SummaryColumn("aggregate_count", self.group, "count"),
            SummaryColumn("aggregate_count_by_chance", self.group, "count_by_chance"),
            SummaryColumn("aggregate_mean_size", self.group, "mean_size"),
            SummaryColumn("aggregate_mean_size_by_chance", self.group, "mean_size_by_chance"),
        ]


def _chance(case: Case, particles: int) -> "ChanceAggregates":
    from plankton_hpc.analysis.chance import chance_aggregates  # SciPy would delay the first step.

    grid = case.grid_split_along(LAST)
    return chance_aggregates(grid, particles, case.variance, case.output.aggregate_threshold)


def _aggregates(stepper: Stepper, threshold: float, variance: float) -> Group:
    # SciPy would delay the first step.
    from plankton_hpc.analysis.aggregates import aggregates, footprint

    density, box = Field.of(stepper, "relative_density"), stepper.grid
    return aggregates(density, box, threshold, footprint(variance, box.dimension))
