"""The dispatcher, reached over MPI.

Rank 0 works like any other, so a thread of its own answers the rest. Its main thread makes no
MPI call meanwhile.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from plankton_hpc.ensemble.dispatch import Dispatcher, Outcome, Task
from plankton_hpc.ensemble.stopping import StopRequest
from plankton_hpc.ensemble.team import POLL_SECONDS, Team, sleep_until

# Every worker gets exactly one STOP, if only as it leaves, so no message is left unreceived.
_REQUEST, _TASK, _STOP = range(3)
_PROGRESS_SECONDS = 0.2


class RemoteLink:
    def __init__(self, team: Team, stop: StopRequest) -> None:
        self._comm, self._stop = team.comm, stop
        self._heard_stop = False
        self._reported_at = 0.0

    def take(self) -> Task | None:
        self._send("take")
        task: Task | None = self._receive(_TASK)
        if task is None and not self._heard_stop:
            self._receive(_STOP)
        return task

    def progress(self, step: int) -> None:
        if time.monotonic() - self._reported_at < _PROGRESS_SECONDS:
            return
        self._reported_at = time.monotonic()
        self._send("progress", step)
        if not self._heard_stop and self._comm.iprobe(source=0, tag=_STOP):
            self._stop.request(self._receive(_STOP))
            self._heard_stop = True

    def warn(self, message: str) -> None:
        self._send("warn", message)

    def report(self, outcome: Outcome) -> None:
        self._send("report", outcome)

    def _send(self, method: str, *arguments: Any) -> None:
        request = self._comm.isend((self._comm.rank, method, arguments), dest=0, tag=_REQUEST)
        sleep_until(request.Test)

    def _receive(self, tag: int) -> Any:
        sleep_until(lambda: self._comm.iprobe(source=0, tag=tag))
        return self._comm.recv(source=0, tag=tag)


@contextmanager
def serving(team: Team, dispatcher: Dispatcher, workers: set[int]) -> Iterator[None]:
    """Answer the other `workers` during the block, and after it until they have all left."""
    thread = threading.Thread(target=_serve, args=(team, dispatcher, workers), daemon=True)
    thread.start()
    yield
    thread.join()


def _serve(team: Team, dispatcher: Dispatcher, workers: set[int]) -> None:
    comm, present, untold = team.comm, set(workers), set(workers)
    with team.ending_together():
        while present:
            reason = dispatcher.stop.reason
            while reason and untold:
                comm.send(reason, dest=untold.pop(), tag=_STOP)
            if not comm.iprobe(tag=_REQUEST):
                time.sleep(POLL_SECONDS)
                continue
            rank, method, arguments = comm.recv(tag=_REQUEST)
            answer = getattr(dispatcher, method)(rank, *arguments)
            if method == "take":
                comm.send(answer, dest=rank, tag=_TASK)
            if method == "take" and answer is None:
                present.remove(rank)
                if rank in untold:
                    untold.remove(rank)
                    comm.send(None, dest=rank, tag=_STOP)
