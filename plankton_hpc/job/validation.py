"""One case's tree of raw values, to its settings."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from plankton_hpc.job.automatic import GRID, SPLIT_AXIS, settled, with_defaults
from plankton_hpc.job.equations import report_formulas, with_formulas_whole
from plankton_hpc.job.explain import explain
from plankton_hpc.job.files import Files
from plankton_hpc.job.keys import replaced, split_key, value_of
from plankton_hpc.job.laboratory import in_model_units
from plankton_hpc.job.maps import map_problems
from plankton_hpc.job.members import Case
from plankton_hpc.job.rules import broken_rules
from plankton_hpc.job.schema import Settings
from plankton_hpc.job.slabs import chosen_split_axis
from plankton_hpc.model.equations import Equations, is_equations
from plankton_hpc.model.values import AUTO
from plankton_hpc.reading.problems import CaseProblems, Report
from plankton_hpc.reading.trees import Tree, value_at, with_value, without

# They take the place of faulty values, so that the rest can still be checked.
_STAND_INS: Tree = {
    "model": dict.fromkeys(("d1", "d2", "delta", "length", "c_bar"), 1)
    | {"deposition": {"kind": "constant", "gamma": 1}},
    "numerics": {"grid": 8, "dt": 0.01, "t_end": 0},
}


class Validation:
    """Of one case. `draft` has its values, but still `auto` where the job says so."""

    def __init__(self, tree: Tree, files: Files, report: Report) -> None:
        self._files, self._problems = files, CaseProblems(report)
        if is_equations(tree.get("model")):
            tree = with_formulas_whole(tree, self._problems)
        self._typed, self._readings = files.inlined(tree, self._problems)
        self._tree = in_model_units(self._typed, self._problems)
        self.draft = self._read(self._tree)

    def case(self, chosen: Mapping[Any, Any]) -> Case | None:
        """A case with no name yet, or None once every problem has been reported.

        `chosen` is what `auto` has stood for so far, by dotted key.
        """
        settings, tree = self.draft, self._tree
        for name, value in chosen.items():
            if value_of(settings, split_key(name)) == AUTO and not self._problems.keys:
                tree = with_value(tree, split_key(name), value)
        settings = settings if tree is self._tree else self._read(tree)
        lacks_grid = value_of(settings, GRID) == AUTO
        if isinstance(settings.model, Equations):
            report_formulas(settings.model, self._problems)
            lacks_grid = True  # Its solver, too, is still to be chosen.
        if not self._obeys_rules(settings, lacks_grid):
            return None
        settings = settled(settings)
        if lacks_grid and not self._obeys_rules(settings, lacks_grid=False):
            return None
        for key, message in map_problems(settings, self._typed, self._settings_of):
            self._problems.add(key, message)
        if settings.numerics:
            axis = chosen_split_axis(Case("", settings, "", {}))
            settings = replaced(settings, SPLIT_AXIS, axis)
        case = Case("", settings, "", {}, without(self._typed, ("output", "directory")))
        return None if self._problems.keys else replace(case, readings=self._readings)

    def _read(self, tree: Tree) -> Settings:
        faulty = self._problems.keys
        try:
            settings = Settings.model_validate(tree)
        except ValidationError as error:
            for key, message in explain(error):
                self._problems.add(key, message)
            if ("model", "dimension") in faulty:
                faulty |= {("model", "length"), ("model", "walls")}
            settings = Settings.model_validate(_patched(tree, self._problems))
        return with_defaults(self._files.with_attachments(settings))

    def _obeys_rules(self, settings: Settings, lacks_grid: bool) -> bool:
        unusable = self._problems.keys | ({GRID} if lacks_grid else set())
        for key, message in broken_rules(Case("", settings, "", {}, self._typed), unusable):
            self._problems.add(key, message)
        return not self._problems.keys

    def _settings_of(self, tree: Tree, report: Report) -> Settings | None:
        case = Validation(tree, self._files, report).case({})
        return case.settings if case else None


def _patched(tree: Tree, problems: CaseProblems) -> Tree:
    """A tree that validates: faulty keys give way to their defaults, or to stand-ins."""
    form: Tree = (
        {"model": {"length": 1, "constants": {}}} if is_equations(tree.get("model")) else {}
    )
    if value_at(tree, ("numerics", "spacing")):
        form["numerics"] = without(_STAND_INS["numerics"], ("grid",))
    for key in problems.keys:
        tree = without(tree, key)
    for name, stand_ins in (_STAND_INS | form).items():
        if name == "model" or tree.get(name) is not None:
            tree = {**tree, name: stand_ins | tree.get(name, {})}
    return without(tree, ("physical",))
