"""Running one member from wherever it was left to its end, or to a request to stop."""

import itertools
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress

from plankton_hpc.analysis import measurements
from plankton_hpc.arrays import Groups
from plankton_hpc.ensemble.dispatch import DispatcherClient, Outcome, State
from plankton_hpc.ensemble.recorder import Recorder
from plankton_hpc.ensemble.stopping import StopRequest
from plankton_hpc.errors import DamagedFileError, InputError, Interrupted
from plankton_hpc.job.members import Job, Member
from plankton_hpc.kernels.support.threads import use_threads
from plankton_hpc.simulation.rank_group import RankGroup, SingleRank
from plankton_hpc.simulation.stepper import Stepper, make_stepper
from plankton_hpc.storage.checkpoint import Checkpoint
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.member import FileState, MemberFile
from plankton_hpc.storage.work import WorkFolder

_SLICE_SECONDS = 0.05  # How long the kernels run between looks at the clock and the signals.
_STATUS_SECONDS = 1.0

# Makes the stepper on each of a member's ranks, given the member and the leader's threads.
RankGroupFactory = Callable[[Member, int], AbstractContextManager[RankGroup]]


def single_rank(member: Member, threads: int) -> AbstractContextManager[RankGroup]:
    return nullcontext(SingleRank(make_stepper(member, threads)))


def _advance(stepper: Stepper, steps: int, threads: int) -> None:
    stepper.set_threads(threads)
    stepper.advance(steps)


class MemberRun:
    def __init__(
        self,
        job: Job,
        member: Member,
        client: DispatcherClient,
        stop: StopRequest,
        open_ranks: RankGroupFactory = single_rank,
    ) -> None:
        self._job, self._member, self._client, self._stop = job, member, client, stop
        self._open_ranks = open_ranks
        self._case, self._schedule = member.case, member.case.schedule
        self._folder = ResultsFolder(job.directory)
        self._file = MemberFile(self._folder, member)
        self._work = WorkFolder(self._folder, member)
        self._first_step = self._step = self._saved_step = 0
        self._saved_at = self._noted_at = time.monotonic()

    def attempt(self) -> Outcome:
        """Never raises: whatever goes wrong is this member's failure alone."""
        lock = self._folder.lock(self._member)
        try:
            self._file.path.parent.mkdir(parents=True, exist_ok=True)
            if not lock.acquire(wait=False):
                return Outcome(State.BUSY)
            if lock.caveat:
                self._client.warn(lock.caveat)
            else:
                self._work.remove_leftovers()
            state = self._run()
            return Outcome(state, steps=self._step - self._first_step)
        except Interrupted:
            return Outcome(State.STOPPED, self._stop.reason or "", self._step - self._first_step)
        except Exception as error:
            return self._failed(error)
        finally:
            lock.release()

    def _failed(self, error: Exception) -> Outcome:
        # With no locks, another run may have finished the member and cleared its work away.
        with suppress(InputError, OSError):
            if self._file.inspect(thoroughly=True) is FileState.FINISHED:
                return Outcome(State.FOUND_DONE)
        is_plain = isinstance(error, FloatingPointError | OSError | InputError | DamagedFileError)
        reason = str(error) if is_plain else f"{type(error).__name__}: {error}"
        reason = f"{reason} (at t = {self._schedule.time(self._step):g})"
        self._work.note_status(self._step, reason)
        return Outcome(State.FAILED, reason)

    def _run(self) -> State:
        stored = self._file.inspect(thoroughly=True)
        if stored is FileState.FINISHED:
            self._work.remove()
            return State.FOUND_DONE
        self._work.path.mkdir(exist_ok=True)
        self._work.note_status(0)
        checkpoint = self._starting_point(stored)
        use_threads(self._client.threads)
        measurements.warm_up(self._case)
        self._stop.check()
        with self._open_ranks(self._member, self._client.threads) as ranks:
            recorder = Recorder(ranks, self._case, self._client.warn)
            if checkpoint:
                recorder.resume(checkpoint)
                self._first_step = self._step = self._saved_step = checkpoint.step
            self._saved_at = time.monotonic()
            try:
                self._finish(recorder, self._step_to_the_end(ranks, recorder))
            except Interrupted:
                self._save(recorder)
                raise
        return State.DONE

    def _starting_point(self, stored: FileState) -> Checkpoint | None:
        if stored is FileState.DAMAGED:
            kept = self._folder.set_aside(self._file.path, "damaged")
            self._client.warn(
                f"{self._member.name} is damaged; kept as {kept}, and running it again"
            )
        checkpoint = self._work.load_checkpoint(self._client.warn)
        if stored is not FileState.SHORTER:
            return checkpoint
        kept = self._folder.root / "superseded"
        self._client.warn(
            f"members go on to the later t_end; their old files will be kept in {kept}"
        )
        if checkpoint and checkpoint.step >= self._file.last_step():
            return checkpoint
        return self._file.unpack(self._work, measurements.framed(self._case), self._poll)

    def _step_to_the_end(self, ranks: RankGroup, recorder: Recorder) -> Groups:
        """Returns the last snapshot."""
        schedule, steps_in_slice = self._schedule, 1
        while True:
            if schedule.is_row(self._step):
                recorder.add_row()
            if self._step == schedule.last:
                return recorder.snapshot(self._poll)
            if self._step == schedule.next_snapshot(self._step):
                self._work.save_snapshot(self._step, recorder.snapshot(self._poll))
            self._between_slices(recorder)
            steps = min(steps_in_slice, schedule.next_event(self._step) - self._step)
            started = time.monotonic()
            try:
                ranks.call(_advance, steps, self._client.threads)
            finally:  # A failure names its own time.
                self._step = ranks.stepper.step
            pace = _SLICE_SECONDS * steps / max(time.monotonic() - started, 1e-6)
            steps_in_slice = max(1, min(int(pace), 2 * steps_in_slice))

    def _between_slices(self, recorder: Recorder) -> None:
        self._poll()
        now = time.monotonic()
        if now - self._saved_at >= self._case.output.checkpoint_seconds:
            self._save(recorder)
        if now - self._noted_at >= _STATUS_SECONDS:
            self._work.note_status(self._step)
            self._noted_at = now

    def _poll(self) -> None:
        self._client.progress(self._step)
        self._stop.check()

    def _save(self, recorder: Recorder) -> None:
        if self._step > self._saved_step:
            recorder.check_soundness()
            with recorder.checkpoint() as checkpoint:
                self._work.save_checkpoint(checkpoint)
        self._saved_step, self._saved_at = self._step, time.monotonic()

    def _finish(self, recorder: Recorder, last_frame: Groups) -> None:
        frames = itertools.chain(self._earlier_frames(), [last_frame])
        try:
            with recorder.checkpoint() as end:
                self._file.write(
                    self._job, recorder.final_groups(), frames, end, recorder.warnings()
                )
        except (OSError, DamagedFileError):
            with suppress(OSError):  # A checkpoint is smaller, and may still fit.
                self._save(recorder)
            raise
        self._work.remove()

    def _earlier_frames(self) -> Iterator[Groups]:
        for step in self._schedule.planned:
            self._poll()
            yield measurements.with_chance(self._work.load_snapshot(step), self._case)
