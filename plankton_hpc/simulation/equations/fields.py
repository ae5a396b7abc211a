"""The fields that formulas read, stacked in one array; and the reactions among the chemicals."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from plankton_hpc.arrays import Floats, aligned_zeros
from plankton_hpc.formulas import leaves
from plankton_hpc.formulas.expressions import Expression, columns_in, total
from plankton_hpc.formulas.integration import changes, pace
from plankton_hpc.formulas.system import Formula
from plankton_hpc.job.members import Case
from plankton_hpc.kernels.programs.program import ArrayFunction, Parameters
from plankton_hpc.simulation.by_slab import subdomain_of
from plankton_hpc.simulation.communicator import Communicator
from plankton_hpc.simulation.downward import integrate_downward
from plankton_hpc.simulation.equations import columns
from plankton_hpc.simulation.equations.faults import Watched
from plankton_hpc.simulation.equations.smoothing import is_smoothed, smoothing_taps
from plankton_hpc.simulation.parts import Environment
from plankton_hpc.simulation.separable import fixed_filter


class SensedFields(Environment):
    """`stack[index[leaf]]` is a padded grid. A chemical that evolves lives in its own."""

    def __init__(self, case: Case, comm: Communicator) -> None:
        self.case, system = case, case.system
        self.subdomain, self.slabs = subdomain_of(case, comm)
        self.parameters = Parameters(
            {leaves.TIME.label: 0, leaves.STEP.label: case.numerics.dt}
            | dict(columns.box_parameters(case))
            | {columns.weight(name).label: 1 for name in system.species}
            | {columns.decay(name).label: c.decay for name, c in system.chemicals.items()}
            | dict(system.parameters)
        )
        self._derived = _derived_fields(case)
        own = [leaves.field(name) for name, rules in system.chemicals.items() if not rules.value]
        self.index = {leaf: at for at, leaf in enumerate([*own, *self._derived])}
        self.spare = self.subdomain.grid()  # for any part to use within a call
        self.taps = [smoothing_taps(case, axis) for axis in self.subdomain.box.axes]
        if is_smoothed(case):
            self._smooth_spare = fixed_filter(
                self.subdomain, self.spare, self.subdomain.stored, self.taps
            )
        self.stack = aligned_zeros(max(len(self.index), 1), *self.spare.shape)
        # By name, each chemical and density at the nodes, once the parts are made.
        self.sources: dict[str, Callable[[range | None], Floats]] = {}
        self._rates = {name: c.rate for name, c in system.chemicals.items() if c.rate}
        self._by_leaf = {leaves.field(name): rate.expression for name, rate in self._rates.items()}
        self._react = self.function(self._reaction_step()) if self._rates else None
        read = columns_in(self._by_leaf.values())
        integrals = map(leaves.above, system.chemicals)
        self._integrals_in_rates = [x for x in integrals if x in read and x in self._derived]
        self._reacted: dict[str, Floats] | None = None
        self.step = 0
        self._places: dict[str, Any] = {leaves.place(a.name): a.length / 2 for a in case.box.axes}
        for along, axis in enumerate(case.grid.axes):
            if axis.nodes > 1:
                self._places[leaves.place(axis.name)] = axis.coordinates.reshape(-1, *[1] * along)

    def grid(self, leaf: str) -> Floats:
        grid: Floats = self.stack[self.index[leaf]]
        return grid

    def set_time(self, steps: float) -> None:
        self.parameters[leaves.TIME.label] = steps * self.case.numerics.dt

    def refresh(self, step: int) -> None:
        self.publish(step)
        self._reacted = None

    def prepare_reactions(self, step: int) -> None:
        self.step, self._reacted = step, None
        self._work_out(self._integrals_in_rates)

    def restore(self, step: int, state: Mapping[str, Any]) -> None:
        self.refresh(step)

    def publish(self, step: int) -> None:
        """Work out the densities, smoothed chemicals and integrals from above that cells read."""
        self.step = step
        self._work_out(self._derived)

    def _work_out(self, derived: list[str]) -> None:
        subdomain = self.subdomain
        for leaf in derived:
            kind, values = leaves.kind_of(leaf), self.sources[leaves.owner_of(leaf)](None)
            grid = self.grid(leaf) if kind == "field" else self.spare
            np.maximum(values, 0, out=subdomain.nodes(grid))
            subdomain.complete(grid)
            if kind == "smoothed":
                self._smooth_spare(self.grid(leaf))
                subdomain.fill_halo(self.grid(leaf))
            elif kind == "above":
                up, integral = self.case.box.up, self.grid(leaf)
                integrate_downward(subdomain, self.slabs, up, grid, up.spacing, integral)
                subdomain.continue_past_wall(integral, up, 0, None)
                subdomain.continue_past_wall(integral, up, 1, 0.0)

    def function(self, outputs: Mapping[str, Expression]) -> ArrayFunction:
        return ArrayFunction(columns.at_nodes(self.case, outputs), self.parameters)

    def evaluate(self, function: ArrayFunction, planes: range | None = None) -> dict[str, Floats]:
        """At this rank's nodes, or at some of its planes."""
        box, planes = self.subdomain.box, planes or self.subdomain.planes
        inputs = dict(self._places)
        if box.split_axis.nodes > 1:
            along = leaves.place(box.split_axis.name)
            inputs[along] = inputs[along][planes.start : planes.stop]
        for leaf in self.index.keys() & function.inputs:
            inputs[leaf] = self.subdomain.nodes(self.grid(leaf), planes)
        return function(inputs, (len(planes), *box.shape[1:]))

    def check(self, formulas: list[Formula], may_be_negative: bool) -> None:
        """Raise if a formula has no proper value at some node."""
        watched = Watched(self.case, [] if may_be_negative else formulas, formulas)
        watched.raise_for(self.evaluate(self.function(watched.outputs)), self.step)

    def reactions(self) -> dict[str, Floats]:
        """What each `rate` adds over this step. The first call reads the fields for all."""
        if self._reacted is None and self._react:
            self.set_time(self.step + 0.5)
            self._reacted = self.evaluate(self._react)
            if not np.isfinite(self._reacted["sum"].sum()):
                self.check(list(self._rates.values()), may_be_negative=True)
                raise FloatingPointError("the chemicals' reactions overflowed; lower numerics.dt")
        return self._reacted or {}

    def _reaction_step(self) -> dict[str, Expression]:
        change = changes(self._by_leaf, leaves.STEP)
        named = {f"reaction:{leaves.owner_of(leaf)}": each for leaf, each in change.items()}
        return named | {"sum": total(change.values())}

    def pace(self, name: str) -> float:
        """The highest `pace` of a chemical's reactions over an update, at this rank's nodes."""
        span = leaves.STEP * self.case.numerics.couple_every
        function = self.function({"pace": pace(self._by_leaf, leaves.field(name), span)})
        self.set_time(self.step)
        return float(self.evaluate(function)["pace"].max())


def _derived_fields(case: Case) -> list[str]:
    """The densities, the integrals from above, and the chemicals that are taken up, smoothed."""
    read = columns_in(formula.expression for formula in case.system.formulas())
    found: dict[str, None] = {}
    for leaf in sorted(read, key=lambda leaf: leaves.kind_of(leaf) == "above"):
        kind, name = leaves.kind_of(leaf), leaves.owner_of(leaf)
        if kind == "above" and case.box.up.nodes > 1:
            found[leaf] = None
        elif kind in ("field", "slope", "above") and name in case.system.species:
            found[leaves.field(name)] = None
    taken_up = [name for species in case.system.species.values() for name in species.uptake]
    return list(found | dict.fromkeys(map(leaves.smoothed, taken_up * is_smoothed(case))))
