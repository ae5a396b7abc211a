"""One member, stepped by hand."""

import functools
import operator
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from plankton_hpc.analysis.diagnostics.species import cell_table
from plankton_hpc.api.driver import uninterrupted
from plankton_hpc.api.initial_state import initial_state, names_of, new_field, only
from plankton_hpc.arguments import count_or_none, whole_number
from plankton_hpc.arrays import Array, Floats
from plankton_hpc.errors import InputError
from plankton_hpc.job.members import Case, Job, Member, require_job
from plankton_hpc.results.reader import case_named
from plankton_hpc.simulation.initial import InitialState
from plankton_hpc.simulation.stepper import Stepper, make_stepper

Value = TypeVar("Value")

_SLICE_SECONDS = 0.05  # How long the steps go on after an interrupt, about.
_LIVE = ("_lock", "_stepper")  # A copy makes its own.


class Simulation:
    """One member, stepped by hand. It gives the same bits as in a run, and writes nothing.

    `positions`, `headings` and `chemical` replace those of the job's start. An interrupt leaves it
    at a whole step. It can be copied, pickled, and used from any thread or process.
    """

    def __init__(
        self,
        job: Job,
        case: str | None = None,
        replica: int = 0,
        *,
        threads: int | None = None,
        positions: ArrayLike | None = None,
        headings: ArrayLike | None = None,
        chemical: ArrayLike | None = None,
    ) -> None:
        require_job(job).require_numerics()
        chosen, initial = initial_state(case_named(job, case), positions, headings, chemical)
        member = Member(chosen, whole_number("replica", replica, 0), job.seed)
        self._begin(member, count_or_none("threads", threads), initial)

    def _begin(self, member: Member, threads: int | None, initial: InitialState) -> None:
        # A given field decides which waves the solver keeps, so a copy needs it too.
        self._arguments = member, threads, InitialState(chemical=initial.chemical)
        self._case, self._lock = member.case, threading.Lock()
        self._stepper = uninterrupted(lambda: make_stepper(member, threads, initial=initial))

    def _use(self, work: Callable[[Stepper], Value]) -> Value:
        def locked() -> Value:
            with self._lock:
                self._stepper.set_threads(self._arguments[1])
                return work(self._stepper)

        return uninterrupted(locked)

    def __getstate__(self) -> Any:
        attributes = {key: value for key, value in vars(self).items() if key not in _LIVE}
        return attributes, self._use(_progress)

    def __setstate__(self, state: Any) -> None:
        attributes, progress = state
        vars(self).update(attributes)
        self._begin(*self._arguments)
        self._use(lambda stepper: stepper.restore(*progress))

    def step(self, count: int = 1) -> None:
        """Advance by `count` steps of dt; `t_end` is no limit."""
        left = whole_number("count", count, 0)
        while left:
            left -= self._use(functools.partial(_advance_a_slice, most=left))

    @property
    def time(self) -> float:
        return self._case.schedule.time(self._use(lambda stepper: stepper.step))

    def field(self, name: str) -> Floats:
        """A copy of a chemical, or of a species' density, at the nodes: [z, y, x], [y, x] or [x].

        In the paper's form they are named `chemical` and `density`.
        """
        is_chemical = self._named(name, "chemicals", "species") in names_of(self._case, "chemicals")
        read = operator.methodcaller("chemical" if is_chemical else "density")
        values: Floats = self._use(lambda stepper: read(stepper.select(name)))
        return self._case.box.rearranged(values, self._case.grid)

    def set_field(self, name: str, array: ArrayLike) -> None:
        """Replace a chemical. Its budget does not count the change."""
        values = new_field(self._case, self._named(name, "chemicals"), array)
        member, threads, initial = self._arguments
        if initial.chemical is None and not self._case.is_equations:
            # The solver must be one that keeps all the waves of any field.
            step, state = self._use(_progress)
            self._begin(member, threads, InitialState(chemical=values))
            fresh = self._use(_progress)[1]
            state |= {"field": fresh["field"]} if "field" in fresh else {}
            self._use(lambda stepper: stepper.restore(step, state))
        self._use(lambda stepper: stepper.select(name).set_chemical(values))

    def cells(self, name: str) -> dict[str, Floats]:
        """A species' particles, oldest first: `position`, `heading`, `weight` and each state."""
        if not self._case.model.has_particles:
            raise InputError("name: the 1D model has no particles")
        self._named(name, "species")
        return self._use(lambda stepper: _cells(self._case, stepper.select(name), name))

    def _named(self, name: str, *parts: str) -> str:
        names = [each for part in parts for each in names_of(self._case, part)]
        if not isinstance(name, str) or name not in names:
            raise InputError(f"name: is {name!r:.60}; choose from {', '.join(names) or 'none'}")
        return name

    @property
    def chemical(self) -> Floats:
        """The `field` of the model's one chemical."""
        return self.field(only(self._case, "chemicals", "chemical"))

    @property
    def density(self) -> Floats:
        """The `field` of its one species."""
        return self.field(only(self._case, "species", "density"))

    @property
    def positions(self) -> Floats:
        """[particle, axis], in the particles' original order. The 1D model has none: (0, 2)."""
        only(self._case, "species", "positions")
        positions = self._use(lambda stepper: stepper.positions())
        return np.empty((0, 2)) if positions is None else positions

    @property
    def headings(self) -> Floats:
        """Unit vectors, in the same shape; NaN for a cell whose speed is 0."""
        only(self._case, "species", "headings")
        return self._use(_headings)


def _headings(stepper: Stepper) -> Floats:
    if (velocities := stepper.velocities()) is None:
        return np.empty((0, 2))
    with np.errstate(invalid="ignore"):
        return velocities / np.hypot.reduce(velocities, axis=1, keepdims=True)


def _cells(case: Case, stepper: Any, name: str) -> dict[str, Floats]:
    states = list(case.system.species[name].states) if case.is_equations else []
    table, dimension = cell_table(stepper, states), case.model.dimension
    return {
        "position": table[:, 1 : 1 + dimension],
        "heading": _headings(stepper),
        "weight": np.full(len(table), stepper.populations[0].weight),
    } | dict(zip(states, table.T[1 + dimension :], strict=True))


def _progress(stepper: Stepper) -> tuple[int, dict[str, Array]]:
    return stepper.step, {name: values.copy() for name, values in stepper.state().items()}


def _advance_a_slice(stepper: Stepper, most: int) -> int:
    """Returns how many steps it took."""
    deadline, taken = time.monotonic() + _SLICE_SECONDS, 0
    while taken < most and (not taken or time.monotonic() < deadline):
        steps = min(1 + taken // 2, most - taken)
        stepper.advance(steps)
        taken += steps
    return taken
