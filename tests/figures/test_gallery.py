"""`plot` draws what fits a folder."""

import shutil
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from plankton_hpc.figures import curves, fields, sweeps
from plankton_hpc.figures.gallery import draw_all
from plankton_hpc.figures.saving import merge_warnings
from plankton_hpc.storage.folder import ResultsFolder
from tests.figures.looking import (
    PHYSICAL,
    TANK,
    ends_with_a_warning,
    pictures_in,
    texts_in,
    touches_the_edge,
    views_of,
)
from tests.support import F1, LINE, PLANKTON, datasets, run, write_job

COMMON = {"density", "chemical", "metrics", "structure", "deposition", "index"}


def drawn(cli, *options):
    code, out, err = cli("plot", "out", *options)
    assert code == 0, err
    for path in Path("out/figures").glob("*.png"):
        assert np.array(Image.open(path).convert("L")).std() > 5
        assert not touches_the_edge(path), path
    return {Path(line).stem for line in out.splitlines()}, err


@pytest.mark.slow
def test_a_coarse_sweep_of_two_keys_has_whole_labels_and_its_warning(cli):
    sweep = {"model.delta": [0, 1e-3], "model.c_bar": [0.0123456]}
    ensemble = {"replicas": 2, "cases": {"_$x^{$ 100%": {}}, "sweep": sweep}
    output = {"output.tracks": 4, "output.particles": True}
    cli("run", write_job({"ensemble": ensemble, "numerics.grid": 16} | output))
    own = {f"evolution__$x^{{$ 100%,delta={delta},c_bar=0.0123456" for delta in ("0", "0.001")}
    swept = {f"sweep_{key}" for key in sweep}
    assert drawn(cli)[0] == COMMON | own | swept | {"gradient", "tracks", "particles"}
    for path in Path("out/figures").glob("*.png"):
        assert ends_with_a_warning(Image.open(path)), path


def test_row_labels_are_whole_in_a_sweep_of_two_keys_with_one_snapshot():
    sweep = {"model.delta": [1e-4, 1e-3], "model.c_bar": [0.01, 0.02]}
    views_of({"ensemble.sweep": sweep, "numerics.t_end": 0})
    with closing(draw_all(ResultsFolder(Path("out")), False, print)) as paths:
        assert not touches_the_edge(next(path for path in paths if path.name == "density.png"))


def test_a_warning_names_its_cases_unless_all_share_it():
    warnings = [("a", ["coarse", "negative"]), ("b", ["coarse"])]
    assert merge_warnings(warnings) == ["coarse", "a: negative"]


def test_the_longest_names_stay_whole_and_apart():
    names = ["W" * 200, "W" * 199 + "M"]
    views = views_of({"ensemble.cases": dict.fromkeys(names), "model.length": [4, 0.5]})
    figure = fields.across_cases(views, "density")
    headings = [text for text in figure.texts if text.get_text()]
    assert [text.get_text().replace("\n", "") for text in headings] == names
    upper, lower = (text.get_window_extent() for text in headings)
    assert 0 < lower.y0 < lower.y1 < upper.y0 < upper.y1 < figure.bbox.y1
    assert 0 < upper.x0 < upper.x1 < figure.axes[0].get_tightbbox().x0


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
    assert ends_with_a_warning(Image.open("out/figures/density.png"))
    assert not ends_with_a_warning(Image.open("out/figures/dispersion.png"))


def test_panels_show_the_stored_numbers_on_one_scale():
    cases = {"a": {}, "b": {"model.deposition": F1}}
    views = views_of({"ensemble.cases": cases, "output.snapshots": [0.5]})
    images = pictures_in(fields.across_cases(views, "density"))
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


def test_a_physical_job_is_drawn_in_seconds_and_millimetres():
    [view] = views_of(PHYSICAL | {"output.aggregate_threshold": 1})
    stored = datasets("out/members/base/0.h5")
    axes = fields.across_cases([view], "density").axes[0]
    assert (axes.get_title(), axes.get_xlabel()) == ("$t$ = 0.5 s", "$x$ (mm)")
    assert np.ptp(axes.get_xlim()) == pytest.approx(0.1)
    factor, length, _, _, size, _ = curves.structure([view]).axes
    assert (factor.get_xlabel(), size.get_ylabel()[-5:]) == ("$k$ (1/mm)", "(mm²)")
    np.testing.assert_allclose(factor.lines[0].get_xdata(), stored["structure/k"] / 0.05)
    for axes, name, unit in (
        (length, "structure/coarsening_length", 0.05),
        (size, "aggregates/mean_size", 0.05**2),
    ):
        np.testing.assert_allclose(
            axes.lines[0].get_xydata(), [[0.5, stored[name][0] * unit]], equal_nan=False
        )


def test_what_was_not_measured_is_left_out_or_explained():
    cases = {"off": {"output.rdf": False}, "on": {}}
    sweep = {"output.aggregate_threshold": [50, 60]}
    views = views_of({"ensemble": {"cases": cases, "sweep": sweep}, "numerics.t_end": 0})
    assert len(curves.metrics(views[:2]).axes) == 2
    [curve] = curves.metrics(views[1:3]).axes[2].lines[:-1]
    assert curve.get_linestyle() == "--"  # that of the second case in the legend
    assert "no aggregates" in texts_in(curves.structure(views))
    assert "no aggregates" in texts_in(sweeps.against(views, "output.aggregate_threshold"))


def test_a_sweep_with_units_keeps_them_across_tumbling_rates():
    sweep = {"model.memory": ["1 s", "2 s"], "physical.tumbling_rate": ["2 /s", "4 /s"]}
    views = views_of(PHYSICAL | {"ensemble.sweep": sweep, "numerics.t_end": 0})
    by_rate, by_memory = (sweeps.against(views, key).axes[0] for key in reversed(sweep))
    assert [list(line[0].get_xdata()) for line in by_rate.containers] == [[2, 4], [2, 4]]
    assert [list(line[0].get_xdata()) for line in by_memory.containers] == [[1, 2], [1, 2]]
    assert by_memory.get_xlabel() == "model.memory (s)"


def test_a_designs_trials_are_not_joined_by_lines():
    keys = {"model.d2": {"from": 1, "to": 4}, "model.delta": {"from": 1e-3, "to": 1e-2}}
    views = views_of(LINE | {"ensemble.sobol": {"keys": keys, "trials": 6}, "numerics.t_end": 0})
    points = sweeps.against(views, "model.d2").axes[0].lines[0]
    assert points.get_linestyle() == "None"
    assert list(points.get_xdata()) == sorted(view.case.model.d2 for view in views)


@pytest.mark.slow
def test_every_figure_of_a_lit_tank(cli):
    job = write_job(TANK | {"output.tracks": 4, "output.particles": True, "output.coarsen": 2})
    assert cli("run", job)[0] == cli("stability", job)[0] == 0
    own = {f"{kind}_base" for kind in ("evolution", "volume", "closeup", "movie")}
    others = {"depth", "height", "gradient", "tracks", "particles", "dispersion"}
    assert drawn(cli, "--movie")[0] == COMMON | own | others
    assert ends_with_a_warning(Image.open("out/figures/dispersion.png"))
    assert "leaves out model.light" in Path("out/figures/index.html").read_text()


@pytest.mark.slow
def test_memory_is_flat_in_the_number_of_snapshots(cli):
    peak = (
        "import sys; from plankton_hpc.cli.main import main; main(sys.argv[1:]);"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    peaks = []
    for t_end in (1.2, 30):
        output = {"directory": f"to_{t_end}", "snapshots": {"every": 0.02}, "rdf": False}
        changes = {"model.length": 4, "numerics.grid": 64, "numerics.t_end": t_end}
        assert cli("run", write_job(changes | {"output": output}))[0] == 0
        peaks.append(int(run(sys.executable, "-c", peak, "plot", f"to_{t_end}")[1].split()[-1]))
    assert peaks[1] - peaks[0] < 20_000  # kB; the further fields take 94 MB, and their spectra 25


def test_a_gif_where_there_is_no_ffmpeg(cli):
    cli("run", write_job(LINE | {"output.snapshots": {"every": 0.2}}))
    assert run(*PLANKTON, "plot", "out", "--movie", env={"PATH": ""})[0] == 0
    assert Image.open("out/figures/movie_base.gif").n_frames == 6


@pytest.mark.skipif(not shutil.which("ffprobe"), reason="needs ffmpeg")
def test_an_mp4_where_there_is(cli):
    cli("run", write_job({"output.snapshots": {"every": 0.2}}))
    assert "movie_base" in drawn(cli, "--movie")[0]
    assert "nb_frames=6" in run("ffprobe", "-show_streams", "out/figures/movie_base.mp4")[1]
