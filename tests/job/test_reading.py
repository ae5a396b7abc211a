"""Jobs and tables as people type and save them."""

import math
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from plankton_hpc import load_job
from plankton_hpc.job.identity import identity
from plankton_hpc.job.loading import load, load_text
from tests.support import F1, small_job

CLEAN = """\
model:
  d1: 0.1  # diffusion
  d2: 4
  delta: 0.001
  length: 10
  c_bar: 0.01
  deposition: {kind: switch, gamma: 0.01, c0: 0.012, width: 0.0007}
numerics:
  particles: 160000
  grid: 400
  dt: 0.02
  t_end: 300
"""


def loaded(content, *assignments):
    Path("job.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return load("job.yaml", assignments=assignments)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("0.001", "1e-3"),
        CLEAN.replace("160000", "1.6e5"),
        CLEAN.replace("160000", "160_000"),
        CLEAN.replace("length: 10", "length: 010"),
        CLEAN.replace("d1: 0.1", "d1: .1"),
        CLEAN.replace("d2: 4", "d2: '4'"),
        CLEAN.replace("switch", "Switch"),
        CLEAN.replace("switch", "f2"),
        CLEAN.replace("  # diff", "\t# diff"),
        CLEAN.replace("d2: 4", "d2:\t4\t"),
        CLEAN.replace("d2: 4", "d2:\xa04"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("{kind: switch,", "{<<: {kind: switch, gamma: 5},"),
        "---\n" + CLEAN + "output:\nensemble:\n",
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("diffusion", "µm² à la").encode("latin-1"),
    ],
    ids=range(20),
)
def test_other_spellings_give_the_same_job(content):
    assert loaded(content).text == loaded(CLEAN).text


def test_cases_sweeps_and_overrides():
    ensemble = """\
ensemble:
  replicas: 2
  cases:
    no: {model.deposition: {kind: constant, gamma: 0.02}}
    010:
  sweep:
    model.delta: [1e-3, 0.0001]
    model.d1: {from: 0.1, to: 10, count: 3, log: true}
"""
    job = loaded(CLEAN + ensemble, "model.deposition.c0=0.02", "model.d1=7")
    assert [member.name for member in job.members[:3]] == [
        "no,delta=0.001,d1=0.1/0",
        "no,delta=0.001,d1=0.1/1",
        "no,delta=0.001,d1=1/0",
    ]
    first, last = job.cases[0], job.cases[-1]
    assert (len(job.members), last.name) == (24, "010,delta=0.0001,d1=10")
    assert first.model.deposition.model_dump() == {"kind": "constant", "gamma": 0.02}
    assert (last.model.deposition.c0, last.model.d1) == (0.02, 10)
    assert any("model.d1 has no effect" in note for note in job.notes)
    narrowed = loaded(CLEAN + ensemble, "ensemble.sweep.model.d1=[2]", "ensemble.cases=null")
    assert [case.name for case in narrowed.cases] == ["delta=0.001,d1=2", "delta=0.0001,d1=2"]


def test_the_last_override_wins():
    job = loaded(CLEAN, "output.rdf.bins=10", "output.rdf={method: exact}", "output.rdf.bins=20")
    assert job.cases[0].output.rdf.bins == 20


def test_defaults():
    job = loaded(CLEAN)
    case = job.cases[0]
    assert (job.directory, job.seed, job.replicas, case.name) == (Path("results/job"), 0, 1, "base")
    assert (case.numerics.solver, case.numerics.start(case.model)) == ("sparse", "random")
    assert case.numerics.variance(case.model) == pytest.approx(0.006)


overrides = st.fixed_dictionaries(
    {},
    optional={
        "model.d1": st.floats(1e-3, 10),
        "model.deposition": st.sampled_from([F1, {"kind": "table", "points": [[0, 1], [1, 2]]}]),
        "model.turning": st.sampled_from(
            ["reverse", {"kind": "band", "mean": "pi/2", "half_width": "9 deg"}]
        ),
        "numerics.initial": st.sampled_from(["lattice", {"mode": 2, "amplitude": 0.1}]),
        "numerics.deposit_variance": st.floats(1e-3, 1),
        "output.snapshots": st.sampled_from([[0.5], {"every": 0.1}]),
        "output.rdf.r_max": st.floats(0.1, 1),
    },
)
names = st.text(
    st.characters(exclude_categories=["Cc", "Cs"], exclude_characters="/\\\ufffd"), max_size=8
)


@given(st.lists(st.tuples(names, overrides), min_size=1, max_size=3), st.booleans())
def test_a_resolved_job_loads_to_the_same_members(cases, swept):
    named = {f"{name}{i}": changes for i, (name, changes) in enumerate(cases)}
    job = small_job(
        {"ensemble.cases": named, "ensemble.sweep": {"model.d2": ["1e0", 2.5]} if swept else None}
    )
    again = load_text(job.text, Path("resolved"))
    assert again.text == job.text
    assert [(m.name, identity(m)) for m in again.members] == [
        (m.name, identity(m)) for m in job.members
    ]


@pytest.mark.parametrize(
    "spelling",
    [
        {},
        {
            "speed": "0.01 cm/s",
            "dish_size": "500 µm",
            "decay_rate": "8 s^-1",
            "tumbling_rate": "120 1/min",
        },
        {
            "diffusivity": "500 um2/s",
            "decay_rate": "8 Hz",
            "speed": "6 mm / min",
            "dish_size": "5e-4m",
        },
    ],
)
def test_physical_parameters_convert(spelling, cli):
    physical = {"diffusivity": "5e-6 cm^2/s", "decay_rate": "8 /s", "tumbling_rate": "2 /s"}
    physical |= {"speed": "100 um/s", "dish_size": "0.5 mm"} | spelling
    model = {"delta": 1e-3, "c_bar": 0.01, "deposition": F1}
    job = load_job(
        {
            "physical": physical,
            "model": model,
            "ensemble": {"sweep": {"physical.decay_rate": ["8 /s"]}},
        }
    )
    found = job.cases[0].model
    assert (found.d1, found.d2, found.length) == (0.1, 4, 10)
    Path("resolved.yaml").write_text(job.text)
    assert "one unit of time is 0.5 s, one unit of length 50 um" in cli("check", "resolved.yaml")[1]


def test_angles_in_any_unit():
    means = [
        small_job({"model.turning": {"kind": "Von Mises", "mean": mean, "concentration": 1}})
        for mean in ("pi/2", "90 deg", "0.5*pi", math.pi / 2)
    ]
    assert {job.cases[0].model.turning.mean for job in means} == {math.pi / 2}
