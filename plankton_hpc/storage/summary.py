"""`summary.h5` and `summary.csv`."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from plankton_hpc.arrays import Groups
from plankton_hpc.job.identity import parameters
from plankton_hpc.job.members import Case, Job, Member
from plankton_hpc.storage import hdf5
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.member import scale_attributes
from plankton_hpc.storage.tables import write_csv

# Each column of the table, and the variable that it comes from.
MEASURES = {
    "total_chemical": ("snapshots", "total_chemical"),
    "chemical_range": ("snapshots", "chemical_range"),
    "g_near": ("rdf", "g_near"),
    "aggregate_size": ("rdf", "aggregate_size"),
    "coarsening_length": ("structure", "coarsening_length"),
    "aggregate_count": ("aggregates", "count"),
    "aggregate_mean_size": ("aggregates", "mean_size"),
}


@dataclass(frozen=True)
class CaseSummary:
    case: Case
    groups: Groups  # empty if no replica has finished
    members: tuple[Member, ...]  # those in the means
    missing: tuple[str, ...]  # each absent member's name, and why


def write_summary(folder: ResultsFolder, job: Job, summaries: Iterable[CaseSummary]) -> list[str]:
    """Write both files, one case at a time, and return the missing members."""
    rows: list[dict[str, Any]] = []
    missing: list[str] = []
    with hdf5.writing(folder.summary, {"job": job.text}) as file:
        for summary in summaries:
            group = file.create_group(summary.case.name)
            group.attrs.update(_attributes(summary, job))
            for name, variables in summary.groups.items():
                hdf5.put_group(group, name, variables)
            rows += _rows(summary, job)
            missing += summary.missing
        file.attrs["complete"] = int(not missing)
    columns = dict.fromkeys(name for row in rows for name in row)
    table = (row | {"complete": not missing} for row in rows)
    write_csv(folder.summary.with_suffix(".csv"), [*columns, "complete"], table)
    return missing


def _attributes(summary: CaseSummary, job: Job) -> dict[str, Any]:
    values = {
        key: json.dumps(value) if isinstance(value, list | bool) else value
        for key, value in parameters(summary.case).items()
    }
    counts = {"replicas": len(summary.members), "replicas_expected": job.replicas}
    return values | scale_attributes(summary.case) | counts


def _rows(summary: CaseSummary, job: Job) -> Iterator[dict[str, Any]]:
    case, groups = summary.case, summary.groups
    for index, step in enumerate(case.schedule.snapshots):
        row = {"case": case.name, **case.swept, "time": case.schedule.time(step)}
        if physical := case.settings.physical:
            row["time_seconds"] = row["time"] * physical.time_unit
            row["length_unit_metres"] = physical.length_unit
        row |= {"replicas": len(summary.members), "replicas_expected": job.replicas}
        for column, (group, name) in MEASURES.items():
            for suffix in ("", "_sem") if group in groups else ():
                row[column + suffix] = float(groups[group][name + suffix].values[index])
        yield row
