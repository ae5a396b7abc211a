"""The chemical solvers: mass balance, agreement, and orders of convergence."""

import math
from collections.abc import Iterator

import numpy as np

from plankton_hpc.simulation.particle_stepper import ParticleStepper
from plankton_hpc.verification import parameters as paper
from plankton_hpc.verification.check import Check, near
from plankton_hpc.verification.parameters import Tree
from plankton_hpc.verification.pool import Pool
from plankton_hpc.verification.setups import advance_to, start_from, stepper_of

_CRANK_NICOLSON = ("sparse", "fft", "spectral")
_CLOSED: Tree = {"dimension": 3, "length": [1, 0.7, 1.3], "walls": "all"}
# For the orders: cos(2 x) fades at the rate 4 d1 + d2.
_WAVE: Tree = paper.FIG_10 | {"d2": 0.5, "length": 2 * math.pi}
_DECAY_RATE = 0.9


def mass_balance(pool: Pool) -> Iterator[Check]:
    """Proposition 3, from twice the steady concentration."""
    numerics = {"dt": 0.002, "deposit_variance": 0.006}
    stepper = stepper_of(paper.FIG_10, paper.PLANE | numerics, threads=None)
    # Crank-Nicolson's own error is at most (d2 dt)^2 / (12 e) = 2.0e-6, and `local` has none.
    yield from _relaxation(stepper, 0.002, "Proposition 3", 3e-6)
    stepper = stepper_of(paper.FIG_10 | _CLOSED, paper.LOCAL | {"particles": 1000, "grid": 16})
    yield from _relaxation(stepper, paper.LOCAL["dt"], "closed 3D box, local", 1e-12)


def _relaxation(
    stepper: ParticleStepper, dt: float, name: str, tolerance: float
) -> Iterator[Check]:
    c_bar = paper.FIG_10["c_bar"]
    stepper.set_chemical(2 * c_bar)
    for time in (0.1, 0.5, 2):
        total = advance_to(stepper, time, dt).chemical().mean() / c_bar
        yield near(f"{name}: C({time:g}) from C(0) = 2", 1 + math.exp(-4 * time), total, tolerance)


def solvers(pool: Pool) -> Iterator[Check]:
    model, fields = paper.FIG_10 | {"deposition": paper.FIG_10_FUNCTIONS["f2"]}, []
    for solver in ("sparse", "fft"):
        stepper = stepper_of(model, paper.PLANE | {"solver": solver}, threads=None)
        stepper.advance(50)
        fields.append(stepper.chemical())
    gap = np.abs(fields[0] - fields[1]).max() / fields[1].max()
    yield near("sparse against fft, 50 steps: relative gap", 0, gap, 1e-10)
    for solver in _CRANK_NICOLSON:
        coarse, middle, fine = (_decayed_wave(solver, 32, steps) for steps in (10, 20, 40))
        yield near(
            f"{solver}: order in time", 2, math.log2((coarse - middle) / (middle - fine)), 0.05
        )
    for name, box in (("2D", {}), ("closed 3D", _CLOSED | {"length": [2 * math.pi, 1, 1]})):
        coarse, fine = (_error_of_a_fed_wave(_WAVE | box, steps) for steps in (5, 10))
        yield near(f"local, {name}: order in time", 2, math.log2(coarse / fine), 0.05)
    exact = math.exp(-_DECAY_RATE)
    for solver in ("sparse", "fft"):
        coarse, fine = (_decayed_wave(solver, n, 1000) - exact for n in (32, 64))
        yield near(f"{solver}: order in space", 2, math.log2(coarse / fine), 0.05)
    yield near(
        "spectral: error in space, 16 nodes", 0, _decayed_wave("spectral", 16, 1000) - exact, 1e-7
    )


def _decayed_wave(solver: str, grid: int, steps: int) -> float:
    """The height of cos(2 x) at t = 1, with too faint a source to count."""
    numerics = {"particles": 2, "grid": grid, "dt": 1 / steps, "deposit_variance": 0.01}
    stepper = stepper_of(_WAVE | {"c_bar": 1e-30}, paper.PLANE | numerics | {"solver": solver})
    start_from(stepper, lambda x: np.cos(2 * x))
    stepper.advance(steps)
    return float(stepper.chemical()[0, 0])


def _error_of_a_fed_wave(model: Tree, steps: int) -> float:
    """Relative, in cos(2 x) at t = 1, from cells held still. With no source `local` is exact."""
    variance = 0.02
    numerics = {"particles": 2, "grid": 64, "dt": 1 / steps, "deposit_variance": variance}
    stepper = stepper_of(model, paper.LOCAL | numerics | {"initial": {"radius": 0.1}})
    deposit = stepper.populations[0].swim(0)
    for _ in range(steps):
        stepper.chemicals[0].advance([deposit])
    chemical = stepper.box.rearranged(stepper.chemical(), stepper.grid)
    height = (chemical * np.cos(2 * stepper.box.axes[0].coordinates)).mean()
    source = model["d2"] * model["c_bar"] * np.cos(2 * stepper.positions()[:, 0]).mean()
    return float(
        height / (source * math.exp(-4 * variance) * -math.expm1(-_DECAY_RATE) / _DECAY_RATE) - 1
    )
