"""From a job file and its overrides to a `Job`."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from plankton_hpc.errors import InputError
from plankton_hpc.job.cases import expand
from plankton_hpc.job.explain import explain
from plankton_hpc.job.members import Job
from plankton_hpc.job.resolved import resolved_text
from plankton_hpc.job.schema import FORMAT_VERSION, Ensemble
from plankton_hpc.job.validation import Validator
from plankton_hpc.reading import document, limits
from plankton_hpc.reading.problems import Key, Problems, dotted
from plankton_hpc.reading.text import read_text
from plankton_hpc.reading.trees import Tree, value_at, with_value, without

RESOLVED_NAME = "job.yaml"


def load(
    source: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    assignments: Sequence[str] = (),
) -> Job:
    """Read a file, a results folder's job, or a mapping.

    `overrides` are values by dotted key; `assignments` are the same as `KEY=VALUE` text.
    """
    if isinstance(source, Mapping):
        path, problems, tree = Path("job"), Problems("job"), _plain(source)
        usual = _usual_directory(path)
    else:
        path = Path(source, RESOLVED_NAME) if os.path.isdir(source) else Path(source)
        usual = _usual_directory(Path(source), is_folder=path != Path(source))
        problems = Problems(str(path))
        tree = document.parse(read_text(path), (), problems, lambda line: f"{path}:{line}")
    if not isinstance(tree, dict) or not tree:
        raise InputError(f"{path}: holds no job; `plankton-hpc new FILE` writes one to start from")
    named = (overrides or {}).items()
    changes = [(_override_key(name, problems), _plain(value)) for name, value in named]
    changes += _parsed(assignments, problems)
    for key, value in changes:
        tree = with_value(tree, key, value)
    return _build(tree, path, usual, problems, [key for key, _ in changes])


def load_text(text: str, path: Path) -> Job:
    """Read the resolved job that the file at `path` carries."""
    problems = Problems(str(path))
    tree = document.parse(text, (), problems, lambda _: str(path))
    return _build(tree, path, _usual_directory(path), problems, [])


def _build(tree: Tree, path: Path, usual: Path, problems: Problems, changed: list[Key]) -> Job:
    version = tree.get("format_version", FORMAT_VERSION)
    if str(version) not in map(str, range(1, FORMAT_VERSION + 1)):
        raise InputError(
            f"{problems.place(('format_version',))}: format_version: is {version}, and this "
            f"release reads up to {FORMAT_VERSION}; upgrade plankton_hpc"
        )
    ensemble = _ensemble(tree.get("ensemble"), problems)
    base = {
        name: section
        for name, section in tree.items()
        if name not in ("ensemble", "format_version") and section is not None
    }
    cases = expand(base, ensemble, Validator(path.parent), problems)
    problems.raise_if_any()
    given = value_at(tree, ("output", "directory"))
    return Job(
        source=problems.source,
        directory=Path(os.path.expanduser(given)) if given else usual,
        cases=tuple(cases),
        seed=ensemble.seed,
        replicas=ensemble.replicas,
        text=resolved_text(cases, ensemble),
        notes=tuple(_shadowed(changed, ensemble)),
        format_version=max(case.format_version for case in cases),
    )


def _ensemble(section: Any, problems: Problems) -> Ensemble:
    """The section, less its faulty keys, so that the cases can still be checked."""
    try:
        return Ensemble.model_validate({} if section is None else section)
    except ValidationError as error:
        for key, message in explain(error, ("ensemble",)):
            section = without(section, key[1:2]) if key[1:] else {}
            if message:
                problems.add(key, message)
        return Ensemble.model_validate(section)


def _usual_directory(path: Path, is_folder: bool = False) -> Path:
    """Where the results of the job at `path` go, unless it names a place."""
    if is_folder:
        return path
    # A resolved job belongs to the folder it is in, wherever that has been moved.
    if path.name == RESOLVED_NAME and (path.parent / "members").is_dir():
        return path.parent
    return Path("results", path.stem)


def _plain(value: Any) -> Any:
    """Python values as the YAML reader would give them, numbers aside."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _override_key(name: str, problems: Problems) -> Key:
    """Split a dotted key, leaving whole the dotted keys inside cases, sweeps and maps."""
    parts = name.strip().split(".")
    whole_from = {"ensemble.cases": 3, "ensemble.sweep": 2, "stability.map": 2}.get(
        ".".join(parts[:2])
    )
    if whole_from and parts[whole_from:]:
        parts = [*parts[:whole_from], ".".join(parts[whole_from:])]
    if not all(parts) or len(parts) > limits.DEPTH:
        raise InputError(f"--set {name}: is not a key; write one like numerics.t_end=1")
    key, place = tuple(parts), f"{problems.source} (--set)"
    for old in [old for old in problems.places if old[: len(key)] == key]:
        del problems.places[old]
    for size in range(1, len(key) + 1):
        problems.places.setdefault(key[:size], place)
    return key


def _parsed(assignments: Sequence[str], problems: Problems) -> Iterator[tuple[Key, Any]]:
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}: has no value; write it like numerics.t_end=1")
        key = _override_key(name, problems)
        if key == ("output", "directory"):
            yield key, text
        else:
            yield key, document.parse(text, key, problems, lambda _: f"{problems.source} (--set)")


def _shadowed(changed: list[Key], ensemble: Ensemble) -> Iterator[str]:
    setters = {"the sweep": ensemble.sweep} | {
        f"case {name}": given for name, given in (ensemble.cases or {}).items()
    }
    for key in changed:
        for setter, names in setters.items():
            if any(f"{dotted(key)}.".startswith(f"{name}.") for name in names or ()):
                yield f"--set {dotted(key)} has no effect on {setter}, which sets its own"
