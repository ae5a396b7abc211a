"""The docs' examples, the generated pages, and the shipped jobs."""

import json
import re
import shlex
from pathlib import Path

import jsonschema
import pytest
import yaml

import plankton_hpc
from plankton_hpc.job.advice import advice
from plankton_hpc.job.loading import load
from plankton_hpc.job.reference import generated_files
from plankton_hpc.reading.trees import leaves, with_value
from tests.support import REPOSITORY, run

PAGES = sorted([*REPOSITORY.glob("*.md"), *REPOSITORY.glob("docs/*.md")])
JOBS = [*sorted(REPOSITORY.glob("jobs/**/*.yaml")), REPOSITORY / "plankton_hpc/job/starter.yaml"]


def by_name(path):
    return path.name


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def grown_jobs():
    """Each block of the page on equations adds to the job of those before it."""
    tree = {}
    for text in blocks(REPOSITORY / "docs/equations.md", "yaml"):
        for key, value in leaves(yaml.safe_load(text)).items():
            tree = with_value(tree, key, value)
        yield yaml.safe_dump(tree, sort_keys=False)


@pytest.mark.parametrize("page", PAGES, ids=by_name)
def test_a_pages_examples_run_and_its_links_lead_somewhere(cli, page):
    for link in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text()):
        assert (page.parent / link).exists(), link
    if page.name == "tutorial.md":  # It is long, and has a test of its own.
        return
    Path("jobs").symlink_to(REPOSITORY / "jobs")
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *words = shlex.split(line, comments=True)
        if program == "make":  # Run for real by test_install.py and by CI.
            assert run("make", "--dry-run", "-C", REPOSITORY, *words)[0] == 0
        else:
            assert (program, cli(*words)[0]) == ("plankton-hpc", 0), line
    exec("".join(blocks(page, "python")), {})
    for text in grown_jobs() if page.name == "equations.md" else blocks(page, "yaml"):
        Path("example.yaml").write_text(text)
        assert load("example.yaml").cases


def test_the_generated_pages_are_current():
    for name, content in generated_files().items():
        assert (REPOSITORY / "docs" / name).read_text() == content, "run `make docs`"


def test_every_public_name_is_documented():
    page = (REPOSITORY / "docs/python.md").read_text()
    assert sorted(re.findall(r"^\| `(\w+)", page, re.MULTILINE)) == sorted(plankton_hpc.__all__)
    assert all(getattr(plankton_hpc, name) for name in plankton_hpc.__all__)


@pytest.fixture(scope="module")
def schema():
    return jsonschema.Draft202012Validator(
        json.loads((REPOSITORY / "docs/job.schema.json").read_text())
    )


@pytest.mark.parametrize("path", JOBS, ids=by_name)
def test_a_shipped_job_is_valid_and_needs_no_advice(schema, path):
    job = load(path)
    assert advice(job) == []
    for text in (path.read_text(), job.text):
        schema.validate(yaml.safe_load(text))


@pytest.mark.parametrize(
    "model",
    [{"detla": 1}, {"d1": -1}, {"d1": "fast"}, {"deposition": {"kind": "switch", "gamma": 1}}],
)
def test_the_schema_refuses_mistakes(schema, model):
    assert schema.is_valid({"model": {"d1": 1, "deposition": {"kind": "table", "file": "f.csv"}}})
    assert not schema.is_valid({"model": model})


@pytest.mark.parametrize("path", sorted(REPOSITORY.glob("jobs/examples/*.yaml")), ids=by_name)
def test_an_example_runs(cli, path):
    end = f"numerics.t_end={'1 s' if load(path).cases[0].is_equations else 0.1}"
    assert cli("run", path, "--set", end, "--set", "ensemble.replicas=1")[0] == 0
    assert Path("results", path.stem, "summary.csv").read_text().endswith(",true\n")
