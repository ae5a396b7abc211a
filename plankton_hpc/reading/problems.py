"""Collecting all that is wrong with a job, to report it at once."""

from collections.abc import Callable

from plankton_hpc.errors import InputError

Key = tuple[str | int, ...]

_MOST_SHOWN = 30


def dotted(key: Key) -> str:
    text = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key)
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text.removeprefix("."))[:300]


Report = Callable[[Key, str], None]


class CaseProblems:
    """What is wrong with one case. `keys` has the first two parts of each faulty key."""

    def __init__(self, report: Report) -> None:
        self.keys: set[Key] = set()
        self.asides: dict[Key, str] = {}  # what to add to a message about a key
        self.sources: dict[Key, Key] = {}  # the key to blame for one that follows from it
        self._report = report

    def add(self, key: Key, message: str | None) -> None:
        """With no message, the key is only marked: its problem has been reported elsewhere."""
        if message and (key[:2] not in self.keys or len(key) > 2):
            aside = f" ({self.asides[key]})" if key in self.asides else ""
            self._report(self.sources.get(key, key), message + aside)
        self.keys.add(key[:2])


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
