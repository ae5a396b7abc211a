"""Each format is read back by its own reader."""

import json
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

import gsd.hoomd
import numpy as np
import pandas as pd
import pytest
import tifffile

from plankton_hpc import InputError, run_job
from plankton_hpc.exports import export
from plankton_hpc.storage import blocks
from tests.support import F1, LINE, ORGANISM, flip_a_bit_of, run, small_job

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

RECORDING = {
    "numerics.particles": 1500,
    "numerics.t_end": 0.8,
    "output.snapshots": {"every": 0.4},
    "output.particles": True,
    "output.tracks": 30,
    "output.rdf": {"bins": 10, "r_max": 0.5, "method": "exact"},
}
# The model's units are 50 um and 0.5 s.
IN_UNITS = {
    "model": {"delta": 1e-3, "c_bar": 0.01, "deposition": F1},
    "physical": ORGANISM | {"dish_size": "0.1 mm"},
}
TANK = {
    "model.dimension": 3,
    "model.walls": ["z"],
    "physical.dish_size": ["0.1 mm", "75 um", "60 um"],
    "numerics.grid": [24, 20, 18],
    "numerics.solver": "local",
}
CASES = {
    "square": {},
    "<a & b>": IN_UNITS,
    "tank": IN_UNITS | TANK,
    "coarse": {"model.length": [2, 3], "model.walls": ["x"], "output.coarsen": 4},
    "line": LINE | {"numerics.initial": {"mode": 1, "amplitude": 0.3}},
}
WITH_PARTICLES = [name for name in CASES if name != "line"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    changes = {"ensemble.cases": CASES, "output.directory": str(tmp_path_factory.mktemp("all"))}
    return run_job(small_job(RECORDING | changes), quiet=True)


@pytest.fixture(autouse=True)
def in_several_blocks(results, monkeypatch):
    monkeypatch.setattr(blocks, "CHUNK_BYTES", 3000)


def units_of(case):
    """The model's length and time in the file's units."""
    return (50, 0.5) if "physical" in CASES[case] else (1, 1)


@pytest.mark.parametrize("case", WITH_PARTICLES)
def test_gsd_has_the_particles_in_a_centred_box(results, case):
    (path,) = export(results.directory, "gsd", case=case)
    stored, (length, time) = results.member("particles", case), units_of(case)
    sides = {"tank": [100, 75, 60], "coarse": [2, 3]}.get(case, [2 * length] * 2)
    with gsd.hoomd.open(path) as frames:
        assert [frame.configuration.step for frame in frames] == [0, 20, 40]
        assert [frame.log["time"][0] for frame in frames] == [0, 0.4 * time, 0.8 * time]
        for frame, positions in zip(frames, stored["position"], strict=True):
            assert list(frame.configuration.box) == [*sides, 0, 0, 0, 0][:6]
            assert frame.configuration.dimensions == len(sides)
            assert frame.log.get("length_unit_metres") == (1e-6 if length != 1 else None)
            found = frame.particles.position[:, : len(sides)] + np.divide(sides, 2)
            np.testing.assert_allclose(found, positions * length, rtol=0, atol=1e-6 * length)
        assert frame.particles.types == ["cell"]


# In a process of its own, as under pytest freud prints hundreds of lines when Python exits.
FREUD = """
import sys, freud, gsd.hoomd
rdf = freud.density.RDF(10, float(sys.argv[2]), normalization_mode="finite_size")
print(rdf.compute(gsd.hoomd.open(sys.argv[1])[-1]).rdf.tolist())
"""


@pytest.mark.parametrize("case", ["square", "<a & b>"])
def test_freud_gives_our_g_from_the_gsd(results, case):
    (path,) = export(results.directory, "gsd", case=case)
    code, out, err = run(sys.executable, "-c", FREUD, path, 0.5 * units_of(case)[0])
    assert code == 0, err
    # Single precision may move a pair over a bin's edge, and the first bin has 2,000.
    np.testing.assert_allclose(json.loads(out), results.member("rdf", case)["g"][-1], rtol=1e-3)


def read_image(path):
    reader = pytest.importorskip("vtkmodules.vtkIOXML").vtkXMLImageDataReader()
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


@pytest.mark.parametrize("case", CASES)
def test_vtk_has_each_field_at_its_nodes_and_time(results, case):
    indexes, (length, time) = export(results.directory, "vtk", case=case), units_of(case)
    groups = ["snapshots", "closeup"] if case == "coarse" else ["snapshots"]
    for index, group in zip(indexes, groups, strict=True):
        stored, entries = results.member(group, case), ElementTree.parse(index).iter("DataSet")
        for frame, (entry, when) in enumerate(zip(entries, stored["time"] * time, strict=True)):
            image = read_image(index.parent / entry.get("file"))
            about = image.GetFieldData()
            assert float(entry.get("timestep")) == about.GetArray("TimeValue").GetValue(0) == when
            for name in ("chemical", "density"):
                values = np.asarray(image.GetPointData().GetArray(name))
                np.testing.assert_array_equal(values, stored[name][frame].ravel())
        nodes = [stored.get(axis, np.zeros(1)) * length for axis in "xyz"]
        assert image.GetDimensions() == tuple(map(len, nodes))
        np.testing.assert_allclose(image.GetBounds(), np.ravel([at[[0, -1]] for at in nodes]))
        names = [about.GetAbstractArray(f"{kind}_unit").GetValue(0) for kind in ("length", "time")]
        assert names == (["um", "s"] if length != 1 else ["v/lambda0", "1/lambda0"])


@pytest.mark.parametrize("case", CASES)
def test_tiff_stacks_have_the_fields_with_their_spacing_and_times(results, case):
    paths = export(results.directory, "tiff", case=case)
    stored, (length, time) = results.member("snapshots", case), units_of(case)
    for path, name in zip(paths[:2], ("chemical", "density"), strict=True):
        with tifffile.TiffFile(path) as file:
            np.testing.assert_array_equal(file.asarray().squeeze(), stored[name].astype("f4"))
            about, axes = file.imagej_metadata, file.series[0].axes
            spacing = [*np.divide(1, file.pages[0].resolution), about.get("spacing")]
    assert axes == ("TZYX" if case == "tank" else "TYX")
    for axis, step in zip("xyz"[: stored["density"].ndim - 1], spacing, strict=False):
        assert step == pytest.approx(np.diff(stored[axis])[0] * length)
    assert (about["finterval"], about["unit"] == "um") == (0.4 * time, length != 1)
    assert about["Labels"][-1].startswith(f"t = {0.8 * time} ")


@pytest.mark.parametrize("case", WITH_PARTICLES)
def test_csv_has_the_tracks_unwrapped(results, case):
    table = pd.read_csv(export(results.directory, "csv", case=case)[0])
    stored, (length, time) = results.member("tracks", case), units_of(case)
    axes = "xyz"[: stored["position"].shape[2]]
    names = ["time", *axes] if length == 1 else ["time (s)", *(f"{axis} (um)" for axis in axes)]
    assert list(table) == ["particle", "frame", *names, *(axes if length != 1 else "")]
    np.testing.assert_array_equal(table[list(axes)], table[names[1:]])  # trackpy needs `x`.
    values = table.sort_values(["frame", "particle"])[names].to_numpy().reshape(5, 30, -1)
    np.testing.assert_allclose(values[:, 0, 0], stored["time"] * time)
    paths = values[..., 1:] / length
    np.testing.assert_allclose(paths[0], stored["position"][0])
    np.testing.assert_allclose(((paths - paths[0]) ** 2).sum(axis=2).mean(axis=1), stored["msd"])
    assert np.linalg.norm(np.diff(paths, axis=0), axis=2).max() < 0.2 + 1e-9  # at speed 1
    assert not np.allclose(paths, stored["position"])


def test_the_command_says_what_it_leaves_out(cli, results):
    shutil.copytree(results.directory, "out", ignore=shutil.ignore_patterns("export"))
    Path("out/members/tank/0.h5").unlink()
    code, out, err = cli("export", "out", "--format", "GSD")
    names = ("square", "<a & b>", "coarse")
    assert (code, out.splitlines()) == (0, [f"out/export/{name}/0.gsd" for name in names])
    assert "line is left out: the 1D model" in err
    assert "lacks 1 unfinished members: tank/0" in err
    for words, message in [
        (["gsd", "--case", "line"], "vtk or tiff"),
        (["vtk", "--case", "tank"], "run the job first"),
        (["vtk", "--case", "absent"], "choose one of"),
        (["vtk", "--replica", "-1"], "at least 0"),
        (["png"], "invalid choice"),
    ]:
        code, _, err = cli("export", "out", "--format", *words)
        assert (code, message in err) == (2, True), err


def test_a_plain_run_gives_its_last_positions_and_no_tracks():
    results = run_job(small_job({"numerics.t_end": 0.1, "output.snapshots": [0]}), quiet=True)
    with pytest.raises(InputError, match=r"output\.tracks=100"):
        export("out", "csv")
    assert not Path("out/export").exists()
    with pytest.warns(UserWarning, match="only the last positions"):
        (path,) = export(results, "gsd")
    with gsd.hoomd.open(path) as frames:
        (frame,) = frames
    expected = results.member("state")["position"] - 1
    np.testing.assert_allclose(frame.particles.position[:, :2], expected, atol=1e-6)


def test_damage_or_a_missing_library_leaves_no_file(results, monkeypatch):
    shutil.copytree(results.directory, "out", ignore=shutil.ignore_patterns("export"))
    flip_a_bit_of("out/members/square/0.h5", "snapshots/chemical")
    monkeypatch.setitem(sys.modules, "gsd.fl", None)
    for kind, message in [("tiff", "damaged"), ("gsd", r"\[lab\]"), (None, "choose from")]:
        with pytest.raises(InputError, match=message):
            export("out", kind, case="square")
    assert not [path for path in Path("out/export").rglob("*") if path.is_file()]
