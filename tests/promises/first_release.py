"""A user's program that needs every public name, argument, flag, exit code and job key of 0.1.0.

It passes on that release, and must pass on every later one: never edit it to suit a change.
Run it in an empty folder.
"""

import csv
import io
import json
import runpy
import signal
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

import h5py
import numpy as np
import pytest
import yaml

import plankton_hpc
from plankton_hpc import (
    InputError,
    Job,
    Results,
    Simulation,
    linear_stability,
    load_job,
    open_results,
    radial_distribution,
    run_job,
)

EVERY_KEY = """
format_version: 1
model:
  dimension: 2
  d1: 0.1
  d2: 4
  delta: 1e-3
  length: 2
  c_bar: 0.01
  deposition: {kind: constant, gamma: 0.01}
  turning: {kind: uniform}
numerics:
  {particles: 400, grid: 32, dt: 0.02, t_end: 0.08, solver: fft, initial: random,
   deposit_variance: 0.01}
output:
  directory: every
  series_every: 0.04
  snapshots: [0.02]
  rdf: {bins: 8, r_max: 0.8, method: grid}
  aggregate_threshold: 1.1
  particles: true
  tracks: 3
  checkpoint_seconds: 100
stability: {method: closed_form, modes: 12, k_max: 20}
ensemble:
  seed: 5
  replicas: 1
  cases:
    base: {}
    switch:
      model.deposition: {kind: switch, gamma: 0.01, c0: 0.012, width: 0.002}
      model.turning: {kind: band, mean: 70 deg, half_width: pi/8}
      numerics.solver: sparse
      numerics.initial: lattice
    linear:
      model.deposition: {kind: linear_switch, gamma: 0.01, c0: 0.012, width: 0.008}
      model.turning: {kind: von_mises, mean: 1, concentration: 2}
      numerics.solver: spectral
      numerics.initial: {mode: 1, amplitude: 0.2}
    points:
      model.deposition: {kind: table, points: [[0, 0.02], [0.01, 0.01], [0.02, 0.005]]}
      model.turning: {kind: table, unit: radians, points: [[0.5, 1], [1.5, 3], [2.5, 1]]}
      output.snapshots: {every: 0.04}
      output.rdf.method: exact
    files:
      model.deposition: {kind: table, file: secretion.csv}
      model.turning: {kind: table, unit: degrees, file: turns.csv}
    reverse: {model.turning: {kind: reverse}, stability.method: matrix}
"""
LINE = """
physical:
  {diffusivity: 5e-6 cm^2/s, decay_rate: 8 /s, tumbling_rate: 2 /s, speed: 100 um/s,
   dish_size: 0.1 mm}
model: {dimension: 1, delta: 0.01, c_bar: 0.01, deposition: {kind: constant, gamma: 0.01}}
numerics: {grid: 32, dt: 0.004, t_end: 0.02, initial: {noise: 0.01}}
"""
SWEEPS = """
ensemble:
  sweep: {model.delta: {from: 0.01, to: 1, count: 3, log: true}, model.c_bar: [0.01]}
stability:
  map: {model.delta: {from: 0.01, to: 0.02, count: 2, log: false}, physical.decay_rate: [4, 8]}
"""
CASES = ["base", "switch", "linear", "points", "files", "reverse"]
VERDICT = {"case", "k_u", "growth_rate", "unstable", "unstable_paper"}
GROUPS = {
    "series": "time total_chemical chemical_range",
    "snapshots": "time x y chemical density total_chemical chemical_range",
    "spectrum": "time kx ky real modulus",
    "structure": "time k factor coarsening_length",
    "aggregates": "time rank count mean_size size",
    "rdf": "time r g g_near aggregate_size",
    "gradient": "time relative_density mean spread reached",
    "tracks": "time particle axis position displacement msd",
    "particles": "time particle axis position",
    "state": "x y chemical particle axis position",
}
MEASURES = """total_chemical chemical_range g_near aggregate_size coarsening_length aggregate_count
aggregate_mean_size"""
CHECKS = "stability mass solvers tumbling turning restart line growth paper paper-late"
ENDLESS = {"numerics.t_end": 1e6, "output.series_every": 100}
OVERFLOWS = {"model.c_bar": 1e307, "model.deposition.gamma": 100}


class Listener(io.StringIO):
    """Standard error, which sends this process a signal once `cue` is printed."""

    def __init__(self, cue=None, number=None):
        super().__init__()
        self.cue, self.number = cue, number

    def write(self, text):
        if self.cue and self.cue in text:
            self.cue = None
            signal.raise_signal(self.number)
        return super().write(text)


@contextmanager
def keeping_handlers():
    handlers = {n: signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)}
    yield
    for number, handler in handlers.items():
        signal.signal(number, handler)


def command(line, expected=0, err=None):
    """`python -m plankton_hpc`, without the cost of a new process. Returns all that it printed."""
    sys.argv, out, err = ["plankton-hpc", *line.split()], io.StringIO(), err or Listener()
    with keeping_handlers(), redirect_stdout(out), redirect_stderr(err):  # noqa: SIM117
        with pytest.raises(SystemExit) as leaving:
            runpy.run_module("plankton_hpc", run_name="__main__")
    assert leaving.value.code == expected, (line, leaving.value.code, err.getvalue())
    return out.getvalue() if "--json" in line else out.getvalue() + err.getvalue()


def run_and_read():
    job = load_job(source="every.yaml", overrides={"ensemble.replicas": 2})
    results = run_job(job=job, threads=1, quiet=True)
    assert isinstance(job, Job) and isinstance(results, Results)
    results = open_results(directory="every")
    assert (results.cases, results.replicas) == (CASES, 2)
    assert results.directory.samefile("every")
    assert results.path(case="files", replica=1).samefile("every/members/files/1.h5")
    for group, names in GROUPS.items():
        assert results.member(group=group, case="base", replica=1).keys() >= set(names.split())
    totals = [results.member("series", "base", replica)["total_chemical"] for replica in (0, 1)]
    mean = results.mean(group="series", case="base")
    np.testing.assert_allclose(mean["total_chemical"], np.mean(totals, axis=0))
    assert mean["total_chemical_sem"].shape == (3,)
    with h5py.File(results.path("base")) as file:
        assert set(file.attrs) >= {"version", "job", "case", "replica", "identity", "text_checksum"}
        assert file.attrs["format_version"] == 1
    with open("every/summary.csv") as file:
        columns = set(next(csv.reader(file)))
    assert columns >= {name + end for name in MEASURES.split() for end in ("", "_sem")}
    assert columns >= {"case", "time", "replicas", "replicas_expected", "complete"}
    return results


def step_by_hand(results):
    simulation = Simulation(job=load_job(Path("every")), case="base", replica=1, threads=1)
    simulation.step()
    simulation.step(count=3)
    fields = results.member("snapshots", "base", 1)
    assert simulation.time == 0.08
    np.testing.assert_array_equal(simulation.chemical, fields["chemical"][-1])
    np.testing.assert_array_equal(simulation.density, fields["density"][-1])
    r, g = radial_distribution(
        positions=simulation.positions, length=2, bins=8, r_max=0.8, method="grid"
    )
    stored = results.member("rdf", "base", 1)
    np.testing.assert_array_equal([r, g], [stored["r"], stored["g"][-1]])
    assert len(radial_distribution(simulation.positions, 2, method="exact")[1]) == 250
    assert Simulation(load_job(yaml.safe_load(LINE))).positions.shape == (0, 2)


def analyse_stability():
    first = linear_stability(job=load_job("every.yaml"))[0]
    assert (first.case, first.unstable, first.unstable_paper) == ("base", True, True)
    assert (round(first.k_u, 3), round(first.growth_rate, 3)) == (6.107, 3.028)
    Path("swept.yaml").write_text(LINE + SWEEPS)
    rows = json.loads(command("stability swept.yaml --json --output waves --set model.c_bar=0.02"))
    assert len(rows) == 3 and rows[0].keys() >= VERDICT | {"unbounded"}
    for name in ("stability.h5", "stability.csv", "stability_curve.csv", "stability_map.csv"):
        assert Path("waves", name).is_file()


def fail_and_stop():
    assert issubclass(InputError, ValueError)
    with pytest.raises(InputError):
        load_job("line.yaml", {"model.delta": -1})
    with pytest.raises(RuntimeError):
        run_job(load_job("line.yaml", OVERFLOWS | {"output.directory": "broken"}), quiet=True)
    endless = load_job("line.yaml", ENDLESS | {"output.directory": "endless"})
    for number, kind in ((signal.SIGINT, KeyboardInterrupt), (signal.SIGTERM, SystemExit)):
        with redirect_stderr(Listener("to run", number)), pytest.raises(kind) as stopped:
            run_job(endless)
    assert stopped.value.code == 75
    command("run broken", 1)
    command("collect broken", 1)
    command("run absent.yaml", 2)
    command("run endless --walltime 0:01 --requeue", 75)
    command("run endless", 75, Listener("to run", signal.SIGUSR1))
    command("verify --only growth", 130, Listener("growth", signal.SIGINT))


def use_the_commands():
    assert plankton_hpc.__version__ in command("--version")
    assert "stability" in command("--help") and "JOB" in command("run -h")
    command("new starter.yaml")
    report = json.loads(command("check starter.yaml --json --output x --set ensemble.replicas=2"))
    needs = {"memory_bytes", "disk_bytes", "core_seconds", "longest_member_seconds"}
    assert report.keys() >= needs | {"directory", "members", "cases", "warnings"}
    assert report["cases"][0].keys() >= VERDICT | {"rho_bar", "settings"}
    job = "line.yaml --output out --set ensemble.replicas=2"
    flags = "--time 5 --partition p --account a --mem 2G --max-tasks 1 --sbatch=--qos=q --dry-run"
    for cpus in ("--cpus", "--cpus-per-task"):
        script = command(f"submit {job} {flags} {cpus} 3")
        for option in ("time=5", "partition=p", "account=a", "mem=2G", "qos=q", "cpus-per-task=3"):
            assert f"--{option}" in script, option
    command(f"run {job} --threads 1 --no-mpi --shard 1/2")
    statuses = json.loads(command("status out --json"))
    assert [status["state"] for status in statuses] == ["pending", "done"]
    assert statuses[0].keys() >= {"member", "state", "progress", "time", "reason"}
    command("run out")
    assert "2 done" in command("status out")
    command("collect out")
    assert {"time_seconds", "length_unit_metres"} <= set(
        Path("out/summary.csv").read_text().split(",")
    )
    listed = command("verify --full --results kept --only nothing", 2).replace(",", " ").split()
    assert set(listed) >= set(CHECKS.split())
    assert "0 failed" in command("verify --full --results kept --only mass")


def draw():
    command("plot out --movie")
    drawn = {path.stem for path in Path("out/figures").iterdir()}
    assert drawn >= {"chemical", "density", "metrics", "structure", "deposition", "profiles"}
    assert drawn >= {"evolution_base", "movie_base"}


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
    Path("every.yaml").write_text(EVERY_KEY)
    Path("line.yaml").write_text(LINE)
    Path("secretion.csv").write_text("c,f\n0,0.02\n0.01,0.01\n0.02,0.005\n")
    Path("turns.csv").write_text("angle,count\n30,1\n90,3\n150,1\n")
    step_by_hand(run_and_read())
    analyse_stability()
    fail_and_stop()
    use_the_commands()
    draw()
    print("all is as it was")
