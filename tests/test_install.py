"""As users install it: into clean environments, away from the checkout."""

import shutil
import sys
from pathlib import Path

import pytest

from tests.support import REPOSITORY, files, run, write_job

pytestmark = pytest.mark.slow


def succeed(*command, **options):
    code, out, err = run(*command, **options)
    assert code == 0, out + err
    return out


@pytest.fixture
def source():
    """A repository of the files as they are now, committed or not."""
    for name in succeed(
        "git", "-C", REPOSITORY, "ls-files", "-co", "--exclude-standard"
    ).splitlines():
        if (REPOSITORY / name).is_file():
            Path("source", name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(REPOSITORY / name, Path("source", name))
    git = "git", "-C", "source", "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for words in (["init"], ["add", "."], ["commit", "-m", "test"]):
        succeed(*git, *words)
    return Path("source").resolve()


@pytest.mark.parametrize("form", ["wheel", "git"])
def test_an_installed_copy_works(source, form):
    if form == "wheel":
        succeed(sys.executable, "-m", "build", "--wheel", "--outdir", "dist", source)
    succeed(sys.executable, "-m", "venv", "clean")
    package = files("*.whl", "dist")[0] if form == "wheel" else f"git+{source.as_uri()}"
    succeed("clean/bin/pip", "install", "--no-compile", package)
    shutil.rmtree(source)
    command = "clean/bin/plankton-hpc"
    succeed(command, "new", "mine.yaml")
    succeed(command, "run", "mine.yaml", "--set", "numerics.t_end=2")
    assert "6.074" in succeed(command, "stability", "mine.yaml")
    assert "density.png" in succeed(command, "plot", "results/mine")
    assert "6 passed, 0 failed" in succeed(command, "verify", "--only", "mass")
    assert files("lib/*/site-packages/plankton_hpc/py.typed", "clean")


def test_make_run_runs_draws_and_says_where():
    job, output = Path(write_job()).resolve(), Path("my results").resolve()
    out = succeed(
        "make", "-C", REPOSITORY, "run", f"VENV={sys.prefix}", f"JOB={job}", f"OUTPUT={output}"
    )
    assert f"The figures are in {output}/figures" in out
    assert (output / "figures/metrics.png").exists()
