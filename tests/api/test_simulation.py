"""A `Simulation` under all that a notebook, a thread or a process pool does to it."""

import copy
import gc
import pickle
import signal
import sys
import threading
from pathlib import Path

import joblib
import numpy as np
import pint
import pytest

from plankton_hpc import InputError, Simulation
from tests.simulation.boxes import BOXES, LIGHT, STRAIGHT, SWIMMING, random_cells
from tests.support import LINE, run, small_job, wait_for, write_job

LIT = BOXES["dish"] | SWIMMING | {"model.light": LIGHT, "numerics.solver": "local"}


def assert_same(one, other):
    for name in ("time", "chemical", "density", "positions", "headings"):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name))


@pytest.mark.parametrize("changes", [{}, LINE], ids=["2D", "1D"])
def test_an_interrupt_anywhere_leaves_a_whole_step(changes):
    job = small_job(changes)
    disturbed, calm = Simulation(job), Simulation(job)
    disturbed.step()
    usual = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        for delay in np.random.default_rng(0).uniform(1e-4, 5e-3, 8):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, delay)
                disturbed.step(10**12)
    finally:
        signal.signal(signal.SIGALRM, usual)
    calm.step(round(disturbed.time / job.cases[0].numerics.dt))
    assert calm.time > 0.1
    assert_same(disturbed, calm)


def through_joblib(simulation):
    joblib.dump(simulation, "dumped")
    return joblib.load("dumped", mmap_mode="r")


@pytest.mark.parametrize("changes", [{}, {"numerics.solver": "sparse"}, LIT, LINE])
@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s)), through_joblib]
)
def test_a_copy_carries_on_alone_with_the_same_bits(changes, duplicate):
    job = small_job(changes)
    rough = np.random.default_rng(0).uniform(0.009, 0.011, job.cases[0].box.shape)
    original = Simulation(job, chemical=rough)
    original.step(7)
    original.label = "mine"
    twin = duplicate(original)
    assert twin.label == "mine"
    twin.step(30)
    assert twin.time > original.time
    original.step(30)
    assert_same(original, twin)


FORKS_AND_THREADS = """
import multiprocessing, threading, sys
from plankton_hpc import Simulation, load_job

def stepped(simulation):
    simulation.step(300)
    return simulation.chemical.tobytes()

job = load_job(sys.argv[1])
expected, found = stepped(Simulation(job)), []
if sys.argv[2] == "fork":
    inherited = Simulation(job)
    def in_child(index):
        return stepped(Simulation(job) if index else inherited)
    with multiprocessing.get_context("fork").Pool(2) as pool:
        found = pool.map(in_child, range(2))
else:
    threads = [
        threading.Thread(target=lambda: found.append(stepped(Simulation(job)))) for _ in range(2)
    ]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
print(found == [expected] * 2)
"""


@pytest.mark.parametrize(
    ("way", "layer"),
    [
        pytest.param("fork", "default", marks=pytest.mark.slow),  # It compiles plain kernels.
        ("threads", "workqueue"),
    ],
)
def test_a_pool_and_threads_give_the_same_bits(way, layer):
    Path("script.py").write_text(FORKS_AND_THREADS)
    code, out, err = run(
        sys.executable, "script.py", write_job(), way, env={"NUMBA_THREADING_LAYER": layer}
    )
    assert (code, out) == (0, "True\n"), err


def test_a_thread_that_ends_leaves_none_behind():
    simulation = Simulation(small_job())
    before = set(threading.enumerate())
    user = threading.Thread(target=simulation.step)
    user.start()
    user.join()
    gc.collect()
    wait_for(lambda: set(threading.enumerate()) <= before)
    assert simulation.time == 0.02


def test_disabled_compilation_is_named():
    script = "import plankton_hpc as p, sys; p.Simulation(p.load_job(sys.argv[1])).step()"
    err = run(sys.executable, "-c", script, write_job(), env={"NUMBA_DISABLE_JIT": "1"})[2]
    assert "InputError: NUMBA_DISABLE_JIT is set" in err


@pytest.mark.parametrize("name", ["square", "rectangle", "cuboid"])
@pytest.mark.parametrize("solver", ["sparse", "spectral", "local"])
def test_it_starts_from_the_users_own_cells_and_field(name, solver):
    job = small_job(
        BOXES[name] | STRAIGHT | {"numerics.solver": solver, "numerics.deposit_variance": 0.03}
    )
    box, cells = job.cases[0].box, random_cells(BOXES[name], 11)
    field = np.random.default_rng(1).random(box.shape)
    simulation = Simulation(
        job, positions=cells["positions"], headings=7 * cells["headings"], chemical=field
    )
    np.testing.assert_allclose(simulation.chemical, field, atol=1e-13)
    simulation.step(1 / 0.02)
    np.testing.assert_allclose(simulation.headings, cells["headings"], atol=1e-13)
    expected = (cells["positions"] + cells["headings"]) % box.lengths
    np.testing.assert_allclose(simulation.positions, expected, atol=1e-12)


def test_headings_may_be_angles_and_counts_any_whole_number():
    simulation = Simulation(
        small_job({"numerics.initial": {"points": [[1, 1]] * 6000}}),
        None,
        np.int8(1),
        threads=2.0,
        positions=[[0, 0], [-1, 5]],
        headings=[0, np.pi],
    )
    np.testing.assert_allclose(simulation.headings, [[1, 0], [-1, 0]], atol=1e-15)
    assert copy.copy(simulation).positions.tolist() == [[0, 0], [1, 1]]
    simulation.step(0.3 / 0.1)
    assert simulation.time == 0.06


@pytest.mark.parametrize(
    "arguments",
    [
        {"job": "small.yaml"},
        {"case": ["base"]},
        {"replica": 0.5},
        {"replica": None},
        {"threads": "2"},
        {"threads": 0},
        {"positions": [[0, 0], [0, 2.1]]},
        {"positions": [[0, 0, 0], [1, 1, 1]]},
        {"positions": [[0, 0], [1]]},
        {"positions": np.ma.masked_equal([[0, 0], [1, 1], [0, 0]], 1)},
        {"positions": pint.Quantity(np.ones((2, 2)), "um")},
        {"headings": np.zeros((6000, 2))},
        {"headings": [0, 1]},
        {"chemical": np.ones((26, 35))},
        {"chemical": np.nan},
        {"chemical": 1j},
    ],
    ids=lambda arguments: next(iter(arguments)),
)
def test_a_bad_argument_is_named(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        Simulation(**{"job": small_job(BOXES["side view"])} | arguments)


@pytest.mark.parametrize("count", [-1, 0.5, "3", None, np.nan, np.inf, [1], 10**400])
def test_a_bad_count_of_steps_is_named(count):
    with pytest.raises(InputError, match="count"):
        Simulation(small_job(LINE)).step(count)
