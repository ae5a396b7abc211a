"""The user's own start for a `Simulation`."""

import dataclasses
from typing import Any

import numpy as np

from plankton_hpc.arguments import finite_array
from plankton_hpc.arrays import Floats
from plankton_hpc.errors import InputError
from plankton_hpc.job.members import Case
from plankton_hpc.model.box import Box
from plankton_hpc.simulation.initial import InitialState


def initial_state(
    case: Case, positions: Any, headings: Any, chemical: Any
) -> tuple[Case, InitialState]:
    """And the case, with as many particles as there are positions."""
    if not case.model.has_particles and (positions is not None or headings is not None):
        raise InputError("positions, headings: the 1D model has no particles; leave them out")
    if case.is_equations:
        return case, _of_equations(case, positions, headings, chemical)
    if positions is not None:
        positions = _positions(positions, case.box)
        numerics = case.numerics.model_copy(update={"particles": len(positions), "initial": None})
        case = dataclasses.replace(
            case, settings=case.settings.model_copy(update={"numerics": numerics})
        )
    if headings is not None:
        headings = _headings(headings, (case.numerics.particles or 0, case.box.dimension))
    return case, InitialState(
        positions, headings, None if chemical is None else _field(chemical, case)
    )


def _of_equations(case: Case, positions: Any, headings: Any, chemical: Any) -> InitialState:
    """Each particle stands for as many cells as it does in the job."""
    if positions is not None or headings is not None:
        count = case.system.species[only(case, "species", "positions, headings")].particles
        positions = None if positions is None else _positions(positions, case.box)
        count = count if positions is None else len(positions)
        headings = None if headings is None else _headings(headings, (count, case.box.dimension))
    if chemical is not None:
        chemical = new_field(case, only(case, "chemicals", "chemical"), chemical)
    return InitialState(positions, headings, chemical)


def names_of(case: Case, part: str) -> list[str]:
    """Of the `chemicals` or the `species`. The paper's form has one of each."""
    if case.is_equations:
        return list(getattr(case.system, part))
    return ["chemical" if part == "chemicals" else "density"]


def only(case: Case, part: str, argument: str) -> str:
    if len(names := names_of(case, part)) != 1:
        raise InputError(
            f"{argument}: the model has {len(names)} {part}; name one with "
            "field(), set_field() or cells()"
        )
    return names[0]


def new_field(case: Case, name: str, value: Any) -> Floats:
    chemical = _field(value, case)
    if case.is_equations and case.system.chemicals[name].value:
        raise InputError(f"{name}: is imposed by `value`, so it cannot be replaced")
    if case.is_equations and chemical.min() < 0:
        raise InputError(f"{name}: has a negative value, {chemical.min():g}; give none below 0")
    return chemical


def _positions(value: Any, box: Box) -> Floats:
    positions = finite_array("positions", value)
    if positions.shape[1:] != (box.dimension,) or len(positions) < 2:
        raise InputError(
            f"positions: has shape {positions.shape}; give (n, {box.dimension}), with n at least 2"
        )
    return box.wrap(positions)


def _headings(value: Any, shape: tuple[int, int]) -> Floats:
    headings = finite_array("headings", value)
    if shape[1] == 2 and headings.shape == shape[:1]:
        return np.column_stack([np.cos(headings), np.sin(headings)])
    if headings.shape != shape:
        angles = f", or {shape[0]} angles in radians" if shape[1] == 2 else ""
        raise InputError(f"headings: has shape {headings.shape}; give vectors, {shape}{angles}")
    sizes = np.hypot.reduce(headings, axis=1, keepdims=True)
    if not sizes.all():
        raise InputError("headings: some are zero; give each cell a direction")
    unit: Floats = headings / sizes
    return unit


def _field(value: Any, case: Case) -> Floats:
    """In the order of the case's grid."""
    chemical, box = finite_array("chemical", value), case.box
    if chemical.shape not in ((), box.shape):
        raise InputError(
            f"chemical: has shape {chemical.shape}; give one number, or {box.shape} for "
            f"[{', '.join(box.names)}]"
        )
    return case.grid.rearranged(np.broadcast_to(chemical, box.shape).copy(), box)
