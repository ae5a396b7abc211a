"""Which ranks work, and with how many threads, so that no node is oversubscribed."""

import math
import os
import socket
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path


@dataclass(frozen=True)
class Seat:
    """Where a rank sits, and what it may use."""

    node: str
    cores: frozenset[int]
    core_quota: float  # for the whole node
    memory: float  # likewise

    @classmethod
    def here(cls) -> "Seat":
        affinity = getattr(os, "sched_getaffinity", lambda _: range(os.cpu_count() or 1))
        return cls(socket.gethostname(), frozenset(affinity(0)), _core_quota(), available_memory())


def _cgroup_limits(name: str) -> list[list[str]]:
    """The words in a limit's file, for this process's control group and those above it."""
    limits = []
    with suppress(OSError):
        own = Path(Path("/proc/self/cgroup").read_text().strip().rpartition(":")[2].lstrip("/"))
        for group in (own, *own.parents):
            with suppress(OSError):
                limits.append(Path("/sys/fs/cgroup", group, name).read_text().split())
    return [words for words in limits if words[0] != "max"]


def _core_quota() -> float:
    quotas = [math.ceil(int(quota) / int(period)) for quota, period in _cgroup_limits("cpu.max")]
    # Without task binding, SLURM grants cores by number alone.
    granted = os.environ.get("SLURM_CPUS_ON_NODE", "")
    return min([math.inf, *quotas, *([int(granted)] if granted.isdecimal() else [])])


def available_memory() -> float:
    installed = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return min([installed, *(int(words[0]) for words in _cgroup_limits("memory.max"))])


class Placement:
    """`threads` has each rank that is at work. Rank 0 starts among them if there is any work."""

    def __init__(
        self, seats: list[Seat], members: int, member_memory: float, most_threads: int | None
    ) -> None:
        self._seats, self._most_threads = seats, most_threads
        by_node: dict[str, list[int]] = defaultdict(list)
        for rank, seat in enumerate(seats):
            by_node[seat.node].append(rank)
        candidates = [_with_own_cores(ranks, seats, member_memory) for ranks in by_node.values()]
        # One from each node in turn, which leaves every worker the most spare cores.
        chosen = [pair for turn in zip_longest(*candidates) for pair in turn if pair][:members]
        self._own_core = dict(chosen)
        self.threads: dict[int, int] = {}
        for node in by_node:
            self._share(node)

    def release(self, rank: int) -> None:
        """This rank has no more work, so the others on its node may have its cores."""
        del self._own_core[rank], self.threads[rank]
        self._share(self._seats[rank].node)

    def _share(self, node: str) -> None:
        here = {
            rank: core for rank, core in self._own_core.items() if self._seats[rank].node == node
        }
        for rank, count in _share_cores(here, self._seats).items():
            self.threads[rank] = min(count, self._most_threads or count)


def _with_own_cores(
    ranks: list[int], seats: list[Seat], member_memory: float
) -> list[tuple[int, int]]:
    """The ranks of a node that can each have a core and enough memory, and that core."""
    first, taken = seats[ranks[0]], dict[int, int]()
    wanted = Counter(core for rank in ranks for core in seats[rank].cores)
    for rank in ranks:
        if free := seats[rank].cores - set(taken.values()):
            taken[rank] = min(free, key=lambda core: (wanted[core], core))
    room = min(first.core_quota, first.memory // member_memory)
    return list(taken.items())[: max(1, int(room))]


def _share_cores(own_core: dict[int, int], seats: list[Seat]) -> dict[int, int]:
    """Give each spare core to the poorest worker whose binding includes it."""
    threads = dict.fromkeys(own_core, 1)
    spare = {core for rank in own_core for core in seats[rank].cores} - set(own_core.values())
    for core in sorted(spare):
        rank = min((rank for rank in threads if core in seats[rank].cores), key=threads.__getitem__)
        if sum(threads.values()) < seats[rank].core_quota:
            threads[rank] += 1
    return threads
