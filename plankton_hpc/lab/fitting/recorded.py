"""What a run recorded, at the time and place of a measurement and in its unit."""

import functools
from typing import NamedTuple

import numpy as np

from plankton_hpc.analysis import measurements
from plankton_hpc.arrays import Floats, Groups, is_scale
from plankton_hpc.dimensions import DIMENSIONLESS, LENGTH, TIME, Dimension
from plankton_hpc.errors import InputError
from plankton_hpc.formulas import leaves
from plankton_hpc.formulas.algebra import constant_value
from plankton_hpc.formulas.expressions import in_order, parameter
from plankton_hpc.formulas.parser import NAME, FormulaError, parse
from plankton_hpc.formulas.scope import BoxFacts, Quantity, Scope, described
from plankton_hpc.job.members import Case
from plankton_hpc.reading.measured_tables import RELATIVE, MeasuredTable, Measurement, Unit
from plankton_hpc.storage.member import MemberFile

_PROFILES = ("profile", "height")
_WIDEST_GAP = 0.05  # of the time, over which a straight line may stand for a record


class _Record(NamedTuple):
    times: Floats
    axis: str  # empty for one number at each time
    places: Floats
    values: Floats  # [time] or [time, place]
    dimension: Dimension | None  # None before there is a run to tell


class Recorded:
    """Of one member's `file`. With none it gives NaN, but finds what is wrong with a table."""

    def __init__(self, case: Case, table: MeasuredTable, file: MemberFile | None) -> None:
        self._case, self._table = case, table
        times = case.schedule.times(case.schedule.rows)[: 2 if file else None]
        rows = np.full((len(times), measurements.series_width(case)), np.nan)
        groups = measurements.series_groups(rows, times, case)
        self._series, self._profiles = _of_snapshots(case, file)
        if file:
            groups = file.open(dict.fromkeys([*groups, "height"], ()))
        for name, record in _records(groups).items():
            (self._profiles if record.axis else self._series)[name] = record
        self._bind = functools.cache(self._bound)

    def __call__(self, row: Measurement) -> float:
        records = self._series if np.isnan(row.place) else self._profiles
        try:
            quantity, names = self._bind(row.quantity, records is self._profiles)
        except FormulaError as error:
            hint = ""
            if records is self._profiles and not records:
                hint = "; a place needs `output.profile` in the job"
            elif records is self._series and set(NAME.findall(row.quantity)) & set(self._profiles):
                hint = "; a profile needs a place"
            raise InputError(f"{row.where}: {error.pointing_into(row.quantity)}{hint}") from None
        values = {name: self._at(records[name], row) for name in names}
        value = constant_value(quantity.expression, values)
        if row.unit.text == RELATIVE or quantity.dimension is None:
            return value
        return value / self._stored_size(row, row.quantity, row.unit, quantity.dimension)

    def _bound(self, text: str, is_profile: bool) -> tuple[Quantity, list[str]]:
        """A quantity is a recorded name, or a formula of several."""
        records = self._profiles if is_profile else self._series
        names = {
            name: functools.partial(Quantity, parameter(name), record.dimension)
            for name, record in records.items()
        }
        has_units = self._case.is_equations and self._case.equations.has_units
        scope = Scope(names, {}, ((), ()), BoxFacts((), False, has_units, DIMENSIONLESS, {}), "")
        quantity = scope.bind(parse(text))
        if not scope.used or any(map(leaves.varies, in_order([quantity.expression]))):
            raise FormulaError("is no recorded quantity, nor a formula of some")
        return quantity, list(scope.used)

    def _at(self, record: _Record, row: Measurement) -> float:
        """By straight lines between the recorded times, and between the nodes."""
        case, table = self._case, self._table
        time = row.time and row.time * self._stored_size(row, "the time", table.time_unit, TIME)
        slack = 0.501 * case.numerics.dt
        if not record.times[0] - slack <= time <= record.times[-1] + slack:
            raise InputError(
                f"{row.where}: {row.quantity} is not recorded at t = {row.time:g} "
                f"{table.time_unit.text}; change numerics.t_end, or output.snapshots".replace(
                    " ;", ";"
                )
            )
        at = float(np.interp(time, record.times, np.arange(len(record.times))))
        before, share = int(at), at % 1
        if (
            abs(record.times[round(at)] - time) > slack
            and np.ptp(record.times[before : before + 2]) > _WIDEST_GAP * time
        ):
            raise InputError(
                f"{row.where}: lies between two times at which {row.quantity} is recorded, and "
                "they are far apart; make output.series_every or output.snapshots meet its time"
            )
        now = np.asarray(record.values[before])
        now = (1 - share) * now + share * record.values[before + 1] if share > 1e-9 else now
        return self._at_place(record, now, row) if record.axis else float(now)

    def _at_place(self, record: _Record, values: Floats, row: Measurement) -> float:
        axis = next((a for a in self._case.box.axes if a.name == record.axis), self._case.box.up)
        if self._table.axis not in ("", axis.name):
            raise InputError(
                f"{row.where}: is along {self._table.axis}, and the profile along {axis.name}"
            )
        place = row.place * self._stored_size(row, "the place", self._table.place_unit, LENGTH)
        if not 0 <= place <= axis.length * (1 + 1e-9):
            raise InputError(f"{row.where}: the place {row.place:g} is outside the job's box")
        period = None if axis.closed else axis.length
        return float(np.interp(place, record.places, values, period=period))

    def _stored_size(self, row: Measurement, what: str, unit: Unit, wanted: Dimension) -> float:
        """Of one `unit`, in the units of the results."""
        case, physical = self._case, self._case.settings.physical
        is_in_si = case.is_equations and case.equations.has_units
        if not (is_in_si or physical) and unit.dimension and any(unit.dimension):
            raise InputError(f"{row.where}: {what} is in {unit.text}, but the job has no units")
        if (is_in_si or physical) and (unit.dimension or DIMENSIONLESS) != wanted:
            has = f"is in {unit.text}" if unit.text else "has no unit"
            raise InputError(f"{row.where}: {what} {has}, and should be {described(wanted)}")
        if physical:
            return unit.size / physical.length_unit**wanted.length / physical.time_unit**wanted.time
        return unit.size


def _records(groups: Groups) -> dict[str, _Record]:
    """The series, the profiles, and each species' mean squared displacement."""
    found = {}
    for name, group in groups.items():
        for own, (axes, values, dimension) in group.items():
            is_profile = name in _PROFILES and len(axes) == 2
            if is_profile or (
                axes == ("time",) and name != "height" and not is_scale(own, group[own])
            ):
                axis = axes[1] if is_profile else ""
                places = np.asarray(group[axis].values) if axis else np.empty(0)
                suffix = name.removeprefix("tracks") if name.startswith("tracks") else ""
                found[own + suffix] = _Record(
                    np.asarray(group["time"].values), axis, places, values, dimension
                )
    return found


def _of_snapshots(
    case: Case, file: MemberFile | None
) -> tuple[dict[str, _Record], dict[str, _Record]]:
    """The numbers of the summary's table, and the names of the paper's profiles of height."""
    times = case.schedule.times(case.schedule.snapshots)
    unknown = _Record(times, "", np.zeros(1), np.full(len(times), np.nan), None)
    columns = measurements.columns(case)
    groups = file.open({c.group: () for c in columns}) if file else {}
    series = {}
    for name, group, variable in columns:
        stored = groups.get(group, {}).get(variable)
        series[name] = (
            unknown._replace(values=stored.values, dimension=stored.dimension)
            if stored
            else unknown
        )
    names = ("relative_density", "light") if "height" in measurements.framed(case) else ()
    profile = unknown._replace(axis="height", values=unknown.values[:, None])
    return series, dict.fromkeys(names, profile)
