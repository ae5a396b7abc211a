"""`plankton-hpc new`."""

import difflib
import os
import shlex
from argparse import Namespace
from pathlib import Path

import yaml

from plankton_hpc.cli import exit_codes
from plankton_hpc.errors import InputError
from plankton_hpc.job.paths import EXAMPLES
from plankton_hpc.reading.trees import flattened

_STARTER = Path(__file__).resolve().parents[1] / "job" / "starter.yaml"


def main(arguments: Namespace) -> int:
    path = Path(arguments.file)
    source = _STARTER if arguments.example is None else _example(arguments.example)
    if os.path.lexists(path):
        raise InputError(f"{path}: exists already; choose another name")
    contents = {path: source.read_bytes()} | _missing_data(source, path)
    for target, content in contents.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("xb") as file:
            file.write(content)
    command = "run" if source is _STARTER else "check"  # Some examples run for hours.
    written = ", ".join(map(str, contents))
    print(f"wrote {written}; next: plankton-hpc {command} {shlex.quote(str(path))}")
    return exit_codes.DONE


def _example(given: str) -> Path:
    """By its path under jobs/, or by the last part of that if no other example shares it."""
    paths = [*sorted(EXAMPLES.glob("*.yaml")), *sorted(EXAMPLES.glob("*/*.yaml"))]
    examples = {path.relative_to(EXAMPLES).with_suffix("").as_posix(): path for path in paths}
    name = given.removeprefix("jobs/").removesuffix(".yaml")
    matches = [name] if name in examples else [n for n in examples if examples[n].stem == name]
    if len(matches) == 1:
        return examples[matches[0]]
    if matches:
        raise InputError(f"--from: {given} names several examples; give {' or '.join(matches)}")
    spellings = [*examples, *(path.stem for path in paths)]
    nearest = difflib.get_close_matches(name.lower()[:100], spellings, n=1)
    hint = f" (did you mean {nearest[0]}?)" if nearest else ""
    raise InputError(
        f"--from: there is no example {given[:60]!r}{hint}; choose from {', '.join(examples)}"
    )


def _missing_data(source: Path, job: Path) -> dict[Path, bytes]:
    """The files that `source` names, by their places beside `job`, less those that are there."""
    missing, keys = {}, flattened(yaml.safe_load(source.read_bytes()))
    for name in (value for key, value in keys.items() if key.endswith(".file")):
        target, content = job.parent / name, (source.parent / name).read_bytes()
        if target == job:
            raise InputError(f"{job}: is the name of the example's data; choose another name")
        if not os.path.lexists(target):
            missing[target] = content
        elif not target.is_file() or target.read_bytes() != content:
            raise InputError(
                f"{target}: exists already, and differs from the example's file of that name; "
                "write the job into another folder"
            )
    return missing
