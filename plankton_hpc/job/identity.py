"""Whether stored work still belongs to a job."""

from typing import Any

from plankton_hpc.job.members import Case, Job, Member
from plankton_hpc.model.starts import Positions, Start
from plankton_hpc.model.values import Section, tidy
from plankton_hpc.reading.trees import flattened

Identity = dict[str, Any]

_END, _SNAPSHOTS = "numerics.t_end", "output.snapshots"


def parameters(case: Case) -> dict[str, Any]:
    """The values that shape a case's results, by dotted key, with defaults worked out."""
    model, numerics, output, schedule = case.model, case.numerics, case.output, case.schedule
    physical = case.settings.physical
    tree: dict[str, Any] = {
        "model": model.model_dump(mode="json"),
        "physical": physical.model_dump(exclude_none=True) if physical else {},
        "numerics": {
            "grid": list(numerics.grid) if isinstance(numerics.grid, tuple) else numerics.grid,
            "dt": numerics.dt,
            "t_end": schedule.time(schedule.last),
        },
        "output": {
            "series_every": schedule.time(schedule.row_interval),
            "aggregate_threshold": output.aggregate_threshold,
        },
    }
    if case.is_equations:
        tree["numerics"]["grid"] = list(case.box.shape[::-1])
        tree["output"]["profile"] = output.profile
    else:
        tree["numerics"]["initial"] = _start(numerics.start(case.paper))
    if model.has_particles:
        variance = (numerics.deposit_variance or 0) if case.is_equations else case.variance
        shaping = {"particles", "solver", "couple_every", "split_axis"}
        tree["numerics"] |= numerics.model_dump(include=shaping)
        tree["numerics"]["deposit_variance"] = tidy(variance)
        tree["output"] |= output.model_dump(include={"coarsen", "rdf", "particles", "tracks"})
        if output.rdf:
            tree["output"]["rdf"]["r_max"] = case.rdf_reach
    return flattened(tree)


def _start(start: Start) -> Any:
    if isinstance(start, Positions):
        return {"sha256": start.digest, "unit": start.unit}
    return start.model_dump(mode="json", exclude_none=True) if isinstance(start, Section) else start


def identity(member: Member) -> Identity:
    """All that a member's results depend on, besides its name. Every stored file carries it."""
    schedule = member.case.schedule
    snapshots = [schedule.time(step) for step in schedule.planned]
    return parameters(member.case) | {"ensemble.seed": member.seed, _SNAPSHOTS: snapshots}


def is_extended(stored: Identity, wanted: Identity) -> bool:
    return bool(wanted[_END] > stored[_END])


def conflicts(stored: Identity, wanted: Identity) -> list[str]:
    """The differences that rule out carrying stored work on. A later end is none."""
    if is_extended(stored, wanted):
        earlier = [time for time in wanted[_SNAPSHOTS] if time < stored[_END]]
        wanted = wanted | {_END: stored[_END], _SNAPSHOTS: earlier}
    elif wanted[_END] < stored[_END]:
        stored = stored | {_SNAPSHOTS: [time for time in stored[_SNAPSHOTS] if time < wanted[_END]]}
    return [
        f"{key} was {_shown(stored.get(key))}, is now {_shown(wanted.get(key))}"
        for key in stored | wanted
        if stored.get(key) != wanted.get(key)
    ]


def job_conflicts(stored: Job, wanted: Job) -> list[str]:
    """The same for whole jobs, which may also gain replicas and cases but not lose them."""
    found = []
    if wanted.replicas < stored.replicas:
        found.append(f"ensemble.replicas was {stored.replicas}, is now {wanted.replicas}")
    cases = {case.name: case for case in wanted.cases}
    for old in stored.cases:
        if old.name in cases:
            before, after = Member(old, 0, stored.seed), Member(cases[old.name], 0, wanted.seed)
            found += conflicts(identity(before), identity(after))
        else:
            found.append(f"ensemble.{'sweep' if old.swept else 'cases'} no longer gives {old.name}")
    return list(dict.fromkeys(found))


def _shown(value: Any) -> str:
    text = "unset" if value is None else str(value)
    return text if len(text) <= 60 else f"{text[:57]}..."
