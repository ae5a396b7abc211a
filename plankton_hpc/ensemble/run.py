"""A whole run: find what is left, share it out, and collect."""

import time
from dataclasses import dataclass

from plankton_hpc.ensemble.collect import collect, is_complete
from plankton_hpc.ensemble.dispatch import Dispatcher, Link, LocalLink, Outcome, State, Task
from plankton_hpc.ensemble.placement import Placement, Seat
from plankton_hpc.ensemble.progress import Progress
from plankton_hpc.ensemble.remote import RemoteLink, serving
from plankton_hpc.ensemble.status import saved_step
from plankton_hpc.ensemble.stopping import StopRequest
from plankton_hpc.ensemble.team import Team
from plankton_hpc.errors import InputError
from plankton_hpc.job.advice import advice
from plankton_hpc.job.estimates import memory_bytes, size_text
from plankton_hpc.job.members import Job
from plankton_hpc.storage.admission import Tenancy, check_job
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.member import MemberFile, Stored
from plankton_hpc.storage.work import WorkFolder

_RETRY_SECONDS = 0.25


@dataclass(frozen=True)
class Report:
    """The same on every rank."""

    ran: list[str]  # the members that this run finished
    failed: dict[str, str]
    unfinished: int  # stopped or never started
    steps: int  # taken in members that did not fail
    collected: bool


class EnsembleRun:
    """Every rank makes one, and calls `run`."""

    def __init__(
        self,
        job: Job,
        team: Team,
        stop: StopRequest,
        shard: tuple[int, int] = (0, 1),
        quiet: bool = False,
    ) -> None:
        job.require_numerics()
        self._job, self._team, self._stop = job, team, stop
        self._members = job.shard(*shard)
        self._folder = ResultsFolder(job.directory)
        self._tenancy = Tenancy(self._folder, job)
        self._progress = Progress(quiet or team.rank > 0)

    def run(self, threads: int | None = None) -> Report:
        try:
            return self._run(threads)
        finally:
            self._tenancy.end()

    def _run(self, threads: int | None) -> Report:
        team = self._team
        team.from_root(lambda: check_job(self._folder, self._job))
        surveys = team.from_each(lambda: (Seat.here(), self._survey()))
        tasks = sorted(
            (task for _, found in surveys for task in found), key=lambda task: task.index
        )
        placement = team.from_root(
            lambda: self._prepare([seat for seat, _ in surveys], tasks, threads)
        )
        workers = set(placement.threads)
        outcomes: dict[int, Outcome] = {}
        if team.rank == 0 and workers:
            dispatcher = Dispatcher(self._members, tasks, placement, self._progress, self._stop)
            with serving(team, dispatcher, workers - {0}):
                self._work(LocalLink(dispatcher))
            self._progress.close()
            outcomes = dispatcher.outcomes
        elif team.rank in workers:
            self._work(RemoteLink(team, self._stop))
        return team.from_root(lambda: self._conclude(tasks, outcomes))

    def _survey(self) -> list[Task]:
        """This rank's part of finding what is left. It tests finished members' checksums."""
        tasks = []
        for index in range(self._team.rank, len(self._members), self._team.size):
            member = self._members[index]
            file, work = MemberFile(self._folder, member), WorkFolder(self._folder, member)
            stored = file.inspect(thoroughly=not self._stop.reason)
            # Work beside a finished member is left from a kill; its worker will clear it away.
            if stored is not Stored.FINISHED or work.path.exists():
                work.check_ownership()
                tasks.append(Task(index, saved_step(file, work, stored)))
        return tasks

    def _prepare(self, seats: list[Seat], tasks: list[Task], threads: int | None) -> Placement:
        memory = max((memory_bytes(self._members[task.index].case) for task in tasks), default=1)
        # The estimate is generous, so refuse only what is well out of reach.
        if memory > 1.5 * (room := min(seat.memory for seat in seats)):
            raise InputError(
                f"{self._job.source}: a member needs about {size_text(memory)}, and there is "
                f"{size_text(room)}; lower numerics.particles or numerics.grid, or ask for more"
            )
        for note in [*advice(self._job), *self._tenancy.begin()]:
            self._progress.say(f"note: {note}")
        placement = Placement(seats, len(tasks), memory, threads)
        workers = placement.threads
        self._progress.say(_plan_text(len(self._members), len(tasks), len(seats), workers))
        if threads and workers and min(workers.values()) < threads:
            self._progress.say(f"note: there are too few free cores for --threads {threads}")
        return placement

    def _work(self, link: Link) -> None:
        from plankton_hpc.ensemble.member import MemberRun  # Spare ranks never load Numba.

        while task := link.take():
            if task.is_retry:
                time.sleep(_RETRY_SECONDS)
            member = self._members[task.index]
            link.report(MemberRun(self._job, member, link, self._stop).attempt())

    def _conclude(self, tasks: list[Task], outcomes: dict[int, Outcome]) -> Report:
        named = {self._members[index].name: outcome for index, outcome in outcomes.items()}
        failed = {
            name: outcome.reason for name, outcome in named.items() if outcome.state is State.FAILED
        }
        unfinished = len(tasks) - sum(
            outcome.state is not State.STOPPED for outcome in named.values()
        )
        collected = not failed and not unfinished and is_complete(self._folder, self._job)
        if collected:
            missing = collect(self._folder, self._job, thoroughly=False)
            failed, collected = dict.fromkeys(missing, "is missing from the summary"), not missing
        return Report(
            ran=[name for name, outcome in named.items() if outcome.state is State.DONE],
            failed=failed,
            unfinished=unfinished,
            steps=sum(outcome.steps for outcome in named.values()),
            collected=collected,
        )


def _plan_text(members: int, left: int, ranks: int, workers: dict[int, int]) -> str:
    if not left:
        return f"all {members} members are done already"
    fewest, most = min(workers.values()), max(workers.values())
    threads = f"{fewest} to {most} threads" if fewest < most else f"{most} thread{'s' * (most > 1)}"
    who = f"{len(workers)} of {ranks} ranks work, with {threads} each"
    who = who if ranks > 1 else f"one process works, with {threads}"
    return f"{left} of {members} members to run; {who}"
