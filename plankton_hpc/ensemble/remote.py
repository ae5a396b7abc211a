"""The dispatcher, reached over MPI.

Rank 0 works like any other, so a thread of its own answers the rest. Its main thread makes no
MPI call on this communicator meanwhile.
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
_REQUEST, _ANSWER, _STOP, _ALL_OVER = range(4)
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


class StopRelay:
    """How a rank that is taking no tasks passes a signal on. Rank 0 gets one message from each."""

    def __init__(self, team: Team, stop: StopRequest) -> None:
        self._comm, self._stop = team.comm, stop
        self._sent: Any = None

    def poll(self) -> None:
        if self._stop.reason:
            self._send()

    def stand_by(self) -> None:
        """Sleep until every worker has left."""

        def is_all_over() -> bool:
            self.poll()
            return bool(self._comm.iprobe(source=0, tag=_ALL_OVER))

        sleep_until(is_all_over, longest_nap=5 * POLL_SECONDS)
        self._comm.recv(source=0, tag=_ALL_OVER)
        self._send()
        sleep_until(self._sent.Test)

    def _send(self) -> None:
        if self._sent is None:
            self._sent = self._comm.isend(self._stop.reason, dest=0, tag=_STOP)


@contextmanager
def serving(team: Team, dispatcher: Dispatcher, workers: set[int]) -> Iterator[None]:
    """Answer the other ranks during the block, and after it until the `workers` have all left."""
    if team.size == 1:
        yield
        return
    server = _Server(team, dispatcher, workers)
    thread = threading.Thread(target=server.serve, daemon=True)
    thread.start()
    yield
    server.rank_zero_has_left = True
    thread.join()


class _Server:
    def __init__(self, team: Team, dispatcher: Dispatcher, workers: set[int]) -> None:
        self.rank_zero_has_left = False
        self._team, self._comm, self._dispatcher = team, team.comm, dispatcher
        self._told = dict[int, Orders | None].fromkeys(workers)
        self._relays_to_come = team.size - 1

    def serve(self) -> None:
        with self._team.ending_together():
            while self._told or not self.rank_zero_has_left:
                self._hear_relays()
                if self._comm.iprobe(tag=_REQUEST):
                    self._answer(*self._comm.recv(tag=_REQUEST))
                else:
                    time.sleep(POLL_SECONDS)
            others = range(1, self._team.size)
            for request in [self._comm.isend(None, dest=rank, tag=_ALL_OVER) for rank in others]:
                sleep_until(request.Test)
            sleep_until(self._hear_relays)

    def _hear_relays(self) -> bool:
        """Returns whether all have come."""
        while self._comm.iprobe(tag=_STOP):
            self._relays_to_come -= 1
            if reason := self._comm.recv(tag=_STOP):
                self._dispatcher.stop.request(reason)
        return not self._relays_to_come

    def _answer(self, rank: int, method: str, arguments: tuple[Any, ...]) -> None:
        orders = Orders(self._dispatcher.threads(rank), self._dispatcher.stop.reason)
        if orders != self._told[rank]:
            self._comm.send(orders, dest=rank, tag=_ANSWER)
            self._told[rank] = orders
        answer = getattr(self._dispatcher, method)(rank, *arguments)
        if method == "take":
            self._comm.send(answer, dest=rank, tag=_ANSWER)
            if answer is None:
                del self._told[rank]
