"""The chemicals of a model written as equations: values at the nodes, and their budgets."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.formulas import leaves
from plankton_hpc.formulas.binding import stored_field_scale
from plankton_hpc.formulas.expressions import (
    ZERO,
    Expression,
    apply,
    column,
    maximum,
    minimum,
    total,
    where,
)
from plankton_hpc.formulas.system import ChemicalRules
from plankton_hpc.job.members import Case
from plankton_hpc.job.records import BUDGET_TERMS
from plankton_hpc.kernels.programs.program import ArrayFunction
from plankton_hpc.model.equations import StoredField
from plankton_hpc.simulation.equations import columns
from plankton_hpc.simulation.equations.chemical_accuracy import chemical_warnings
from plankton_hpc.simulation.equations.diffusion import GlobalDiffusion, LocalDiffusion
from plankton_hpc.simulation.equations.fields import SensedFields
from plankton_hpc.simulation.parts import Chemical

# Beside the budget: the uptake, weighted by the share of the chemical that a step took.
_TERMS = (*BUDGET_TERMS, "depletion")


class ImposedChemical(Chemical):
    """A formula of place and time. Cells read the formula itself, and need no grid."""

    def __init__(self, case: Case, rules: ChemicalRules, fields: SensedFields) -> None:
        assert rules.value
        self.name, self._formula, self._fields = rules.name, rules.value, fields
        self._function = fields.function({"value": column(leaves.field(rules.name))})

    def advance(self, exchanges: Sequence[Any]) -> None:
        """Its formula has the time in it."""

    def values(self, planes: range | None) -> Floats:
        self._fields.set_time(self._fields.step)
        values = self._fields.evaluate(self._function, planes)["value"]
        if not np.isfinite(values).all():
            self._fields.check([self._formula], may_be_negative=True)
        return values

    def budget(self) -> dict[str, float]:
        return {}

    def warnings(self) -> list[str]:
        return []

    def replace(self, values: Floats | float) -> None:
        raise AssertionError("the API refuses to replace an imposed chemical")


class EvolvingChemical(Chemical):
    """A step reacts; then secretes, takes up and decays, exactly; and then diffuses.

    Where cells are coupled to it only every few steps, an update is Strang splitting: it reacts
    for half of those steps, diffuses for half, exchanges for all, and does the other halves.
    """

    def __init__(self, case: Case, rules: ChemicalRules, fields: SensedFields) -> None:
        self.name, self.prefix = rules.name, f"{rules.name}."
        self._case, self._rules, self._fields = case, rules, fields
        self._subdomain = subdomain = fields.subdomain
        self._grid = fields.grid(leaves.field(rules.name))
        self._diffusion: LocalDiffusion | GlobalDiffusion | None = None
        if rules.diffusivity and case.numerics.solver == "local":
            self._diffusion = LocalDiffusion(case, rules, subdomain, fields.spare)
        elif rules.diffusivity:
            self._diffusion = GlobalDiffusion(case, rules, subdomain)
        self.has_feedback = any(s.secretion or s.uptake for s in case.system.species.values())
        self._exchange = ArrayFunction(_exchange_step(case, rules), fields.parameters)
        # By plane, so that the sums do not depend on how the planes are shared among ranks.
        self._sums = np.zeros((len(subdomain.planes), len(_TERMS)))
        self.replace(self._initial())

    def _initial(self) -> Floats | float:
        formula, fields = self._rules.initial, self._fields
        stored = self._case.equations.chemicals[self.name].initial
        if isinstance(stored, StoredField):
            return _resampled(stored.array() * stored_field_scale(stored), self._case, fields)
        if formula is None:
            return 0.0
        values = fields.evaluate(fields.function({"value": formula.expression}))["value"]
        if not (np.isfinite(values) & (values >= 0)).all():
            fields.check([formula], may_be_negative=False)
        return values

    def replace(self, values: Floats | float) -> None:
        self._subdomain.nodes(self._grid)[:] = values
        self.complete()

    @property
    def grid(self) -> Floats:
        return self._grid

    def complete(self) -> None:
        self._subdomain.complete(self._grid)
        self._hold_walls()

    def values(self, planes: range | None) -> Floats:
        return self._subdomain.nodes(self._grid, planes).copy()

    def advance(self, exchanges: Sequence[Mapping[str, Floats]]) -> None:
        inputs = {name: values for each in exchanges for name, values in each.items()}
        inputs["before"] = self._subdomain.nodes(self._grid)
        inputs |= self._fields.reactions()
        if self._diffusion and self._case.numerics.couple_every > 1:
            self._diffuse(inputs["before"])
        terms = self._exchange(inputs, inputs["before"].shape)
        after = terms.pop("after")
        for name, values in terms.items():
            self._count(name, values)
        self._diffuse(after)

    def react(self) -> None:
        if self._rules.rate:
            before = self._subdomain.nodes(self._grid)
            wanted = self._fields.reactions()[f"reaction:{self.name}"]
            reacted = np.maximum(wanted, -np.maximum(before, 0))
            self._count("reacted", reacted)
            self.replace(before + reacted)

    def _count(self, term: str, values: Floats) -> None:
        self._sums[:, _TERMS.index(term)] += values.reshape(len(values), -1).sum(axis=1)

    def _diffuse(self, values: Floats) -> None:
        if self._diffusion:
            entered = self._diffusion.apply(values, self._grid)
            self._sums[0, _TERMS.index("through_walls")] += entered
            self._hold_walls()
        else:
            self.replace(values)

    def _hold_walls(self) -> None:
        for axis in self._case.box.axes:  # The order decides the ghosts in a corner.
            for end, value in enumerate(self._rules.walls.get(axis.name, ())):
                if value is not None:
                    self._subdomain.continue_past_wall(self._grid, axis, end, value)

    def budget(self) -> dict[str, float]:
        """Collective. The amounts since the start, each summed on its own."""
        sums = np.concatenate(self._subdomain.comm.allgather(self._sums)).sum(axis=0)
        volume = self._case.box.node_volume * self._case.system.thickness
        return dict(zip(_TERMS, (volume * sums).tolist(), strict=True))

    def warnings(self) -> Iterator[str]:
        return chemical_warnings(self._rules, self._fields, self.budget())

    def state(self) -> dict[str, Array]:
        return {"field": self._subdomain.nodes(self._grid), "budget": self._sums}

    def restore(self, step: int, state: Mapping[str, Any]) -> None:
        planes = self._subdomain.planes
        self._subdomain.load(self._grid, state["field"])
        self._hold_walls()
        self._sums[:] = state["budget"][planes.start : planes.stop]


def exchange_name(kind: str, chemical: str, species: str) -> str:
    """Of what a population's `swim` gives: its secretion, or its uptake over the concentration."""
    return f"{kind}:{chemical}:{species}"


def _exchange_step(case: Case, rules: ChemicalRules) -> dict[str, Expression]:
    """dc/dt = source - (decay + clearance) c, solved exactly over the step.

    So uptake takes no more than is there, however dense the cells.
    """
    every = case.numerics.couple_every
    step = leaves.STEP * every if every > 1 else leaves.STEP

    def of_all_cells(kind: str) -> Expression:
        return total(
            column(exchange_name(kind, rules.name, name))
            * (step * columns.weight(name) / columns.NODE_VOLUME)
            for name, species in case.system.species.items()
            if rules.name in getattr(species, kind)
        )

    before, secreted, cleared = column("before"), of_all_cells("secretion"), of_all_cells("uptake")
    present = maximum(before, 0)  # A transform can leave round-off, or ripples, below 0.
    reacted = maximum(column(f"reaction:{rules.name}"), -present) if rules.rate else ZERO
    lost, gained = (minimum(reacted, 0), maximum(reacted, 0)) if rules.rate else (ZERO, ZERO)
    decayed = step * columns.decay(rules.name) if rules.decay else ZERO
    start, added, loss = present + lost, secreted + gained, decayed + cleared
    end, mean = start + added, ZERO
    if loss is not ZERO:
        # Of what was there, a share `kept` is there on average; of what is added, `lagging`.
        series = 1 / 2 - loss * (1 / 6 - loss * (1 / 24 - loss * (1 / 120 - loss / 720)))
        is_small = loss < 0.01
        kept = where(is_small, 1 - loss * series, -apply("expm1", -loss) / loss)
        lagging = where(is_small, series, (1 - kept) / loss)
        end, mean = start * apply("exp", -loss) + added * kept, start * kept + added * lagging
    terms = {
        "after": end + minimum(before, 0),
        "secreted": secreted,
        "taken_up": cleared * mean,
        "decayed": decayed * mean,
        "reacted": reacted,
        "depletion": cleared * mean * minimum(cleared, 1),
    }
    return {name: term for name, term in terms.items() if term is not ZERO}


def _resampled(values: Floats, case: Case, fields: SensedFields) -> Floats:
    """An array over the whole box, at this rank's nodes. Coarser nodes take means."""
    for along, axis in enumerate(reversed(case.box.axes)):
        count = values.shape[along]
        if count != axis.nodes:
            # Each old value stands for an equal piece of the axis, so the amount is kept.
            edges = np.linspace(0, 1, count + 1)
            shift = 0 if axis.closed or axis.nodes == 1 else 0.5 / count - 0.5 / axis.nodes
            new = np.linspace(0, 1, axis.nodes + 1) + shift

            def means(line: Floats, edges: Floats = edges, new: Floats = new) -> Floats:
                sums = np.append(0, np.cumsum(line)) / len(line)
                below = np.interp(new % 1, edges, sums) + new // 1 * sums[-1]
                return np.maximum(np.diff(below) * (len(new) - 1), 0)

            values = np.apply_along_axis(means, along, values)
    planes = fields.subdomain.planes
    return case.grid.rearranged(values, case.box)[planes.start : planes.stop]
