"""One case's tree of raw values, to its settings."""

from collections.abc import Callable
from pathlib import Path

from pydantic import ValidationError

from plankton_hpc.errors import InputError
from plankton_hpc.job.automatic import settled
from plankton_hpc.job.explain import explain
from plankton_hpc.job.members import Case
from plankton_hpc.job.rules import broken_rules
from plankton_hpc.job.schema import Settings, axis_values
from plankton_hpc.model.units import Physical
from plankton_hpc.model.values import read_word, tidy
from plankton_hpc.reading.problems import Key
from plankton_hpc.reading.tables import read_table
from plankton_hpc.reading.trees import Tree, value_at, with_value, without

Report = Callable[[Key, str], None]

# They take the place of faulty values, so that the rest can still be checked.
_STAND_INS: Tree = {
    "model": dict.fromkeys(("d1", "d2", "delta", "length", "c_bar"), 1)
    | {"deposition": {"kind": "constant", "gamma": 1}},
    "numerics": {"grid": 8, "dt": 0.01, "t_end": 0},
}
_FROM_PHYSICAL = ("d1", "d2", "length")


class Validator:
    """`folder` is where the paths of tables start."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._tables: dict[str, list[list[float]]] = {}

    def settings(self, tree: Tree, report: Report) -> Settings | None:
        """The settings, or None once every fault has been reported."""
        faulty: set[Key] = set()

        def fault(key: Key, message: str | None) -> None:
            if message and (key[:2] not in faulty or len(key) > 2):
                report(key, message)
            faulty.add(key[:2])

        tree = _with_physical(self._with_tables(tree, fault), fault)
        try:
            settings = Settings.model_validate(tree)
        except ValidationError as error:
            for key, message in explain(error):
                fault(key, message)
            if ("model", "dimension") in faulty:
                faulty |= {("model", "length"), ("model", "walls")}
            settings = Settings.model_validate(_patched(tree, faulty))
        settings = settled(settings)
        for key, message in broken_rules(Case("", settings, "", {}), faulty):
            fault(key, message)
        if not faulty:
            self._check_map(settings, fault)
        return None if faulty else settings

    def _with_tables(self, tree: Tree, fault: Report) -> Tree:
        """Put each table file's points in its place, so that the resolved job stands alone."""
        for key in (("model", "deposition"), ("model", "turning")):
            table = value_at(tree, key)
            if (
                not isinstance(table, dict)
                or "file" not in table
                or read_word(table.get("kind")) != "table"
            ):
                continue
            try:
                if table.get("points") is not None:
                    raise InputError("is given beside `points`; keep one of them")
                name = str(table["file"])
                if name not in self._tables:
                    self._tables[name] = read_table(self._folder / name)
                tree = with_value(
                    without(tree, (*key, "file")), (*key, "points"), self._tables[name]
                )
            except InputError as error:
                fault((*key, "file"), str(error))
                tree = without(tree, key)
        return tree

    def _check_map(self, settings: Settings, fault: Report) -> None:
        """Each axis must be a number of the model, and valid at both of its ends."""
        for name, axis in (settings.stability.map or {}).items():
            key, at = tuple(name.split(".")), ("stability", "map", name)
            tree = without(without(settings.as_tree(), ("stability",)), ("numerics",))
            unit = str(value_at(tree, key)).partition(" ")[2] if key[0] == "physical" else ""
            if not (unit or (key[0] == "model" and isinstance(value_at(tree, key), float))):
                fault(at, "is not a number that this job gives; use a key like model.d1")
                continue
            for end in (min(axis_values(axis)), max(axis_values(axis))):
                self.settings(
                    with_value(without(tree, ("output",)), key, f"{end} {unit}"),
                    lambda _, message, at=at: fault(at, message),  # type: ignore[misc]
                )


def _with_physical(tree: Tree, fault: Callable[[Key, str | None], None]) -> Tree:
    """Add the numbers of `model` that a `physical` section stands for."""
    if tree.get("physical") is None or not isinstance(tree.get("model"), dict):
        return tree
    for name in _FROM_PHYSICAL:
        if tree["model"].get(name) is not None:
            fault(("model", name), "also follows from `physical`; remove one or the other")
    try:
        physical = Physical.model_validate(tree["physical"])
    except ValidationError as error:
        for key, message in explain(error, ("physical",)):
            fault(key, message)
        for name in _FROM_PHYSICAL:
            fault(("model", name), None)
        return without(tree, ("physical",))
    derived = {name: tidy(value) for name, value in physical.non_dimensional().items()}
    return {**tree, "physical": physical, "model": tree["model"] | derived}


def _patched(tree: Tree, faulty: set[Key]) -> Tree:
    """A tree that validates: faulty keys give way to their defaults, or to stand-ins."""
    for key in faulty:
        tree = without(tree, key)
    for name, stand_ins in _STAND_INS.items():
        if name == "model" or tree.get(name) is not None:
            tree = {**tree, name: stand_ins | tree.get(name, {})}
    return without(tree, ("physical",))
