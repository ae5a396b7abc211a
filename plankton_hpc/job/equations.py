"""The parts of loading a job that only a model written as equations needs."""

import math
from collections.abc import Iterator
from typing import Any

from plankton_hpc.formulas.binding import bind
from plankton_hpc.job.keys import replaced
from plankton_hpc.job.members import Case
from plankton_hpc.job.rules.equations import why_not_local
from plankton_hpc.job.schema import Settings
from plankton_hpc.model.equations import Equations
from plankton_hpc.model.resolution import NODES_PER_DEVIATION, grid_of
from plankton_hpc.model.values import AUTO, tidy
from plankton_hpc.reading.problems import CaseProblems, Key
from plankton_hpc.reading.trees import Tree, with_value, without

_STEPS_A_ROW = 50  # by default, in a job with units


def with_formulas_whole(tree: Tree, problems: CaseProblems) -> Tree:
    """Inside {...}, YAML ends a value at a comma. Report each formula that this has split."""
    for key, pieces in list(_split_formulas(tree["model"], ("model",))):
        whole = ", ".join(pieces)
        problems.add(
            key,
            f"YAML has split this formula at a comma, as it stands inside {{...}}; put it in "
            f'quotes, like "{whole[:200]}", or on a line of its own',
        )
        tree = with_value(tree, key, whole)
        for piece in pieces[1:]:
            tree = without(tree, (*key[:-1], piece))
    return tree


def _split_formulas(section: Any, key: Key) -> Iterator[tuple[Key, list[str]]]:
    entries = list(section.items()) if isinstance(section, dict) else []
    for index, (name, value) in enumerate(entries):
        yield from _split_formulas(value, (*key, name))
        # The parser joins a piece that is only digits to the value before it, with no space.
        pieces = [value] if isinstance(value, str) else []
        for piece, nothing in entries[index + 1 :]:
            if nothing is not None or "".join(pieces).count("(") <= "".join(pieces).count(")"):
                break
            pieces.append(str(piece))
        if len(pieces) > 1:
            yield (*key, name), pieces


def report_formulas(model: Equations, problems: CaseProblems) -> None:
    if not any(key[0] == "model" for key in problems.keys):
        for key, message in bind(model)[1].items():
            problems.add(("model", *key), message)
    if any(
        key[0] == "model" for key in problems.keys
    ):  # No rule can then rely on any of the model.
        problems.keys.add(("model",))


def settled_equations(settings: Settings) -> Settings:
    """With a grid, a solver and a time between rows, where the job leaves them to us."""
    model, numerics = settings.model, settings.numerics
    assert isinstance(model, Equations) and numerics
    if numerics.grid == AUTO:
        spacing = numerics.spacing or (
            math.sqrt(2 * (numerics.deposit_variance or 0)) / NODES_PER_DEVIATION
        )
        settings = replaced(settings, ("numerics", "grid"), grid_of(model, spacing))
    if "solver" not in numerics.model_fields_set:
        local = replaced(settings, ("numerics", "solver"), "local")
        is_sound = not isinstance(numerics.grid, tuple) or len(numerics.grid) == model.dimension
        can_serve = is_sound and not why_not_local(Case("", local, "", {}))
        settings = local if can_serve else replaced(settings, ("numerics", "solver"), "fft")
    if model.has_units and "series_every" not in settings.output.model_fields_set:
        settings = replaced(settings, ("output", "series_every"), tidy(_STEPS_A_ROW * numerics.dt))
    return settings
