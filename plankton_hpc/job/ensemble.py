"""The sections that say which members to run: `ensemble` and `fit`."""

from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from plankton_hpc.job.design import Design
from plankton_hpc.job.explain import explain
from plankton_hpc.job.fit import Fit
from plankton_hpc.job.schema import Ensemble, Range, axis_values
from plankton_hpc.model.quantities import has_unit, read_quantity, split_quantity
from plankton_hpc.reading.problems import Key, Problems
from plankton_hpc.reading.trees import Tree, value_at, with_value, without


@dataclass(frozen=True)
class EnsemblePlan:
    ensemble: Ensemble
    fit: Fit | None

    @property
    def design(self) -> Design | None:
        return self.fit or self.ensemble.sobol

    @property
    def design_key(self) -> Key:
        return ("fit",) if self.fit else ("ensemble", "sobol")


def read_plan(tree: Tree, problems: Problems) -> EnsemblePlan:
    """Faulty keys are left out, so that the cases can still be checked."""
    ensemble = _ensemble(_with_ranges_spelt_out(tree.get("ensemble"), problems), problems)
    fit = _fit(tree.get("fit"), problems)
    if fit and ensemble.sobol:
        problems.add(("ensemble", "sobol"), "is given beside `fit`, which has its own; remove it")
    plan = EnsemblePlan(ensemble, fit)
    for name in plan.design.keys if plan.design else ():
        if name in (ensemble.sweep or {}):
            problems.add((*plan.design_key, "keys", name), "is swept too; keep one of the two")
        set_by_cases = (key for case in (ensemble.cases or {}).values() for key in case or ())
        if fit and any(f"{name}.".startswith(f"{key}.") for key in set_by_cases):
            problems.add(("fit", "keys", name), "is set by a case too; keep one of the two")
    return plan


def _ensemble(section: Any, problems: Problems) -> Ensemble:
    try:
        return Ensemble.model_validate({} if section is None else section)
    except ValidationError as error:
        for key, message in explain(error, ("ensemble",)):
            section = without(section, key[1:2]) if key[1:] else {}
            if message:
                problems.add(key, message)
        return Ensemble.model_validate(section)


def _fit(section: Any, problems: Problems) -> Fit | None:
    try:
        return None if section is None else Fit.model_validate(section)
    except ValidationError as error:
        for key, message in explain(error, ("fit",)):
            if message:
                problems.add(key, message)
        return None


def _with_ranges_spelt_out(section: Any, problems: Problems) -> Any:
    """A swept range with units becomes a list, as only a case can convert them."""
    sweep = value_at(section, ("sweep",))
    for name, axis in sweep.items() if isinstance(sweep, dict) else ():
        if isinstance(axis, dict) and (has_unit(axis.get("from")) or has_unit(axis.get("to"))):
            try:
                section = with_value(section, ("sweep", name), _spelt_out(axis))
            except ValueError as error:
                problems.add(("ensemble", "sweep", name), str(error))
                section = without(section, ("sweep", name))
    return section


def _spelt_out(axis: Tree) -> Any:
    start, unit = split_quantity(axis.get("from"))
    if not unit:
        raise ValueError("has a unit on `to` alone; put one on `from` too")
    numbers = axis | {"from": start, "to": read_quantity(axis.get("to"), unit, f"2 {unit}")}
    try:
        return [f"{value!r} {unit}" for value in axis_values(Range.model_validate(numbers))]
    except ValidationError:  # Reported with the rest of the section.
        return numbers
