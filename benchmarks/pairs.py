"""Our g(r) beside freud's, on one thread each."""

import freud
import numpy as np

from benchmarks.cases import papers_case
from benchmarks.timing import seconds, table, timed
from plankton_hpc import Simulation, load_job, radial_distribution
from plankton_hpc.kernels.support.threads import use_threads

_FEW = 8000  # freud would take half an hour over them all
_R_MAX = 4.99  # freud wants less than half the box


def against_freud() -> None:
    simulation = Simulation(load_job(papers_case(f="f1")))
    simulation.step(7500)
    points = simulation.positions
    few, found = points[:_FEW], {}
    use_threads(1)
    freud.parallel.set_num_threads(1)
    theirs = freud.density.RDF(250, _R_MAX, normalization_mode="finite_size")
    system = freud.box.Box.square(10), np.pad(few - 5, ((0, 0), (0, 1)))

    def ours(name: str, positions: np.ndarray, method: str, r_max: float = 5) -> None:
        found[name] = radial_distribution(positions, 10, r_max=r_max, method=method)[1]

    runs = [
        ("freud", _FEW, timed(lambda: theirs.compute(system), 3)()),
        ("exact", _FEW, timed(lambda: ours("few", few, "exact", _R_MAX), 9)()),
        ("exact", len(points), seconds(lambda: ours("exact", points, "exact"))),
        ("grid", len(points), timed(lambda: ours("grid", points, "grid"), 9)()),
    ]
    rates = [count * (count - 1) / t for _, count, t in runs]
    rows = [(*run, rate / 1e6, rate / rates[0]) for run, rate in zip(runs, rates, strict=True)]
    table(("method", "points", "seconds", "million ordered pairs a second", "against freud"), rows)
    print("\nLargest relative gap in g(r):")
    print(f"exact and freud {np.abs(found['few'] / theirs.rdf - 1).max():.1e}")
    print(f"grid and exact {np.abs(found['grid'] / found['exact'] - 1).max():.1e}")
