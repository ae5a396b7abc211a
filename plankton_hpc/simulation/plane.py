"""The 2D model: particles that swim over a grid of chemical."""

import math
from collections.abc import Mapping

import numpy as np

from plankton_hpc.arrays import Array, Floats, aligned_zeros
from plankton_hpc.kernels.field.windows import Windows
from plankton_hpc.kernels.particles.motion import Swarm, Tumbling
from plankton_hpc.kernels.particles.random import initial_generator
from plankton_hpc.kernels.particles.secretion import CONSTANT, Secretion
from plankton_hpc.kernels.particles.spline import padded_grid
from plankton_hpc.kernels.particles.swim import STAND_STILL, swim
from plankton_hpc.kernels.support.jit import use_threads
from plankton_hpc.model.numerics import Numerics
from plankton_hpc.model.parameters import Model
from plankton_hpc.simulation.filtering import FourierFilter, LiveModes
from plankton_hpc.simulation.initial import starting_positions
from plankton_hpc.simulation.mesh import Mesh
from plankton_hpc.simulation.particles import Particles, block_count
from plankton_hpc.simulation.secretion import compiled_form
from plankton_hpc.simulation.solvers import Diffusion, make_solver


class PlaneStepper:
    """A `Stepper` for `dimension: 2`."""

    def __init__(self, model: Model, numerics: Numerics, key: Array, threads: int | None) -> None:
        assert numerics.particles is not None
        self.step = 0
        self.mesh = mesh = Mesh(numerics.grid, model.length)
        self._most_threads = block_count(numerics.particles)
        self.set_threads(threads)
        weight = float(model.rho_bar) * model.length**2 / numerics.particles
        self.problem = Diffusion(
            mesh, model.d1, model.d2, numerics.dt, numerics.variance(model), weight
        )
        self.solver = make_solver(numerics.solver, self.problem)
        self.solver.start(model.c_bar)
        self.tumbling = _tumbling(model, numerics.dt, key)
        self.secretion = compiled_form(model.deposition)
        speed = numerics.dt / mesh.spacing
        swarm = _starting_swarm(model, numerics, speed, key)
        self.particles = Particles(swarm, mesh.n, speed)
        self.particles.sort()

    def set_threads(self, threads: int | None) -> None:
        self.threads = use_threads(min(threads or self._most_threads, self._most_threads))

    def advance(self, steps: int) -> None:
        use_threads(self.threads)
        for _ in range(steps):
            # Tumble, move, sense and deposit; then diffuse and decay.
            deposit = self._swim(self.secretion, self.step, self._moves_since_sort + 1)
            self.solver.step(deposit)
            self.step += 1
            if self._moves_since_sort == 0:
                self.particles.sort()

    def chemical(self) -> Floats:
        return self.solver.chemical()

    def relative_density(self) -> Floats:
        """The deposit's sum of Gaussians, with f = 1, over rho_bar."""
        n, gaussian = self.mesh.n, self.mesh.gaussian_symbol(self.problem.variance)
        modes, grid = LiveModes(gaussian), padded_grid(n)
        deposit = self._swim(Secretion(CONSTANT, np.ones(1)), STAND_STILL, self._moves_since_sort)
        gain = self.mesh.length**2 / len(self.particles.swarm.x) * modes.product(gaussian)
        FourierFilter(modes, gain, np.zeros_like(gain)).apply(deposit, grid)
        return grid[1 : n + 1, 1 : n + 1].copy()

    def positions(self, first: int | None = None) -> Floats:
        """[particle, 2] in [0, length), in the original order; of the `first` so many if given."""
        positions = self.particles.positions(first)
        positions *= self.mesh.spacing
        return np.minimum(positions, np.nextafter(self.mesh.length, 0), out=positions)

    def state(self) -> dict[str, Array]:
        return {**self.particles.state(), "field": self.solver.state()}

    def restore(self, step: int, state: Mapping[str, Array]) -> None:
        self.step = step
        self.particles.restore(state)
        self.solver.restore(state["field"])

    @property
    def _moves_since_sort(self) -> int:
        return self.step % self.particles.sort_every

    def _swim(self, secretion: Secretion, step: int, moves: int) -> Windows:
        swarm, blocks, windows = self.particles.swarm, self.particles.blocks, self.particles.windows
        reach, field = self.particles.reach(moves), self.solver.field
        swim(swarm, blocks, windows, reach, field, self.tumbling, secretion, step, self.threads)
        return windows


def _tumbling(model: Model, dt: float, key: Array) -> Tumbling:
    edges, weights = model.turning.histogram()
    cumulative = np.concatenate([[0.0], np.cumsum(weights)])
    skip_scale = 1 / math.log1p(-dt) if dt < 1 else 0.0
    return Tumbling(key, skip_scale, model.delta * dt, edges, cumulative / cumulative[-1])


def _starting_swarm(model: Model, numerics: Numerics, speed: float, key: Array) -> Swarm:
    assert numerics.particles is not None
    generator = initial_generator(key)
    swarm = Swarm(*(aligned_zeros(numerics.particles) for _ in Swarm._fields))
    swarm.x[:], swarm.y[:] = starting_positions(
        numerics.start(model), numerics.particles, generator
    )
    for coordinate in (swarm.x, swarm.y):
        coordinate *= numerics.grid
        coordinate %= numerics.grid
    heading = generator.uniform(0, 2 * np.pi, numerics.particles)
    swarm.vx[:] = speed * np.cos(heading)
    swarm.vy[:] = speed * np.sin(heading)
    return swarm
