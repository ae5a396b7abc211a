"""The chemical solvers: mass balance, agreement, and orders of convergence."""

import math
from collections.abc import Iterator

import numpy as np

from plankton_hpc.kernels.field.windows import one_window
from plankton_hpc.kernels.particles.spline import padded_grid
from plankton_hpc.simulation.mesh import Mesh
from plankton_hpc.simulation.plane import PlaneStepper
from plankton_hpc.simulation.solvers import Diffusion, make_solver
from plankton_hpc.simulation.stepper import make_stepper
from plankton_hpc.verification import parameters as paper
from plankton_hpc.verification.check import Check, near
from plankton_hpc.verification.lab import Lab
from plankton_hpc.verification.parameters import Tree, member_of

SOLVERS = ("sparse", "fft", "spectral")


def plane_stepper(
    model: Tree, numerics: Tree, replica: int = 0, threads: int | None = None
) -> PlaneStepper:
    stepper = make_stepper(member_of(model, numerics, replica), threads)
    assert isinstance(stepper, PlaneStepper)
    return stepper


def mass_balance(lab: Lab) -> Iterator[Check]:
    """Proposition 3, from twice the steady concentration."""
    stepper = plane_stepper(paper.FIG_10, paper.PLANE | {"dt": 0.002, "deposit_variance": 0.006})
    stepper.solver.start(0.02)
    for time in (0.1, 0.5, 2):
        stepper.advance(round(time / 0.002) - stepper.step)
        total = stepper.chemical().sum() * stepper.mesh.spacing**2
        # Crank-Nicolson's own error is at most (d2 dt)^2 / (12 e) = 2.0e-6.
        yield near(
            f"Proposition 3: C({time:g}) from C(0) = 2", 1 + math.exp(-4 * time), total, 3e-6
        )


def solvers(lab: Lab) -> Iterator[Check]:
    model, fields = paper.FIG_10 | {"deposition": paper.FIG_10_FUNCTIONS["f2"]}, []
    for solver in ("sparse", "fft"):
        stepper = plane_stepper(model, paper.PLANE | {"solver": solver})
        stepper.advance(50)
        fields.append(stepper.chemical())
    gap = np.abs(fields[0] - fields[1]).max() / fields[1].max()
    yield near("sparse against fft, 50 steps: relative gap", 0, gap, 1e-10)
    for solver in SOLVERS:
        coarse, middle, fine = (_decayed_wave(solver, 32, steps) for steps in (10, 20, 40))
        yield near(
            f"{solver}: order in time", 2, math.log2((coarse - middle) / (middle - fine)), 0.05
        )
    exact = math.exp(-0.1 * 4 - 0.5)
    for solver in ("sparse", "fft"):
        coarse, fine = (_decayed_wave(solver, n, 1000) - exact for n in (32, 64))
        yield near(f"{solver}: order in space", 2, math.log2(coarse / fine), 0.05)
    yield near(
        "spectral: error in space, 16 nodes", 0, _decayed_wave("spectral", 16, 1000) - exact, 1e-7
    )


def _decayed_wave(solver_name: str, n: int, steps: int) -> float:
    """The height of cos(2 x) at t = 1, with d1 = 0.1, d2 = 0.5 and no source."""
    mesh = Mesh(n, 2 * math.pi)
    solver = make_solver(solver_name, Diffusion(mesh, 0.1, 0.5, 1 / steps, 0.01, 0.0))
    solver.start(np.tile(np.cos(2 * mesh.spacing * np.arange(n)), (n, 1)))
    nothing = one_window(padded_grid(n), n)
    for _ in range(steps):
        solver.step(nothing)
    return float(solver.chemical()[0, 0])
