"""`verify` passes, and can fail."""

import math
import shutil
from pathlib import Path

import pytest

from plankton_hpc.verification.memory import drift_speeds
from tests.support import PLANKTON, REPOSITORY, run


def test_the_quick_groups_pass(cli):
    code, out, _ = cli(
        "verify", *(f"--only={group}" for group in ("stability", "mass", "tumbling", "restart"))
    )
    assert out.split()[:6] == [
        "check",
        "expected",
        "measured",
        "tolerance",
        "distance/SE",
        "verdict",
    ]
    assert (code, "FAIL" in out) == (0, False), out
    assert out.count(" pass\n") > 40


@pytest.mark.parametrize(
    ("file", "mistakes", "group"),
    [
        pytest.param(
            "kernels/particles/tumbling.py",
            {"change / size if": "change / (abs(change) + threshold) if"},
            "tumbling",
            marks=pytest.mark.slow,  # It compiles the kernels afresh.
        ),
        (
            "simulation/solvers/base.py",
            {"_weight = float(": "_weight = 1.001 * float("},
            "mass",
        ),
        pytest.param(
            "simulation/light.py",
            {"top=up.nodes + 0.5": "top=0.5", "water=light.water": "water=-light.water"},
            "light",
            marks=pytest.mark.slow,
        ),
    ],
    ids=["tumble rule", "deposit weight", "light from below"],
)
def test_a_wrong_program_turns_it_red(file, mistakes, group):
    for folder in ("plankton_hpc", "jobs"):
        shutil.copytree(REPOSITORY / folder, folder)
    source = Path("plankton_hpc", file)
    for right, wrong in mistakes.items():
        assert right in source.read_text()
        source.write_text(source.read_text().replace(right, wrong))
    code, out, err = run(*PLANKTON, "verify", "--only", group, env={"PYTHONPATH": "."})
    assert (code, "FAIL" in out, "to finish" in out) == (1, True, False), err


def test_the_drift_with_a_shorter_memory_approaches_that_with_none():
    memories = (2, 0.5, 0.1, 0.01, 0)
    speeds = [drift_speeds({"memory": memory}, 1, 8000, 0.1, 40, 60) for memory in memories]
    gaps = [speeds[-1].mean() - each.mean() for each in speeds[:-1]]
    noise = 4.5 * speeds[-1].std() * math.sqrt(2 / 8000)
    assert gaps[0] - 2 * noise > gaps[1] - noise > gaps[2] > -noise
    assert abs(gaps[3]) < noise < 0.05 * speeds[-1].mean()
