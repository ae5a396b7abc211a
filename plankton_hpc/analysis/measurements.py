"""What is recorded of a running member: rows of the series, snapshots, and the final state.

Fields and positions come as `Streamed`, which reads the member: write them before its next step.
"""

from collections.abc import Callable

import numpy as np

from plankton_hpc.analysis.diagnostics import DIAGNOSTICS
from plankton_hpc.analysis.diagnostics.base import Column, Diagnostic
from plankton_hpc.analysis.diagnostics.fields import stored_fields
from plankton_hpc.analysis.diagnostics.particles import Particles
from plankton_hpc.analysis.scene import Scene, ignore
from plankton_hpc.arrays import Floats, Group, Groups, scale
from plankton_hpc.job.members import Case
from plankton_hpc.simulation.crew import Crew

# The groups that hold a frame for each snapshot time.
FRAMED = tuple(each.group for each in DIAGNOSTICS if each.is_framed)
GROUPS = frozenset({"series", "state", *(each.group for each in DIAGNOSTICS)})
# The groups to average over replicas, each with the variables to leave out.
AVERAGED_EXCEPT: dict[str, tuple[str, ...]] = {"series": ()} | {
    each.group: each.not_averaged for each in DIAGNOSTICS if each.is_averaged
}


def _of(case: Case) -> list[Diagnostic]:
    return [each for each in DIAGNOSTICS if each.applies(case)]


def columns(case: Case) -> list[Column]:
    return [column for each in _of(case) for column in each.columns(case)]


def findings(case: Case) -> list[str]:
    """Warnings about measures that the settings cannot give."""
    return [text for each in _of(case) for text in each.findings(case)]


def series_width(case: Case) -> int:
    return sum(each.row_width(case) for each in _of(case))


def series_row(crew: Crew, case: Case, warn: Callable[[str], None] = ignore) -> Floats:
    """Raises `FloatingPointError` for a broken state. `warn` may get one text many times."""
    scene = Scene(crew, case, warn=warn)
    return np.concatenate([each.row(scene) for each in _of(case)])


def series_groups(rows: Floats, time: Floats, case: Case) -> Groups:
    """Name the columns of stacked `series_row`s."""
    groups: Groups = {}
    for each in _of(case):
        own, rows = np.hsplit(rows, [each.row_width(case)])
        for name, variables in each.series(own, case).items():
            groups.setdefault(name, scale("time", time)).update(variables)
    return groups


def snapshot(
    crew: Crew, case: Case, pause: Callable[[], None], warn: Callable[[str], None] = ignore
) -> Groups:
    """Everything measured at a snapshot time. `pause` may raise to give it up."""
    scene, groups = Scene(crew, case, pause, warn), {}
    for each in _of(case):
        if each.is_framed:
            groups[each.group] = each.frame(scene)
            pause()
    return groups


def final_state(crew: Crew, case: Case) -> Group:
    scene = Scene(crew, case)
    if not case.model.has_particles:
        return stored_fields(scene, "chemical", "density")
    return stored_fields(scene, "chemical") | Particles().frame(scene)


def warm_up(case: Case) -> None:
    """Compile now what the first snapshot needs, so that it cannot hold up a checkpoint."""
    for each in _of(case):
        each.warm_up(case)
