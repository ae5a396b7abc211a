"""`submit`, as far as it goes with no cluster. The rest is in tests/slurm."""

import sys
from pathlib import Path

from tests.support import PLANKTON, files, run, write_job


def test_a_dry_run_shows_the_script_and_writes_nothing(cli):
    options = [
        "--time",
        "1-0",
        "--partition",
        "p",
        "--account",
        "a b",
        "--cpus",
        "4",
        "--sbatch=--qos=long",
    ]
    code, out, _ = cli("submit", write_job({"ensemble.replicas": 2500}), "--dry-run", *options)
    assert code == 0
    for option in (
        "--array=0-999",
        "--time=1-0",
        "--partition=p",
        '--account="a b"',
        "--cpus-per-task=4",
        "--qos=long",
    ):
        assert f"#SBATCH {option}\n" in out
    assert "#SBATCH --mem=" in out
    assert not Path("out").exists()


def test_the_script_covers_just_the_unfinished_shards(cli):
    folder = 'it\'s "100%" $HOME `x`'
    job = write_job({"ensemble.replicas": 7, "output.directory": folder})
    for shard in ("1/5", "4/5"):
        cli("run", job, "--shard", shard)
    script = cli("submit", job, "--dry-run", "--max-tasks", "5")[1]
    assert "#SBATCH --array=0,2-3\n" in script
    assert run("bash", "-c", script, env={"SLURM_ARRAY_TASK_ID": "0"})[0] == 0
    assert [path.stem for path in files("members/base/*.h5", folder)] == ["0", "1", "4", "5", "6"]


def test_no_slurm_gets_a_mend():
    code, _, err = run(
        *PLANKTON, "submit", write_job(), env={"PATH": str(Path(sys.executable).parent / "absent")}
    )
    assert (code, "sbatch was not found" in err) == (2, True)
