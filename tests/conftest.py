import gc
import os

# Before Numba loads: three threads even on two cores, and none that spins beside other tests.
os.environ["NUMBA_NUM_THREADS"] = "3"
os.environ["OMP_WAIT_POLICY"] = "passive"
os.environ["GOMP_SPINCOUNT"] = "0"
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import pytest
from hypothesis import settings

from tests import support

gc.set_threshold(50_000)  # Numba leaves many objects, which each collection would visit.

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    support.end_children()


@pytest.fixture
def cli(capsys):
    """Call a command in this process. Returns (exit code, standard output, standard error)."""

    def call(*words):
        return support.call_main(capsys, *words)

    return call
