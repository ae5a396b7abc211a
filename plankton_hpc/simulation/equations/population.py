"""A species whose rules are formulas."""

import functools
import hashlib
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.dimensions import LENGTH, SPEED
from plankton_hpc.formulas import leaves
from plankton_hpc.formulas.expressions import Expression, column, substituted
from plankton_hpc.formulas.system import Formula, SpeciesRules
from plankton_hpc.job.members import Case
from plankton_hpc.job.slabs import longest_move
from plankton_hpc.kernels.particles.random import BIRTH_STREAM, DAUGHTER_STREAM, STATE_STREAM
from plankton_hpc.kernels.particles.swim import weigh
from plankton_hpc.model.values import read_word
from plankton_hpc.simulation import coordinates
from plankton_hpc.simulation.by_slab import SlabDecomposition
from plankton_hpc.simulation.equations import columns, programs
from plankton_hpc.simulation.equations.accuracy import population_warnings
from plankton_hpc.simulation.equations.births import renew
from plankton_hpc.simulation.equations.exchange_accuracy import exchange_warnings
from plankton_hpc.simulation.equations.faults import Watched
from plankton_hpc.simulation.equations.fields import SensedFields
from plankton_hpc.simulation.equations.observer import Observer
from plankton_hpc.simulation.equations.sampling import density_sampler
from plankton_hpc.simulation.equations.swimming import Swimming
from plankton_hpc.simulation.initial import InitialState, starting_particles
from plankton_hpc.simulation.parts import Population
from plankton_hpc.simulation.separable import fixed_filter

_LONGEST_WAIT = 64  # steps between sorts, for particles that stray only along the other axes
_FRESH_CLOCK = {"clock": programs.fresh_clock(leaves.uniform("clock"))}


class FormulaPopulation(Population):
    decomposition: SlabDecomposition

    def __init__(
        self,
        case: Case,
        rules: SpeciesRules,
        fields: SensedFields,
        key: Array,
        initial: InitialState,
    ) -> None:
        self.name, self.prefix, self.rules = rules.name, f"{rules.name}.", rules
        self._case, self._fields, self._subdomain = case, fields, fields.subdomain
        digest = hashlib.sha256(key.tobytes() + rules.name.encode()).digest()
        self._key = np.frombuffer(digest[:16], dtype="<u8").astype(np.uint64)
        self._swimming = Swimming(case, rules, fields, self._key)
        channels = max(len(self._swimming.deposits), 1)
        self.decomposition = SlabDecomposition(
            case, rules.peak_particles, self._subdomain.comm, channels
        )
        count = rules.particles if initial.positions is None else len(initial.positions)
        chunks = starting_particles(case.box, self._start(), count, self._key, initial)
        self.swarm = coordinates.starting_swarm(
            self._swimming.rows, count, chunks, case.box, self._subdomain, [1] * case.box.dimension
        )
        self._set_weight(rules.cells / rules.particles if rules.particles else 1.0)
        self._next_identity = count
        self._strayed = 0.0  # the most planes that any particle can have crossed since the sort
        self._fastest = 0.0  # of any particle so far
        self._density: Floats | None = None
        self.set_threads(1)
        self.decomposition.sort(self.swarm)

    def _start(self) -> Any:
        if self.rules.initial:
            return density_sampler(self._case, self.rules.initial, self._fields.parameters)
        return read_word(self._case.equations.species[self.name].initial)

    def _set_weight(self, weight: float) -> None:
        self.weight = self._fields.parameters[columns.weight(self.name).label] = weight

    def observer(self, outputs: Mapping[str, Expression], stream: int = STATE_STREAM) -> Observer:
        return Observer(self, self._fields, outputs, self._key, stream)

    def start_states(self) -> None:
        starts: dict[str, Expression] = {}
        for name, state in self.rules.states.items():
            starts |= substituted({leaves.state(name): state.initial.expression}, starts)
        for name, values in self.observer(starts | _FRESH_CLOCK)(0).items():
            self.swarm[name][:] = values
        if not all(np.isfinite(self.swarm[name]).all() for name in starts):
            watched = Watched(self._case, [], [s.initial for s in self.rules.states.values()])
            watched.raise_for(
                self.observer(substituted(watched.outputs, starts) | _FRESH_CLOCK)(0), 0
            )

    def swim(self, step: int) -> dict[str, Floats]:
        self._swim(step, deposits=True)
        return {name: self._gathered(at) for at, name in enumerate(self._swimming.deposits)}

    def swim_uncoupled(self, step: int, most: int) -> int:
        self._swim(step, deposits=False)
        return 1

    def _swim(self, step: int, deposits: bool) -> None:
        self._density = None
        is_faulty, self._speed = self._swimming.step(self, step, deposits)
        if is_faulty:
            self._report_fault(step)
        if self._speed * self._case.numerics.dt > self._longest_move:
            self._report_speed()

    def divide_die_and_sort(self, step: int) -> None:
        if self.rules.can_change_in_number:
            self._divide_and_die(step)
        speed = max(self._subdomain.comm.allgather(self._speed))
        self._fastest = max(self._fastest, speed)
        self._strayed += (
            1.001 * speed * self._case.numerics.dt / self._subdomain.box.split_axis.spacing
        )
        if self._strayed > self.decomposition.reach or step % _LONGEST_WAIT == 0:
            self._strayed = 0.0
            self.decomposition.sort(self.swarm)
        if self.rules.division_rate:  # Only now does every particle lie where it can sense.
            self._start_daughters(step)

    def _divide_and_die(self, step: int) -> None:
        ends, most = self.decomposition.blocks.ends, self.rules.most_particles
        born = renew(
            self.swarm, ends, self._subdomain.comm, most, self._next_identity, self._key, step
        )
        self._first_newborn = self._next_identity
        self._next_identity += born.births
        self._set_weight(self.weight * 2**born.halvings)
        self.swarm["family"][:] = 0
        self.swarm["family"][born.divided] = 1

    def _start_daughters(self, step: int) -> None:
        divided = np.flatnonzero(self.swarm["family"])
        newborn = divided[self.swarm["identity"][divided] >= self._first_newborn]
        for observer, chosen in zip(self._at_birth, (divided, newborn), strict=True):
            for name, values in (observer(step, chosen) if len(chosen) else {}).items():
                self.swarm[name][chosen] = values

    @functools.cached_property
    def _at_birth(self) -> tuple[Observer, Observer]:
        """Both cells' states; and the new one's heading and clock, so that it goes its own way."""
        states = self.rules.states.items()
        own = {leaves.state(name): s.at_birth.expression for name, s in states if s.at_birth}
        axes = self._case.box.axes
        parts = leaves.direction(len(axes), leaves.uniform("around"), leaves.uniform("up"))
        heading = {f"v{axis.name}": part for axis, part in zip(axes, parts, strict=True)}
        return self.observer(own, BIRTH_STREAM), self.observer(
            heading | _FRESH_CLOCK, DAUGHTER_STREAM
        )

    def _gathered(self, channel: int) -> Floats:
        """What the particles have deposited, at the nodes."""
        deposit = self.decomposition.gather(channel)
        if not self._smoothers:
            return deposit.nodes(channel)
        self._smoothers[channel](self._fields.spare)
        return self._subdomain.nodes(self._fields.spare).copy()

    @functools.cached_property
    def _smoothers(self) -> list[Callable[[Floats], None]]:
        deposit, taps = self.decomposition.deposit, self._fields.taps
        channels = deposit.channels if max(map(len, taps)) > 1 else ()
        return [fixed_filter(self._subdomain, each, deposit.where, taps) for each in channels]

    def density(self, planes: range | None) -> Floats:
        if self._density is None:
            blocks, windows = self.decomposition.blocks, self.decomposition.windows(0)
            weigh(self.swarm.data, blocks, windows, self._fields.stack[0], self.scratch)
            volume = self._case.box.node_volume * self._case.system.thickness
            self._density = self._gathered(0) * (self.weight / volume)
            self._mean_density = self.cells() / (volume * self._case.box.nodes)
        first, planes = self._subdomain.planes.start, planes or self._subdomain.planes
        return self._density[planes.start - first : planes.stop - first].copy()

    def cells(self) -> float:
        """Collective. How many the particles stand for."""
        return self.weight * sum(self._subdomain.comm.allgather(self.swarm.count))

    def relative_density(self, planes: range | None) -> Floats:
        return self.density(planes) / (self._mean_density or 1)

    def velocities(self) -> Floats:
        return np.column_stack([self.swarm[f"v{axis.name}"] for axis in self._case.box.axes])

    @functools.cached_property
    def _recorded(self) -> Observer:
        names = {axis.name: column(leaves.place(axis.name)) for axis in self._case.box.axes}
        names |= {name: column(leaves.state(name)) for name in self.rules.states}
        return self.observer(names | {n: each.expression for n, each in self.rules.defines.items()})

    def moments(self) -> Floats:
        """Collective. [place, state or define; mean or spread] over the cells."""
        values = np.array([*self._recorded(self._fields.step).values()])
        with np.errstate(invalid="ignore", over="ignore"):
            means = self.mean(values)
            values -= means[:, None]
            return np.column_stack([means, np.sqrt(self.mean(np.square(values, out=values)))])

    def mean(self, values: Floats) -> Floats:
        """Collective. Of [quantity, particle], summed block by block; NaN if there is no cell."""
        ends = self.decomposition.blocks.ends
        sums = np.add.reduceat(values, ends[:-1][np.diff(ends) > 0], axis=1)
        parts, counts = zip(*self._subdomain.comm.allgather((sums, self.swarm.count)), strict=True)
        means: Floats = np.ascontiguousarray(np.hstack(parts)).sum(axis=1) / (
            sum(counts) or math.nan
        )
        return means

    def warnings(self) -> Iterator[str]:
        yield from population_warnings(self._case, self, self._fields.step, self._fastest)
        yield from exchange_warnings(self._case, self, self._fields.step)

    @functools.cached_property
    def _longest_move(self) -> float:
        return longest_move(self._case)

    def _report_speed(self) -> None:
        units, formula = self._case.units, self.rules.speed
        raise FloatingPointError(
            f"{formula.key}: `{formula.text[:200]}` came to {units.text(self._speed, SPEED)}, "
            f"which takes a cell more than {units.text(self._longest_move, LENGTH)} in a step, too "
            "far for this box and grid; lower numerics.dt"
            + ", or set numerics.split_axis to last"
            * self._case.numerics.is_reordered
        )

    def _report_fault(self, step: int) -> None:
        rules, faulty = self.rules, np.flatnonzero(np.isnan(self.swarm["clock"]))[:1]
        key, sources = f"model.species.{self.name}", list[Formula]()
        for name, state in rules.states.items():
            if not np.isfinite(self.swarm[leaves.state(name)][faulty]).all():
                events = [f for f in (state.at_tumble, state.at_birth) if f] or [state.initial]
                texts = " or ".join(f"{each.key}: `{each.text[:200]}`" for each in events)
                raise FloatingPointError(f"{texts} gave {name} a value that is not finite")
            sources += filter(None, (state.rate, state.noise))
        changing = Watched(self._case, [], sources)
        changing.raise_for(self.observer(changing.outputs)(step + 0.5, faulty), step)
        rates = Watched(self._case, rules.rates(), [])
        values = self.observer(rates.outputs)(step + 0.5, faulty)
        rates.raise_for(values, step)
        birth = rules.division_rate
        if birth and values[birth.key][0] * self._case.numerics.dt > programs.MOST_DIVISIONS:
            raise FloatingPointError(
                f"{birth.key}: `{birth.text[:200]}` divides a cell more than "
                f"{programs.MOST_DIVISIONS} times in a step; lower numerics.dt"
            )
        raise FloatingPointError(f"{key}: a rate turned negative, or a state ceased to be finite")

    def state(self) -> dict[str, Array]:
        # `MemberFile.top_speed` reads the last.
        numbers = [self.weight, self._next_identity, self._strayed, self._fastest]
        shared = np.array(numbers * (self._subdomain.comm.rank == 0), dtype=float)
        return super().state() | {"numbers": shared}

    def restore(self, step: int, state: Mapping[str, Any]) -> None:
        super().restore(step, state)
        weight, next_identity, self._strayed, self._fastest = state["numbers"][:].tolist()
        self._set_weight(weight)
        self._next_identity, self._density = int(next_identity), None
