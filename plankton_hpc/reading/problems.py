"""Collecting all that is wrong with a job, to report it at once."""

from plankton_hpc.errors import InputError

Key = tuple[str | int, ...]

_MOST_SHOWN = 30


def dotted(key: Key) -> str:
    text = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key)
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text.removeprefix("."))[:300]


class Problems:
    """`places` says where each key was written: `file:line`, or `file: --set`."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.places: dict[Key, str] = {}
        self._messages: dict[tuple[str, Key], str] = {}

    def place(self, key: Key) -> str:
        """Where `key`, or else the nearest section around it, was written."""
        for size in range(len(key), 0, -1):
            if key[:size] in self.places:
                return self.places[key[:size]]
        return self.places.get((), self.source)

    def add(self, key: Key, message: str, written_at: Key | None = None) -> None:
        """Keep the first message for each key and place: many cases can share one mistake."""
        place = self.place(written_at or key)
        self._messages.setdefault(
            (place, key), ": ".join(filter(None, [place, dotted(key), message]))
        )

    def raise_if_any(self) -> None:
        if not self._messages:
            return
        in_order = sorted(self._messages, key=lambda entry: (len(entry[0]), entry[0]))
        lines = [self._messages[entry] for entry in in_order[:_MOST_SHOWN]]
        if len(in_order) > _MOST_SHOWN:
            lines.append(f"and {len(in_order) - _MOST_SHOWN} more")
        raise InputError("\n".join(lines))
