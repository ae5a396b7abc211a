"""`verify` passes, and can fail."""

import shutil
from pathlib import Path

import pytest

from plankton_hpc.job.identity import job_conflicts
from plankton_hpc.job.loading import load
from plankton_hpc.verification.parameters import DELTA_JOB, RDF_JOB
from tests.support import PLANKTON, REPOSITORY, run


def test_the_quick_groups_pass(cli):
    code, out, _ = cli(
        "verify", *(f"--only={group}" for group in ("stability", "mass", "tumbling", "restart"))
    )
    assert out.split()[:5] == ["check", "expected", "measured", "tolerance", "verdict"]
    assert (code, "FAIL" in out) == (0, False), out
    assert out.count(" pass\n") > 40


@pytest.mark.parametrize(
    ("file", "right", "wrong", "group"),
    [
        pytest.param(
            "kernels/particles/motion.py",
            "response(vx * slope_x + vy * slope_y, rule.threshold)",
            "(vx * slope_x + vy * slope_y)"
            " / (rule.threshold + math.hypot(vx, vy) * math.hypot(slope_x, slope_y))",
            "tumbling",
            marks=pytest.mark.slow,  # It compiles the kernels afresh.
        ),
        (
            "simulation/plane.py",
            "weight = float(model.rho_bar)",
            "weight = 1.001 * float(model.rho_bar)",
            "mass",
        ),
    ],
    ids=["tumble rule", "deposit weight"],
)
def test_a_wrong_program_turns_it_red(file, right, wrong, group):
    shutil.copytree(REPOSITORY / "plankton_hpc", "plankton_hpc")
    source = Path("plankton_hpc", file)
    assert right in source.read_text()
    source.write_text(source.read_text().replace(right, wrong))
    code, out, err = run(*PLANKTON, "verify", "--only", group)
    assert (code, "FAIL" in out) == (1, True), err


@pytest.mark.parametrize(("tree", "name"), [(RDF_JOB, "rdf"), (DELTA_JOB, "delta_sweep")])
def test_full_reuses_the_shipped_jobs_results(tree, name):
    ours, shipped = load(tree), load(REPOSITORY / f"jobs/{name}.yaml")
    assert job_conflicts(ours, shipped) == []
    assert ours.text == shipped.text
