"""Expanding a job's cases, sweep and trials into named cases."""

import itertools
import math
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from plankton_hpc.formulas.reader import is_formula
from plankton_hpc.formulas.units import read_value
from plankton_hpc.job import limits
from plankton_hpc.job.ensemble import EnsemblePlan
from plankton_hpc.job.files import Files
from plankton_hpc.job.keys import overridden, split_key, value_of
from plankton_hpc.job.members import Case
from plankton_hpc.job.schema import Settings, axis_values
from plankton_hpc.job.validation import Validation
from plankton_hpc.model.equations import Equations
from plankton_hpc.model.values import read_word
from plankton_hpc.reading.limits import DEPTH
from plankton_hpc.reading.problems import Key, Problems
from plankton_hpc.reading.trees import Tree

BASE = "base"
_ALIKE = 1.05  # A density is rounded to a whole number of cells.


class _Override(NamedTuple):
    key: Key
    value: Any
    written_at: Key


def expand(base: Tree, plan: EnsemblePlan, files: Files, problems: Problems) -> list[Case]:
    """Every combination of a named case, swept values and a trial. Problems go to `problems`."""
    ensemble = plan.ensemble
    axes = {key: axis_values(axis) for key, axis in (ensemble.sweep or {}).items()}
    families = ensemble.cases or {BASE: {}}
    members = len(families) * math.prod(map(len, axes.values())) * ensemble.replicas
    members *= plan.design.trials if plan.design else 1
    if members > limits.MEMBERS:
        message = f"has {members:,} members, over the limit of {limits.MEMBERS:,}; split the job"
        problems.add(("ensemble",), message)
        return []
    choices = [
        found for key, values in axes.items() if (found := list(_swept(key, values, problems)))
    ]
    points, trials = list(itertools.product(*choices)), _trials(plan, problems)
    cases = []
    for family, given in families.items():
        if problem := _name_problem(family):
            problems.add(("ensemble", "cases", family), problem)
        own = list(_named(family, given or {}, problems))
        for point, (trial, designed) in itertools.product(points, trials.items()):
            validation = _validation(base, [*own, *point, *designed], files, problems)
            swept = _values(validation.draft, list(point))
            name = _name(family, [*_labels(swept), *([trial] if trial else [])])
            if case := validation.case((ensemble.chosen or {}).get(name, {})):
                swept |= _values(validation.draft, designed)
                cases.append(replace(case, name=name, family=family, swept=swept))
    _check_names(cases, problems)
    return _marked_for_rescaling(cases)


def _marked_for_rescaling(cases: list[Case]) -> list[Case]:
    """In real units, a cell secretes c_bar times the decay rate times the volume for each cell."""
    amounts: dict[float, list[float]] = {}
    for case in cases:
        if amount := _decay_per_cell(case):
            amounts.setdefault(case.paper.c_bar, []).append(amount)
    rescaled = {c_bar for c_bar, each in amounts.items() if max(each) > _ALIKE * min(each)}
    return [
        replace(case, rescales_secretion=True)
        if _decay_per_cell(case) and case.paper.c_bar in rescaled
        else case
        for case in cases
    ]


def _decay_per_cell(case: Case) -> float:
    physical, numerics = case.settings.physical, case.settings.numerics
    if not physical:
        return 0.0
    volume = case.model.box.volume * physical.length_unit**case.model.dimension
    cells = numerics.particles if numerics else None
    return physical.decay_rate * (volume * (physical.depth or 1) / cells if cells else 1)


def _name(family: str, labels: list[str]) -> str:
    # `base` goes unsaid, so that naming it beside new cases renames nothing.
    return ",".join(labels if family == BASE and labels else [family, *labels])


def _trials(plan: EnsemblePlan, problems: Problems) -> dict[str, list[_Override]]:
    if not plan.design:
        return {"": []}
    places = {name: (*plan.design_key, "keys", name) for name in plan.design.keys}
    usable = {name: at for name, at in places.items() if _may_vary(split_key(name), at, problems)}
    return {
        label: [_Override(split_key(name), values[name], at) for name, at in usable.items()]
        for label, values in plan.design.points().items()
    }


def _may_vary(key: Key, written_at: Key, problems: Problems) -> bool:
    if key[0] in ("ensemble", "fit", "format_version") or key == ("output", "directory"):
        problems.add(written_at, "is the same for the whole job; set it outside cases and sweeps")
        return False
    if len(key) > DEPTH:
        problems.add(written_at, "has too many dots to be a key; write one like model.delta")
        return False
    return True


def _named(family: str, given: Tree, problems: Problems) -> Iterator[_Override]:
    for name, value in given.items():
        key, written_at = split_key(name), ("ensemble", "cases", family, name)
        if _may_vary(key, written_at, problems):
            yield _Override(key, value, written_at)


def _swept(name: str, values: list[Any], problems: Problems) -> Iterator[_Override]:
    key, written_at = split_key(name), ("ensemble", "sweep", name)
    if key[-1] == "file" or any(isinstance(value, dict | list | None) for value in values):
        problems.add(written_at, "can sweep only numbers and words; name these in ensemble.cases")
    elif _may_vary(key, written_at, problems):
        yield from (_Override(key, value, (*written_at, i)) for i, value in enumerate(values))


def _validation(
    base: Tree, overrides: list[_Override], files: Files, problems: Problems
) -> Validation:
    def report(key: Key, message: str) -> None:
        """Point at the override that last touched the key, if one did."""
        for changed, _, written_at in reversed(overrides):
            if key[: len(changed)] == changed[: len(key)]:
                problems.add(key, message, (*written_at, *key[len(changed) :]))
                return
        problems.add(key, message)

    for key, value, written_at in overrides:
        try:
            base = overridden(base, key, value)
        except ValueError as error:
            problems.add(key, str(error), written_at[:3])
    return Validation(base, files, report)


def _values(settings: Settings, overrides: list[_Override]) -> dict[str, Any]:
    """The validated values, so that `1e-3` and `0.001` give the same name."""
    values = {}
    for key, typed, _ in overrides:
        value = getattr(found := value_of(settings, key), "kind", found)
        if isinstance(settings.model, Equations) and isinstance(value, str):
            number = None if is_formula(value, settings.model) else read_value(value)
            value = number.number if number else value
        is_plain = isinstance(value, str | int | float)
        values[".".join(map(str, key))] = value if is_plain else read_word(str(typed))
    return values


def _short_keys(keys: list[str]) -> list[str]:
    """The last part of each key, unless two keys share it."""
    ends = [key.rpartition(".")[2] for key in keys]
    return [end if ends.count(end) == 1 else key for key, end in zip(keys, ends, strict=True)]


def _labels(swept: dict[str, Any]) -> list[str]:
    texts = [
        f"{value:.12g}" if isinstance(value, float) else str(value) for value in swept.values()
    ]
    return [f"{key}={text}" for key, text in zip(_short_keys(list(swept)), texts, strict=True)]


def _name_problem(name: str) -> str | None:
    if name.strip(". ") == "" or "/" in name or "\\" in name:
        return "would leave the results folder; use a name with no slash, and not just dots"
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        return "holds a control character; remove it"
    return None


def _check_names(cases: list[Case], problems: Problems) -> None:
    seen = set()
    for case in cases:
        where = ("ensemble", "sweep") if case.swept else ("ensemble", "cases", case.family)
        # Some file systems ignore case and accents' encoding, and a folder may be copied to one.
        folded = unicodedata.normalize("NFC", case.name).casefold()
        if case.swept and _name_problem(case.name):
            problems.add(where, "cannot name a case after that value; name it in ensemble.cases")
        elif folded in seen:
            problems.add(where, f"gives the case {case.name!r} twice, capitals aside; keep one")
        elif len(case.name.encode(errors="replace")) > limits.NAME_BYTES:
            problems.add(where, f"gives a name of over {limits.NAME_BYTES} bytes; shorten it")
        seen.add(folded)
