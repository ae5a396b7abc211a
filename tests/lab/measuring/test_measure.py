"""`measure`, against patterns whose measures are known."""

import json
from pathlib import Path

import numpy as np
import pytest

from plankton_hpc.errors import InputError
from plankton_hpc.lab.measuring.command import measure, measured_from
from plankton_hpc.lab.measuring.options import Options
from plankton_hpc.storage.measured import read_measured
from tests.lab.measuring.patterns import (
    CENTRES,
    COLUMNS,
    ROWS,
    WIDTH,
    lamp,
    photo,
    saved,
    spots,
    table,
)
from tests.support import flip_a_bit_of, small_job, small_stepper


def measured(*names, **options):
    return measured_from([Path(name) for name in names], Path("m"), Options(**options))[0]


def last(found, group, name):
    return found.groups[group][name].values[-1]


def uniform(count, *sides):
    return np.random.default_rng(1).random((count, len(sides))) * sides


@pytest.mark.parametrize("cells", ["dark", "bright"])
def test_aggregates_are_counted_and_sized_under_an_uneven_lamp(cells):
    bright = np.round(20_000 * lamp() * (0.6 + 0.4 * spots())).astype(np.uint16)
    name = saved("a.png", photo() if cells == "dark" else bright)
    found = measured(name, pixel="2um", smoothing="2um", contrast=0.4, lighting=2)
    # The smoothing adds 2 sigma^2 to a spot's variance.
    ground, variance = spots().min(), WIDTH**2 + 2
    area = 2 * np.pi * variance * np.log(2 * ground * WIDTH**2 / variance / (1.25 - ground))
    assert found.record["cells"] == cells
    assert last(found, "aggregates", "count") == len(CENTRES)
    assert last(found, "aggregates", "mean_size") == pytest.approx(area * 4e-12, rel=0.1)
    assert last(measured(name), "aggregates", "count") == len(CENTRES)


def test_a_wave_gives_its_own_length_whatever_the_lamp():
    k = 20 * np.pi / COLUMNS
    wave = 1 + 0.3 * np.cos(k * (np.arange(COLUMNS) + 0.5)) * np.ones((ROWS, 1))
    name = saved("a.png", photo(wave))
    length = last(measured(name, cells="dark", pixel=0.1), "structure", "coarsening_length")
    assert length == pytest.approx(0.2 * np.pi / k, rel=0.03)
    unlit = measured(name, cells="dark", pixel=0.1, lighting=0)
    assert last(unlit, "structure", "coarsening_length") > 3 * length
    with pytest.raises(InputError, match="--cells dark or --cells bright"):
        measured(name)


@pytest.mark.parametrize("sides", [(30, 20), (8, 6, 5)])
def test_even_points_give_1_right_to_the_edges(sides):
    names = "x,y,z"[: 2 * len(sides) - 1]
    found = measured(table("a.csv", 100 + uniform(6000, *sides), names), r_max=2.4, bins=8)
    assert found.lengths == pytest.approx(sides, rel=2e-3)
    assert last(found, "rdf", "g") == pytest.approx(1, abs=0.05)
    assert last(found, "structure", "factor")[5:].mean() == pytest.approx(1, abs=0.06)
    assert last(found, "aggregates", "count") == 0


def test_the_structure_factor_of_points_is_the_direct_sum():
    generator = np.random.default_rng(2)
    points = np.repeat(1 + uniform(12, 8, 8), 50, axis=0) + generator.normal(0, 0.2, (600, 2))
    found = measured(table("a.csv", points), crop="0,0,10,10")
    modes = np.arange(70)
    along = [
        np.cos(np.outer(modes, x) * np.pi / 10) * np.sqrt(1 + (modes > 0))[:, None]
        for x in points.T
    ]
    power, ring = (along[0] @ along[1].T) ** 2 / 600, np.rint(np.hypot.outer(modes, modes))
    factor = last(found, "structure", "factor")
    waves = np.outer(*[1 + (modes > 0)] * 2)  # A cosine stands for k and -k.
    expected = [np.average(power, weights=waves * (ring == n + 1)) for n in range(len(factor))]
    assert factor == pytest.approx(expected, rel=0.05)


def test_a_runs_own_cells_give_its_own_measures():
    from plankton_hpc.analysis.aggregates import aggregates, footprint
    from plankton_hpc.analysis.spectra import structure

    changes = {"model.walls": "all", "model.length": 4, "numerics.grid": 64, "model.d2": 1}
    stepper, variance = small_stepper(changes), 0.006
    stepper.advance(200)
    name = table("a.csv", stepper.positions())
    found = measured(name, pixel=1, crop=(0, 0, 4, 4), smoothing=variance**0.5)
    density = stepper.relative_density()
    length = structure(density, stepper.box, None, variance)["coarsening_length"].values
    regions = aggregates(density, stepper.box, 1.25, footprint(variance, 2))
    assert last(found, "structure", "coarsening_length") == pytest.approx(length, rel=0.01)
    area = last(found, "aggregates", "size").sum()
    assert 0 < area == pytest.approx(regions["size"].values.sum(), rel=0.05)


def in_frames(stamps, header):
    rows = np.column_stack([uniform(150, 50, 40), np.zeros(150), np.tile(stamps, 50)])
    return table("a.csv", rows, header)


@pytest.mark.parametrize(
    ("stamps", "header", "options", "times", "unit"),
    [
        ([4, 1, 2], "X,Y,Z,Slice", {"every": "5s", "start": "1 min"}, [60, 65, 75], "s"),
        ([4, 1, 2], "x,y,z,frame", {}, [1, 2, 4], "frame"),
        ([0, 1, 3], "x,y,z,time (min)", {}, [0, 60, 180], "s"),
        ([0, 5, 10], "x,y,z,t", {"times": "0,0.5,2"}, [0, 0.5, 2], "model"),
        ([0, 1, 2], "a,b,c,d", {"columns": "x=a,y=2,frame=d", "every": 2}, [0, 2, 4], "model"),
    ],
)
def test_frames_get_their_times(stamps, header, options, times, unit):
    found = measured(in_frames(stamps, header), **options)
    assert (found.times.tolist(), found.time_unit) == (times, unit)
    assert found.groups["frames"]["points"].values.tolist() == [50] * 3


@pytest.mark.parametrize(
    ("tick", "options", "times", "unit"),
    [
        (1, {}, [0, 1, 2], "frame"),
        (1, {"every": "5s"}, [0, 5, 10], "s"),
        (1, {"columns": "time=POSITION_T"}, [0, 1, 2], "s"),
        (2, {}, [0, 2, 4], "s"),
    ],
)
def test_seconds_that_only_count_frames_are_not_believed(tick, options, times, unit):
    frames = np.tile([0, 1, 2], 50)
    rows = np.column_stack([uniform(150, 50, 40), tick * frames, frames])
    header = "POSITION_X,POSITION_Y,POSITION_T,FRAME\n" + 2 * "X,Y,T,Frame\n" + "(px),(px),(sec),"
    found = measured(table("a.csv", rows, header), **options)
    assert (found.times.tolist(), found.time_unit) == (times, unit)


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("a,b,c,d", {}, "which columns are x and y"),
        ("x,y,z,t", {"every": "5s"}, "times have no unit"),
        ("x,y,z,t (s)", {"every": "5s"}, "times of its own"),
        ("x (um),y (um),z,frame", {"pixel": "1um"}, "unit of their own"),
        ("x (um),y (mm),z,frame", {}, "differ in their units"),
        ("x,y,z,replica", {}, "mixes several"),
        ("x,y,z,frame", {"times": "1,2"}, "2 times, for 3 frames"),
        ("x,y,z,frame", {"times": "1s,2,3"}, "every time a unit"),
        ("x,y,z,frame", {"times": "3,2,1"}, "must rise"),
        ("x,y,z,frame", {"every": "5s", "start": 3}, "both with units"),
        ("x,y,z,frame", {"crop": "0,0,2,2"}, "points in view"),
        ("x,y,z,frame", {"pixel": "1um", "smoothing": 3}, "add a unit"),
        ("x,y,z,frame", {"pixel": "1um", "every": 5}, "write them like 5s"),
        ("x,y,z,frame", {"pixel": 1, "every": "5s"}, "write it like 1.3um"),
        ("x,y,z,frame", {"smoothing": 1e-6}, "--smoothing: make it from"),
        ("x,y,z,frame", {"r_max": 30}, "over half the field"),
        ("x,y,z,frame", {"cells": "dark"}, "only for pictures"),
        ("x,y,z,frame", {"columns": "z=y"}, "a column of a.csv twice"),
        ("x,y,z,frame", {"columns": "x=1,X=3"}, "gives x twice"),
        ("x,y,z,frame", {"columns": 3}, "ROLE=NAME"),
        ("x,y,z,frame", {"every": "0e0"}, "--every: is 0"),
        ("x,y,z,frame", {"times": 5}, "1 times, for 3 frames"),
        ("x,y,z,frame", {"crop": "0,0,1e9,40"}, "times another"),
        ("x,y,z,frame", {"crop": 5}, "X,Y,WIDTH,HEIGHT"),
    ],
)
def test_what_is_ambiguous_is_refused(header, options, message):
    with pytest.raises(InputError, match=message):
        measured(in_frames([0, 5, 10], header), **options)


@pytest.mark.parametrize(
    ("files", "output", "message"),
    [(".", "m", "is a folder"), ([None], "m", "files: is None"), ("a.csv", 3, "output: is 3")],
)
def test_what_names_no_file_is_refused(files, output, message):
    with pytest.raises(InputError, match=message):
        measure(files, output)


def test_a_long_channel_keeps_its_rows_in_the_picture():
    path = Path(table("a.csv", uniform(200, 2000, 1)))
    (view,) = measured_from([path], Path("m"), Options())[1]
    assert view.density.shape[0] == 4  # Outlines cannot be drawn on fewer than 2.


def test_a_round_dish_is_noticed():
    points = uniform(1500, 2, 2) - 1
    path = Path(table("a.csv", points[np.hypot(*points.T) < 1]))
    assert "if the dish is round, add --dish" in measured(path).warnings[0]


def test_the_command_writes_a_folder_and_keeps_what_was_there(cli):
    names = [saved("t10.png"), saved("t9.png", photo(1 + (spots() - 1) / 4))]
    words = ["measure", *names, "--pixel", "50um", "--every", "5s", "--json", "--output"]
    Path("m").mkdir()
    Path("m/rdf.csv").write_text("mine")
    code, _, err = cli(*words, "m")
    assert (code, "would be written over" in err, Path("m/rdf.csv").read_text()) == (
        2,
        True,
        "mine",
    )
    Path("m/measured.h5").write_text("earlier")
    code, out, _ = cli(*words, "m")
    report, found = json.loads(out), read_measured(Path("m"))
    assert (code, report["time"], found.record["files"]) == (0, [0, 5], names[::-1])
    assert report["structure_factor"] == found.groups["structure"]["factor"].values.tolist()
    assert Path("m/superseded/measured.h5").read_text() == "earlier"
    assert Path("m/measured.csv").read_text().splitlines()[2].endswith(",m,s")
    assert cli("measure", "m/seen.png", "--output", "m")[0] == 2

    physical = {"diffusivity": "5e-6 cm^2/s", "decay_rate": "8 /s", "tumbling_rate": "2 /s"}
    physical |= {"speed": "100 um/s", "dish_size": "0.1 mm"}
    model = {"delta": 1e-3, "c_bar": 0.01, "deposition": {"kind": "f1", "gamma": 0.01}}
    scaled = found.in_model_units(small_job({"physical": physical, "model": model}).cases[0])
    plain = measured(*names[::-1], pixel=1, every=10)  # 50 um and 0.5 s are the job's units.
    for group in plain.groups:
        for name, variable in plain.groups[group].items():
            np.testing.assert_allclose(scaled.groups[group][name].values, variable.values, 1e-6)
    with pytest.raises(InputError, match="`physical` section"):
        found.in_model_units(small_job().cases[0])
    flip_a_bit_of("m/measured.h5", "structure/factor")
    with pytest.raises(InputError, match="damaged"):
        read_measured(Path("m"))


def test_random_points_are_shown_beside_chance():
    points = np.random.default_rng(0).uniform(0, 100, (3000, 2))
    np.savetxt("random.csv", points, delimiter=",", header="x,y")
    options = Options(smoothing=0.7)
    found, _, notes = measured_from([Path("random.csv")], Path("m"), options)
    (row,) = found.rows()
    assert row["aggregate_count"] > 50
    for name in ("aggregate_count", "aggregate_mean_size", "coarsening_length"):
        assert row[f"{name}_by_chance"] == pytest.approx(row[name], rel=0.2)
    assert any("like those of random points" in note for note in notes)
    clumps = points // 25 * 25 + points % 25 / 4
    np.savetxt("clumps.csv", clumps, delimiter=",", header="x,y")
    assert not any(
        "random" in note for note in measured_from([Path("clumps.csv")], Path("m"), options)[2]
    )
