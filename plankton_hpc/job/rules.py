"""Rules that span several keys. Each returns a message with the mend, or None."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from plankton_hpc.job import limits
from plankton_hpc.job.estimates import memory_bytes, size_text
from plankton_hpc.job.members import Case
from plankton_hpc.job.output import longest_reach
from plankton_hpc.model.starts import Mode, Noise
from plankton_hpc.reading.problems import Key


class _Rule(NamedTuple):
    check: Callable[[Case], str | None]
    key: Key  # the one to blame
    reads: set[Key]


_RULES: list[_Rule] = []


def _rule(blamed: str, *others: str) -> Callable[[Callable[[Case], str | None]], None]:
    keys = [tuple(key.split(".")) for key in (blamed, *others)]
    reads: set[Key] = {key[:2] for key in keys} | {("model", "dimension")}
    return lambda check: _RULES.append(_Rule(check, keys[0], reads))


def broken_rules(case: Case, faulty: set[Key]) -> Iterator[tuple[Key, str]]:
    """Rules that read a `faulty` key are skipped: it only holds a stand-in."""
    for rule in _RULES:
        if case.settings.numerics is None and any(key[0] == "numerics" for key in rule.reads):
            continue
        is_unusable = any(key in faulty or key[:1] in faulty for key in rule.reads)
        if not is_unusable and (message := rule.check(case)):
            faulty = faulty | {rule.key[:2]}
            yield rule.key, message


@_rule("model.deposition", "model.c_bar")
def _secretes_at_steady_state(case: Case) -> str | None:
    deposition, c_bar = case.model.deposition, case.model.c_bar
    # Below this share of gamma the switch is off to the last digit.
    if deposition.rate(c_bar) > 1e-16 * getattr(deposition, "gamma", 1e-200):
        return None
    return (
        f"f(c_bar) is 0 at c_bar = {c_bar:g}, so no density can sustain it; lower model.c_bar, "
        "or make f positive there (raise c0 or width)"
    )


@_rule("model.c_bar", "model.d2", "model.deposition")
def _density_is_finite(case: Case) -> str | None:
    with np.errstate(over="ignore"):
        is_finite = math.isfinite(case.model.rho_bar)
    return None if is_finite else "makes rho_bar = d2 c_bar / f(c_bar) overflow; lower it"


@_rule("model.turning")
def _turns_in_a_plane(case: Case) -> str | None:
    if case.model.dimension == 1 and case.model.turning.kind != "uniform":
        return "has no meaning in 1D; remove it, or use dimension 2"
    return None


@_rule("numerics.particles")
def _has_particles(case: Case) -> str | None:
    if case.model.has_particles and case.numerics.particles is None:
        return f"is missing; a {case.model.dimension}D run needs it, like `particles: 1.6e5`"
    return None


@_rule("numerics.grid", "model.length")
def _grid_fits(case: Case) -> str | None:
    grid, names = case.numerics.grid, ", ".join(reversed(case.model.box.names))
    if isinstance(grid, tuple) and len(grid) != case.model.dimension:
        return (
            f"has {len(grid)} entries, and model.dimension is {case.model.dimension}; give one "
            f"number, or [{names}]"
        )
    return None


@_rule("numerics.initial", "numerics.grid", "model.length")
def _start_fits(case: Case) -> str | None:
    start = case.numerics.start(case.model)
    if case.model.dimension == 1 and isinstance(start, str):
        return f"{start} is for 2D; in 1D write {{noise: 1e-12}} or {{mode: 1, amplitude: 0.3}}"
    if case.model.has_particles and isinstance(start, Noise):
        return "noise is for 1D; in 2D write random, lattice or {mode: 1, amplitude: 0.3}"
    if isinstance(start, Mode) and 2 * start.mode >= case.box.axes[0].nodes:
        return f"mode {start.mode} is too short for the grid; keep it under half of numerics.grid"
    return None


@_rule("numerics.deposit_variance", "model.d1", "numerics.dt")
def _gaussian_has_width(case: Case) -> str | None:
    if case.model.has_particles and case.numerics.variance(case.model) == 0:
        return "is needed when d1 = 0, as its default is 3 dt d1; give one, like 0.006"
    return None


@_rule("numerics.dt", "numerics.grid", "model.length")
def _step_is_stable(case: Case) -> str | None:
    dt, length = case.numerics.dt, min(case.model.box.lengths)
    if case.model.has_particles:
        return (
            f"is longer than the box; make it at most {length / 2:g}" if dt > length / 2 else None
        )
    limit = length / (math.pi * (case.box.nodes // 2))
    if dt < limit:
        return None
    digit = 10 ** (math.floor(math.log10(limit)) - 2)
    return (
        f"{dt:g} is past the stability limit, dt pi / h < 2; the largest that works on this grid "
        f"is {(math.ceil(limit / digit) - 1) * digit:.3g}"
    )


@_rule("output.rdf.r_max", "model.length")
def _rdf_fits(case: Case) -> str | None:
    r_max, half = case.rdf_reach, longest_reach(case.model.box)
    if case.model.has_particles and r_max > half:
        return f"{r_max:g} is more than half the box; make it at most {half:g}"
    return None


@_rule("numerics.t_end", "numerics.dt")
def _steps_can_be_counted(case: Case) -> str | None:
    if case.schedule.last > limits.STEPS:
        return f"needs more than {limits.STEPS:.0e} steps; lower it, or raise numerics.dt"
    return None


@_rule("output.snapshots", "numerics.t_end", "numerics.dt")
def _snapshots_are_few(case: Case) -> str | None:
    if len(case.schedule.planned) > limits.SNAPSHOTS:
        return f"asks for more than {limits.SNAPSHOTS:,} snapshots; take them less often"
    return None


@_rule("output.tracks", "numerics.particles", "output.series_every", "numerics.dt", "model.length")
def _tracks_can_be_followed(case: Case) -> str | None:
    tracks, particles, half = (
        case.output.tracks,
        case.numerics.particles,
        min(case.model.box.lengths) / 2,
    )
    if case.model.dimension == 1 or not tracks:
        return None
    if particles and tracks > particles:
        return f"{tracks} is more than there are particles; make it at most {particles}"
    if case.schedule.row_interval * case.numerics.dt >= half:
        return f"cannot be followed across the edge; make output.series_every less than {half:g}"
    return None


@_rule("output.series_every", "output.tracks", "numerics.t_end", "numerics.dt")
def _series_is_short(case: Case) -> str | None:
    rows = case.schedule.rows_before(case.schedule.last) + 1
    if rows * (2 + 2 * case.output.tracks) > limits.SERIES_VALUES:
        return (
            f"gives a series of more than {limits.SERIES_VALUES:,} numbers; raise it, or lower "
            "output.tracks"
        )
    return None


@_rule(
    "numerics.grid",
    "model.length",
    "numerics.particles",
    "numerics.solver",
    "output.series_every",
    "numerics.t_end",
)
def _fits_some_machine(case: Case) -> str | None:
    if (needed := memory_bytes(case)) > limits.MEMORY_BYTES:
        return (
            f"a member would need {size_text(needed)}, over the limit of "
            f"{size_text(limits.MEMORY_BYTES)}; use a smaller grid, or `solver: fft`"
        )
    return None
