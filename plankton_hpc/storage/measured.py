"""The folder that `measure` writes."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from plankton_hpc.arrays import Array, Floats, Groups
from plankton_hpc.dimensions import OutputUnits
from plankton_hpc.errors import DamagedFileError, InputError
from plankton_hpc.job.members import Case
from plankton_hpc.storage import hdf5
from plankton_hpc.storage.tables import write_csv

FILE_NAME = "measured.h5"
TABLES = ("measured.csv", "structure.csv", "rdf.csv")

LengthUnit = Literal["m", "model", "pixel"]
TimeUnit = Literal["s", "model", "frame"]

_COLUMNS = {
    "coarsening_length": ("structure", "coarsening_length"),
    "aggregate_count": ("aggregates", "count"),
    "aggregate_mean_size": ("aggregates", "mean_size"),
    "aggregate_size": ("rdf", "aggregate_size"),
    "points": ("frames", "points"),
    "coarsening_length_by_chance": ("structure", "coarsening_length_by_chance"),
    "aggregate_count_by_chance": ("aggregates", "count_by_chance"),
    "aggregate_mean_size_by_chance": ("aggregates", "mean_size_by_chance"),
}


@dataclass(frozen=True)
class Measured:
    """`groups` are named and shaped as a member's."""

    folder: Path
    groups: Groups
    kind: Literal["pictures", "points"]  # the level of a picture's S(k) is arbitrary
    length_unit: LengthUnit
    time_unit: TimeUnit
    lengths: tuple[float, ...]  # of the field of view, x first
    smoothing: float  # sigma of the Gaussian behind the coarsening length and the aggregates
    lighting: int  # the degree of the polynomial that was taken out of each frame
    record: dict[str, Any]  # the files, and the other choices made

    @property
    def times(self) -> Floats:
        times: Floats = self.groups["structure"]["time"].values
        return times

    @property
    def inside(self) -> Array:
        """[y, x], on an even grid over the field of view: the part that was measured."""
        if "region" not in self.groups:
            return np.ones((1, 1), bool)
        return np.asarray(self.groups["region"]["inside"].values, bool)

    @property
    def warnings(self) -> list[str]:
        """About what may have been measured, and is not cells."""
        return list(self.record.get("warnings", ()))

    @property
    def lit_k(self) -> float:
        """Below this wave number, S(k) is lowered by taking out the lighting."""
        return (self.lighting + 0.5) * np.pi / min(self.lengths) if self.lighting else 0.0

    def in_model_units(self, case: Case) -> "Measured":
        divided = self._divided(*self.model_units(case))
        return replace(divided, length_unit="model", time_unit="model")

    def model_units(self, case: Case) -> tuple[float, float]:
        """The case's units of length and of time, expressed in this folder's units."""
        if case.is_equations:
            raise InputError(
                f"{self.folder}: can be compared only with a run in the paper's form, and case "
                f"{case.name} is written as equations"
            )
        if self.length_unit == "pixel":
            raise InputError(
                f"{self.folder}: has lengths in pixels, which no run can be compared with; "
                "measure again with --pixel, like --pixel 1.3um"
            )
        if self.time_unit == "frame":
            raise InputError(
                f"{self.folder}: has no times; measure again with --every or --times, like "
                "--every 5s"
            )
        physical = case.settings.physical
        if physical is None and (self.length_unit == "m" or self.time_unit == "s"):
            raise InputError(
                f"{self.folder}: is in laboratory units, and the job has none; give the job a "
                "`physical` section, or measure again with plain numbers in the model's units"
            )
        length = physical.length_unit if physical and self.length_unit == "m" else 1.0
        time = physical.time_unit if physical and self.time_unit == "s" else 1.0
        return length, time

    def _divided(self, length: float, time: float) -> "Measured":
        units = OutputUnits(length, time)
        groups = {
            title: {
                name: variable.with_values(variable.values / units.factor(variable.dimension))
                if any(variable.dimension)
                else variable
                for name, variable in group.items()
            }
            for title, group in self.groups.items()
        }
        lengths = tuple(side / length for side in self.lengths)
        return replace(self, groups=groups, lengths=lengths, smoothing=self.smoothing / length)

    def rows(self) -> list[dict[str, float]]:
        """The single numbers of each frame."""
        columns = {"time": self.times} | {
            column: self.groups[group][name].values
            for column, (group, name) in _COLUMNS.items()
            if name in self.groups.get(group, {})
        }
        return [
            {column: values[frame].item() for column, values in columns.items()}
            for frame in range(len(self.times))
        ]


def write_measured(measured: Measured) -> None:
    """The HDF5 file comes last, as it marks the folder as whole."""
    folder, rows = measured.folder, measured.rows()
    units = {"length_unit": measured.length_unit, "time_unit": measured.time_unit}
    write_csv(folder / "measured.csv", [*rows[0], *units], (row | units for row in rows))
    for group, axis, name in (("structure", "k", "factor"), ("rdf", "r", "g")):
        if group in measured.groups:
            _write_curves(measured, group, axis, name)
    texts = units | {"kind": measured.kind}
    # Text of a fixed length lies where HDF5's own checksums cover it.
    attributes: dict[str, Any] = {name: np.bytes_(text) for name, text in texts.items()}
    attributes |= {name: getattr(measured, name) for name in ("lengths", "smoothing", "lighting")}
    attributes["record"] = np.bytes_(json.dumps(measured.record))
    with hdf5.writing(folder / FILE_NAME, attributes) as file:
        for name, variables in measured.groups.items():
            hdf5.put_group(file, name, variables)


def _write_curves(measured: Measured, group: str, axis: str, name: str) -> None:
    along, curves = (measured.groups[group][key].values.tolist() for key in (axis, name))
    rows = (
        {"time": time, axis: place, name: value}
        for time, curve in zip(measured.times.tolist(), curves, strict=True)
        for place, value in zip(along, curve, strict=True)
    )
    write_csv(measured.folder / f"{group}.csv", ("time", axis, name), rows)


def read_measured(folder: Path) -> Measured:
    if not (folder / FILE_NAME).is_file():
        raise InputError(
            f"{folder}: is not a measured folder, as it has no {FILE_NAME}; give the folder that "
            "`measure --output` wrote, from the working directory"
        )
    try:
        with hdf5.reading(folder / FILE_NAME) as file:
            given = file.attrs
            return Measured(
                folder,
                {name: hdf5.get_group(file[name]) for name in file},
                kind=given["kind"].decode(),
                length_unit=given["length_unit"].decode(),
                time_unit=given["time_unit"].decode(),
                lengths=tuple(given["lengths"].tolist()),
                smoothing=float(given["smoothing"]),
                lighting=int(given["lighting"]),
                record=json.loads(given["record"]),
            )
    except DamagedFileError as error:
        raise InputError(f"{error}; run `measure` again") from None
