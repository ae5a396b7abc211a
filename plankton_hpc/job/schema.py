"""The sections of a job file. `docs/job-reference.md` and the JSON Schema come from here."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from plankton_hpc.job import limits
from plankton_hpc.job.design import Design
from plankton_hpc.job.fit import Fit
from plankton_hpc.job.output import Output
from plankton_hpc.model.equations import Equations, is_equations
from plankton_hpc.model.numerics import Numerics
from plankton_hpc.model.parameters import Model
from plankton_hpc.model.units import Physical
from plankton_hpc.model.values import (
    AS_LIST,
    AS_MAPPING,
    LIST_OR_MAPPING,
    AsCount,
    AsWord,
    Positive,
    Real,
    Section,
    tidy,
)

FORMAT_VERSION = 3  # the newest that is read


class Range(Section):
    """Evenly spaced values, both ends included."""

    start: Real = Field(alias="from")
    """The first value."""
    to: Real
    """The last value."""
    count: Annotated[int, Field(ge=2, le=limits.MEMBERS), AsCount]
    """How many values."""
    log: bool = False
    """Space them evenly in the logarithm."""

    @model_validator(mode="after")
    def _can_be_spaced(self) -> "Range":
        if self.log and min(self.start, self.to) <= 0:
            raise ValueError("a log range needs `from` and `to` above 0")
        return self


SweepAxis = Annotated[
    Annotated[tuple[Any, ...], Field(min_length=1), AS_LIST] | Annotated[Range, AS_MAPPING],
    LIST_OR_MAPPING,
]
MapAxis = Annotated[
    Annotated[tuple[Real, ...], Field(min_length=2), AS_LIST] | Annotated[Range, AS_MAPPING],
    LIST_OR_MAPPING,
]


def axis_values(axis: tuple[Any, ...] | Range) -> list[Any]:
    if not isinstance(axis, Range):
        return list(axis)
    space = np.geomspace if axis.log else np.linspace
    return [tidy(value) for value in space(axis.start, axis.to, axis.count)]


class Ensemble(Section):
    """Which members to run."""

    seed: Annotated[int, Field(ge=0, lt=2**63), AsCount] = 0
    """With a case's name and a replica's number, it fixes all of a member's random numbers."""
    replicas: Annotated[int, Field(ge=1, le=limits.MEMBERS), AsCount] = 1
    """Independent runs of each case."""
    cases: dict[str, dict[str, Any] | None] | None = None
    """Named sets of overrides, like `f1: {model.delta: 0.002}`. A mapping given here replaces the
    old one whole."""
    sweep: dict[str, SweepAxis] | None = None
    """Keys, each with a list or a range of values. Every case runs with every combination."""
    sobol: Design | None = None
    """Trials spread over several ranges at once. Every case and swept value runs with each."""
    chosen: (
        dict[str, dict[Literal["numerics.grid", "numerics.split_axis", "output.rdf.r_max"], Any]]
        | None
    ) = None
    """What `auto` stands for in each case. A resolved job has it where swept cases differ."""


class Stability(Section):
    """Options of the linear stability analysis."""

    method: Annotated[Literal["closed_form", "matrix"], AsWord] = "closed_form"
    """Not for 1D. Equations, memory, rotational diffusion, and turning that is not uniform, have no
    closed form and always use the matrix."""
    modes: Annotated[int, Field(ge=1, le=1000), AsCount] = 100
    """N: the matrix keeps angular modes up to N. Equations and memory stop sooner, once more modes
    change nothing."""
    k_max: Positive | None = None
    """Where the curve R(k) ends. Default: three times k_u, and at least four waves to the box."""
    map: dict[str, MapAxis] | None = None
    """Two numeric keys of `model` or `physical`, like `model.d1` or `model.constants.K`, each with
    a list or a range of values."""

    @field_validator("map")
    @classmethod
    def _is_a_plane(cls, axes: dict[str, Any] | None) -> dict[str, Any] | None:
        if axes is None:
            return None
        if len(axes) != 2:
            raise ValueError(f"has {len(axes)} keys; give exactly two, like model.d1 and model.d2")
        if np.prod([len(axis_values(axis)) for axis in axes.values()]) > limits.MAP_POINTS:
            raise ValueError(f"has more than {limits.MAP_POINTS:,} points; lower the counts")
        return axes


class Settings(Section):
    """All that one case needs."""

    model: Annotated[
        Annotated[Model, Tag("<paper>")] | Annotated[Equations, Tag("<equations>")],
        Discriminator(lambda model: "<equations>" if is_equations(model) else "<paper>"),
    ]
    physical: Physical | None = None
    numerics: Numerics | None = None
    output: Output = Field(default_factory=Output)
    stability: Stability = Field(default_factory=Stability)

    def as_tree(self) -> dict[str, Any]:
        """Plain values that validate back to these settings."""
        tree = self.model_dump(mode="json", by_alias=True, exclude_none=True)
        for derived in self.physical.non_dimensional() if self.physical else ():
            del tree["model"][derived]
        tree["output"].pop("directory", None)
        return tree


class JobFile(Settings):
    """A plankton_hpc job."""

    ensemble: Ensemble = Field(default_factory=Ensemble)
    fit: Fit | None = None
    format_version: Annotated[int, AsCount] = FORMAT_VERSION
    """The version of the job format. A resolved job carries the oldest that can express it."""
