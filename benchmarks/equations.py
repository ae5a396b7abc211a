"""Models written as equations: a particle's step, and the time to compile."""

import time

import yaml

from benchmarks.cases import REPOSITORY, SECOND_RELEASE, papers_case, release, step_trial
from benchmarks.timing import medians, table
from plankton_hpc.job.loading import load
from plankton_hpc.reading.trees import Tree, with_value
from plankton_hpc.simulation.stepper import make_stepper

# As many particles as the band has cells, and then as few as the shipped jobs have.
_SIZES = (("paper", 160_000), ("band", 125_000), ("pathway", 125_000))
_SIZES_AS_SHIPPED = (("band", 20_000), ("pathway", 10_000))
_SOLVERS = ("spectral", "local")


def _job(name: str, particles: int) -> Tree:
    tree = yaml.safe_load((REPOSITORY / f"jobs/equations/{name}.yaml").read_text())
    (species,) = tree["model"]["species"].values()
    species["particles"] = particles
    return tree


def steps() -> None:
    sizes, source = (*_SIZES, *_SIZES_AS_SHIPPED), release(SECOND_RELEASE)
    trials = {size: step_trial(_job(*size)) for size in sizes}
    trials |= {(s, 160_000): step_trial(papers_case(s, "auto"), source=source) for s in _SOLVERS}
    trials |= {(f"now, {s}", 160_000): step_trial(papers_case(s, "auto")) for s in _SOLVERS}
    less_often = with_value(_job("paper", 160_000), ("numerics", "couple_every"), 5)
    trials["paper, `couple_every: 5`", 160_000] = step_trial(less_often)
    each = {size: 1e9 * seconds / size[1] for size, seconds in medians(trials, 11).items()}
    print("One thread, against release 0.2.0's step on the paper's case with `grid: auto`.\n")
    rows = [(*size, t, *(t / each[s, 160_000] for s in _SOLVERS)) for size, t in each.items()]
    table(("job", "particles", "ns a particle", *(f"against `{s}`" for s in _SOLVERS)), rows)
    print()
    table(("job", "s from a loaded job to its first step"), map(_compiling, _SIZES))


def _compiling(size: tuple[str, int]) -> tuple[str, float]:
    """The first also imports the compiler, and loads the cached kernels."""
    member, started = load(_job(*size)).members[0], time.perf_counter()
    make_stepper(member, 1).advance(1)
    return size[0], time.perf_counter() - started
