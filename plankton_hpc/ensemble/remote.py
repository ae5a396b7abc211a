"""The dispatcher, reached over MPI.

Rank 0 works like any other, so a thread of its own answers the rest. Its main thread makes no
MPI call meanwhile.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from plankton_hpc.ensemble.dispatch import Dispatcher, Outcome, Task
from plankton_hpc.ensemble.stopping import StopRequest
from plankton_hpc.ensemble.team import POLL_SECONDS, Team, sleep_until

# Answers come in order and a worker's last is its task of None, so none is left unreceived.
_REQUEST, _ANSWER = range(2)
_PROGRESS_SECONDS = 0.2


class Orders(NamedTuple):
    """Sent to a worker whenever they have changed by the time it speaks."""

    threads: int
    stop_reason: str | None


class RemoteLink:
    def __init__(self, team: Team, stop: StopRequest) -> None:
        self.threads = 1  # until the orders that come before the first task
        self._comm, self._stop = team.comm, stop
        self._reported_at = 0.0

    def take(self) -> Task | None:
        self._send("take")
        while True:
            sleep_until(self._has_answer)
            answer: Orders | Task | None = self._comm.recv(source=0, tag=_ANSWER)
            if not isinstance(answer, Orders):
                return answer
            self._obey(answer)

    def progress(self, step: int) -> None:
        while self._has_answer():
            self._obey(self._comm.recv(source=0, tag=_ANSWER))
        if time.monotonic() - self._reported_at >= _PROGRESS_SECONDS:
            self._reported_at = time.monotonic()
            self._send("progress", step)

    def warn(self, message: str) -> None:
        self._send("warn", message)

    def report(self, outcome: Outcome) -> None:
        self._send("report", outcome)

    def _send(self, method: str, *arguments: Any) -> None:
        request = self._comm.isend((self._comm.rank, method, arguments), dest=0, tag=_REQUEST)
        sleep_until(request.Test)

    def _has_answer(self) -> bool:
        return bool(self._comm.iprobe(source=0, tag=_ANSWER))

    def _obey(self, orders: Orders) -> None:
        self.threads = orders.threads
        if orders.stop_reason:
            self._stop.request(orders.stop_reason)


@contextmanager
def serving(team: Team, dispatcher: Dispatcher, workers: set[int]) -> Iterator[None]:
    """Answer the other `workers` during the block, and after it until they have all left."""
    thread = threading.Thread(target=_serve, args=(team, dispatcher, workers), daemon=True)
    thread.start()
    yield
    thread.join()


def _serve(team: Team, dispatcher: Dispatcher, workers: set[int]) -> None:
    comm, told = team.comm, dict[int, Orders | None].fromkeys(workers)
    with team.ending_together():
        while told:
            if not comm.iprobe(tag=_REQUEST):
                time.sleep(POLL_SECONDS)
                continue
            rank, method, arguments = comm.recv(tag=_REQUEST)
            orders = Orders(dispatcher.threads(rank), dispatcher.stop.reason)
            if orders != told[rank]:
                comm.send(orders, dest=rank, tag=_ANSWER)
                told[rank] = orders
            answer = getattr(dispatcher, method)(rank, *arguments)
            if method == "take":
                comm.send(answer, dest=rank, tag=_ANSWER)
                if answer is None:
                    del told[rank]
