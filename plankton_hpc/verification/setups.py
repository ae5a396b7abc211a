"""The steppers that the checks use."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.simulation.particle_stepper import ParticleStepper
from plankton_hpc.simulation.stepper import Stepper, make_stepper
from plankton_hpc.verification import parameters as paper
from plankton_hpc.verification.parameters import Tree, member_of

AnyStepper = TypeVar("AnyStepper", bound=Stepper)

_OPEN_WATER = 1e4  # No cell gets from its middle to its edge, or sees a slope change.
_NO_CHEMOTAXIS = {"delta": 1e12}


def stepper_of(
    model: Tree, numerics: Tree, replica: int = 0, threads: int | None = 1
) -> ParticleStepper:
    stepper = make_stepper(member_of(model, numerics, replica), threads)
    assert isinstance(stepper, ParticleStepper)
    return stepper


def start_from(stepper: ParticleStepper, profile: Callable[[Floats], Floats]) -> None:
    """Make the chemical this function of x."""
    along_x = profile(stepper.box.axes[0].coordinates)
    field = np.broadcast_to(along_x, stepper.box.shape).copy()
    stepper.set_chemical(stepper.grid.rearranged(field, stepper.box))


def advance_to(stepper: AnyStepper, time: float, dt: float) -> AnyStepper:
    stepper.advance(round(time / dt) - stepper.step)
    return stepper


def in_column(
    dimension: int, depth: float, changes: Tree, cells: int, dt: float
) -> ParticleStepper:
    """A narrow box with a floor and a lid, and no chemotaxis."""
    box = {"length": [1] * (dimension - 1) + [depth], "walls": ["xyz"[dimension - 1]]}
    model = paper.FIG_10 | _NO_CHEMOTAXIS | {"dimension": dimension} | box | changes
    numerics = {"particles": cells, "dt": dt, "grid": 8, "deposit_variance": 0.018}
    return stepper_of(model, paper.LOCAL | numerics)


def in_open_water(changes: Tree, cells: int, dt: float, slope: float = 0.0) -> ParticleStepper:
    """Cells far from any edge, in a fixed chemical that rises by `slope` delta a unit along x."""
    model = paper.FIG_10 | {"d1": 0, "d2": 0, "delta": 1, "length": _OPEN_WATER} | changes
    numerics = {"particles": cells, "dt": dt, "grid": 32, "initial": {"radius": 10}}
    stepper = stepper_of(
        model, paper.PLANE | numerics | {"deposit_variance": (_OPEN_WATER / 28) ** 2}
    )
    k = 2 * math.pi / _OPEN_WATER
    start_from(stepper, lambda x: slope / k * (1 - np.sin(k * x)))
    return stepper


def displacements(stepper: ParticleStepper, skipped: int, steps: int) -> Floats:
    """[particle, axis] in open water, over so many steps after the `skipped` ones."""
    stepper.advance(skipped)
    start = stepper.positions()
    stepper.advance(steps)
    return stepper.positions() - start
