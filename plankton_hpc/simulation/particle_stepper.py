"""The particle model, in any box: populations of cells that swim over grids of chemicals."""

import copy
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.support.threads import use_threads
from plankton_hpc.model.box import Box
from plankton_hpc.simulation import coordinates
from plankton_hpc.simulation.built_in import BuiltInChemical, Shade
from plankton_hpc.simulation.extrapolation import Extrapolation
from plankton_hpc.simulation.parts import Part, Parts


class ParticleStepper:
    """A `Stepper` for `dimension: 2` and 3."""

    def __init__(self, box: Box, parts: Parts, couple_every: int, threads: int | None) -> None:
        self.populations, self.chemicals = parts.populations, parts.chemicals
        self.environment, self.subdomain = parts.environment, parts.subdomain
        self.step, self.box, self.slabs = 0, box, parts.slabs
        self.grid, self.comm = parts.subdomain.box, parts.subdomain.comm
        self.threads, self._most_threads, self._fault = 0, parts.most_threads, ""
        self._couple_every, self._steps_before = couple_every, (couple_every - 1) // 2
        self.extrapolations = [
            Extrapolation(chemical, parts.subdomain)
            for chemical in self.chemicals
            if couple_every > 1 and chemical.has_feedback
        ]
        self.set_threads(threads)
        self.environment.refresh(self.step)

    def advance(self, steps: int) -> None:
        self._require_a_whole_step()
        use_threads(self.threads)
        end = self.step + steps
        try:
            while self.step < end:
                self._take_steps(end - self.step)
        except FloatingPointError as error:
            self._fault = str(error)
            raise

    def _take_steps(self, most: int) -> None:
        """Cells and chemicals are coupled in the middle of each `couple_every` steps."""
        wait = (self._steps_before - self.step) % self._couple_every
        self.step += self._step_uncoupled(min(wait, most)) if wait else self._step_coupled()
        for population in self.populations:
            population.divide_die_and_sort(self.step)
        self.environment.refresh(self.step)

    def _step_coupled(self) -> int:
        for each in self.extrapolations:
            each.look_ahead()
        if self.extrapolations:
            self.environment.refresh(self.step)
        exchanges = [population.swim(self.step) for population in self.populations]
        for each in self.extrapolations:
            each.come_back()
        self._update_chemicals(exchanges)
        for each in self.extrapolations:
            each.note_the_update()
        return 1

    def _update_chemicals(self, exchanges: list[Any]) -> None:
        """Through all the steps of the update at once, so that no cell senses a part of it."""
        first = self.step - self._steps_before
        for step in range(first, first + self._couple_every):
            if self._couple_every > 1:
                self.environment.prepare_reactions(step)
            for chemical in self.chemicals:
                if step == self.step:
                    chemical.advance(exchanges)
                else:
                    chemical.react()

    def _step_uncoupled(self, most: int) -> int:
        # Only the paper's form takes several at once, and it has one population.
        taken = [population.swim_uncoupled(self.step, most) for population in self.populations]
        return max(taken, default=1)

    def _require_a_whole_step(self) -> None:
        """After a fault, particles may lie outside their windows, where no kernel may meet them."""
        if self._fault:
            raise FloatingPointError(f"the simulation has stopped, because {self._fault}")

    def set_threads(self, threads: int | None) -> None:
        most, before = self._most_threads, self.threads
        self.threads = use_threads(min(threads or most, most))
        for population in self.populations if self.threads != before else ():
            population.set_threads(self.threads)

    def select(self, name: str) -> Self:
        view = copy.copy(self)
        view.populations = sorted(self.populations, key=lambda part: part.name != name)
        view.chemicals = sorted(self.chemicals, key=lambda part: part.name != name)
        return view

    def set_chemical(self, chemical: Floats | float) -> None:
        self._require_a_whole_step()
        self.chemicals[0].replace(chemical)
        for each in self.extrapolations:
            each.forget()
        for population in self.populations:
            population.notice_chemical(chemical)
        self.environment.refresh(self.step)

    def chemical(self, planes: range | None = None) -> Floats:
        return self.chemicals[0].values(planes)

    def relative_density(self, planes: range | None = None) -> Floats:
        self._require_a_whole_step()
        return self.populations[0].relative_density(planes)

    def density(self, planes: range | None = None) -> Floats:
        self._require_a_whole_step()
        return self.populations[0].density(planes)

    def slope(self, planes: range | None = None) -> Floats:
        assert isinstance(self.chemicals[0], BuiltInChemical)
        return self.chemicals[0].slope(planes)

    def light(self, planes: range | None = None) -> Floats:
        assert isinstance(self.environment, Shade) and self.environment.light
        return self.environment.light.intensity(self.step, planes or self.subdomain.planes)

    def particle_count(self) -> int:
        return sum(self.comm.allgather(self.populations[0].swarm.count))

    def particles(self, part: slice = slice(None)) -> tuple[Array, Floats]:
        swarm = self.populations[0].swarm
        identity = swarm["identity"][part].astype(np.int64).astype(np.uint32)
        return identity, coordinates.positions_of(swarm, self.box, part)

    def positions(self, first: int | None = None) -> Floats:
        swarm = self.populations[0].swarm
        chosen = slice(None) if first is None else np.flatnonzero(swarm["identity"] < first)
        positions = coordinates.positions_of(swarm, self.box, chosen)
        return coordinates.in_original_order(self.comm, swarm["identity"][chosen], positions, first)

    def velocities(self) -> Floats:
        population = self.populations[0]
        identity = population.swarm["identity"]
        return coordinates.in_original_order(self.comm, identity, population.velocities())

    def state(self) -> dict[str, Array]:
        self._require_a_whole_step()
        return {
            part.prefix + name: values
            for part in self._parts()
            for name, values in part.state().items()
        }

    def restore(self, step: int, state: Mapping[str, Any]) -> None:
        self.step = step
        for part in self._parts():
            own = (name for name in state if name.startswith(part.prefix))
            part.restore(step, {name.removeprefix(part.prefix): state[name] for name in own})

    def _parts(self) -> list[Part]:
        return [*self.populations, *self.chemicals, *self.extrapolations, self.environment]
