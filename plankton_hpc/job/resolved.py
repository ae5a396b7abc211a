"""Writing a job out in full: defaults filled in, tables inlined, spellings made uniform."""

from typing import Any

import yaml

from plankton_hpc.job.members import Case
from plankton_hpc.job.schema import Ensemble, Range
from plankton_hpc.reading.trees import Tree, value_at


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def resolved_text(cases: list[Case], ensemble: Ensemble) -> str:
    """The first case in full, and the others by how they differ from it."""
    firsts = {case.family: case for case in reversed(cases)}
    base = cases[0].settings.as_tree()
    section: Tree = {"seed": ensemble.seed, "replicas": ensemble.replicas}
    if ensemble.cases:
        section["cases"] = {
            family: _changes(base, firsts[family].settings.as_tree()) for family in ensemble.cases
        }
    if ensemble.sweep:
        section["sweep"] = {key: _axis(key, axis, cases) for key, axis in ensemble.sweep.items()}
    tree = {
        "format_version": max(case.format_version for case in cases),
        **base,
        "ensemble": section,
    }
    return yaml.dump(tree, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=96)


def _changes(base: Tree, other: Tree) -> Tree:
    changes: Tree = {}
    for name in base | other:
        if name not in base or name not in other or base[name].keys() - other[name].keys():
            changes[name] = other.get(name)
        else:
            differing = {key: new for key, new in other[name].items() if new != base[name].get(key)}
            changes |= {f"{name}.{key}": new for key, new in differing.items()}
    return changes


def _axis(key: str, axis: tuple[Any, ...] | Range, cases: list[Case]) -> Any:
    if isinstance(axis, Range):
        return axis.model_dump(by_alias=True)
    one_for_each_value = {case.swept[key]: case for case in cases}
    if not key.startswith("physical."):
        return list(one_for_each_value)
    path = tuple(key.split("."))
    return [value_at(case.settings.as_tree(), path) for case in one_for_each_value.values()]
