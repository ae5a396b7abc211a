"""The paper's parameters, as jobs."""

from typing import Any

from plankton_hpc.job.loading import load
from plankton_hpc.job.members import Case, Member
from plankton_hpc.job.paths import EXAMPLES

Tree = dict[str, Any]


def shipped(name: str) -> Tree:
    return load(EXAMPLES / f"{name}.yaml").typed


def switch(c0: float, width: float, kind: str = "switch") -> Tree:
    return {"kind": kind, "gamma": 0.01, "c0": c0, "width": width}


def _model(dimension: int, d1: float, d2: float, delta: float, length: float, c_bar: float) -> Tree:
    names = ("dimension", "d1", "d2", "delta", "length", "c_bar")
    values = (dimension, d1, d2, delta, length, c_bar)
    return dict(zip(names, values, strict=True)) | {"deposition": F1}


F1 = {"kind": "constant", "gamma": 0.01}
FIG_4 = _model(1, 1, 1, 0.01, 6, 0.12) | {"deposition": switch(0.05, 0.03)}
FIG_6 = _model(1, 0.2, 4, 0.015, 5, 0.2)
FIG_7 = _model(1, 1, 2, 0, 5, 0.12)
FIG_8 = _model(2, 1, 1, 0.001, 10, 0.012) | {"deposition": switch(0.05, 0.03)}
FIG_10 = _model(2, 0.1, 4, 0.001, 10, 0.01)

FIG_6_FUNCTIONS = {"f1": F1, "f2": switch(0.25, 0.04), "f3": switch(0.25, 0.04, "linear_switch")}
FIG_10_FUNCTIONS = {
    "f1": F1,
    "f2": switch(0.012, 0.0007),
    "f3": switch(0.012, 0.008, "linear_switch"),
}

BAND = {"kind": "band", "mean": 1, "half_width": 0.75}
# Ours, not the paper's.
LIGHT = {"water": 0.1, "shading": 0.4, "half": 0.05, "phototaxis": 3, "best": 0.4}

LINE: Tree = {"grid": 300, "dt": 0.004, "t_end": 0}
PLANE: Tree = {"particles": 160_000, "grid": 400, "dt": 0.02, "t_end": 300, "solver": "fft"}
LOCAL: Tree = PLANE | {"solver": "local"}

RDF_JOB, DELTA_JOB = shipped("rdf"), shipped("delta_sweep")
FASTEST: Tree = {"grid": "auto", "solver": "spectral"}


def many_runs_job(case: str, times: list[int]) -> Tree:
    """One case of Fig. 11, as cheaply as C and g(r < 0.2) can be had at these times.

    Four times the paper's runs halve the standard error. The bins are as wide as the paper's.
    """
    cases = {case: RDF_JOB["ensemble"]["cases"][case]}
    return RDF_JOB | {
        "numerics": RDF_JOB["numerics"] | FASTEST | {"t_end": max(times)},
        "output": {
            "snapshots": times,
            "series_every": max(times),
            "rdf": {"bins": 10, "r_max": 0.2},
        },
        "ensemble": RDF_JOB["ensemble"] | {"replicas": 24, "cases": cases},
    }


def case_of(model: Tree, numerics: Tree | None = None) -> Case:
    return load({"model": model, "numerics": numerics}).cases[0]


def member_of(model: Tree, numerics: Tree, replica: int = 0) -> Member:
    return Member(case_of(model, numerics), replica, seed=0)
