"""Checking the axes of a stability map."""

from collections.abc import Callable, Iterator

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


def _key_problem(settings: Settings, name: str) -> str | None:
    key = split_key(name)
    if isinstance(settings.model, Equations):
        return "needs the linear theory, which only the paper's form has; remove the map"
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
        tree = overridden(tree, key, f"{value} {si_unit(settings.physical, name)}")
    except ValueError as error:
        return str(error)
    if not (changed := validate(tree, lambda _, message: messages.append(message))):
        return messages[0]
    return None if isinstance(value_of(changed, key), float) else _NO_NUMBER
