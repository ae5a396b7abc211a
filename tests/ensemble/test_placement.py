"""Who works, and with how many threads."""

import math

from hypothesis import given
from hypothesis import strategies as st

from plankton_hpc.ensemble.dispatch import Dispatcher, Task
from plankton_hpc.ensemble.placement import Placement, Seat
from plankton_hpc.ensemble.progress import Progress
from plankton_hpc.ensemble.stopping import StopRequest
from tests.support import small_job


def seat(cores, node="a", quota=math.inf, memory=1e12):
    return Seat(node, frozenset(cores), quota, memory)


def place(*arguments):
    return Placement(*arguments).threads


def test_working_ranks_take_the_spare_ranks_cores():
    threads = place([seat(range(64))] * 64, 18, 1e9, None)
    assert (len(threads), sum(threads.values()), set(threads.values())) == (18, 64, {3, 4})


def test_bound_ranks_keep_to_their_binding():
    assert place([seat([core]) for core in range(64)], 18, 1e9, None) == dict.fromkeys(range(18), 1)


def test_limits_of_cores_memory_quota_and_threads():
    assert place([seat(range(2))] * 64, 18, 1e9, None) == {0: 1, 1: 1}
    assert place([seat(range(8), memory=2.5e9)] * 8, 18, 1e9, None) == {0: 4, 1: 4}
    assert place([seat(range(64), quota=3)], 18, 1e9, None) == {0: 3}
    assert place([seat(range(8))] * 2, 18, 1e9, 3) == {0: 3, 1: 3}


def test_workers_spread_over_nodes():
    assert place([seat(range(4), node) for node in "aaaabbbb"], 2, 1e9, None) == {0: 4, 4: 4}


def test_a_rank_that_leaves_gives_its_cores_to_those_that_can_use_them():
    seats = [*[seat(range(3))] * 3, seat([3]), seat(range(2), "b"), seat(range(2), "b")]
    placement, capped = Placement(seats, 9, 1e9, None), Placement(seats, 9, 1e9, 2)
    for rank in (0, 1, 3):
        placement.release(rank)
        capped.release(rank)
    assert placement.threads == {2: 3, 4: 1, 5: 1}
    assert capped.threads == {2: 2, 4: 1, 5: 1}


@given(
    st.lists(
        st.builds(seat, st.sets(st.integers(0, 7), min_size=1), st.sampled_from("ab")), min_size=1
    ),
    st.integers(1, 20),
    st.data(),
)
def test_no_node_is_ever_oversubscribed(seats, members, data):
    placement = Placement(seats, members, 1e9, None)
    threads = placement.threads
    assert 0 in threads
    assert len(threads) <= members
    for leaver in data.draw(st.permutations(list(threads))):
        assert all(1 <= count <= len(seats[rank].cores) for rank, count in threads.items())
        for node in "ab":
            cores = {core for one in seats if one.node == node for core in one.cores}
            used = sum(count for rank, count in threads.items() if seats[rank].node == node)
            assert used <= len(cores)
        placement.release(leaver)


def test_the_most_work_goes_out_first():
    members = small_job({"ensemble.sweep": {"numerics.t_end": [100, 3000, 400, 2000]}}).members
    tasks = [Task(0, 0), Task(1, 140_000), Task(2, 0), Task(3, 0)]
    placement = Placement([seat(range(4))] * 4, 4, 1e9, None)
    dispatcher = Dispatcher(members, tasks, placement, Progress(quiet=True), StopRequest())
    assert [dispatcher.take(rank).index for rank in range(4)] == [3, 2, 1, 0]
    assert dispatcher.take(0) is None
