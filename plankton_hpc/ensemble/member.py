"""Running one member from wherever it was left to its end, or to a request to stop."""

import itertools
import time
from array import array
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext, suppress

import numpy as np

from plankton_hpc.analysis import measurements
from plankton_hpc.arrays import Floats, Groups
from plankton_hpc.ensemble.dispatch import Link, Outcome, State
from plankton_hpc.ensemble.stopping import StopRequest
from plankton_hpc.errors import DamagedFileError, InputError, Interrupted
from plankton_hpc.job.members import Job, Member
from plankton_hpc.kernels.support.jit import use_threads
from plankton_hpc.simulation.crew import Crew, Solo
from plankton_hpc.simulation.stepper import Stepper, make_stepper
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.member import MemberFile, Stored
from plankton_hpc.storage.work import Checkpoint, WorkFolder

_SLICE_SECONDS = 0.05  # How long the kernels run between looks at the clock and the signals.
_STATUS_SECONDS = 1.0

# Given a member and the leader's threads, it makes the stepper on each of the member's ranks.
Muster = Callable[[Member, int], AbstractContextManager[Crew]]


def muster_alone(member: Member, threads: int) -> AbstractContextManager[Crew]:
    return nullcontext(Solo(make_stepper(member, threads)))


class MemberRun:
    def __init__(
        self, job: Job, member: Member, link: Link, stop: StopRequest, muster: Muster = muster_alone
    ) -> None:
        self._muster = muster
        self._job, self._member, self._link, self._stop = job, member, link, stop
        self._case, self._schedule = member.case, member.case.schedule
        self._folder = ResultsFolder(job.directory)
        self._file = MemberFile(self._folder, member)
        self._work = WorkFolder(self._folder, member)
        self._rows = array("d")
        self._width = 2 + (2 * self._case.output.tracks if self._case.model.dimension == 2 else 0)
        self._first_step = self._step = self._saved_step = 0
        self._saved_at = self._noted_at = time.monotonic()

    def attempt(self) -> Outcome:
        """Never raises: whatever goes wrong is this member's failure alone."""
        lock = self._folder.lock(self._member)
        try:
            self._file.path.parent.mkdir(parents=True, exist_ok=True)
            if not lock.acquire(wait=False):
                return Outcome(State.BUSY)
            if lock.enforced:
                self._work.remove_leftovers()
            else:
                self._link.warn(
                    "this file system has no locks, so two runs at once may repeat work"
                )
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
            if self._file.inspect(thoroughly=True) is Stored.FINISHED:
                return Outcome(State.FOUND_DONE)
        is_plain = isinstance(error, FloatingPointError | OSError | InputError | DamagedFileError)
        reason = str(error) if is_plain else f"{type(error).__name__}: {error}"
        reason = f"{reason} (at t = {self._schedule.time(self._step):g})"
        self._work.note_status(self._step, reason)
        return Outcome(State.FAILED, reason)

    def _run(self) -> State:
        stored = self._file.inspect(thoroughly=True)
        if stored is Stored.FINISHED:
            self._work.remove()
            return State.FOUND_DONE
        self._work.path.mkdir(exist_ok=True)
        self._work.note_status(0)
        self._clear_the_way(stored)
        checkpoint = self._work.load_checkpoint(self._link.warn)
        use_threads(self._link.threads)
        measurements.warm_up(self._case)
        self._stop.check()
        with self._muster(self._member, self._link.threads) as crew:
            return self._lead(crew.stepper, checkpoint)

    def _lead(self, stepper: Stepper, checkpoint: Checkpoint | None) -> State:
        if checkpoint:
            stepper.restore(checkpoint.step, checkpoint.state)
            self._rows.frombytes(checkpoint.rows.tobytes())
            self._first_step = self._step = self._saved_step = checkpoint.step
        self._saved_at = time.monotonic()
        try:
            self._finish(stepper, self._step_to_the_end(stepper))
        except Interrupted:
            self._save(stepper)
            raise
        return State.DONE

    def _clear_the_way(self, stored: Stored) -> None:
        path, name = self._file.path, self._member.name
        if stored is Stored.DAMAGED:
            kept = self._folder.set_aside(path, "damaged")
            self._link.warn(f"{name} is damaged; kept as {kept}, and running it again")
        elif stored is Stored.SHORTER:
            self._file.unpack(self._work, self._pause)
            self._folder.set_aside(path, "superseded")
            kept = self._folder.root / "superseded"
            self._link.warn(f"members go on to the later t_end; their old files are kept in {kept}")

    def _step_to_the_end(self, stepper: Stepper) -> Groups:
        """Returns the last snapshot."""
        schedule, steps_in_slice = self._schedule, 1
        while True:
            if schedule.is_row(self._step):
                self._rows.frombytes(measurements.series_row(stepper, self._case).tobytes())
            if schedule.next_snapshot(self._step) == self._step:
                frame = measurements.snapshot(stepper, self._case, self._pause)
                if self._step == schedule.last:
                    return frame
                self._work.save_snapshot(self._step, frame)
                del frame
            self._between_slices(stepper)
            steps = min(steps_in_slice, schedule.next_event(self._step) - self._step)
            started = time.monotonic()
            stepper.advance(steps)
            self._step = stepper.step
            pace = _SLICE_SECONDS * steps / max(time.monotonic() - started, 1e-6)
            steps_in_slice = max(1, min(int(pace), 2 * steps_in_slice))

    def _between_slices(self, stepper: Stepper) -> None:
        self._pause()
        stepper.set_threads(self._link.threads)
        now = time.monotonic()
        if now - self._saved_at >= self._case.output.checkpoint_seconds:
            self._save(stepper)
        if now - self._noted_at >= _STATUS_SECONDS:
            self._work.note_status(self._step)
            self._noted_at = now

    def _pause(self) -> None:
        self._link.progress(self._step)
        self._stop.check()

    def _series(self) -> Floats:
        return np.array(self._rows).reshape(-1, self._width)

    def _checkpoint(self, stepper: Stepper) -> Checkpoint:
        rows = self._series()[: self._schedule.rows_before(self._step)]
        return Checkpoint(self._step, stepper.state(), rows)

    def _save(self, stepper: Stepper) -> None:
        if self._step > self._saved_step:
            measurements.series_row(stepper, self._case)  # Raises rather than save a broken state.
            self._work.save_checkpoint(self._checkpoint(stepper))
        self._saved_step, self._saved_at = self._step, time.monotonic()

    def _finish(self, stepper: Stepper, last_frame: Groups) -> None:
        times = self._schedule.times(self._schedule.rows)
        groups = measurements.series_groups(self._series(), times, self._case)
        groups["state"] = measurements.final_state(stepper, self._case)
        frames = itertools.chain(self._earlier_frames(), [last_frame])
        try:
            self._file.write(self._job.text, groups, frames, self._checkpoint(stepper))
        except (OSError, DamagedFileError):
            with suppress(OSError):  # A checkpoint is smaller, and may still fit.
                self._save(stepper)
            raise
        self._work.remove()

    def _earlier_frames(self) -> Iterator[Groups]:
        for step in self._schedule.planned:
            self._pause()
            yield self._work.load_snapshot(step)
