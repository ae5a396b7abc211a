"""`stability.h5` and its CSV tables."""

import dataclasses
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from plankton_hpc.arrays import Groups, is_scale
from plankton_hpc.job.loading import load_text
from plankton_hpc.job.members import Job
from plankton_hpc.reading.trees import without
from plankton_hpc.storage import hdf5
from plankton_hpc.storage.folder import ResultsFolder, written_for
from plankton_hpc.storage.tables import write_csv

_TABLES = ("stability.csv", "stability_curve.csv", "stability_map.csv")


class StoredAnalysis(NamedTuple):
    k_u: float
    groups: Groups
    omits: list[str]
    why_none: str


def write_stability(
    folder: ResultsFolder, job: Job, analyses: list[tuple[Any, Groups]]
) -> list[str]:
    """Save a (verdict, groups) for each case. Returns notes for the user."""
    folder.root.mkdir(parents=True, exist_ok=True)
    notes = (
        _retire(folder)
        if folder.stability.exists() and not written_for(folder.stability, job)
        else []
    )
    verdicts = [dataclasses.asdict(verdict) for verdict, _ in analyses]
    omits = {verdict["case"]: " ".join(verdict.pop("omits")) for verdict in verdicts}
    for verdict in verdicts:
        verdict |= {f"steady_state.{name}": x for name, x in verdict.pop("steady_state").items()}
    is_in_si = all(case.is_equations and case.equations.has_units for case in job.cases)
    attributes = {"job": job.text} | ({hdf5.IN_SI: 1} if is_in_si else {})
    with hdf5.writing(folder.stability, attributes, job.format_version) as file:
        for verdict, (_, groups) in zip(verdicts, analyses, strict=True):
            group = file.create_group(verdict["case"])
            group.attrs.update(
                {name: np.float64(x) for name, x in verdict.items() if isinstance(x, float)}
            )
            group.attrs.update({name: int(x) for name, x in verdict.items() if isinstance(x, bool)})
            if verdict["why_none"]:
                group.attrs["why_none"] = verdict["why_none"]
            if omits[verdict["case"]]:
                group.attrs["omits"] = omits[verdict["case"]]
            for name, variables in groups.items():
                hdf5.put_group(group, name, variables)
    rows = [
        {"case": case.name} | case.swept | verdict
        for case, verdict in zip(job.cases, verdicts, strict=True)
    ]
    if not any(row["why_none"] for row in rows):
        rows = [without(row, ("why_none",)) for row in rows]
    _write_table(folder.root / _TABLES[0], list({n: 0 for row in rows for n in row}), rows, omits)
    for name in ("curve", "map"):
        parts = [(verdict.case, groups[name]) for verdict, groups in analyses if name in groups]
        if parts:
            columns = dict.fromkeys(key for _, group in parts for key in group)
            points = (row for case, group in parts for row in _points(case, group))
            _write_table(folder.root / f"stability_{name}.csv", ["case", *columns], points, omits)
    return notes


def _write_table(
    path: Path, columns: list[str], rows: Iterable[dict[str, Any]], omits: dict[str, str]
) -> None:
    """Every row says what the theory left out of its case, as a table may travel alone."""
    if any(omits.values()):
        columns = [*columns, "omits"]
        rows = (row | {"omits": omits[row["case"]]} for row in rows)
    write_csv(path, columns, rows)


def _retire(folder: ResultsFolder) -> list[str]:
    paths = [folder.stability, *(folder.root / name for name in _TABLES)]
    kept = [folder.set_aside(path, "superseded") for path in paths if path.exists()]
    return [f"the stability results of another job are kept in {kept[0].parent}"]


def _points(case: str, group: Any) -> Iterator[dict[str, Any]]:
    axes = [name for name, variable in group.items() if is_scale(name, variable)]
    meshes = np.meshgrid(*(group[name].values for name in axes), indexing="ij")
    columns = {name: variable.values for name, variable in group.items()} | dict(
        zip(axes, meshes, strict=True)
    )
    for values in zip(*(column.ravel().tolist() for column in columns.values()), strict=True):
        row = dict(zip(columns, values, strict=True))
        has_a_verdict = not math.isnan(row["growth_rate"])
        yield {"case": case} | (row if has_a_verdict else {name: row[name] for name in axes})


def read_stability(folder: ResultsFolder) -> tuple[Job, dict[str, StoredAnalysis]]:
    with hdf5.reading(folder.stability) as file:
        job = load_text(file.attrs["job"], folder.stability)
        return job, {
            case: StoredAnalysis(
                float(group.attrs["k_u"]),
                {name: hdf5.get_group(group[name]) for name in group},
                group.attrs.get("omits", "").split(),
                group.attrs.get("why_none", ""),
            )
            for case, group in file.items()
        }
