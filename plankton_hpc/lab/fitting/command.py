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
from plankton_hpc.locks import FileLock
from plankton_hpc.storage.durable import write_text
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.measured import read_measured
from plankton_hpc.storage.tables import write_csv

_SAMPLES = 4000


def fit(
    job: Job,
    measured: PathLike | None = None,
    *,
    threads: int | None = None,
    quiet: bool = False,
    mpi: bool = True,
) -> dict[str, Any] | None:
    """Run what is left of a job's trials as `run_job` does, and fit its `fit` section's keys.

    `measured` takes the place of the section's folder. Returns what `--json` prints; under
    `mpirun`, call it on all ranks, of which all but rank 0 get None.
    """
    prepared = PreparedFit(job, measured)
    return prepared.infer_and_write() if run_to_end(job, threads, quiet, mpi) else None


def learn_from_trials(job: Job, summary: SpectrumSummary) -> Inference:
    """The trials must be finished. What is learnt can fit any folder that was measured alike."""
    assert job.fit
    folder = ResultsFolder(job.directory)
    power = np.array([summary.of_run(folder, member) for member in job.members])
    shares = np.repeat(job.fit.shares(), job.replicas, axis=0)
    return Inference(shares, power, summary.k, summary.waves)


class PreparedFit:
    """A fit whose job and data have been checked, before any time is spent on its trials."""

    def __init__(self, job: Job, measured: PathLike | None) -> None:
        require_job(job)
        if any(case.is_equations for case in job.cases):
            raise InputError(
                f"{job.source}: is written as equations, and `fit` covers only the paper's form; "
                "to compare values of a constant, sweep it with `ensemble.sweep`"
            )
        if job.fit is None:
            raise InputError(
                f"{job.source}: fit: is missing; add the like of `fit: {{measured: measured, "
                "keys: {model.delta: {from: 3e-4, to: 1e-2, log: true}}}`"
            )
        job.require_numerics()
        lab_library("sklearn.covariance", "`fit`")
        self._job, self._section = job, job.fit
        self._measured = read_measured(path_of(measured or job.fit.measured, "measured"))
        self.summary = SpectrumSummary(job, self._measured)

    def infer_and_write(self) -> dict[str, Any]:
        root = self._job.directory
        with plain_errors():
            inference = learn_from_trials(self._job, self.summary)
            result = FitResult.of(self._section, inference, self.summary.of_data(self._measured))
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
        figures.draw(folder, result, self.summary, self._measured)
        report = {
            "directory": str(folder),
            "measured": str(self._measured.folder),
            "best_job": str(folder / "best.yaml"),
            "trials": result.section.trials,
            "keys": result.keys(),
            "misfit": result.prediction.misfit,
            "misfit_limit": result.misfit_limit,
            "looks_like_a_run": result.looks_like_a_run,
            "warnings": [*self.summary.warnings, *result.warnings()],
            "notes": notes,
        }
        write_text(folder / "fit.json", json.dumps(report, indent=2) + "\n")
        return report

    def _write_best_job(self, path: Path, result: FitResult) -> None:
        job, best = self._job, result.section.values(result.posterior.best())
        tree = job.cases[0].typed | {"ensemble": {"seed": job.seed, "replicas": job.replicas}}
        for key, value in best.items():
            tree = overridden(tree, split_key(key), value)
        for name, content in job.attachments.items():
            (path.parent / name).parent.mkdir(exist_ok=True)
            (path.parent / name).write_bytes(content)
        heading = "# The job of a fit, at its best values. fit.json has their intervals.\n"
        write_text(path, heading + yaml.safe_dump(tree, sort_keys=False, default_flow_style=None))


def _write_draws(path: Path, result: FitResult) -> None:
    spans, draws = result.section.keys, result.posterior.samples(_SAMPLES)
    columns = {f"{key} ({span.unit})" if span.unit else key: span for key, span in spans.items()}
    rows = (
        {name: float(columns[name].at(share)) for name, share in zip(columns, draw, strict=True)}
        for draw in draws
    )
    write_csv(path, list(columns), rows)
