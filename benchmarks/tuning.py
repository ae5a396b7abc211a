"""Coupling less often, narrower vectors and the axis of the split."""

import yaml

from benchmarks.cases import REPOSITORY, SECOND_RELEASE, dish, papers_case, release, step_trial
from benchmarks.timing import medians, table
from plankton_hpc.job.loading import load
from plankton_hpc.job.slabs import most_ranks
from plankton_hpc.reading.trees import with_value, without

_EVERY = ("numerics", "couple_every")


def coupling() -> None:
    whole_dish = yaml.safe_load((REPOSITORY / "jobs/dish.yaml").read_text())
    coarse = with_value(papers_case("spectral", "auto"), _EVERY, 5)
    cases = [
        ("the paper's case; now `spectral` on `auto`", papers_case(), coarse, 21),
        ("`jobs/dish.yaml`", without(whole_dish, _EVERY), whole_dish, 3),
    ]
    print("With `couple_every: 5`, in ns for a particle-step on one thread.\n")
    rows = []
    for name, before, now, rounds in cases:
        trials = {  # 35 steps hold whole updates, and about one sort.
            "before": step_trial(before, source=release(SECOND_RELEASE), steps=35),
            "now": step_trial(now, steps=35),
        }
        particles = load(now).cases[0].numerics.particles
        old, new = (float(1e9 * each / particles) for each in medians(trials, rounds).values())
        rows.append((name, old, new, new / old))
    table(("case", "second release", "now", "ratio"), rows)


def split_axis() -> None:
    lit = {"light": {"shading": 0.4, "phototaxis": 3}}
    boxes = {
        "a dish, 40 x 40 x 1": {"dimension": 3, "length": [40, 40, 1]},
        "the same with shade": {"dimension": 3, "length": [40, 40, 1]} | lit,
        "a channel, 320 x 2": {"length": [320, 2]},
        "the same, with shade": {"length": [320, 2]} | lit,
    }
    print("1e6 cells between walls, with `local`, in ns for a particle-step on one thread.\n")
    rows = []
    for name, model in boxes.items():
        tree = with_value(papers_case("local", "auto"), ("numerics", "particles"), 10**6)
        tree |= {"model": tree["model"] | model | {"walls": "all"}, "output": {"rdf": False}}
        jobs = [with_value(tree, ("numerics", "split_axis"), axis) for axis in ("last", "auto")]
        trials = {index: step_trial(job, steps=10) for index, job in enumerate(jobs)}
        last, auto = (float(1e3 * each) for each in medians(trials, 5).values())
        slabs = (most_ranks(load(job).cases[0]) for job in jobs)
        rows.append((name, *slabs, last, auto, auto / last))
    table(("box", "slabs: `last`", "`auto`", "ns: `last`", "`auto`", "ratio"), rows)


def instructions() -> None:
    print("`local` on 6,000^2, in seconds a step on one thread.\n")
    rows = []
    for name, is_avx2 in (("this processor's", False), ("AVX2", True)):
        sources = (release(SECOND_RELEASE), REPOSITORY)
        trials = {source: step_trial(dish(), source=source, is_avx2=is_avx2) for source in sources}
        old, new = medians(trials, 5).values()
        rows.append((name, float(old), float(new), float(new / old)))
    table(("instructions", "second release", "now", "ratio"), rows)
