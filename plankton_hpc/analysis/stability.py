"""The most unstable wave and the two verdicts, for one case or over a map.

The paper's plain form has a closed form, which serves a whole map at once. Equations, and the
paper's form with `memory`, go through `theory/`, a point at a time.
"""

import functools
import itertools
import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from tqdm import tqdm

from plankton_hpc.analysis.dispersion import growth_rates, kept_modes
from plankton_hpc.analysis.theory.linearised import Linearised
from plankton_hpc.analysis.theory.paper_form import as_equations
from plankton_hpc.analysis.theory.uniform import NoLinearTheory
from plankton_hpc.analysis.theory.waves import Dispersion
from plankton_hpc.arrays import Array, Floats, Group, Groups, Variable, scale
from plankton_hpc.dimensions import DIMENSIONLESS, PER_LENGTH, PER_TIME
from plankton_hpc.errors import InputError
from plankton_hpc.job.keys import replaced, split_key
from plankton_hpc.job.maps import map_dimension, map_value
from plankton_hpc.job.members import Case
from plankton_hpc.job.schema import Settings, Stability, axis_values
from plankton_hpc.kernels.measures.dispersion import fastest_waves
from plankton_hpc.model.angular import mode_rates
from plankton_hpc.model.equations import Equations
from plankton_hpc.model.parameters import Model
from plankton_hpc.model.shot_noise import fastest_smoothed_wave

_CURVE_POINTS = 241
_BEYOND_THE_THEORY = ("speeds", "gravitaxis", "light")
_TOLERANCE, _MAP_TOLERANCE = 1e-6, 1e-3  # of a growth rate, from the angular modes left out
_NO_MEMORY = 1e-7  # A shorter one changes less than the tolerance.
_VERDICTS = ("unstable", "unstable_paper")
_DIMENSIONS = {"k_u": PER_LENGTH, "growth_rate": PER_TIME, "frequency": PER_TIME}


@dataclass(frozen=True)
class Verdict:
    """The linear stability of a case's uniform steady state. With units, equations give SI.

    `k_u` is 0 unless a wave grows, and outgrows the uniform mode. It is infinite where ever shorter
    waves grow ever faster (d1 = 0 or delta = 0). `growth_rate` is R(k_u), infinite for delta = 0.
    That wave oscillates at `frequency`, in radians for a unit of time.

    `omits` names the job's keys that the theory leaves out or simplifies. If there are any, the
    other fields describe the simpler model, and not the job.

    A run spreads each particle over a Gaussian, which slows short waves. The two fields
    `with_gaussian` allow for that, and are None for a job that has none.

    Equations may have no linear theory. `why_none` then says why; the numbers are NaN, and the two
    verdicts None. Otherwise `steady_state` has each chemical, density and state.
    """

    case: str
    k_u: float
    growth_rate: float
    unstable: bool | None  # some mode that fits the box grows
    unstable_paper: bool | None  # k_u is above the smallest wave number that fits
    omits: tuple[str, ...] = ()
    k_u_with_gaussian: float | None = None
    growth_rate_with_gaussian: float | None = None
    frequency: float = 0.0
    steady_state: dict[str, float] = field(default_factory=dict, hash=False)
    why_none: str = ""


def verdict(case: Case) -> Verdict:
    return _Theory(case.settings).verdict(case)


def analyse(case: Case) -> tuple[Verdict, Groups]:
    """The verdict; the curve R(k), if there is one; and the map if one is asked for."""
    theory = _Theory(case.settings)
    result = theory.verdict(case)
    groups = {} if result.why_none else {"curve": theory.curve(_wave_numbers(case, result.k_u))}
    if case.settings.stability.map:
        groups["map"], omits = _mapped(case.settings)
        result = replace(result, omits=tuple(dict.fromkeys([*result.omits, *omits])))
    return result, groups


def require_any_theory(source: str, verdicts: list[Verdict]) -> None:
    if all(each.why_none for each in verdicts):
        named = (f"{each.case}: " * bool(verdicts[1:]) + each.why_none for each in verdicts[:10])
        raise InputError("\n".join(f"{source}: has no linear stability: {text}" for text in named))


def caveat(omits: Iterable[str]) -> str:
    """What to say beside a verdict with these `omits`."""
    return (
        f"the linear theory leaves out {', '.join(omits)}: its verdict is that of the plain model, "
        "and may not hold for this job"
    )


class _Theory:
    """Of one model."""

    fields: dict[str, Any]  # those of a `Verdict` that a map has too

    def __init__(self, settings: Settings, tolerance: float = _TOLERANCE) -> None:
        self._model, self._options = model, options = settings.model, settings.stability
        self._dispersion: Dispersion | None = None
        self.omits = _omitted_keys(model, options.map or ()) if isinstance(model, Model) else ()
        self._why_none = ""
        try:
            if isinstance(model, Equations) or (model.memory > _NO_MEMORY and model.delta):
                self._solve(settings, tolerance)
        except NoLinearTheory as reason:
            self._why_none = str(reason) * isinstance(model, Equations)
            self.omits += ("model.memory",) * isinstance(model, Model)
            self.fields = dict.fromkeys(_DIMENSIONS, math.nan) | dict.fromkeys(_VERDICTS)
        if isinstance(model, Model) and not self._dispersion:
            self.fields = {name: values.item() for name, values in _assess(model, options).items()}

    def _solve(self, settings: Settings, tolerance: float) -> None:
        model = settings.model
        self._linear = Linearised(as_equations(model) if isinstance(model, Model) else model)
        self._dispersion = dispersion = Dispersion(self._linear, self._options.modes, tolerance)
        self.omits += (*self._linear.omits, *["stability.modes"] * (dispersion.error > 0.01))
        (k_u, root), waves = dispersion.fastest, _longest_waves(settings)
        self.fields = {"k_u": k_u, "growth_rate": root.real, "frequency": root.imag}
        self.fields["unstable"] = dispersion.grows_in(waves)
        self.fields["unstable_paper"] = root.real > 0 and k_u > min(waves, default=math.inf)

    def verdict(self, case: Case) -> Verdict:
        others: dict[str, Any] = {"omits": self.omits, "why_none": self._why_none}
        if not self._why_none and (smoothed := self._with_gaussian(case)):
            others["k_u_with_gaussian"], others["growth_rate_with_gaussian"] = map(float, smoothed)
        if case.is_equations and not self._why_none:
            steady, variables = self._linear.steady, self._linear.uniform.variables
            others["steady_state"] = {each.name: steady[each.column] for each in variables}
        return Verdict(case.name, **self.fields, **others)

    def _with_gaussian(self, case: Case) -> tuple[float, float] | None:
        if not (case.settings.numerics and case.model.has_particles):
            return None
        variance = case.numerics.deposit_variance if case.is_equations else case.variance
        if not self._dispersion:
            return fastest_smoothed_wave(case.paper, case.variance)
        if not variance or not self._linear.uniform.system.species:
            return None
        k_u, root = Dispersion(self._linear, self._options.modes, _TOLERANCE, variance).fastest
        return k_u, root.real

    def curve(self, k: Floats) -> Group:
        if self._dispersion:
            roots = self._dispersion.roots(k)
            rates = {"growth_rate": roots.real, "frequency": roots.imag}
        else:
            assert isinstance(self._model, Model)
            rates = {"growth_rate": growth_rates(self._model, k, self._options)}
        curve = {name: Variable(("k",), values, PER_TIME) for name, values in rates.items()}
        return scale("k", k, PER_LENGTH) | curve


def _omitted_keys(model: Model, mapped: Collection[str]) -> tuple[str, ...]:
    """What the theory leaves out, of all that the model has or a map's keys would give it."""
    varied = {key.split(".")[1] for key in mapped}
    return tuple(
        f"model.{key}" for key in _BEYOND_THE_THEORY if getattr(model, key) or key in varied
    )


def _longest_waves(settings: Settings) -> list[float]:
    """Of each axis along which the fields can vary."""
    model, numerics = settings.model, settings.numerics
    box = numerics.box(model) if numerics and isinstance(model, Equations) else model.box
    return [axis.longest_wave for axis in box.axes if axis.nodes != 1]


def _assess(model: Model, options: Stability) -> dict[str, Array]:
    """The fields of a `Verdict`, in the shape that the model's numbers broadcast to."""
    rows = mode_rates(model, kept_modes(model, options))
    lowest = functools.reduce(np.minimum, (axis.longest_wave for axis in model.box.axes))
    d1, d3, chi, longest, steady_response = np.broadcast_arrays(
        model.d1, model.d3, model.chi, lowest, rows[..., 0]
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        drive = np.where(steady_response > 0, chi * steady_response, 0.0)
        # Waves grow up to the wave number at which a steady wave of chemical just feeds itself.
        neutral = np.where(d3 + drive > 0, np.sqrt((d3 + drive) / d1), 0.0)
    unbounded = np.isinf(neutral) & (drive > 0)
    k_u = np.where(unbounded, np.inf, 0.0)
    growth = np.where(unbounded, d3 + drive, np.maximum(d3, 0.0))
    search = (neutral > 0) & (drive > 0) & ~unbounded
    if search.any():
        rows = (
            rows[0]
            if rows[..., 0].size == 1
            else np.broadcast_to(rows, (*search.shape, rows.shape[-1]))[search]
        )
        sets, peaks = np.stack([d1, d3, chi, neutral], axis=-1)[search], np.empty((search.sum(), 2))
        fastest_waves(model.dimension, sets, np.ascontiguousarray(rows), peaks)
        outgrows = peaks[:, 1] > growth[search] * (1 + 1e-12)
        k_u[search] = np.where(outgrows, peaks[:, 0], 0.0)
        growth[search] = np.maximum(peaks[:, 1], growth[search])
    return {
        "k_u": k_u,
        "growth_rate": growth,
        "unstable": (neutral > longest) | (d3 > 0),
        "unstable_paper": k_u > longest,
    }


def stability_map(settings: Settings) -> Group:
    """The verdict's fields over the two parameters of `stability.map`."""
    return _mapped(settings)[0]


def _mapped(settings: Settings) -> tuple[Group, list[str]]:
    """And what the theory leaves out anywhere on the map."""
    model, keys = settings.model, settings.stability.map or {}
    axes = {key: np.array(axis_values(axis)) for key, axis in keys.items()}
    shape, omits = tuple(map(len, axes.values())), list[str]()
    if isinstance(model, Model) and not (model.memory or "model.memory" in keys):
        meshes = np.meshgrid(*axes.values(), indexing="ij", sparse=True)
        everywhere = _at_point(settings, dict(zip(axes, meshes, strict=True))).model
        assert isinstance(everywhere, Model)
        fields = _assess(everywhere, settings.stability)
    else:
        points = [dict(zip(axes, each, strict=True)) for each in itertools.product(*axes.values())]
        rows = []
        for point in tqdm(points, "map", unit="point", disable=None, delay=2, leave=False):
            theory = _Theory(_at_point(settings, point), _MAP_TOLERANCE)
            rows.append({"frequency": 0.0} | theory.fields)
            omits += theory.omits
        fields = {
            name: np.array(
                [row[name] for row in rows], bool if name in _VERDICTS else float
            ).reshape(shape)
            for name in (*_DIMENSIONS, *_VERDICTS)
        }
    group = {key: Variable((key,), x, map_dimension(settings, key)) for key, x in axes.items()}
    for name, values in fields.items():
        dimension = _DIMENSIONS.get(name, DIMENSIONLESS)
        group[name] = Variable(tuple(axes), np.broadcast_to(values, shape), dimension)
    return group, omits


def _at_point(settings: Settings, values: dict[str, Any]) -> Settings:
    for key, value in values.items():
        settings = replaced(settings, split_key(key), map_value(settings, key, value))
    if settings.physical:
        model = settings.model.model_copy(update=settings.physical.non_dimensional())
        return settings.model_copy(update={"model": model})
    return settings


def _wave_numbers(case: Case, k_u: float) -> Floats:
    natural = 3 * k_u if 0 < k_u < np.inf else 0
    k_max = case.settings.stability.k_max or max(natural, 8 * np.pi / max(case.model.box.lengths))
    return np.linspace(0, k_max, _CURVE_POINTS)
