"""Writing a job out in full: defaults filled in, tables inlined, spellings made uniform."""

from typing import Any

import yaml

from plankton_hpc.job import limits
from plankton_hpc.job.automatic import GRID, R_MAX, SPLIT_AXIS
from plankton_hpc.job.ensemble import EnsemblePlan
from plankton_hpc.job.keys import split_key
from plankton_hpc.job.laboratory import keys_with_units, needs_converting, si_unit
from plankton_hpc.job.members import Case
from plankton_hpc.job.schema import Range
from plankton_hpc.model.numerics import LAST
from plankton_hpc.model.values import AUTO, read_number, read_word
from plankton_hpc.reading.problems import Key, dotted
from plankton_hpc.reading.trees import Tree, leaves, value_at, with_value, without

_AUTOMATIC: list[Key] = [GRID, R_MAX, SPLIT_AXIS]


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def resolved(cases: list[Case], plan: EnsemblePlan) -> tuple[str, int]:
    """The text and its format: the first case in full, and the others by how they differ."""
    ensemble, families = plan.ensemble, _families(cases)
    base = next(iter(families.values())).tree
    section: Tree = {"seed": ensemble.seed, "replicas": ensemble.replicas}
    if ensemble.cases:
        section["cases"] = {name: _changes(base, family.tree) for name, family in families.items()}
    if ensemble.sweep:
        section["sweep"] = {key: _axis(key, axis, cases) for key, axis in ensemble.sweep.items()}
    chosen = {
        name: values for family in families.values() for name, values in family.chosen.items()
    }
    if 0 < len(chosen) <= limits.CHOSEN:
        section["chosen"] = chosen
    tree = {**base, "ensemble": section}
    if plan.design:
        tree = with_value(tree, plan.design_key, plan.design.model_dump(by_alias=True))
    is_beyond_1 = plan.design or any(family.is_open for family in families.values())
    version = max(2 if is_beyond_1 else 1, *(case.format_version for case in cases))
    tree = {"format_version": version, **tree}
    text = yaml.dump(tree, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=96)
    return text, version


class _Family:
    """The cases that a sweep makes of one named case.

    What follows from a swept key, as an automatic grid or a time in seconds may, stays in `tree` as
    it was typed. `chosen` then says what each `auto` came to.
    """

    def __init__(self, cases: list[Case]) -> None:
        trees, first = [_tree_of(case) for case in cases], cases[0]
        swept = [split_key(name) for name in first.swept]
        following = [
            key for key in _varying(trees) if not any(key[: len(own)] == own for own in swept)
        ]
        self.tree = trees[0]
        for key in following:
            self.tree = _as_typed(self.tree, key, first)
        open_keys = [key for key in _AUTOMATIC if key in following or key in swept]
        chosen = {case.name: _chosen(case, open_keys) for case in cases}
        self.chosen = {name: values for name, values in chosen.items() if values}
        self.is_open = bool(following or self.chosen) or any(
            _is_new_spelling(case, key) for case in cases for key in swept
        )


def _tree_of(case: Case) -> Tree:
    """In equations with units, each number keeps the unit that it was typed in."""
    tree = case.settings.as_tree()
    for key, kind in (
        keys_with_units(tree).items() if case.is_equations and case.equations.has_units else ()
    ):
        number, typed = value_at(tree, key), value_at(case.typed, key)
        if isinstance(number, float | list):
            is_ours = typed is None or _is_auto(case, key)
            tree = with_value(
                tree, key, _uniform(typed) if not is_ours else number and f"{number!r} {kind.unit}"
            )
    return tree


def _families(cases: list[Case]) -> dict[str, _Family]:
    grouped: dict[str, list[Case]] = {}
    for case in cases:
        grouped.setdefault(case.family, []).append(case)
    return {name: _Family(members) for name, members in grouped.items()}


def _as_typed(tree: Tree, key: Key, case: Case) -> Tree:
    if key[0] == "physical":  # These are written with their units already.
        return tree
    typed = AUTO if _is_auto(case, key) else value_at(case.typed, key)
    return without(tree, key) if typed is None else with_value(tree, key, _uniform(typed))


def _uniform(typed: Any) -> Any:
    """Plain numbers in one spelling, so that a resolved job resolves to itself."""
    if isinstance(typed, list):
        return [_uniform(item) for item in typed]
    try:
        number = read_number(typed)
    except ValueError:
        return typed
    return int(number) if number.is_integer() else number


def _varying(trees: list[Tree]) -> list[Key]:
    first = leaves(trees[0])
    varying: dict[Key, None] = {}
    for other in map(leaves, trees[1:]):
        varying |= {key: None for key in first | other if first.get(key) != other.get(key)}
    return list(varying)


def _chosen(case: Case, keys: list[Key]) -> Tree:
    automatic = (key for key in keys if _is_auto(case, key))
    # Of these, only the split along the last axis goes unwritten.
    return {dotted(key): value_at(case.settings.as_tree(), key) or LAST for key in automatic}


def _is_auto(case: Case, key: Key) -> bool:
    typed = value_at(case.typed, key)
    return bool(read_word(typed) == AUTO or (typed is None and key in (GRID, SPLIT_AXIS)))


def _is_new_spelling(case: Case, key: Key) -> bool:
    """Format 1 cannot sweep a newer key, even at its default, nor convert a unit."""
    is_unwritten = value_at(case.settings.as_tree(), key) is None or key == ("output", "rdf")
    return is_unwritten or needs_converting(dotted(key), value_at(case.typed, key))


def _changes(base: Tree, other: Tree) -> Tree:
    changes: Tree = {}
    for name in base | other:
        if name not in base or name not in other or base[name].keys() - other[name].keys():
            changes[name] = other.get(name)
        else:
            differing = {key: new for key, new in other[name].items() if new != base[name].get(key)}
            changes |= {f"{name}.{key}": new for key, new in differing.items()}
    return changes


def _axis(name: str, axis: tuple[Any, ...] | Range, cases: list[Case]) -> Any:
    if isinstance(axis, Range):
        return axis.model_dump(by_alias=True)
    if cases[0].is_equations and name.startswith("model."):
        return _uniform(list(axis))  # Its members hold a formula like `10^5` as it was typed.
    values = list(dict.fromkeys(case.swept[name] for case in cases))
    if unit := si_unit(cases[0].settings.physical, name):
        return [f"{value!r} {unit}" for value in values]
    return _uniform(list(axis)) if any(needs_converting(name, value) for value in axis) else values
