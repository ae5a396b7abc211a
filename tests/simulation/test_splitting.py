"""The bits depend on no threads, ranks or restarts. Real MPI is in tests/ensemble."""

import queue
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from plankton_hpc.job.estimates import _grid_bytes
from plankton_hpc.job.slabs import most_ranks
from plankton_hpc.simulation.by_slab import SlabDecomposition
from tests.simulation.boxes import BOXES, LIGHT, SWIMMING, box, stepper_from
from tests.support import small_job

LOCAL = {"numerics.solver": "local", "numerics.particles": 9000}
CASES = {
    "periodic": box([1, 4.5], [15, 69]),
    "a clump at the seam": box([1, 4.5], [15, 69])
    | {"numerics.initial": {"radius": 0.1, "centre": [0.5, 4.35]}},
    "lit": box([1, 6], [15, 90], "xy") | {"model.light": LIGHT} | SWIMMING,
    "periodic in 3D": box([0.6, 0.7, 5], [9, 10, 75], "x") | SWIMMING,
    "coupled at every fourth step": box([1, 9], [15, 138], "x") | {"numerics.couple_every": 4},
    "lit in 3D": box([0.6, 0.7, 4.5], [9, 10, 68], "z") | {"model.light": LIGHT},
    "a lit channel": box([6, 1], [90, 15], "y") | {"model.light": LIGHT} | SWIMMING,
    "a lit dish": box([0.7, 4.5, 0.6], [10, 68, 9], "xyz") | {"model.light": LIGHT},
}


class ThreadCommunicator:
    """It can only trade, and only with neighbours."""

    def __init__(self, rank, size, post):
        self.rank, self.size, self._post = rank, size, post

    def exchange(self, sends, receives):
        for other, tag, data in sends:
            assert (other - self.rank) % self.size in (1, self.size - 1)
            assert data.flags.c_contiguous
            self._post[self.rank, other, tag].put(data.tobytes())
        for other, tag, data in receives:
            sent = self._post[other, self.rank, tag].get(timeout=300)
            data[...] = np.frombuffer(sent, data.dtype).reshape(data.shape)


def after(changes, size, steps, start=None):
    """The state, and the fields, joined over so many ranks."""
    post = defaultdict(queue.SimpleQueue)

    def part(rank):
        stepper = stepper_from(changes, comm=ThreadCommunicator(rank, size, post))
        if start:
            stepper.restore(*start)
        stepper.advance(steps)
        return stepper.state() | {"c": stepper.chemical(), "rho": stepper.relative_density()}

    with ThreadPoolExecutor(size) as pool:
        parts = list(pool.map(part, range(size)))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def assert_same_bits(one, other):
    assert [name for name in one if one[name].tobytes() != other[name].tobytes()] == []


@pytest.mark.parametrize("changes", CASES.values(), ids=CASES)
def test_a_member_stopped_on_3_ranks_resumes_on_1_2_or_8(changes):
    changes = changes | LOCAL
    assert most_ranks(small_job(changes).cases[0]) >= 8
    alone, stopped = after(changes, 1, 70), after(changes, 3, 23)
    assert sorted(alone["identity"]) == list(range(9000))
    for size in (1, 2, 8):
        assert_same_bits(after(changes, size, 47, start=(23, stopped)), alone)


def test_two_ranks_of_one_slab_each():
    changes = box([1, 1.1], [15, 17]) | LOCAL
    assert most_ranks(small_job(changes).cases[0]) == 2
    assert_same_bits(after(changes, 2, 70), after(changes, 1, 70))


@pytest.mark.parametrize(
    "changes",
    [
        BOXES["square"] | SWIMMING | {"model.gravitaxis": 1},
        BOXES["side view"] | SWIMMING | {"model.light": LIGHT},
        BOXES["tank"] | {"model.light": LIGHT},
        BOXES["cuboid"] | SWIMMING,
    ],
    ids=["square", "side view", "tank", "cuboid"],
)
@pytest.mark.parametrize("solver", ["sparse", "spectral", "local"])
def test_threads_looks_and_restarts_change_no_bit(changes, solver):
    changes = changes | {"numerics.solver": solver, "numerics.particles": 21_000}
    steady, stopped, resumed = (stepper_from(changes, threads) for threads in (1, 3, 2))
    assert stopped.threads > 1
    steady.advance(41)
    stopped.advance(18)
    resumed.restore(18, stopped.state())
    resumed.relative_density()
    resumed.advance(23)
    assert_same_bits(resumed.state(), steady.state())


@pytest.mark.parametrize(("axis", "ranks"), [("z", 1), ("z", 3), ("y", 1), ("y", 8)])
def test_the_estimate_of_memory_counts_a_shallow_boxs_halos(axis, ranks):
    changes = box([12, 12, 2], [168, 168, 28], "xyz") | LOCAL | {"model.light": {"shading": 1}}
    changes["numerics.split_axis"] = axis
    post, case = defaultdict(queue.SimpleQueue), small_job(changes).cases[0]
    decomposition = SlabDecomposition(case, 9000, ThreadCommunicator(ranks - 1, ranks, post))
    held = 3 * decomposition.subdomain.grid().nbytes + decomposition.windows(0).rows.nbytes
    assert held < _grid_bytes(case, ranks) < 1.3 * held
