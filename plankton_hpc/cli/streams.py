"""Output that cannot change a command's outcome. Imports nothing slow."""

import io
import sys
from contextlib import suppress
from typing import Any


class _Tolerant(io.FileIO):
    """A reader that has left, as `head` does, or `tee` on Ctrl-C, is no reason to fail."""

    tolerated: type[OSError] = BrokenPipeError

    def write(self, data: Any, /) -> int:
        with suppress(self.tolerated):
            return super().write(data)
        return len(data)


def harden_streams() -> None:
    """Messages also survive a log on a full disk; results on a full disk are still an error."""
    for name, tolerated in (("stdout", BrokenPipeError), ("stderr", OSError)):
        stream = getattr(sys, name)
        if stream is not None and stream is getattr(sys, f"__{name}__"):
            raw = _Tolerant(stream.fileno(), "w", closefd=False)
            raw.tolerated = tolerated
            buffer = io.BufferedWriter(raw)
            setattr(
                sys,
                name,
                io.TextIOWrapper(buffer, stream.encoding, "backslashreplace", line_buffering=True),
            )
