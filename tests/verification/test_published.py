"""The comparison with the paper can fail, and uses only members that this code made."""

import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from plankton_hpc.job.loading import load
from plankton_hpc.results import Results
from plankton_hpc.verification import parameters, published, suite
from plankton_hpc.verification.check import mean_near, near
from plankton_hpc.verification.fingerprint import code_fingerprint
from plankton_hpc.verification.pool import Pool
from plankton_hpc.verification.published import (
    FIG_11_TARGETS,
    Estimate,
    Target,
    many_run_checks,
    six_run_checks,
)
from tests.support import REPOSITORY

G = Target("f3", 75, "g(r < 0.2)", 1.167, 0.15)


def passes(checks, target, *estimate):
    return all(check.passed for check in checks("", target, Estimate(*estimate)))


@pytest.mark.parametrize(("checks", "runs"), [(six_run_checks, 6), (many_run_checks, 24)])
def test_every_published_pattern_passes_and_a_weak_one_fails(checks, runs):
    for target in (target for target in FIG_11_TARGETS if target.strength):
        error = target.strength / 20
        assert passes(checks, target, target.value, error, runs)
        assert not passes(checks, target, 1 + 0.45 * (target.value - 1), error, runs)


def test_scatter_does_not_buy_a_pass():
    assert not passes(six_run_checks, G, 1.167, 0.05, 6)
    assert not passes(many_run_checks, G, 1.167, 0.02, 24)


def test_a_distance_from_the_paper_counts_both_errors():
    deviation = 0.04
    found = Estimate(1.2, deviation / 24**0.5, 24)
    against_paper, against_even = many_run_checks("", G, found)
    assert against_paper.distance == pytest.approx(0.033 / (deviation * (1 / 24 + 1 / 6) ** 0.5))
    assert against_even.distance == pytest.approx(0.2 / found.error)


def test_only_a_check_with_a_standard_error_shows_a_distance():
    assert mean_near("", 0, np.array([1.0, 3.0])).columns()[4] == "+2.0"
    assert near("", 0, 1, 2).columns()[4] == ""


class SmallPool(Pool):
    """Three short runs of cells that ignore the chemical, in this process."""

    def map(self, function, *arguments):
        return list(map(function, *arguments))

    def ensemble(self, tree, directory):
        changed = {
            "model": tree["model"] | {"delta": 1e6},
            "ensemble": tree["ensemble"] | {"replicas": 3},
        }
        return super().ensemble(tree | changed, directory, particles=10_000, dt=0.25, grid=64)


def test_runs_with_no_pattern_fail_every_check_of_strength():
    with closing(SmallPool(Path("scratch"), Path("kept"))) as pool:
        checks = list(published.many_runs(pool))
    assert [check.passed for check in checks if check.name.endswith("even")] == [False] * 5
    g = [check.measured for check in checks if "g(r" in check.name]
    assert g == pytest.approx([1] * 8, abs=0.02)
    assert list(Results("kept/many_f1_75").mean("rdf")["time"]) == [75]


def test_the_many_runs_have_the_papers_bins():
    ours, full = (
        load(job).cases[0].output.rdf
        for job in (parameters.many_runs_job("f1", [75]), parameters.RDF_JOB)
    )
    assert ours.r_max / ours.bins == pytest.approx(full.r_max / full.bins)


def test_the_fingerprint_follows_just_the_source_that_can_change_a_member():
    copy = Path("copy")
    shutil.copytree(REPOSITORY / "plankton_hpc", copy, ignore=shutil.ignore_patterns("__pycache__"))
    assert code_fingerprint(copy) == code_fingerprint()
    for name, matters in [
        ("figures/style.py", False),
        ("kernels/particles/swim.py", True),
        ("analysis/rdf.py", True),
        ("verification/parameters.py", True),
    ]:
        before = code_fingerprint(copy)
        (copy / name).write_text("changed = True")
        assert (code_fingerprint(copy) != before) == matters, name


def test_full_keeps_its_members_under_the_fingerprint(monkeypatch):
    folders = []
    monkeypatch.setitem(suite._FULL_GROUPS, "where", lambda pool: folders.append(pool.kept) or [])
    suite.run_checks(["where"], Path("results"), print)
    assert folders == [Path(f"results/verify-{code_fingerprint()}")]
