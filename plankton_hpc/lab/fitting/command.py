"""`fit`: run the trials that are left, then infer and write."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from plankton_hpc.arguments import PathLike, path_of
from plankton_hpc.ensemble.calling import run_to_end
from plankton_hpc.errors import InputError, plain_errors
from plankton_hpc.extras import lab_library
from plankton_hpc.job.keys import overridden, split_key
from plankton_hpc.job.members import Job, require_job
from plankton_hpc.lab.fitting import figures
from plankton_hpc.lab.fitting.posterior import Inference
from plankton_hpc.lab.fitting.result import FitResult
from plankton_hpc.lab.fitting.summary import SpectrumSummary
from plankton_hpc.lab.fitting.tabulated import TableComparison
from plankton_hpc.locks import FileLock
from plankton_hpc.reading.trees import without
from plankton_hpc.storage.durable import write_text
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.measured import read_measured
from plankton_hpc.storage.tables import write_csv

_SAMPLES = 4000
_TABLES = (".csv", ".tsv", ".txt", ".xlsx")


def fit(
    job: Job,
    measured: PathLike | None = None,
    *,
    threads: int | None = None,
    quiet: bool = False,
    mpi: bool = True,
) -> dict[str, Any] | None:
    """Run what is left of a job's trials as `run_job` does, and fit its `fit` section's keys.

    `measured` takes the place of the section's data. Returns what `--json` prints; under
    `mpirun`, call it on all ranks, of which all but rank 0 get None.
    """
    prepared = PreparedFit(job, measured)
    return prepared.infer_and_write() if run_to_end(job, threads, quiet, mpi) else None


def learn_from_trials(job: Job, summary: SpectrumSummary | TableComparison) -> Inference:
    """The trials must be finished. What is learnt can fit any data that were measured alike."""
    assert job.fit
    return summary.learn(np.repeat(job.fit.shares(), job.replicas, axis=0), summary.of_trials())


class PreparedFit:
    """A fit whose job and data have been checked, before any time is spent on its trials."""

    def __init__(self, job: Job, measured: PathLike | None) -> None:
        require_job(job)
        if job.fit is None:
            raise InputError(
                f"{job.source}: fit: is missing; add the like of `fit: {{measured: measured, "
                "keys: {model.delta: {from: 3e-4, to: 1e-2, log: true}}}`"
            )
        job.require_numerics()
        lab_library("sklearn.covariance", "`fit`")
        self._job, self._section = job, job.fit
        path = path_of(measured or job.fit.measured, "measured")
        is_table = path.suffix.lower() in _TABLES or (path.is_file() and path.suffix != ".h5")
        self.summary = (
            TableComparison(job, path)
            if is_table and not path.is_dir()
            else SpectrumSummary(job, read_measured(path))
        )

    def infer_and_write(self) -> dict[str, Any]:
        root = self._job.directory
        with plain_errors():
            inference = learn_from_trials(self._job, self.summary)
            result = FitResult.of(self._section, inference, self.summary.observed)
            with FileLock(root / ".fit.lock"):
                return self._write(root / "fit", result)

    def _write(self, folder: Path, result: FitResult) -> dict[str, Any]:
        notes = []
        if folder.exists():  # Its best job may have been edited since.
            kept = ResultsFolder(folder.parent).set_aside(folder, "superseded")
            notes.append(f"the earlier fit is kept as {kept}")
        folder.mkdir()
        _write_draws(folder / "posterior.csv", result)
        self._write_best_job(folder / "best.yaml", result)
        if isinstance(self.summary, TableComparison):
            _write_comparison(folder / "comparison.csv", result, self.summary)
        figures.draw(folder, result, self.summary)
        report = {
            "directory": str(folder),
            "measured": str(self.summary.source),
            "best_job": str(folder / "best.yaml"),
            "trials": result.section.trials,
            "keys": result.keys(),
            "misfit": result.prediction.misfit,
            "misfit_limit": result.misfit_limit,
            "looks_like_a_run": result.looks_like_a_run,
            "warnings": [*self.summary.warnings, *result.warnings(self.summary.advice)],
            "notes": notes,
        }
        write_text(folder / "fit.json", json.dumps(report, indent=2) + "\n")
        return report

    def _write_best_job(self, path: Path, result: FitResult) -> None:
        job, best = self._job, result.section.values(result.posterior.best())
        tree = job.cases[0].typed | {"ensemble": {"seed": job.seed, "replicas": job.replicas}}
        if len(job.cases) > result.section.trials:  # Its own cases stay.
            tree = job.typed
            for own in (
                ("fit",),
                ("format_version",),
                ("ensemble", "chosen"),
                ("output", "directory"),
            ):
                tree = without(tree, own)
        for key, value in best.items():
            tree = overridden(tree, split_key(key), value)
        for name, content in job.attachments.items():
            (path.parent / name).parent.mkdir(exist_ok=True)
            (path.parent / name).write_bytes(content)
        heading = "# The job of a fit, at its best values. fit.json has their intervals.\n"
        text = yaml.safe_dump(tree, sort_keys=False, default_flow_style=None, allow_unicode=True)
        write_text(path, heading + text)


def _write_comparison(path: Path, result: FitResult, summary: TableComparison) -> None:
    fitted = (result.prediction.expected[0] * summary.errors).tolist()
    units = summary.table.time_unit.text, summary.table.place_unit.text
    time, place = (f" ({unit})" * bool(unit) for unit in units)
    rows = [
        {
            "case": case,
            f"time{time}": row.time,
            f"place{place}": row.place,
            "quantity": row.quantity,
        }
        | {"value": row.value, "error": row.error, "fitted": value, "unit": row.unit.text}
        for case, row, value in zip(summary.cases, summary.table.rows, fitted, strict=True)
    ]
    write_csv(path, list(rows[0]), rows)


def _write_draws(path: Path, result: FitResult) -> None:
    spans, draws = result.section.keys, result.posterior.samples(_SAMPLES)
    columns = {f"{key} ({span.unit})" if span.unit else key: span for key, span in spans.items()}
    rows = (
        {name: float(columns[name].at(share)) for name, share in zip(columns, draw, strict=True)}
        for draw in draws
    )
    write_csv(path, list(columns), rows)
