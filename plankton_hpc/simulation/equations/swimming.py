"""A species' compiled programs, laid out for the kernel that runs them."""

import math

import numpy as np

from plankton_hpc.arrays import Array, aligned_zeros
from plankton_hpc.formulas.expressions import columns_in
from plankton_hpc.formulas.system import SpeciesRules
from plankton_hpc.job.members import Case
from plankton_hpc.kernels.particles.rules import (
    FIXED_ROWS,
    POOL,
    POOL_ROWS,
    BatchScratch,
    CompiledRules,
    TurnSequence,
    swim_by_rules,
)
from plankton_hpc.kernels.particles.sensing import batch_rows
from plankton_hpc.kernels.particles.stencils import BATCH
from plankton_hpc.kernels.programs.program import WIDEST, Program
from plankton_hpc.simulation.by_slab import SlabDecomposition
from plankton_hpc.simulation.equations.fields import SensedFields
from plankton_hpc.simulation.equations.observer import random_columns, sensors_for
from plankton_hpc.simulation.equations.programs import PEAKS, pool_outputs, step_outputs, swarm_rows
from plankton_hpc.simulation.motility import turns_of
from plankton_hpc.simulation.parts import Population


class Swimming:
    """`rows` name those of the swarm, and `deposits` the channels of its windows."""

    def __init__(self, case: Case, rules: SpeciesRules, fields: SensedFields, key: Array) -> None:
        *outputs, self.deposits = step_outputs(case, rules)
        self.rows, self._fields, dt = swarm_rows(case, rules), fields, case.numerics.dt
        each_step, each_tumble, _ = (columns_in(each.values()) for each in outputs)
        self._sensors, sensed = sensors_for(fields, [*each_step, *each_tumble])
        randoms = random_columns(each_step), random_columns(each_tumble)
        self._scratch_rows = [*FIXED_ROWS, *sensed, *self.deposits, *randoms[0], *randoms[1]]
        self._columns = [*self.rows, *self._scratch_rows, *PEAKS]
        parameters, ahead = fields.parameters, (len(self.rows) - 1, 0, 0)  # all but the identity
        self._programs = [  # They own the machine code.
            Program(each, self._columns, parameters, PEAKS, prefetched) if each else None
            for each, prefetched in zip(outputs, ahead, strict=True)
        ]
        self._programs.append(Program(pool_outputs(case.box.dimension), POOL_ROWS, parameters))
        respond, after_tumble, move, refill = (p.address if p else 0 for p in self._programs)
        self._rules = CompiledRules(
            key=key,
            dt=dt,
            parameters=fields.parameters.array,
            respond=respond,
            after_tumble=after_tumble,
            move=move,
            refill=refill,
            first_deposit=len(FIXED_ROWS) + len(sensed),
            deposits=len(self.deposits),
            first_random=len(FIXED_ROWS) + len(sensed) + len(self.deposits),
            step_randoms=len(randoms[0]),
            tumble_randoms=len(randoms[1]),
            clock=self.rows.index("clock") if rules.tumble_rate else 0,
            next_turn=self.rows.index("next_turn") if "next_turn" in self.rows else 0,
            aspect=np.ones(case.box.dimension),
            rotation_cosine=math.exp(-rules.rotational_diffusion * dt),
        )
        sizes, cdfs, is_uniform = zip(*map(turns_of, rules.turning), strict=True)
        starts = np.cumsum([0, *map(len, sizes)])
        self._turns = TurnSequence(np.hstack(sizes), np.hstack(cdfs), starts, np.array(is_uniform))
        self._scratch: BatchScratch | None = None

    def step(self, population: Population, step: int, deposits: bool) -> tuple[bool, float]:
        """Returns whether a formula was faulty, and the highest speed."""
        decomposition, scratch = population.decomposition, self._scratch_for(population)
        assert isinstance(decomposition, SlabDecomposition)
        peaks = np.zeros((len(decomposition.blocks.claims), len(PEAKS), WIDEST))
        self._fields.set_time(step + 0.5)
        swim_by_rules(
            population.swarm.data,
            decomposition.blocks,
            decomposition.deposit.windows,
            decomposition.deposit.channels,
            self._fields.stack,
            self._sensors,
            self._rules if deposits else self._rules._replace(deposits=0),
            self._turns,
            scratch,
            peaks,
            step,
        )
        fault, speed = peaks.max(axis=(0, 2)).tolist()
        return fault > 0, speed

    def _scratch_for(self, population: Population) -> BatchScratch:
        corners, numbers = population.scratch.corners, population.scratch.numbers
        if self._scratch is None or self._scratch.corners is not corners:
            threads = len(corners)
            self._scratch = BatchScratch(
                rows=batch_rows(threads, len(self._scratch_rows)),
                columns=np.zeros(
                    (threads, len(self._columns) + 16), dtype=np.int64
                ),  # a line apart
                picks=np.zeros((threads, BATCH + 16), dtype=np.int64),
                pool=aligned_zeros(threads, len(POOL_ROWS), POOL),
                pool_columns=np.zeros((threads, 2 * len(POOL_ROWS) + 8), dtype=np.int64),
                corners=corners,
                numbers=numbers,
            )
        return self._scratch
