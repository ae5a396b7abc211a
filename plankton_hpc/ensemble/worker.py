"""A working rank's part: leading its group through one member after another, or following."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

from plankton_hpc.ensemble.dispatch import Link
from plankton_hpc.ensemble.stopping import StopRequest
from plankton_hpc.job.members import Job, Member

_RETRY_SECONDS = 0.25


class Worker:
    """`group` are ranks of `channel`. Imports come late, so that spare ranks never load Numba."""

    def __init__(
        self, job: Job, members: list[Member], stop: StopRequest, group: list[int], channel: Any
    ) -> None:
        self._job, self._members, self._stop = job, members, stop
        self._group, self._channel = group, channel

    def lead(self, link: Link) -> None:
        from plankton_hpc.ensemble.member import MemberRun, Muster, muster_alone

        if followers := self._group[1:]:
            from plankton_hpc.ensemble import crew

        while task := link.take():
            if task.is_retry:
                time.sleep(_RETRY_SECONDS)
            muster: Muster = muster_alone
            if task.ranks > 1:
                muster = partial(crew.muster, self._channel, self._group[: task.ranks], link.warn)
            member = self._members[task.index]
            link.report(MemberRun(self._job, member, link, self._stop, muster).attempt())
        if followers:
            crew.dismiss(self._channel, followers)

    def follow(self, meanwhile: Callable[[], None]) -> None:
        from plankton_hpc.ensemble import crew

        crew.follow(self._channel, self._group[0], meanwhile)
