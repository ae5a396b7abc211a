"""Files that appear whole or not at all, and old ones that are kept."""

import itertools
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

TEMPORARY_SUFFIX = ".tmp"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a unique name to write to; then flush that file to disk and rename it to `path`.

    A reader of the old file is not disturbed, and two writers cannot mix their bytes.
    """
    temporary = path.with_name(f".{path.name}.{secrets.token_hex(6)}{TEMPORARY_SUFFIX}")
    try:
        yield temporary
        _sync(temporary)
        temporary.replace(path)
    except BaseException:
        with suppress(OSError):
            temporary.unlink()
        raise
    with suppress(OSError):  # Not every file system can sync a folder.
        _sync(path.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="surrogateescape", newline="")


def duplicate(path: Path, target: Path) -> Path:
    """A second name for the file, or a copy where there can be none, as on another file system."""
    try:
        target.hardlink_to(path.resolve())
    except OSError:
        with replacing(target) as temporary:
            shutil.copyfile(path, temporary)
    return target


def numbered_names(path: Path) -> Iterator[Path]:
    """`path`, and then `path` with ever larger numbers before its suffix."""
    yield path
    yield from (path.with_name(f"{path.stem}-{n}{path.suffix}") for n in itertools.count(2))


def unused_name(path: Path) -> Path:
    """The first of its numbered names that is free. Its folder is made."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return next(name for name in numbered_names(path) if not name.exists())
