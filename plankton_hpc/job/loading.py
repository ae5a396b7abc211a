"""From a job file and its overrides to a `Job`."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from plankton_hpc.errors import InputError
from plankton_hpc.job.cases import expand
from plankton_hpc.job.earlier_splits import as_resolved, as_stored, is_reordered_by_us
from plankton_hpc.job.ensemble import EnsemblePlan, read_plan
from plankton_hpc.job.files import Files
from plankton_hpc.job.keys import overridden
from plankton_hpc.job.members import Job
from plankton_hpc.job.paths import expanded
from plankton_hpc.job.resolved import resolved
from plankton_hpc.job.schema import FORMAT_VERSION
from plankton_hpc.reading import document, limits
from plankton_hpc.reading.objects import plain
from plankton_hpc.reading.problems import CaseProblems, Key, Problems, dotted
from plankton_hpc.reading.text import read_text
from plankton_hpc.reading.trees import Tree, value_at, without

RESOLVED_NAME = "job.yaml"

# Under these, the rest of a dotted key is one name. The number is where that name starts.
_HOLDS_DOTTED_KEYS = {
    ("ensemble", "cases"): 3,
    ("ensemble", "sweep"): 2,
    ("ensemble", "sobol", "keys"): 3,
    ("fit", "keys"): 2,
    ("stability", "map"): 2,
}


def load(
    source: Job | str | os.PathLike[str] | Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    assignments: Sequence[str] = (),
    directory: str | None = None,
) -> Job:
    """Read a file, a results folder's job or a mapping, or change a job.

    `overrides` are values by dotted key; `assignments` are the same as `KEY=VALUE` text.
    `directory` takes the place of the job's own. A shell has seen it, so `$` in it is text.
    """
    tree, problems, files, usual = _opened(source)
    if not isinstance(tree, dict) or not tree:
        raise InputError(
            f"{problems.source}: holds no job; `plankton-hpc new FILE` writes one to start from"
        )
    changes = [*_given(overrides, problems), *_parsed(assignments, problems)]
    for key, value in changes:
        try:
            tree = overridden(tree, key, value)
        except ValueError as error:
            problems.add(key, str(error))
    if directory == "":
        raise InputError("--output: is empty; name a folder, or leave the option out")
    if directory:
        tree, usual = without(tree, ("output", "directory")), Path(os.path.expanduser(directory))
    return _build(tree, files, usual, problems, [key for key, _ in changes])


def _opened(source: Any) -> tuple[Any, Problems, Files, Path]:
    """The tree, its places, the files that it may name, and where its results usually go."""
    if isinstance(source, Job):
        files = Files(source.folder, source.attachments)
        return source.typed, Problems(source.source), files, source.directory
    if isinstance(source, Mapping):
        return plain(source), Problems("job"), Files(Path()), _usual_directory(Path("job"))
    if not isinstance(source, str | bytes | os.PathLike):
        raise InputError(
            f"source: is a {type(source).__name__}; give the path of a job, a dict, or a job"
        )
    given = Path(os.fsdecode(source))
    path = given / RESOLVED_NAME if os.path.isdir(given) else given
    problems = Problems(str(path))
    tree = document.parse(read_text(path), (), problems, lambda line: f"{path}:{line}")
    return tree, problems, Files(path.parent), _usual_directory(given, is_folder=path != given)


def load_text(text: str, path: Path) -> Job:
    """Read the resolved job that the file at `path` carries."""
    problems = Problems(str(path))
    tree = document.parse(text, (), problems, lambda _: str(path))
    return _build(tree, Files(path.parent), _usual_directory(path), problems, [])


def _build(tree: Tree, files: Files, usual: Path, problems: Problems, changed: list[Key]) -> Job:
    version = tree.get("format_version", FORMAT_VERSION)
    if str(version) not in map(str, range(1, FORMAT_VERSION + 1)):
        raise InputError(
            f"{problems.place(('format_version',))}: format_version: is {version}, and this "
            f"release reads up to {FORMAT_VERSION}; upgrade plankton_hpc"
        )
    plan = read_plan(tree, problems)
    base = {
        name: section
        for name, section in tree.items()
        if name not in ("ensemble", "fit", "format_version") and section is not None
    }
    cases = expand(base, plan, files, problems)
    problems.raise_if_any()
    given = value_at(tree, ("output", "directory"))
    directory, notes = expanded(given) if given else (usual, [])
    if plan.fit:
        measured, unset = expanded(plan.fit.measured)
        plan = replace(plan, fit=plan.fit.model_copy(update={"measured": str(measured)}))
        notes += unset
    if "format_version" in tree:
        cases = [as_resolved(case) for case in cases]
    elif any(map(is_reordered_by_us, cases)):
        with suppress(InputError):  # There is no stored job, or a run will say what it lacks.
            path = directory / RESOLVED_NAME
            cases = as_stored(cases, load_text(read_text(path), path))
    text, version = resolved(cases, plan)
    return Job(
        source=problems.source,
        directory=directory,
        cases=tuple(cases),
        seed=plan.ensemble.seed,
        replicas=plan.ensemble.replicas,
        text=text,
        notes=(*_shadowed(changed, plan), *notes, *files.notes),
        format_version=version,
        fit=plan.fit,
        typed=files.inlined(tree, CaseProblems(lambda *_: None))[0],
        folder=files.folder.absolute(),
    )


def _usual_directory(path: Path, is_folder: bool = False) -> Path:
    """Where the results of the job at `path` go, unless it names a place."""
    if is_folder:
        return path
    # A resolved job belongs to the folder it is in, wherever that has been moved.
    if path.name == RESOLVED_NAME and (path.parent / "members").is_dir():
        return path.parent
    return Path("results", path.stem)


def _given(overrides: Any, problems: Problems) -> Iterator[tuple[Key, Any]]:
    if overrides is not None and not isinstance(overrides, Mapping):
        raise InputError(
            f'overrides: is a {type(overrides).__name__}; give a dict, like {{"numerics.t_end": 1}}'
        )
    for name, value in (overrides or {}).items():
        if not isinstance(name, str):
            raise InputError(f'overrides: {name!r} is not a key; write one like "numerics.t_end"')
        key = _override_key(name, problems)
        yield key, plain(value, key)


def _override_key(name: str, problems: Problems) -> Key:
    """Split a dotted key, leaving whole the dotted keys inside cases, sweeps and maps."""
    parts = name.strip().split(".")
    for holder, start in _HOLDS_DOTTED_KEYS.items():
        if tuple(parts[: len(holder)]) == holder and parts[start:]:
            parts = [*parts[:start], ".".join(parts[start:])]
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


def _shadowed(changed: list[Key], plan: EnsemblePlan) -> Iterator[str]:
    setters: dict[str, Any] = {
        "the sweep": plan.ensemble.sweep,
        "the design": plan.design and plan.design.keys,
        **{f"case {name}": given for name, given in (plan.ensemble.cases or {}).items()},
    }
    for key in changed:
        for setter, names in setters.items():
            if any(f"{dotted(key)}.".startswith(f"{name}.") for name in names or ()):
                yield f"--set {dotted(key)} has no effect on {setter}, which sets its own"
