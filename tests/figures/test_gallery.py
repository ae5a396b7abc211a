"""`plot` draws what fits a folder."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from plankton_hpc.figures import curves, fields
from plankton_hpc.figures.gallery import _views
from plankton_hpc.storage.folder import ResultsFolder
from tests.support import F1, LINE, PLANKTON, datasets, run, write_job

COMMON = {"density", "chemical", "metrics", "structure", "deposition"}


def drawn(cli, *options):
    code, out, err = cli("plot", "out", *options)
    assert code == 0, err
    for line in out.splitlines():
        assert not line.endswith(".png") or np.array(Image.open(line).convert("L")).std() > 5
    return {Path(line).stem for line in out.splitlines()}, err


def test_a_2d_sweep_with_names_that_look_like_mathematics(cli):
    ensemble = {"replicas": 2, "cases": {"_$x^{$ 100%": {}}, "sweep": {"model.delta": [0, 1e-3]}}
    cli(
        "run",
        write_job(
            {
                "ensemble": ensemble,
                "output.tracks": 4,
                "output.particles": True,
                "output.snapshots": [0],
            }
        ),
    )
    own = {f"evolution__$x^{{$ 100%,delta={delta}" for delta in ("0", "0.001")}
    assert drawn(cli)[0] == COMMON | own | {"gradient", "tracks", "particles", "sweep_model.delta"}


def test_a_partial_1d_run_with_stability(cli):
    axes = {"model.d1": [0, 0.5, 1], "model.d2": [0, 2, 4]}
    job = write_job(
        LINE
        | {"model.delta": 0, "ensemble.replicas": 2, "stability.map": axes, "numerics.t_end": 0}
    )
    cli("run", job, "--shard", "1/2")
    cli("stability", job)
    names, err = drawn(cli)
    assert names == COMMON | {"profiles", "evolution_base", "dispersion", "stability_map"}
    assert "lack 1 unfinished members: base/0" in err


def test_panels_show_the_stored_numbers_on_one_scale(cli):
    cli(
        "run",
        write_job(
            {"ensemble.cases": {"a": {}, "b": {"model.deposition": F1}}, "output.snapshots": [0.5]}
        ),
    )
    views, _ = _views(ResultsFolder(Path("out")))
    images = [axes.images[0] for axes in fields.across_cases(views, "density").axes if axes.images]
    stored = np.concatenate(
        [datasets(f"out/members/{case}/0.h5")["snapshots/density"] for case in "ab"]
    )
    np.testing.assert_array_equal([image.get_array() for image in images], stored)
    assert {image.get_clim() for image in images} == {(stored.min(), stored.max())}
    total = curves.metrics(views).axes[0]
    np.testing.assert_array_equal(
        total.lines[0].get_ydata(), datasets("out/summary.h5")["a/series/total_chemical"]
    )
    assert (total.get_xlabel(), total.get_ylabel()) == ("$t$", "total chemical $C$")


def test_a_gif_where_there_is_no_ffmpeg(cli):
    cli("run", write_job(LINE | {"output.snapshots": {"every": 0.2}}))
    assert run(*PLANKTON, "plot", "out", "--movie", env={"PATH": ""})[0] == 0
    assert Image.open("out/figures/movie_base.gif").n_frames == 6


@pytest.mark.skipif(not shutil.which("ffprobe"), reason="needs ffmpeg")
def test_an_mp4_where_there_is(cli):
    cli("run", write_job({"output.snapshots": {"every": 0.2}}))
    assert "movie_base" in drawn(cli, "--movie")[0]
    assert "nb_frames=6" in run("ffprobe", "-show_streams", "out/figures/movie_base.mp4")[1]
