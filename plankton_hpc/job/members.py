"""A job, its cases and its members."""

import math
import statistics
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from plankton_hpc.dimensions import OutputUnits
from plankton_hpc.errors import InputError
from plankton_hpc.formulas.binding import bind, with_unit_of
from plankton_hpc.formulas.system import System
from plankton_hpc.formulas.units import read_value
from plankton_hpc.job.fit import Fit
from plankton_hpc.job.formats import format_of
from plankton_hpc.job.keys import start_keys, value_of
from plankton_hpc.job.output import Output, longest_reach
from plankton_hpc.job.schedule import Schedule
from plankton_hpc.job.schema import Settings
from plankton_hpc.model.box import Box
from plankton_hpc.model.equations import Equations
from plankton_hpc.model.numerics import Numerics
from plankton_hpc.model.parameters import Model
from plankton_hpc.model.starts import Attached
from plankton_hpc.reading.tables import TableSummary
from plankton_hpc.reading.trees import Tree, value_at


@dataclass(frozen=True)
class Case:
    """One set of parameters."""

    name: str
    settings: Settings
    family: str  # the entry of `ensemble.cases` that it comes from
    swept: dict[str, Any]  # its value of each swept key
    # A job of this case alone, with its tables' points, and with units and `auto` as typed.
    typed: Tree = field(default_factory=dict, compare=False, repr=False)
    readings: dict[str, TableSummary] = field(default_factory=dict, compare=False, repr=False)
    # Beside other cases of the job, with the same c_bar, its cells each secrete another amount.
    rescales_secretion: bool = field(default=False, compare=False, repr=False)

    def __getstate__(self) -> dict[str, Any]:
        """Its expressions are not pickled: each process makes its own."""
        return {name: value for name, value in vars(self).items() if name != "system"}

    @property
    def model(self) -> Model | Equations:
        return self.settings.model

    @property
    def is_equations(self) -> bool:
        return isinstance(self.model, Equations)

    @property
    def paper(self) -> Model:
        """The model, which must be in the paper's form."""
        assert isinstance(self.settings.model, Model)
        return self.settings.model

    @property
    def equations(self) -> Equations:
        """The model, which must be written as equations."""
        assert isinstance(self.settings.model, Equations)
        return self.settings.model

    @cached_property
    def system(self) -> System:
        """What its equations mean."""
        return bind(self.equations)[0]

    @property
    def units(self) -> OutputUnits:
        """Those that its equations were written in, with the time in that of `t_end`."""
        t_end = read_value(str(value_at(self.typed, ("numerics", "t_end"))))
        return with_unit_of(self.system.units, t_end)

    @property
    def output(self) -> Output:
        return self.settings.output

    @property
    def numerics(self) -> Numerics:
        assert self.settings.numerics, "call Job.require_numerics first"
        return self.settings.numerics

    @cached_property
    def box(self) -> Box:
        return self.numerics.box(self.model)

    @cached_property
    def grid(self) -> Box:
        """The axes of the engine's arrays. The last is the one that is cut into slabs."""
        return self.grid_split_along(self.numerics.split_axis)

    def grid_split_along(self, name: str) -> Box:
        """Equations leave out the axes of one node, but keep at least two."""
        axes = sorted(self.box.axes, key=lambda axis: (axis.nodes > 1, axis.name == name))
        resolved = sum(axis.nodes > 1 for axis in axes)
        kept = axes[: max(0, 2 - resolved)] + axes[len(axes) - resolved :]
        return Box(tuple(kept if self.is_equations else axes))

    @property
    def variance(self) -> float:
        """sigma^2 of the shape that a particle has in the density. The continuum has none."""
        if not self.is_equations:
            return self.numerics.variance(self.paper) if self.model.has_particles else 0.0
        spacings = [axis.spacing for axis in self.box.axes if axis.nodes > 1] or [1.0]
        spline = statistics.geometric_mean(spacings) ** 2 / 6
        return max((self.numerics.deposit_variance or 0) - spline, spline)

    @property
    def known_top_speed(self) -> float:
        """Of any cell, leaving out a speed that is known only as the run goes."""
        if not self.is_equations:
            return self.paper.top_speed
        speeds = (self.system.constant(rules.speed) for rules in self.system.species.values())
        return max((speed for speed in speeds if speed and 0 < speed < math.inf), default=0.0)

    @property
    def uses_slabs(self) -> bool:
        """The decomposition is by slab, except in a periodic square on a solver of the whole grid.

        That is the paper's case, which is decomposed by particle and keeps the bits of format 1.
        """
        is_the_papers = self.box.is_periodic_square and not self.is_equations
        return self.numerics.solver == "local" or not is_the_papers

    @property
    def can_split(self) -> bool:
        """Over ranks."""
        return self.model.has_particles and self.numerics.solver == "local"

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule.of(self.numerics, self.output)

    @property
    def rdf_reach(self) -> float:
        """`output.rdf.r_max`, worked out."""
        given = self.output.rdf.r_max if self.output.rdf else None
        return given if isinstance(given, float) else longest_reach(self.model.box)

    @property
    def format_version(self) -> int:
        return format_of(self.settings)


@dataclass(frozen=True)
class Member:
    """One replica of a case."""

    case: Case
    replica: int
    seed: int

    @property
    def name(self) -> str:
        return f"{self.case.name}/{self.replica}"


@dataclass(frozen=True, repr=False)
class Job:
    """A validated job. Make one with `load_job`."""

    source: str  # how messages name it
    directory: Path
    cases: tuple[Case, ...]
    seed: int
    replicas: int
    text: str  # the resolved job, as YAML that loads to the same cases
    notes: tuple[str, ...]
    format_version: int = 1  # of `text`: at least that of every case
    fit: Fit | None = None
    # What it was made of, tables included, and where its paths start, so that it can be changed.
    typed: Tree = field(default_factory=dict, compare=False)
    folder: Path = field(default=Path(), compare=False)

    def __repr__(self) -> str:
        return f"<Job {self.source}: {len(self.cases)} cases x {self.replicas} replicas>"

    @cached_property
    def members(self) -> list[Member]:
        return [member for case in self.cases for member in self.members_of(case)]

    @property
    def attached(self) -> list[Attached]:
        """The starts that may keep their numbers beside the job's text."""
        starts = (value_of(c.settings, key) for c in self.cases for key in start_keys(c.model))
        return [start for start in starts if isinstance(start, Attached)]

    @property
    def attachments(self) -> dict[str, bytes]:
        """The files that `text` needs beside it, by their relative paths."""
        starts = self.attached
        return {name: data for start in starts for name, data in start.attachments.items()}

    @property
    def can_run(self) -> bool:
        return all(case.settings.numerics for case in self.cases)

    def require_numerics(self) -> None:
        if not self.can_run:
            raise InputError(
                f"{self.source}: numerics: is missing, so this job serves only `stability`; "
                "to run it, add `numerics: {particles: 1.6e5, grid: 400, dt: 0.02, t_end: 9}`"
            )

    def members_of(self, case: Case) -> list[Member]:
        return [Member(case, replica, self.seed) for replica in range(self.replicas)]

    def shard(self, index: int, count: int) -> list[Member]:
        """Every `count`-th member, so that each shard gets its share of the costly cases."""
        return self.members[index::count]

    def case(self, name: str | None) -> Case:
        """The case of that name; None will do if there is only one."""
        for case in self.cases:
            if case.name == name or (name is None and len(self.cases) == 1):
                return case
        names = ", ".join(case.name for case in self.cases[:20])
        raise InputError(f"{self.source}: there is no case {name!r}; choose one of {names}")


def require_job(job: Any) -> Job:
    if not isinstance(job, Job):
        raise InputError(f"job: is a {type(job).__name__}; make a job of it with load_job")
    return job
