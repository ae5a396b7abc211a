"""The paper's form: one population and one chemical, with rules that are built into the kernels."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.job.members import Case
from plankton_hpc.kernels.field.windows import Windows
from plankton_hpc.kernels.particles.light import Lighting
from plankton_hpc.kernels.particles.swim import swim, weigh
from plankton_hpc.kernels.particles.uncoupled import swim_uncoupled
from plankton_hpc.simulation import coordinates
from plankton_hpc.simulation.by_particle import ParticleDecomposition
from plankton_hpc.simulation.by_slab import SlabDecomposition
from plankton_hpc.simulation.communicator import Communicator
from plankton_hpc.simulation.initial import InitialState, starting_particles
from plankton_hpc.simulation.light import Illumination
from plankton_hpc.simulation.motility import bounds_of, motility_of, turns_of
from plankton_hpc.simulation.parts import Chemical, Decomposition, Environment, Parts, Population
from plankton_hpc.simulation.secretion import compiled_form
from plankton_hpc.simulation.solvers import ChemicalSolver, make_solver
from plankton_hpc.simulation.swarm import quantities

_KernelArguments = tuple[Floats, Any, Windows, Floats, Floats, Any, Any, Any, Any, Lighting]


def built_in_parts(case: Case, key: Array, comm: Communicator, initial: InitialState) -> Parts:
    model, count = case.paper, case.numerics.particles
    assert count is not None
    decomposition: Decomposition = (
        SlabDecomposition(case, count, comm)
        if case.uses_slabs
        else ParticleDecomposition(case, count)
    )
    subdomain, slabs = decomposition.subdomain, decomposition.slabs
    # A given field may have waves shorter than the Gaussian ever makes.
    variance = case.numerics.variance(model) if initial.chemical is None else 0.0
    solver = make_solver(case, subdomain, lambda: decomposition.basis(variance))
    light = Illumination(case, subdomain, slabs) if model.light else None
    population = BuiltInPopulation(case, key, initial, decomposition, solver, light)
    chemical = BuiltInChemical(solver, has_feedback=model.deposition.kind != "constant")
    start = model.c_bar if initial.chemical is None else initial.chemical
    chemical.replace(start)
    population.notice_chemical(start)
    environment = Shade(light, population)
    return Parts(
        [population], [chemical], environment, subdomain, slabs, decomposition.most_threads
    )


class BuiltInPopulation(Population):
    name = "density"

    def __init__(
        self,
        case: Case,
        key: Array,
        initial: InitialState,
        decomposition: Decomposition,
        solver: ChemicalSolver,
        light: Illumination | None,
    ) -> None:
        model, numerics, box = case.paper, case.numerics, case.box
        self._case, self.decomposition, self._solver, self.light = (
            case,
            decomposition,
            solver,
            light,
        )
        self.motility, self._turns = (
            motility_of(model, case.grid, numerics.dt, key),
            turns_of(model.turning),
        )
        self._bounds = bounds_of(case.grid, wraps_all=decomposition.blocks.period > 0)
        self._secretion = compiled_form(model.deposition, model.c_bar)
        count = numerics.particles or 0
        chunks = starting_particles(box, numerics.start(model), count, key, initial, model.speeds)
        scales = [numerics.dt / axis.spacing for axis in box.axes]
        self.swarm = coordinates.starting_swarm(
            quantities(model, case.grid), count, chunks, box, decomposition.subdomain, scales
        )
        self._moves = 0  # since the sort
        self._density: Floats | None = None
        decomposition.sort(self.swarm)

    def notice_chemical(self, chemical: Floats | float) -> None:
        """Each cell's memory is reset to the new value, as at the start."""
        if self._case.paper.memory:
            self.swarm["felt"][:] = 0
            is_uniform = np.ndim(chemical) == 0
            self.swarm["sensed"][:] = chemical if is_uniform else self._chemical_at_particles()

    def swim(self, step: int) -> Any:
        self._density, windows = None, self.decomposition.windows(self._moves + 1)
        swim(*self._arguments(step, windows), self._secretion, step)
        return self.decomposition.gather()

    def swim_uncoupled(self, step: int, most: int) -> int:
        self._density, windows = None, self.decomposition.windows(0)
        count = 1 if self.light else min(most, self.decomposition.sort_every - self._moves)
        empty = windows._replace(heights=0 * windows.heights)
        swim_uncoupled(*self._arguments(step, empty), step, count)
        return count

    def _arguments(self, step: int, windows: Windows) -> _KernelArguments:
        field, light = self._solver.field, self.light
        return (
            self.swarm.data,
            self.decomposition.blocks,
            windows,
            field,
            light.shade if light and light.shade is not None else field[:0],
            self.scratch,
            self._bounds,
            self.motility,
            self._turns,
            light.lighting(step) if light else Lighting(),
        )

    def divide_die_and_sort(self, step: int) -> None:
        self._moves = step % self.decomposition.sort_every
        if self._moves == 0:
            self.decomposition.sort(self.swarm)

    def density_grid(self) -> Floats:
        """The deposit's sum of Gaussians, with f = 1, over rho_bar."""
        if self._density is None:
            blocks, windows = self.decomposition.blocks, self.decomposition.windows(self._moves)
            weigh(self.swarm.data, blocks, windows, self._solver.field, self.scratch)
            self._density = self._solver.density(self.decomposition.gather())
        return self._density

    def relative_density(self, planes: range | None) -> Floats:
        return self.decomposition.subdomain.nodes(self.density_grid(), planes).copy()

    def density(self, planes: range | None) -> Floats:
        return self.relative_density(planes) * float(self._case.paper.rho_bar)

    def velocities(self) -> Floats:
        """In units of the mean speed."""
        axes, dt = self._case.box.axes, self._case.numerics.dt
        return np.column_stack([self.swarm[f"v{a.name}"] * (a.spacing / dt) for a in axes])

    def restore(self, step: int, state: Mapping[str, Any]) -> None:
        self._moves, self._density = step % self.decomposition.sort_every, None
        super().restore(step, state)

    def _chemical_at_particles(self) -> Floats:
        from scipy.ndimage import map_coordinates  # Slow to import, and rarely needed.

        entries = [self.swarm[name] + 1 for name in self._case.grid.names]
        entries[0] -= self.decomposition.subdomain.lowest_plane
        sensed: Floats = map_coordinates(self._solver.field, entries, prefilter=False)
        return sensed


class BuiltInChemical(Chemical):
    name = "chemical"

    def __init__(self, solver: ChemicalSolver, has_feedback: bool) -> None:
        self.solver, self.has_feedback = solver, has_feedback

    @property
    def grid(self) -> Floats:
        return self.solver.field

    def complete(self) -> None:
        self.solver.subdomain.complete(self.grid)

    def advance(self, exchanges: Sequence[Any]) -> None:
        self.solver.step(*exchanges)

    def values(self, planes: range | None) -> Floats:
        return self.solver.subdomain.spline_values(self.solver.field, planes)

    def slope(self, planes: range | None) -> Floats:
        return self.solver.subdomain.spline_slope(self.solver.field, planes)

    def replace(self, values: Floats | float) -> None:
        self.solver.start(values)

    def state(self) -> dict[str, Array]:
        return {"field": self.solver.state()}

    def restore(self, step: int, state: Mapping[str, Any]) -> None:
        self.solver.restore(state["field"])


class Shade(Environment):
    def __init__(self, light: Illumination | None, population: BuiltInPopulation) -> None:
        self.light, self._population = light, population

    def refresh(self, step: int) -> None:
        if self.light and self.light.is_due(step):
            self.light.cast_shade(self._population.density_grid())

    def state(self) -> dict[str, Array]:
        return self.light.state() if self.light else {}

    def restore(self, step: int, state: Mapping[str, Any]) -> None:
        if self.light:
            self.light.restore(state)
