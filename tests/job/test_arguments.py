"""What `load_job` is given, and paths with variables."""

from pathlib import Path

import pytest

from plankton_hpc import InputError, load_job
from tests.support import SMALL, small_job, write_job

ENDLESS_LIST = []
ENDLESS_LIST.append(ENDLESS_LIST)


def test_a_job_can_be_changed():
    job = small_job({"numerics.grid": "auto"})
    longer = load_job(job, {"model.length": 4})
    assert longer.text == small_job({"numerics.grid": "auto", "model.length": 4}).text
    assert (load_job(job).text, longer.directory) == (job.text, job.directory)


@pytest.mark.parametrize(
    ("source", "overrides", "message"),
    [
        (None, None, "source: is a NoneType"),
        (3, None, "source: is a int"),
        ([SMALL], None, "source: is a list"),
        ("a\0b", None, "cannot be read"),
        (SMALL, ["model.d1=1"], "overrides: is a list"),
        (SMALL, {("model", "d1"): 1}, "is not a key"),
        (SMALL, {"model.d1": object()}, "model.d1: is a object"),
        (SMALL, {"model.d1": 1j}, "model.d1: is a complex"),
        (SMALL, {"model.d1": 10**5000}, "not a finite number"),
        (SMALL, {"model.d1": ENDLESS_LIST}, "nested more than"),
        (SMALL, {"output.snapshots": iter([1])}, "give a list"),
        (SMALL, {"output.snapshots": range(10**12)}, "entries"),
    ],
    ids=range(12),
)
def test_odd_arguments_get_a_message(source, overrides, message):
    with pytest.raises(InputError, match=message):
        load_job(source, overrides)


def test_variables_in_paths(monkeypatch):
    monkeypatch.setenv("SCRATCH", "far")
    Path("far").mkdir()
    Path("far/f.csv").write_text("0,0.01\n1,0.01\n")
    table = {"kind": "table", "file": "${SCRATCH}/f.csv"}
    job = load_job(write_job({"output.directory": "$SCRATCH/run1", "model.deposition": table}))
    assert (job.directory, job.notes) == (Path("far/run1"), ())
    Path("$SCRATCH/run1").mkdir(parents=True)
    assert load_job("small.yaml").directory == Path("$SCRATCH/run1")


def test_a_variable_that_is_not_set_gets_a_warning(monkeypatch, cli):
    monkeypatch.setenv("SCRATCH", "")
    code, out, err = cli("check", write_job({"output.directory": "$SCRATCH/run1"}))
    assert (code, "into $SCRATCH/run1" in out, "$SCRATCH is not set" in err) == (0, True, True)


def test_the_shell_has_already_seen_the_output_flag(cli):
    assert "into $PATH." in cli("check", write_job(), "--output", "$PATH")[1]
