"""Large arrays pass through files a piece at a time."""

import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from plankton_hpc import InputError, open_results, run_job
from plankton_hpc.arrays import Streamed
from plankton_hpc.ensemble import state
from plankton_hpc.ensemble.collect import collect
from plankton_hpc.storage import blocks, hdf5, stored
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.member import MemberFile
from tests.support import assert_same_results, datasets, flip_a_bit_of, small_job

BUSY = {
    "numerics.particles": 300,
    "numerics.grid": 24,
    "output.rdf": {"bins": 10, "method": "exact"},
    "numerics.t_end": 0.1,
    "ensemble.replicas": 2,
    "output.snapshots": {"every": 0.04},
    "output.particles": True,
    "output.tracks": 40,
}


@pytest.fixture
def all_is_large(monkeypatch):
    def shrink():
        monkeypatch.setattr(blocks, "CHUNK_BYTES", 1000)
        monkeypatch.setattr(stored, "SMALL_BYTES", 1000)
        monkeypatch.setattr(state, "_PIECE_BYTES", 700)

    return shrink


def write(values, attributes=None):
    with hdf5.writing(Path("file.h5"), attributes or {}) as file:
        return stored.StoredArray.of(Path("file.h5"), hdf5.put(file, "values", values))


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("shape", [(0, 3), (1,), (1001,), (37, 13), (3, 700), (4, 30, 21)])
def test_blocks_cover_an_array_once_and_stay_small(all_is_large, shape):
    all_is_large()
    visits = np.zeros(shape)
    for block in blocks.blocks(shape, float):
        visits[block] += 1
        assert visits[block].nbytes <= 4000
    assert (visits == 1).all()


def test_uneven_pieces_make_the_whole(all_is_large):
    all_is_large()
    values = np.random.default_rng(0).random((50, 9))
    pieces = np.split(values, [0, 1, 20, 20, 47])
    array = pickle.loads(pickle.dumps(write(Streamed((50, 9), values.dtype, lambda: iter(pieces)))))
    np.testing.assert_array_equal(array, values)
    np.testing.assert_array_equal(array[3:40:5, 2:], values[3:40:5, 2:])
    np.testing.assert_array_equal(array.frame(7)[1:4], values[7, 1:4])


@pytest.mark.parametrize("shapes", [[(3, 2)], [(3, 2), (2, 2)], [(4, 1)]])
def test_pieces_that_do_not_fit_leave_no_file(shapes):
    with pytest.raises(RuntimeError, match="piece"):
        write(Streamed((4, 2), np.dtype(float), lambda: map(np.ones, shapes)))
    assert not list(Path().iterdir())


def test_an_array_is_not_read_from_the_file_that_replaced_its_own():
    array = write(np.zeros(3), {"job": "one"})
    write(np.ones(3), {"job": "another"})
    with pytest.raises(InputError, match="was replaced"):
        array[:]


def test_writing_checking_and_copying_hold_a_few_megabytes():
    def work():
        rows = (np.ones((100, 1000)) for _ in range(40))
        array = write(Streamed((4000, 1000), np.dtype(float), lambda: rows))
        with hdf5.writing(Path("copy.h5"), {}) as file:
            blocks.copy_into(hdf5.create(file, "frames", (1, 4000, 1000), float), array, (0,))
        with hdf5.reading(Path("copy.h5")) as file:
            hdf5.check_data(file)
            assert file["frames"][0, -1].sum() == 1000

    assert peak_bytes(work) < 10e6  # of 32e6


def test_the_size_of_the_pieces_changes_no_bit_of_a_run_or_its_extension(all_is_large):
    run_job(small_job(BUSY | {"output.directory": "whole"}), quiet=True)
    all_is_large()
    run_job(small_job(BUSY | {"numerics.t_end": 0.06}), quiet=True)
    results = run_job(small_job(BUSY), quiet=True)
    assert_same_results("out", "whole")
    members = [datasets(results.path(replica=replica))["spectrum/modulus"] for replica in (0, 1)]
    mean = results.mean("spectrum")
    np.testing.assert_allclose(mean["modulus"], np.mean(members, axis=0), rtol=1e-13)
    np.testing.assert_allclose(mean["modulus_sem"], stats.sem(members), atol=1e-15)


def test_damage_in_a_large_array_leaves_its_member_out_of_the_summary(all_is_large):
    job = small_job(BUSY)
    flip_a_bit_of(run_job(job, quiet=True).path(replica=1), "spectrum/modulus")
    all_is_large()
    assert collect(ResultsFolder(Path("out")), job, thoroughly=False) == ["base/1 (damaged)"]
    with pytest.raises(InputError, match="damaged"):
        open_results("out").mean("spectrum")


def test_a_part_of_a_dataset_is_read_without_the_rest(all_is_large):
    all_is_large()
    job = small_job(BUSY | {"ensemble.replicas": 1})
    whole = run_job(job, quiet=True).member("snapshots")
    file = MemberFile(ResultsFolder(Path("out")), job.members[0])
    flip_a_bit_of(file.path, "snapshots/density")  # in the first frame
    window = np.s_[-1, 4:20:3, ::2]
    np.testing.assert_array_equal(
        file.part("snapshots", "density", window), whole["density"][window]
    )
    assert sorted(file.scales("snapshots")) == ["time", "x", "y"]
    assert file.scales("absent") == {}
