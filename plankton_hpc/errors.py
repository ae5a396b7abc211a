"""The errors that reach users as a message, with no traceback."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """A job, an argument, a results folder or the set-up is wrong. The text says how to fix it."""

    @classmethod
    def from_os_error(cls, error: OSError) -> "InputError":
        where = f"{error.filename}: " if error.filename else ""
        return cls(
            f"{where}{error.strerror or error}; check the path, its permissions and the free space"
        )


class DamagedFileError(Exception):
    """A stored file is unreadable or fails its checksums."""


class Interrupted(Exception):
    """A long measurement gave way to a request to stop."""


@contextmanager
def plain_errors() -> Iterator[None]:
    """Whatever keeps the block from reading or writing its files is an `InputError`."""
    try:
        yield
    except DamagedFileError as error:
        raise InputError(f"{error}; run the job again to fix it") from None
    except OSError as error:
        raise InputError.from_os_error(error) from None
