"""The time step and its parts."""

import functools
import itertools
from typing import Any

import numpy as np

from benchmarks import stages
from benchmarks.baseline import PlainStepper
from benchmarks.timing import floor_trial, medians, seconds, table, timed
from plankton_hpc.kernels.particles.motion import Swarm
from plankton_hpc.kernels.particles.secretion import CONSTANT, Secretion
from plankton_hpc.kernels.particles.swim import STAND_STILL
from plankton_hpc.kernels.support.jit import use_threads
from plankton_hpc.simulation.factorisation import implicit_matrix, tuned_splu
from plankton_hpc.simulation.plane import PlaneStepper
from plankton_hpc.verification import parameters as paper
from plankton_hpc.verification.chemical import SOLVERS, plane_stepper

FUNCTIONS = tuple(paper.FIG_10_FUNCTIONS)
STATES = {"uniform": 17, "t = 150": 7500}  # in steps; 17 is one round between sorts


def _model(function: str, length: float = 10) -> paper.Tree:
    return paper.FIG_10 | {"deposition": paper.FIG_10_FUNCTIONS[function], "length": length}


@functools.cache
def grown(function: str, state: str) -> PlaneStepper:
    stepper = plane_stepper(_model(function), paper.PLANE)
    stepper.advance(STATES[state])
    return stepper


def _copy(function: str, state: str, solver: str, threads: int) -> PlaneStepper:
    stepper = plane_stepper(_model(function), paper.PLANE | {"solver": solver}, threads=threads)
    _reset(stepper, grown(function, state))
    return stepper


def _reset(stepper: PlaneStepper, original: PlaneStepper) -> None:
    stepper.step = 0
    stepper.particles.restore(original.particles.state())
    stepper.particles.sort()
    stepper.solver.start(original.chemical())


def _round(stepper: PlaneStepper, original: PlaneStepper) -> np.ndarray:
    """Milliseconds a step over one round between sorts: whole, then solver alone and sort alone."""
    _reset(stepper, original)
    steps = stepper.particles.sort_every
    stepper.advance(2)  # Wake the threads, and fill the caches.
    whole = seconds(lambda: stepper.advance(steps)) / steps
    solve = timed(lambda: stepper.solver.step(stepper.particles.windows), 5)()
    sort = seconds(stepper.particles.sort) / steps
    return 1e3 * np.array([whole, solve, sort])


def whole_steps() -> None:
    rows = []
    for solver, function, state in itertools.product(SOLVERS, FUNCTIONS, STATES):
        original = grown(function, state)
        trials: dict[Any, Any] = {
            threads: functools.partial(_round, _copy(function, state, solver, threads), original)
            for threads in (1, 2)
        }
        times = medians(trials | {"floor": floor_trial()}, 3 if solver == "sparse" else 15)
        one, two, floor = times[1], times[2], 1e3 * times["floor"]
        parts = (f"{one[i]:.2f}, {two[i]:.2f}" for i in (1, 2))
        rows.append(
            (
                solver,
                function,
                state,
                floor,
                one[0],
                one[0] / floor,
                two[0],
                one[0] / two[0],
                *parts,
            )
        )
    print("Milliseconds. The last two columns are for 1 and 2 threads.\n")
    table(
        (
            "solver",
            "f",
            "state",
            "floor",
            "step",
            "in floors",
            "2 threads",
            "gain",
            "solve",
            "sort",
        ),
        rows,
    )


def _stage_times(stepper: PlaneStepper) -> list[float]:
    use_threads(stepper.threads)
    swarm, blocks, field = stepper.particles.swarm, stepper.particles.blocks, stepper.solver.field
    loose, count, steps = Swarm(*map(np.copy, swarm)), len(blocks.rows), itertools.count()
    unit = Secretion(CONSTANT, np.ones(1))
    work = (
        lambda: stages.tumble_all(loose, blocks, field, stepper.tumbling, next(steps)),
        lambda: stages.move_all(loose, count, blocks.n),
        lambda: stages.sense_all(swarm, blocks, field, stepper.secretion),
        lambda: stepper._swim(unit, STAND_STILL, stepper.particles.sort_every // 2),
    )
    return [1e3 * timed(stage, 41)() for stage in work]


def particle_stages() -> None:
    rows = []
    for function, state in itertools.product(FUNCTIONS, STATES):
        one, two = (_stage_times(_copy(function, state, "fft", threads)) for threads in (1, 2))
        rows.append(
            (function, state, *(f"{a:.2f}, {b:.2f}" for a, b in zip(one, two, strict=True)))
        )
    print("Milliseconds on 1 and 2 threads, each stage as a pass of its own; any solver.\n")
    table(("f", "state", "tumble", "move", "sense", "deposit"), rows)


def against_plain_versions() -> None:
    stepper = _copy("f2", "uniform", "sparse", 1)
    lu, right = tuned_splu(implicit_matrix(stepper.mesh, 0.1, 4, 0.02)), np.ones(400 * 400)
    trials = {
        "bare solve, tuned `splu`": timed(lambda: lu.solve(right), 5),
        "our whole `sparse` step, f2": lambda: seconds(lambda: stepper.advance(17)) / 17,
    }
    times = medians(trials, 7)
    plain = PlainStepper(
        paper.case_of(_model("f2"), paper.PLANE), stepper.positions(), stepper.chemical()
    )
    times["plain step, f2"] = timed(plain.step, 3)()
    stepper.advance(3)
    bare = times["bare solve, tuned `splu`"]
    table(
        ("one thread", "ms", "in bare solves"),
        [(name, 1e3 * t, t / bare) for name, t in times.items()],
    )
    totals = 100 * plain.chemical.mean(), 100 * stepper.chemical().mean()
    print(f"\nC after the same three steps: plain {totals[0]:.5f}, ours {totals[1]:.5f}")


def large_cases() -> None:
    rows, sizes = (
        [],
        ((160_000, 400, 10), (1_600_000, 1264, 31.6), (1_600_000, 1280, 32), (16_000_000, 400, 10)),
    )
    for function in ("f1", "f2"):
        trials = {}
        for particles, grid, length in sizes:
            numerics = paper.PLANE | {"particles": particles, "grid": grid}
            stepper = plane_stepper(_model(function, length), numerics, threads=1)
            trials[particles, grid] = timed(
                functools.partial(stepper.advance, 17), 9 if particles < 1e6 else 1
            )
        each = {size: t / 17 / size[0] * 1e9 for size, t in medians(trials, 5).items()}
        rows += [
            (function, f"{size[0]:,}", size[1], t, t / each[sizes[0][:2]])
            for size, t in each.items()
        ]
    table(("f", "particles", "grid", "ns a particle", "against the paper's case"), rows)
