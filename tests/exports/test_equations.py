"""Models written as equations: their exports, their summary, and the commands that refuse them."""

import gsd.hoomd
import h5py
import numpy as np
import pandas as pd
import pytest
import tifffile
import yaml

from plankton_hpc import load_job, run_job
from plankton_hpc.exports import export
from tests.support import files

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CHANNEL = """
model:
  dimension: 3
  length: [2 mm, 0.5 mm, 0.1 mm]
  walls: all
  constants: {top: 8 uM, side: 2 mm}
  chemicals:
    food: {initial: top * x / side}
  species:
    mortal: {cells: 300, particles: 100, speed: 0, death_rate: 0.5 /s, state: {home: {initial: x}}}
    doomed: {cells: 40, speed: 20 um/s, death_rate: 90 /s}
numerics: {grid: [8, 1, 1], dt: 0.1 s, t_end: 0.05 min}
ensemble: {replicas: 2, sweep: {numerics.dt: [100 ms, 0.5 s]}}
output: {particles: true, tracks: 10, profile: x, snapshots: [0 s], series_every: 1 s, rdf: false}
"""
NAMES = {"food": "mol/m^3", "mortal": "1/m^3", "doomed": "1/m^3"}


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    folder = str(tmp_path_factory.mktemp("channel"))
    job = load_job(yaml.safe_load(CHANNEL), {"output.directory": folder})
    run_job(job, quiet=True)
    return job


@pytest.fixture
def stored(job):
    with h5py.File(job.directory / "members" / job.cases[0].name / "0.h5") as file:
        yield file


def exported(job, format):
    paths = export(job.directory, format, case=job.cases[0].name, replica=0)
    return {path.name: path for path in paths}


def test_gsd_has_the_living_of_each_species_with_their_states(job, stored):
    with gsd.hoomd.open(exported(job, "gsd")["0.gsd"]) as frames:
        first, last = frames
    assert first.particles.types == ["mortal", "doomed"]
    assert first.particles.typeid.tolist() == [0] * 100 + [1] * 40
    assert first.log["particles/weight"].tolist() == [3] * 100 + [1] * 40
    assert np.isnan(first.log["particles/home_mortal"][100:]).all()
    assert 0 < last.particles.N == np.isfinite(stored["particles_mortal/identity"][-1]).sum() < 100
    # They do not swim, so each is still where its state says.
    home = last.log["particles/home_mortal"]
    assert last.particles.position[:, 0] == pytest.approx(home * 1e6 - 1000, abs=1e-3)
    assert last.log["unit_of_home_mortal"].tobytes() == b"m\0"


def test_gsd_has_an_empty_frame_once_all_have_died():
    changes = {"model.species.mortal.death_rate": "90 /s", "ensemble": {}}
    job = load_job(yaml.safe_load(CHANNEL), changes)
    run_job(job, quiet=True)
    with gsd.hoomd.open(exported(job, "gsd")["0.gsd"]) as frames:
        assert [len(frame.particles.position) for frame in frames] == [140, 0]


def test_vtk_has_each_field_with_its_unit(job):
    xml = pytest.importorskip("vtkmodules.vtkIOXML")
    reader = xml.vtkXMLImageDataReader()
    reader.SetFileName(str(exported(job, "vtk")["0.pvd"].parent / "0_vti/000000.vti"))
    reader.Update()
    image = reader.GetOutput()
    assert image.GetDimensions() == (8, 1, 1)
    for name, unit in NAMES.items():
        assert image.GetFieldData().GetAbstractArray(f"unit_of_{name}").GetValue(0) == unit
    food = [image.GetPointData().GetArray("food").GetValue(node) for node in range(8)]
    assert food == pytest.approx([8e-3 * image.GetPoint(node)[0] / 2000 for node in range(8)])


def test_tiff_has_a_stack_for_each_field(job, stored):
    paths = exported(job, "tiff")
    for name, unit in NAMES.items():
        with tifffile.TiffFile(paths[f"0_{name}.tif"]) as file:
            assert (file.imagej_metadata["vunit"], file.imagej_metadata["unit"]) == (unit, "um")
            assert file.asarray().ravel() == pytest.approx(stored["snapshots"][name][()].ravel())


def test_csv_has_tracks_that_end_and_the_profile(job):
    tables = {name: pd.read_csv(path) for name, path in exported(job, "csv").items()}
    assert tables["0_tracks_doomed.csv"]["time (s)"].tolist() == [0] * 10
    assert tables["0_tracks_mortal.csv"].notna().all(axis=None)
    profile = tables["0_profile.csv"]
    assert profile["time (s)"].tolist() == np.repeat([0, 1, 2, 3], 8).tolist()
    assert list(profile["food (mol/m^3)"]) == pytest.approx(list(8e-3 * profile["x (um)"] / 2000))


def test_the_summary_and_the_status_state_units(job, cli):
    assert cli("collect", job.directory)[0] == 0
    table = pd.read_csv(job.directory / "summary.csv")
    assert table["time (s)"].tolist() == [0, 3, 0, 3]
    assert list(table["total_food (mol)"] / 4e-13) == pytest.approx([1] * 4)  # 4 uM in 0.1 uL
    assert {"numerics.dt (s)", "mean_x_mortal_sem (m)", "total_mortal"} <= set(table)
    assert cli("status", job.directory)[1].count("0.05 min") == 4


def test_stability_says_why_there_is_no_steady_state_and_writes_nothing(job, cli):
    code, _, err = cli("stability", job.directory / "job.yaml", "--output", "out")
    assert (code, "doomed dies out" in err, files("**/*")) == (2, True, [])
