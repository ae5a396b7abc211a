"""Comparing the trial runs with a table of measured values."""

from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy import linalg

from plankton_hpc.arrays import Floats
from plankton_hpc.errors import InputError
from plankton_hpc.formulas.scope import nearest
from plankton_hpc.formulas.units import read_value
from plankton_hpc.job.members import Case, Job, Member
from plankton_hpc.lab.fitting.emulator import Emulator
from plankton_hpc.lab.fitting.likelihood import Prediction
from plankton_hpc.lab.fitting.posterior import Inference
from plankton_hpc.lab.fitting.recorded import Recorded
from plankton_hpc.reading.measured_tables import RELATIVE, read_measured_table
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.member import MemberFile


class TableComparison:
    """Values are [..., 1, row], each in units of its row's error."""

    advice = (
        "look at comparison.png, and check the units, the errors, the fixed keys and the ranges"
    )

    def __init__(self, job: Job, path: Path) -> None:
        self._job, self.source, self.table = job, path, read_measured_table(path)
        self._trials: dict[str, list[Case]] = defaultdict(list)  # by the case's name without them
        for case in job.cases:
            self._trials[case.name.rpartition(",")[0] or case.family].append(case)
        self.cases = [self._case_of(row.case, row.where) for row in self.table.rows]
        self.curves = self._curves()
        self.errors = np.array([row.error for row in self.table.rows])
        self.observed = np.array([[row.value / row.error for row in self.table.rows]])
        for trial in (0, -1):
            self._values(trial, None)
        unused = [name for name in self._trials if name not in self.cases]
        self.warnings = self.table.warnings + [
            f"{path} has no row for the case {name}, whose trials are run for nothing"
            for name in unused
        ]

    def _case_of(self, name: str, where: str) -> str:
        if not name and len(self._trials) == 1:
            return next(iter(self._trials))
        if name not in self._trials:
            name = ",".join(map(_as_swept, name.split(",")))
        if name not in self._trials:
            what = f"{name[:40]!r} is not a case of the job" if name else "names no case"
            raise InputError(f"{where}: {what}; {nearest(name, self._trials)}")
        return name

    def _curves(self) -> list[list[int]]:
        """The rows of each series, and of each profile at one time."""
        curves = defaultdict(list)
        for index, (case, row) in enumerate(zip(self.cases, self.table.rows, strict=True)):
            time = None if np.isnan(row.place) else row.time
            curves[case, row.quantity, row.unit, time].append(index)
        for (_, _, unit, _), (first, *others) in curves.items():
            if unit.text == RELATIVE and not others:
                where = self.table.rows[first].where
                raise InputError(f"{where}: is relative, but the only value of its curve; add more")
        return list(curves.values())

    def of_trials(self) -> Floats:
        """[run, 1, row]. A run is one replica of one trial, in all of its cases."""
        assert self._job.fit
        runs = np.ndindex(self._job.fit.trials, self._job.replicas)
        return np.array(
            [[self._finite(trial, self._values(trial, replica))] for trial, replica in runs]
        )

    def _values(self, trial: int, replica: int | None) -> Floats:
        folder, recorded = ResultsFolder(self._job.directory), {}
        for name in dict.fromkeys(self.cases):
            case = self._trials[name][trial]
            file = (
                None
                if replica is None
                else MemberFile(folder, Member(case, replica, self._job.seed))
            )
            recorded[name] = Recorded(case, self.table, file)
        pairs = zip(self.cases, self.table.rows, strict=True)
        values = np.array([recorded[name](row) for name, row in pairs]) / self.errors
        for rows in self.curves:
            if self.table.rows[rows[0]].unit.text == RELATIVE:
                # Near the fit this is the scale of least squares, yet it does not follow the shape.
                size = np.linalg.norm(values[rows]) or np.nan
                values[rows] *= np.linalg.norm(self.observed[0, rows]) / size
        return values

    def _finite(self, trial: int, values: Floats) -> Floats:
        for index in np.flatnonzero(~np.isfinite(values)):
            row, case = self.table.rows[index], self._trials[self.cases[index]][trial]
            raise InputError(
                f"{row.where}: {row.quantity} has no value there in {case.name}; remove the row, "
                "or narrow the ranges and fit again with a new --output"
            )
        return values

    def learn(self, shares: Floats, values: Floats) -> Inference:
        return Inference(shares, values, _GaussianErrors)


def _as_swept(label: str) -> str:
    """`K=2 uM` as a swept case is named, in SI."""
    key, _, text = label.partition("=")
    value = read_value(text.strip())
    return f"{key.strip()}={value.number:.12g}" if value else label


class _GaussianErrors:
    """A `Likelihood`: the measurements' own errors, and the runs' scatter about the emulator."""

    def __init__(self, shares: Floats, values: Floats) -> None:
        self._emulator = Emulator(shares, values)
        root = np.linalg.cholesky(self._emulator.scatter + np.eye(values.shape[-1]))
        self._whiten = linalg.solve_triangular(root, np.eye(len(root)), lower=True).T
        self._whitened = self._emulator.transformed(self._whiten)

    def __call__(self, observed: Floats, shares: Floats) -> Floats:
        predicted, measured = self._whitened(shares)[:, 0], observed[:, 0] @ self._whiten
        centre = predicted.mean(axis=0)  # Differences from it keep their digits.
        predicted, measured = predicted - centre, measured - centre
        return np.asarray(measured @ predicted.T - np.sum(predicted**2, axis=1) / 2)

    def predict(self, observed: Floats, share: Floats) -> Prediction:
        expected = self._emulator(share[None])[0]
        misfit = float(np.mean(((observed - expected) @ self._whiten) ** 2))
        return Prediction(misfit, expected, np.sqrt(np.diag(self._emulator.scatter))[None])

    def observe(self, run: Floats, generator: np.random.Generator) -> Floats:
        return generator.normal(run)
