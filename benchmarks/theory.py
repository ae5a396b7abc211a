"""The 1D model and the stability maps."""

import functools

from benchmarks.timing import table, timed
from plankton_hpc import load_job
from plankton_hpc.analysis.stability import stability_map
from plankton_hpc.kernels.support.threads import use_threads
from plankton_hpc.simulation.stepper import make_stepper
from plankton_hpc.verification import parameters as paper


def line_and_maps() -> None:
    use_threads(1)
    rows, model = [], paper.FIG_6 | {"deposition": paper.FIG_6_FUNCTIONS["f2"]}
    for grid in (300, 302):
        stepper = make_stepper(paper.member_of(model, paper.LINE | {"grid": grid}))
        rows.append(
            (
                f"1D, 87,500 steps on {grid} points",
                timed(functools.partial(stepper.advance, 87_500), 3)(),
            )
        )
    for name, figure in (("1D", "fig04cd"), ("2D", "fig08ef")):
        settings = load_job(f"jobs/paper/{figure}.yaml").cases[0].settings
        rows.append(
            (f"{name} map, 250 x 250", timed(functools.partial(stability_map, settings), 3)())
        )
    table(("one thread", "seconds"), rows)
