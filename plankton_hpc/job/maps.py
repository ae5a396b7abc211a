"""The axes of a stability map."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from plankton_hpc.dimensions import DIMENSIONLESS, Dimension
from plankton_hpc.formulas.reader import is_formula
from plankton_hpc.formulas.units import read_value
from plankton_hpc.job import limits
from plankton_hpc.job.keys import overridden, split_key, value_of
from plankton_hpc.job.laboratory import si_unit
from plankton_hpc.job.schema import Settings, axis_values
from plankton_hpc.model.equations import Equations
from plankton_hpc.model.quantities import has_unit
from plankton_hpc.model.values import Section
from plankton_hpc.reading.problems import Key, Report
from plankton_hpc.reading.trees import Tree, flattened

Validate = Callable[[Tree, Report], Settings | None]

_NO_NUMBER = "is not a number of this job's `model` or `physical`; use a key like model.d1"
_NO_CONSTANT = "is not a plain value in this job's `model`; use a key like model.constants.K"
# The keys of the theory that may carry a unit, and the keys of `physical` that scale each.
_SCALED_BY = {
    "model.rotational_diffusion": ("physical.tumbling_rate",),
    "model.delta": ("physical.tumbling_rate", "physical.speed"),
}


def map_problems(settings: Settings, typed: Tree, validate: Validate) -> Iterator[tuple[Key, str]]:
    """Each axis must be a number of the model, and valid at both of its ends."""
    for name, axis in (settings.stability.map or {}).items():
        ends = min(axis_values(axis)), max(axis_values(axis))
        problem = _key_problem(settings, name) or _unit_problem(typed, name)
        for end in ends:
            problem = problem or _value_problem(settings, name, end, validate)
        if problem:
            yield ("stability", "map", name), problem
    points = math.prod(len(axis_values(axis)) for axis in (settings.stability.map or {}).values())
    if isinstance(settings.model, Equations) and points > limits.MAP_POINTS_OF_EQUATIONS:
        most = limits.MAP_POINTS_OF_EQUATIONS
        yield ("stability", "map"), f"has more than {most:,} points; lower the counts"


def map_dimension(settings: Settings, name: str) -> Dimension:
    """Of an axis' numbers, if they are in SI because the job is equations with units."""
    is_equations = isinstance(settings.model, Equations)
    value = read_value(value_of(settings, split_key(name))) if is_equations else None
    return (value and value.dimension) or DIMENSIONLESS


def map_value(settings: Settings, name: str, number: Any) -> Any:
    """A number of an axis, as the model holds it. Equations hold text."""
    if not isinstance(settings.model, Equations):
        return number
    dimension = map_dimension(settings, name)
    return f"{float(number)!r}" + f" {dimension.si_unit}" * any(dimension)


def _key_problem(settings: Settings, name: str) -> str | None:
    key = split_key(name)
    if isinstance(settings.model, Equations):
        text = value_of(settings, key) if key[0] == "model" else None
        is_value = (
            isinstance(text, str) and read_value(text) and not is_formula(text, settings.model)
        )
        return None if is_value else _NO_CONSTANT
    if key[0] not in ("model", "physical") or len(key) < 2:
        return _NO_NUMBER
    if isinstance(value_of(settings, key), tuple) and key[1] in ("length", "dish_size"):
        return f"is a list in this job; map one side of the box, like {name}.x"
    if isinstance(value_of(settings, key), Section):
        return _NO_NUMBER
    if value_of(settings, key) is None and not isinstance(value_of(settings, key[:-1]), Section):
        return f"needs `{name.rpartition('.')[0]}` in the job; add that, or map another key"
    return None


def _unit_problem(typed: Tree, name: str) -> str | None:
    for key, value in flattened(typed).items():
        for scaled, scales in _SCALED_BY.items():
            values = value if isinstance(value, list) else [value]
            if name in scales and scaled in key and any(map(has_unit, values)):
                return (
                    f"would change what the unit on {scaled} comes to, which a map cannot follow; "
                    f"give {scaled} as a plain number, or sweep {name}"
                )
    return None


def _value_problem(settings: Settings, name: str, value: float, validate: Validate) -> str | None:
    key, messages = split_key(name), []
    tree = {
        part: tree for part, tree in settings.as_tree().items() if part in ("model", "physical")
    }
    try:
        text = f"{map_value(settings, name, value)} {si_unit(settings.physical, name)}"
        tree = overridden(tree, key, text)
    except ValueError as error:
        return str(error)
    if not (changed := validate(tree, lambda _, message: messages.append(message))):
        return messages[0]
    return None if isinstance(value_of(changed, key), float | str) else _NO_NUMBER
