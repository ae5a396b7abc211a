"""`numerics.couple_every`. Its splits over ranks are tested beside those of other jobs."""

import numpy as np
import pytest

from plankton_hpc import InputError, Simulation, load_job, run_job
from plankton_hpc.convergence.refinements import REFINEMENTS
from plankton_hpc.job.advice import advice
from plankton_hpc.kernels.particles.uncoupled import CHUNK
from tests.equations.models import POND, changed, job_tree, simulation
from tests.simulation.boxes import BLIND, BOXES, LIGHT, STRAIGHT, SWIMMING, stepper_from
from tests.simulation.test_splitting import assert_same_bits
from tests.support import F1, F2, LINE, small_job

EVERY = "numerics.couple_every"
FLASHES = {"dark_secretion": 0, "surface": {"points": [[0, 1], [0.03, 0]], "repeat": 0.1}}


def order_of(chemical_with):
    """Coupling at each step has an error of first order in dt, so every 3rd is the reference."""
    exact = chemical_with(3)
    small, large = (np.linalg.norm(chemical_with(every) - exact) for every in (15, 45))
    return np.log(large / small) / np.log(3)


@pytest.mark.parametrize("solver", ["sparse", "spectral", "local"])
def test_the_error_is_of_second_order(solver):
    """The cells swim straight, so that their paths are the same in each run."""
    changes = STRAIGHT | {
        "model.deposition": F2 | {"c0": 0.01, "width": 0.01},
        "numerics": {"particles": 300, "grid": 32, "dt": 0.001, "t_end": 1, "solver": solver},
        "numerics.deposit_variance": 0.02,
    }

    def chemical_with(every):
        stepper = stepper_from(changes | {EVERY: every})
        stepper.advance(900)
        return stepper.chemical()

    assert order_of(chemical_with) > 1.8


@pytest.mark.parametrize("walls", [{}, {"walls": {"x": [1, 0.2]}}], ids=["local", "held"])
def test_the_error_is_of_second_order_for_equations(walls):
    food = {"diffusivity": 0.1, "decay": 1, "initial": "1 + 0.5 * cos(x)", "rate": "2 - food^2"}
    cells = {"cells": 300, "uptake": {"food": "0.05 * food / (1 + food)"}}
    cells["secretion"] = {"food": "0.02 * exp(-food)"}

    def chemical_with(every):
        numerics = {"grid": 16, "dt": 0.001, "couple_every": every, "deposit_variance": 0.05}
        tree = job_tree(cells, {"food": food | walls}, numerics, length=3, walls=["x"])
        running = Simulation(load_job(tree), threads=1)
        running.step(900)
        return running.field("food")

    assert order_of(chemical_with) > 1.8


def test_budgets_still_close():
    series = run_job(load_job(changed(POND, {EVERY: 5})), quiet=True, threads=1).member("series")
    terms = {"secreted": 1, "taken_up": -1, "decayed": -1, "reacted": 1, "through_walls": 1}
    for name in ("food", "waste"):
        total = series[f"total_{name}"]
        gained = sum(sign * series[f"{term}_{name}"] for term, sign in terms.items())
        np.testing.assert_allclose(total - total[0], gained, atol=1e-11)


def test_cells_tumble_at_each_step_and_independently():
    count, dt = 30 * CHUNK, 0.1
    changes = BLIND | {"model.deposition": F1, "numerics.particles": count, "numerics.dt": dt}
    stepper = stepper_from(changes | {EVERY: 9})
    start = stepper.velocities()
    stepper.advance(4)  # None of these is coupled, and the swarm is not yet sorted again.
    has_turned = (stepper.velocities() != start).any(axis=1)
    chance = 1 - (1 - dt / 2) ** 4
    assert has_turned.mean() == pytest.approx(chance, abs=4 * np.sqrt(chance / count))
    in_order = has_turned[stepper.particles()[0]]
    assert abs(np.corrcoef(in_order[:-CHUNK], in_order[CHUNK:])[0, 1]) < 4 / np.sqrt(count)


@pytest.mark.parametrize(
    "changes",
    [
        BOXES["square"] | SWIMMING | {"numerics.particles": 60_000},
        BOXES["side view"] | {"model.light": LIGHT, "numerics.solver": "sparse"},
        pytest.param(BOXES["tank"] | SWIMMING, marks=pytest.mark.slow),
    ],
    ids=["square", "side view", "tank"],
)
def test_threads_restarts_and_single_steps_change_no_bit(changes):
    changes = {"numerics.particles": 21_000, EVERY: 5} | changes
    steady, stopped, resumed = (stepper_from(changes, threads) for threads in (1, 3, 2))
    steady.advance(61)
    for _ in range(19):
        stopped.advance(1)
    resumed.restore(19, stopped.state())
    resumed.relative_density()
    resumed.advance(42)
    assert_same_bits(resumed.state(), steady.state())


@pytest.mark.parametrize(("every", "swings"), [(2, False), (10, True)])
def test_a_source_that_oscillates_is_marked(every, swings):
    cells = {"cells": 2e4, "speed": 0.1, "secretion": {"c": "0.002 * (1 - tanh(4 * (c - 1)))"}}
    numerics = {"dt": 0.02, "t_end": 8, "couple_every": every}
    tree = job_tree(cells, {"c": {"diffusivity": 0.01, "decay": 4}}, numerics, length=3)
    results = run_job(load_job(tree), quiet=True, threads=1)
    assert any("c swings up and down" in text for text in results.warnings()) == swings


def test_cells_see_no_sawtooth_where_a_reaction_balances_decay():
    state = {"m": {"initial": 1, "rate": "c - m"}, "n": {"initial": 0, "at_tumble": "n + 1"}}
    cells = {"cells": 4000, "state": state, "tumble_rate": "exp(-30 * (c - m))"}
    chemical = {"c": {"initial": 1, "rate": 2, "decay": 2}}
    running = simulation(cells, chemical, {"dt": 0.01, "couple_every": 9})
    running.step(500)
    assert running.cells("a")["n"].mean() == pytest.approx(5, rel=0.04)


CROWD = {"cells": 2e4, "speed": 0.01}
TRAPS = {
    "overshoot": ({"secretion": {"c": "0.002 * (1 - tanh(20 * (c - 1)))"}}, {"decay": 1}),
    "can overshoot": ({"uptake": {"c": "0.002 * (1 + tanh(20 * (c - 1)))"}}, {"rate": 2}),
    "too fast for the step": ({"secretion": {"c": 0.01}}, {"rate": "-20 * c"}),
    "wrong level": ({}, {"rate": 2, "decay": 20}),
    "is read once": ({"secretion": {"c": "max(0, cos(20 * pi * t))"}}, {}),
    "too flat": (
        {"secretion": {"c": 0.01}, "initial": "1 + cos(2 * pi * x / 3)"},
        {"diffusivity": 6, "decay": 1},
    ),
}


@pytest.mark.parametrize("words", TRAPS)
def test_what_is_too_fast_for_an_update_is_marked(words):
    cells, chemical = TRAPS[words]
    for every in (2, 40):
        numerics = {"dt": 0.0025, "couple_every": every}
        tree = job_tree(CROWD | cells, {"c": {"diffusivity": 1} | chemical}, numerics, length=3)
        job = load_job(tree, {"output.directory": f"out{every}"})
        warnings = run_job(job, quiet=True, threads=1).warnings()
        assert any(words in text for text in warnings) == (every == 40)


def test_neither_a_switch_out_of_reach_nor_shot_noise_is_marked():
    cells = CROWD | {"speed": 1, "secretion": {"c": "2.25e-4 * (c < 0.95)"}}
    chemical = {"c": {"initial": 0.5, "diffusivity": 5, "decay": 1}}
    tree = job_tree(cells, chemical, {"dt": 0.02, "couple_every": 5}, length=3)
    warnings = run_job(load_job(tree), quiet=True, threads=1).warnings()
    assert [text for text in warnings if "couple_every" in text] == []


def test_a_state_that_is_faster_than_the_updates_is_marked():
    cells = {"state": {"m": {"initial": 0, "rate": "4 * (c - m)"}}}
    for every, is_marked in ((2, False), (10, True)):
        tree = job_tree(cells, {"c": {"initial": 1, "decay": 1}}, {"couple_every": every})
        job = load_job(tree, {"output.directory": f"out{every}"})
        warnings = run_job(job, quiet=True, threads=1).warnings()
        assert any("faster than that is updated" in text for text in warnings) == is_marked


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"model.deposition": F2}, "source oscillates"),
        ({"model.walls": ["y"], "model.light": FLASHES}, "lamp varies within an update"),
        ({"model.memory": 0.05}, "feel each update as a jump"),
        ({EVERY: 10, "output.series_every": 0.2}, "farther than a deposit is wide"),
        ({"output.snapshots": [0.52]}, "chemical of the nearest multiple"),
    ],
)
def test_advice(changes, words):
    sound = {"model.deposition": F1, EVERY: 5}
    assert advice(small_job(sound)) == []
    assert [words in text for text in advice(small_job(sound | changes))] == [True]


def test_the_key_needs_format_3_only_where_it_acts():
    assert small_job({EVERY: 1}).text == small_job().text
    job = small_job({EVERY: 5})
    assert (job.format_version, "couple_every: 5" in job.text) == (3, True)
    with pytest.raises(InputError, match="couple_every: is for particles"):
        small_job(LINE | {EVERY: 5})
    run_job(small_job(), quiet=True, threads=1)
    with pytest.raises(InputError, match="couple_every was unset, is now 5"):
        run_job(job, quiet=True, threads=1)


def test_converge_tests_it():
    job = small_job({EVERY: 5})
    changes = [found.changes for make in REFINEMENTS if (found := make(job.cases[0], job))]
    assert {("numerics", "couple_every"): 1} in changes
