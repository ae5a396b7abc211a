"""Fit many synthetic tables with table.yaml, and count how often the intervals hold the truth.

    python jobs/fit/calibrate_table.py [--tables 100] [--seed 3]

Each table comes from a hidden run, with its own three constants drawn evenly from the ranges, and
has errors added. Exits with 1 unless each constant's 90% intervals hold the truth 80% to 98% of the
time, and average under half of its range. `--example` prints the table that table.csv holds.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np

import plankton_hpc
from plankton_hpc.lab.fitting.command import learn_from_trials
from plankton_hpc.lab.fitting.result import FitResult
from plankton_hpc.lab.fitting.tabulated import TableComparison

JOB = Path(__file__).with_name("table.yaml")


def table(results: plankton_hpc.Results, case: str, generator: np.random.Generator) -> str:
    """The cloud's width and the count in time, and its shape at the end."""
    series, profile = (results.member(group, case) for group in ("series", "profile"))
    lines = ["time (s),x (mm),quantity,value,error,unit"]
    for row in (1, 2, 4, 10, 20):
        width = generator.normal(1e6 * series["spread_x_algae"][row], 3)
        lines.append(f"{series['time'][row]:g},,spread_x_algae,{width:.4g},3,um")
    for row in (10, 20):
        count = generator.normal(series["total_algae"][row], 50)
        lines.append(f"{series['time'][row]:g},,total_algae,{count:.0f},50,")
    # Every table's shape has the same size, so that what is learnt from the trials serves all.
    shape = with_size_1(generator.normal(with_size_1(profile["algae"][-1, 9:32:2]), 0.1))
    for x, value in zip(profile["x"][9:32:2], shape, strict=True):
        lines.append(f"40,{1e3 * x:g},algae,{value:.3f},0.1,relative")
    return "\n".join(lines) + "\n"


def with_size_1(values: np.ndarray) -> np.ndarray:
    return values / np.sqrt(np.mean(values**2))


def hidden_runs(cases: dict, seed: int) -> plankton_hpc.Results:
    changes = {"fit": None, "ensemble.seed": seed, "ensemble.cases": cases}
    changes["output.directory"] = f"results/hidden-tables-{seed}-{len(cases)}"
    return plankton_hpc.run_job(plankton_hpc.load_job(JOB, changes), threads=1)


def calibrate(tables: int, seed: int) -> bool:
    job, generator = plankton_hpc.load_job(JOB), np.random.default_rng(seed)
    truth = generator.random((tables, len(job.fit.keys)))
    hidden = hidden_runs({f"run{run}": job.fit.values(row) for run, row in enumerate(truth)}, seed)
    plankton_hpc.run_job(job, threads=1)
    inference, fits = None, []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for case in hidden.cases:
            path.write_text(table(hidden, case, generator))
            comparison = TableComparison(job, path)
            inference = inference or learn_from_trials(job, comparison)
            fits.append(FitResult.of(job.fit, inference, comparison.observed))
    low, _, high = np.stack([fit.posterior.quantiles() for fit in fits], axis=1)
    held, widths = np.mean((low <= truth) & (truth <= high), axis=0), np.mean(high - low, axis=0)
    for key, share, width in zip(job.fit.keys, held, widths, strict=True):
        print(f"{key}: {share:.0%} hold the truth; the mean interval is {width:.2f} of the range")
    print(f"{sum(not fit.looks_like_a_run for fit in fits)} of {tables} look like no run")
    return bool(np.all((held >= 0.8) & (held <= 0.98) & (widths < 0.5)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tables", type=int, default=100)
    parser.add_argument("--seed", type=int, default=3)
    parser.add_argument("--example", action="store_true")
    arguments = parser.parse_args()
    if arguments.example:
        generator = np.random.default_rng(arguments.seed)
        print(table(hidden_runs({"example": {}}, arguments.seed), "example", generator), end="")
    else:
        sys.exit(0 if calibrate(arguments.tables, arguments.seed) else 1)
