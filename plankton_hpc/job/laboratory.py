"""Values in laboratory units, put into the model's. A plain number is in the model's already."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from pydantic import ValidationError

from plankton_hpc.formulas.reader import NEEDS_UNITS
from plankton_hpc.formulas.units import read_value
from plankton_hpc.job.explain import explain
from plankton_hpc.job.keys import dimension_in, named_keys, split_key
from plankton_hpc.job.tables import LAMP
from plankton_hpc.model.equations import is_equations
from plankton_hpc.model.quantities import converts, has_unit, read_quantity, split_quantity
from plankton_hpc.model.units import Physical
from plankton_hpc.model.values import tidy
from plankton_hpc.reading.problems import CaseProblems, Key
from plankton_hpc.reading.trees import Tree, value_at, with_value, without


class _Kind(NamedTuple):
    unit: str
    example: str
    lengths: int = 0  # the power of length in it
    times: int = 0


_TIME, _LENGTH = _Kind("s", "5 min", times=1), _Kind("m", "0.2 mm", lengths=1)
_PER_LENGTH = _Kind("1/m", "0.4 /cm", lengths=-1)
_KINDS = {
    "model.delta": _PER_LENGTH,
    "model.memory": _TIME,
    "model.rotational_diffusion": _Kind("rad^2/s", "0.1 /s", times=-1),
    "model.light.water": _PER_LENGTH,
    "model.light.shading": _PER_LENGTH,
    "model.light.surface.period": _TIME,
    "model.light.surface.repeat": _TIME,
    "numerics.dt": _TIME,
    "numerics.t_end": _TIME,
    "numerics.spacing": _LENGTH,
    "numerics.deposit_variance": _Kind("m^2", "15 um^2", lengths=2),
    "numerics.initial.radius": _LENGTH,
    "numerics.initial.centre": _LENGTH,
    "numerics.initial.unit": _LENGTH,
    "output.series_every": _TIME,
    "output.snapshots": _TIME,
    "output.snapshots.every": _TIME,
    "output.rdf.r_max": _LENGTH,
    "stability.k_max": _PER_LENGTH,
}
_CHECKPOINTS = ("output", "checkpoint_seconds")
_FROM_PHYSICAL = ("d1", "d2", "length")
_NEEDS_PHYSICAL = (
    "is no plain number, and a unit needs the section `physical`; add that, or drop it"
)

_Convert = Callable[[str], Any]


def powers_in(key: str) -> tuple[int, int]:
    """Of length and of time, in the unit of a key outside `physical`."""
    kind = _KINDS.get(key)
    return (kind.lengths, kind.times) if kind else (0, 0)


def in_model_units(tree: Tree, problems: CaseProblems) -> Tree:
    """With the numbers of `model` that `physical` stands for, and no unit left on any other."""
    has_physical = tree.get("physical") is not None and not is_equations(tree.get("model"))
    tree, physical = _with_physical(tree, problems) if has_physical else (tree, None)
    in_si = _is_in_si(tree)
    kinds = keys_with_units(tree) if is_equations(tree.get("model")) else {}

    def converted(tree: Tree, key: Key, convert: _Convert) -> Tree:
        old = value_at(tree, key)
        try:
            new = _each(convert, old, needs_unit=in_si and key in kinds)
        except ValueError as error:
            problems.add(key, None if has_physical and not physical else str(error))
            # With no `species` at all, the model would pass for the paper's form.
            return with_value(tree, key[:2], {}) if key[1] == "species" else without(tree, key[:2])
        if has_unit(old):
            problems.asides[key] = f"{old} comes to {new:.7g}"
        return tree if new == old else with_value(tree, key, new)

    converters = _converters(tree, physical)
    if kinds:
        converters = {_CHECKPOINTS: converters[_CHECKPOINTS]}
        for key, kind in kinds.items():
            converters[key] = functools.partial(_in_si, kind, in_si)
    for key, convert in converters.items():
        if not isinstance(value_at(tree, key), dict | None):
            tree = converted(tree, key, convert)
    return tree


def keys_with_units(tree: Tree) -> dict[Key, _Kind]:
    """In a job written as equations, those that are numbers and not formulas."""
    kinds = {
        split_key(name): kind for name, kind in _KINDS.items() if not name.startswith("model.")
    }
    for part in ("radius", "centre", "unit"):
        kinds |= dict.fromkeys(named_keys(tree["model"], "species", "initial", part), _LENGTH)
    for key, name in _map_keys(tree):
        text = value_at(tree, split_key(name)[: 2 if name.startswith("model.length") else None])
        value = read_value(str(text[0] if isinstance(text, list) and text else text))
        if value and value.dimension and any(value.dimension):
            kinds[key] = _Kind(value.dimension.si_unit, f"2 {value.unit}")
    return kinds


def _map_keys(tree: Tree) -> Iterator[tuple[Key, str]]:
    """Those of a stability map that hold values, each with the key that is mapped."""
    axes = value_at(tree, ("stability", "map"))
    for name, axis in axes.items() if isinstance(axes, dict) else ():
        for end in (("from",), ("to",)) if isinstance(axis, dict) else ((),):
            yield ("stability", "map", name, *end), name


def _is_in_si(tree: Tree) -> bool:
    length = value_at(tree, ("model", "length"))
    sides = length if isinstance(length, list) else [length]
    return is_equations(tree.get("model")) and any(map(has_unit, sides))


def _in_si(kind: _Kind, has_units: bool, text: str) -> float:
    if not has_units:
        raise ValueError(NEEDS_UNITS)
    return read_quantity(text, kind.unit, kind.example)


def needs_converting(name: str, value: Any) -> bool:
    """Angles, and the keys of `physical`, read their own units."""
    return has_unit(value) and not name.startswith(("physical.", "model.turning."))


def _converters(tree: Tree, physical: Physical | None) -> dict[Key, _Convert]:
    scaled = {name: functools.partial(_scaled, kind, physical) for name, kind in _KINDS.items()}
    converters: dict[Key, _Convert] = {split_key(name): scaled[name] for name in scaled}
    converters[(*LAMP, "points")] = scaled["numerics.t_end"]
    converters["numerics", "particles"] = functools.partial(_count, tree, physical)
    converters[_CHECKPOINTS] = lambda text: read_quantity(text, "s", "5 min")
    for key, name in _map_keys(tree):
        if convert := scaled.get(name) or _to_si(physical, name):
            converters[key] = convert
    return converters


def _each(convert: _Convert, value: Any, needs_unit: bool = False) -> Any:
    """Of a row of a lamp's table, only the time. If it `needs_unit`, only 0 may be plain."""
    if not isinstance(value, list):
        plain = read_value(str(value)) if needs_unit and not has_unit(value) else None
        if plain and plain.number:
            return convert(str(value))  # It raises, and says which unit is wanted.
        return convert(value) if has_unit(value) else value
    return [
        [*_each(convert, item[:1]), *item[1:]]
        if isinstance(item, list)
        else _each(convert, item, needs_unit)
        for item in value
    ]


def _scaled(kind: _Kind, physical: Physical | None, text: str) -> float:
    if physical is None:
        raise ValueError(f"{text[:40]!r} {_NEEDS_PHYSICAL}")
    value = read_quantity(text, kind.unit, kind.example)
    try:
        return tidy(value / physical.length_unit**kind.lengths / physical.time_unit**kind.times)
    except ArithmeticError:
        raise ValueError("is out of all scale with `physical`; check the units of both") from None


def si_unit(physical: Physical | None, name: str) -> str:
    """Of a key of `physical`, and empty for any other."""
    key = split_key(name)
    written = value_at({"physical": physical.model_dump()}, key[:2]) if physical else None
    return split_quantity(written[0] if isinstance(written, list) else written)[1]


def _to_si(physical: Physical | None, name: str) -> _Convert | None:
    unit = si_unit(physical, name)
    return (lambda text: read_quantity(text, unit, f"1 {unit}")) if unit else None


def _count(tree: Tree, physical: Physical | None, density: str) -> int:
    if physical is None:
        raise ValueError(f"{density[:40]!r} {_NEEDS_PHYSICAL}")
    size = physical.dish_size
    sides = list(size) if isinstance(size, tuple) else [size] * max(dimension_in(tree), 2)
    if len(sides) == 2 and converts(density, "1/m^3"):
        if physical.depth is None:
            raise ValueError("is per volume, and the box is flat; add `physical.depth`, like 1 cm")
        sides.append(physical.depth)
    count = read_quantity(density, f"1/m^{len(sides)}", "5e5 /mL") * math.prod(sides)
    return round(max(min(count, 1e18), -1e18))


def _with_physical(tree: Tree, problems: CaseProblems) -> tuple[Tree, Physical | None]:
    if tree.get("physical") is None or not isinstance(tree.get("model"), dict):
        return tree, None
    for name in _FROM_PHYSICAL:
        if tree["model"].get(name) is not None:
            problems.add(("model", name), "also follows from `physical`; remove one or the other")
    try:
        physical = Physical.model_validate(tree["physical"])
    except ValidationError as error:
        for key, message in explain(error, ("physical",)):
            problems.add(key, message)
        for name in _FROM_PHYSICAL:
            problems.add(("model", name), None)
        return without(tree, ("physical",)), None
    problems.sources["model", "length"] = ("physical", "dish_size")
    derived = {
        name: [*map(tidy, value)] if isinstance(value, tuple) else tidy(value)
        for name, value in physical.non_dimensional().items()
    }
    return {**tree, "physical": physical, "model": tree["model"] | derived}, physical
