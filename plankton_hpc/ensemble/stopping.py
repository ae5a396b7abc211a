"""Signals and the wall-clock limit. Imports nothing slow, so that it can be set up first."""

import math
import re
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from plankton_hpc.errors import InputError, Interrupted

SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
WALLTIME = "--walltime"


def parse_walltime(text: str) -> float:
    """Seconds, from M, M:S, H:M:S, D-H, D-H:M or D-H:M:S. As in SLURM, 0 means no limit."""
    text = text.strip()
    if text.lower() in ("unlimited", "infinite"):
        return math.inf
    match = re.fullmatch(r"(?:(\d{1,9})-)?(\d{1,9}(?::\d{1,9}){0,2})", text)
    if not match:
        raise InputError(
            f"{text!r} is not a time; write M, M:S, H:M:S, D-H, D-H:M or D-H:M:S, like 1:30:00"
        )
    parts = [int(part) for part in match[2].split(":")]
    units = (3600, 60, 1) if match[1] or len(parts) == 3 else (60, 1)
    seconds = 86400 * int(match[1] or 0) + sum(
        n * unit for n, unit in zip(parts, units, strict=False)
    )
    return seconds or math.inf


class StopRequest:
    """Whether, and why, to stop. A handler only notes the reason, so it cuts no write short."""

    def __init__(self, walltime: float = math.inf) -> None:
        self._deadline = time.monotonic() + walltime
        self._reason: str | None = None

    @property
    def reason(self) -> str | None:
        if time.monotonic() >= self._deadline:
            self.request(WALLTIME)
        return self._reason

    @property
    def is_time_limit(self) -> bool:
        return self.reason in (signal.SIGUSR1.name, WALLTIME)

    def request(self, reason: str) -> None:
        self._reason = self._reason or reason

    def check(self) -> None:
        if self.reason:
            raise Interrupted

    def listen(self) -> None:
        for number in SIGNALS:
            signal.signal(number, self._handle)

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Listen for a while, if this is the thread that can."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        before = {number: signal.getsignal(number) for number in SIGNALS}
        self.listen()
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        self.request(signal.Signals(number).name)
