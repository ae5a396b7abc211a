"""Paths as a job gives them, and the place of the shipped jobs."""

import os
import re
from pathlib import Path

from plankton_hpc.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel holds the repository's jobs/ inside the package; see setup.py.
EXAMPLES = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "jobs"

_VARIABLE = re.compile(r"\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)\})", re.ASCII)


def expanded(written: str, folder: Path = Path()) -> tuple[Path, list[str]]:
    """The path from `folder`, with `~` and variables put in, and what the user should hear of.

    A path that exists as it is written is taken as it is written.
    """
    if "\0" in written:
        raise InputError(f"{written!r}: holds a control character; remove it")
    literal = folder / os.path.expanduser(written)
    if not _VARIABLE.search(written) or os.path.lexists(literal):
        return literal, []
    names = [bare or braced for bare, braced in _VARIABLE.findall(written)]
    # An empty one would turn $SCRATCH/run into /run.
    unset = [name for name in names if not os.environ.get(name)]
    text = _VARIABLE.sub(lambda match: os.environ.get(match[1] or match[2]) or match[0], written)
    notes = [
        f"${name} is not set, so {written!r} keeps it as text; set it, or write the path out"
        for name in unset
    ]
    return folder / os.path.expanduser(text), notes
