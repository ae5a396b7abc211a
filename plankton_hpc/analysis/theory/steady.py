"""The uniform steady state that lies nearest to the start."""

import warnings

import numpy as np

from plankton_hpc.analysis.theory.uniform import NoLinearTheory, UniformModel
from plankton_hpc.arrays import Floats

_BALANCED = 1e-11  # a net rate, over the sum of the sizes of its terms
_VANISHED = 1e-9  # of the most that there has been
_SINGULAR = 1e-13
_NEWTON_STEPS, _TIME_STEPS, _RESTARTS = 120, 1500, 6


def steady_state(uniform: UniformModel) -> Floats:
    """In the order of the model's `variables`.

    Newton's method runs from the start, and from along the course that the even mixture takes. So
    it finds unstable states too, and keeps every amount that the model conserves.
    """
    if not uniform.variables:
        raise NoLinearTheory("it has no species, and no chemical that changes")
    mixture = _Mixture(uniform)
    if mixture.is_steady(mixture.start):
        return mixture.start
    course = mixture.course()
    guesses = course[np.unique(np.linspace(0, len(course) - 1, _RESTARTS).astype(int))]
    roots = [root for root in map(mixture.root_from, guesses) if root is not None]
    if not roots:
        raise NoLinearTheory(_why_none(uniform, mixture, course))
    sizes = np.abs(mixture.start) + np.abs(roots) + 1e-300
    return roots[int(np.linalg.norm((roots - mixture.start) / sizes, axis=1).argmin())]


class _Mixture:
    """The ordinary differential equations of the model, well mixed."""

    def __init__(self, uniform: UniformModel) -> None:
        rates, self.start = uniform.rates(), uniform.start()
        self._rates = uniform.with_slopes(rates, list(rates))
        self.is_field = np.array([variable.is_field for variable in uniform.variables], dtype=bool)
        rates_at_start = self._rates(self.start[:, None])[0][:, 0]
        for variable, *values in zip(uniform.variables, self.start, rates_at_start, strict=True):
            if not np.isfinite(values).all():
                raise NoLinearTheory(f"{variable.name}, or its rate, is not finite at the start")

    def rates(self, point: Floats) -> tuple[Floats, Floats]:
        """And their Jacobian. As in a run, no formula sees a negative field."""
        values, slopes = self._rates(np.where(self.is_field & (point < 0), 0, point)[:, None])
        return values[:, 0], np.where(np.isfinite(slopes), slopes, 0)[:, :, 0]

    def is_steady(self, point: Floats, tolerance: float = _BALANCED) -> bool:
        rates, jacobian = self.rates(point)
        return bool((np.abs(rates) <= tolerance * np.abs(jacobian) @ np.abs(point)).all())

    def has_vanished(self, point: Floats, most: Floats) -> Floats:
        return np.asarray(self.is_field & (point < _VANISHED * most))

    def root_from(self, point: Floats) -> Floats | None:
        """None if there is none nearby, or only one in which a field has vanished."""
        most = np.maximum(np.abs(self.start), np.abs(point))
        for _ in range(_NEWTON_STEPS):
            if not np.isfinite(point).all() or self.has_vanished(point, most).any():
                return None
            was_steady, point = self.is_steady(point), point + self._newton_step(point)
            point[~self.is_field & (np.abs(point) < 1e-13 * most)] = 0
            if was_steady:  # The one further step leaves only round-off.
                return point
            most = np.maximum(most, np.abs(point) * ~self.is_field)
        return None

    def _newton_step(self, point: Floats) -> Floats:
        """It keeps what is conserved. No field more than halves or doubles, to pass no nearer root.

        Each equation is scaled by its own terms, so a fast one does not swamp a slow one.
        """
        rates, jacobian = self.rates(point)
        terms = np.abs(jacobian) @ np.abs(point) + np.abs(rates)
        with np.errstate(all="ignore"):
            # A variable at 0 takes the size at which it would matter to some equation.
            felt = np.where(terms[:, None] > 0, terms[:, None] / np.abs(jacobian), np.inf).min(
                axis=0
            )
        size = np.where(point != 0, np.abs(point), np.where(np.isfinite(felt), felt, 1))
        scaled = jacobian * size
        terms = np.where(scaled.any(axis=1), np.abs(scaled).max(axis=1), 1)
        scaled /= terms[:, None]
        left, strengths, _ = np.linalg.svd(scaled)
        sums = left[:, strengths < _SINGULAR].T
        conserved = np.where(np.abs(sums) > 1e-9, sums, 0) * size / terms
        conserved /= np.abs(conserved).max(axis=1, keepdims=True)
        wanted = np.append(-rates / terms, np.zeros(len(conserved)))
        step: Floats = size * np.linalg.lstsq(np.vstack([scaled, conserved]), wanted)[0]
        step[(point == 0) & ((self.is_field & (step < 0)) | (np.abs(step) < 1e-13 * size))] = 0
        is_positive = self.is_field & (point > 0)
        shares = step[is_positive] / point[is_positive]
        return step / max(1, shares.max(initial=0), -2 * shares.min(initial=0))

    def course(self) -> Floats:
        """[time, variable], until it settles, a field vanishes, or it has gone on for long."""
        from scipy.integrate import LSODA  # Slow to import.

        solver = LSODA(
            lambda _, point: self.rates(point)[0],
            0,
            self.start,
            1e15,
            first_step=1e-12,
            rtol=1e-6,
            atol=np.where(self.start == 0, 1e-30, 1e-3 * _VANISHED * np.abs(self.start)),
            jac=lambda _, point: self.rates(point)[1],
        )
        points, most = [self.start], self.start
        with warnings.catch_warnings(action="ignore"):  # A failed step just ends the course.
            while len(points) < _TIME_STEPS and not solver.step() and np.isfinite(solver.y).all():
                points.append(solver.y)
                most = np.maximum(most, solver.y)
                has_ended = self.is_steady(solver.y, 1e-5) or solver.status != "running"
                if has_ended or self.has_vanished(solver.y, most).any():
                    break
        return np.array(points)


def _why_none(uniform: UniformModel, mixture: _Mixture, course: Floats) -> str:
    end, names = course[-1], [variable.name for variable in uniform.variables]
    for index in np.flatnonzero(mixture.has_vanished(end, 1e3 * course.max(axis=0))):
        fate = "runs out" if names[index] in uniform.chemicals else "dies out"
        return f"{names[index]} {fate} from this start, and so reaches no uniform steady state"
    halfway = course[len(course) // 2]
    growing = [name for name, a, b in zip(names, halfway, end, strict=True) if abs(b) > 2 * abs(a)]
    is_highest = np.abs(course).argmax(axis=0).max() == len(course) - 1
    if growing and is_highest and not mixture.is_steady(end, 1e-3):
        verb = "grow" if growing[1:] else "grows"
        return f"{' and '.join(growing)} {verb} without limit, so there is no uniform steady state"
    return "no uniform steady state was found; start the job nearer to one, if it has any"
