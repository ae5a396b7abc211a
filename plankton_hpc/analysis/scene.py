"""A member at one step, as the rank that measures it sees it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Concatenate, ParamSpec, TypeVar

from plankton_hpc.job.members import Case
from plankton_hpc.simulation.crew import Crew
from plankton_hpc.simulation.stepper import Stepper

Value = TypeVar("Value")
Arguments = ParamSpec("Arguments")
Pause = Callable[[], None]


def carry_on() -> None:
    """A pause that never gives up."""


def ignore(warning: str) -> None:
    """For a caller that keeps no warnings."""


@dataclass(frozen=True)
class Scene:
    crew: Crew
    case: Case
    pause: Pause = carry_on  # may raise, to give a measure up
    warn: Callable[[str], None] = ignore

    @property
    def time(self) -> float:
        return self.case.schedule.time(self.crew.stepper.step)

    def call_with_pauses(
        self,
        work: Callable[Concatenate[Stepper, Pause, Arguments], Value],
        *arguments: Arguments.args,
        **named: Arguments.kwargs,
    ) -> Value:
        """`crew.call` for long work, whose ranks all call the `pause` that they get equally often.

        If the leader's own raises, all leave together, so the crew can still write a checkpoint.
        """
        watch = _Watch(self.pause)
        result: Value = self.crew.call(_until_given_up, watch, work, arguments, named)
        if watch.reason:
            raise watch.reason
        return result


class _GivenUpError(Exception):
    pass


class _Watch:
    """The leader's pause. The copies that other ranks get do nothing."""

    def __init__(self, pause: Pause = carry_on) -> None:
        self._pause = pause
        self.reason: Exception | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Watch, ()

    def gives_up(self) -> bool:
        try:
            self._pause()
        except Exception as reason:
            self.reason = reason
        return self.reason is not None


def _until_given_up(stepper: Stepper, watch: _Watch, work: Any, arguments: Any, named: Any) -> Any:
    def pause() -> None:
        if any(stepper.ranks.everyone(stepper.ranks.rank == 0 and watch.gives_up())):
            raise _GivenUpError

    try:
        return work(stepper, pause, *arguments, **named)
    except _GivenUpError:
        return None
