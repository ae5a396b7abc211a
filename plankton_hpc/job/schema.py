"""The sections of a job file. `docs/job-reference.md` and the JSON Schema come from here."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from plankton_hpc.job import limits
from plankton_hpc.model.numerics import Numerics
from plankton_hpc.model.parameters import Model
from plankton_hpc.model.units import Physical
from plankton_hpc.model.values import (
    AsCount,
    AsWord,
    NonNegative,
    Positive,
    Real,
    Section,
    tidy,
)

FORMAT_VERSION = 1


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


class Every(Section):
    """Snapshots at regular times, from t = 0."""

    every: Positive
    """The time between them."""


def _is_mapping(value: Any) -> str:
    return "<mapping>" if isinstance(value, dict | Section) else "<list>"


_AS_LIST, _AS_MAPPING, _BY_SHAPE = Tag("<list>"), Tag("<mapping>"), Discriminator(_is_mapping)

SweepAxis = Annotated[
    Annotated[tuple[Any, ...], Field(min_length=1), _AS_LIST] | Annotated[Range, _AS_MAPPING],
    _BY_SHAPE,
]
MapAxis = Annotated[
    Annotated[tuple[Real, ...], Field(min_length=2), _AS_LIST] | Annotated[Range, _AS_MAPPING],
    _BY_SHAPE,
]
Times = Annotated[
    Annotated[tuple[NonNegative, ...], _AS_LIST] | Annotated[Every, _AS_MAPPING], _BY_SHAPE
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


class Rdf(Section):
    """The radial distribution function. 2D only."""

    bins: Annotated[int, Field(ge=1, le=100_000), AsCount] = 250
    """Equal bins from 0 to `r_max`."""
    r_max: Positive | None = None
    """At most half the box, which is the default."""
    method: Annotated[Literal["grid", "exact"], AsWord] = "grid"
    """`grid` autocorrelates a fine histogram; `exact` counts every pair."""

    def reach(self, length: float) -> float:
        return self.r_max or length / 2


class Output(Section):
    """What is recorded, and where."""

    directory: Annotated[str, Field(min_length=1)] | None = None
    """The results folder, from the working directory. Default `results/<job file's stem>`."""
    series_every: Positive = 0.2
    """Model time between rows of the series. t = 0 and `t_end` are always rows."""
    snapshots: Times = ()
    """A list of times for fields and their diagnostics, or `{every: 1}`. `t_end` is always one."""
    rdf: Rdf = Field(default_factory=Rdf)
    """How g(r) is measured."""
    aggregate_threshold: Positive = 1.25
    """An aggregate is a connected region where rho / rho_bar is above this."""
    particles: bool = False
    """Store every particle's position at each snapshot. 2D only."""
    tracks: Annotated[int, Field(ge=0), AsCount] = 0
    """Follow this many particles at each row of the series, for their mean squared displacement.
    2D only."""
    checkpoint_seconds: NonNegative = 300
    """Wall-clock time between checkpoints."""


class Stability(Section):
    """Options of the linear stability analysis."""

    method: Annotated[Literal["closed_form", "matrix"], AsWord] = "closed_form"
    """2D only. Turning that is not uniform has no closed form, and always uses the matrix."""
    modes: Annotated[int, Field(ge=1, le=1000), AsCount] = 100
    """N: the matrix keeps angular modes -N to N."""
    k_max: Positive | None = None
    """Where the curve R(k) ends. Default: three times k_u, and at least four waves to the box."""
    map: dict[str, MapAxis] | None = None
    """Two numeric keys of `model` or `physical`, each with a list or a range of values."""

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

    def uses_closed_form(self, model: Model) -> bool:
        return self.method == "closed_form" and model.turning.kind == "uniform"


class Settings(Section):
    """All that one case needs."""

    model: Model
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
    format_version: Annotated[int, AsCount] = FORMAT_VERSION
    """The version of the job format. The resolved job in a results folder carries it."""
