"""g(r), its mean at close range, and where it falls to 1."""

import numpy as np

from plankton_hpc.analysis.diagnostics.base import Column, Diagnostic, Scene
from plankton_hpc.analysis.rdf import bin_centres, first_crossing, pair_correlation
from plankton_hpc.arrays import Group, Variable, scalar, scale
from plankton_hpc.job.members import Case

_NEAR = 0.2  # `g_near` is the mean of g over the bins closer than this.


class Rdf(Diagnostic):
    group = "rdf"

    def applies(self, case: Case) -> bool:
        return case.model.has_particles and case.output.rdf is not None

    def frame(self, scene: Scene) -> Group:
        options, length = scene.case.output.rdf, scene.case.box.up.length
        positions, r_max = scene.crew.stepper.positions(), scene.case.rdf_reach
        assert positions is not None
        r = bin_centres(options.bins, r_max)
        g = pair_correlation(positions, length, options.bins, r_max, options.method, scene.pause)
        return scale("r", r) | {
            "g": Variable(("r",), g),
            "g_near": scalar(g[: max(1, np.searchsorted(r, _NEAR))].mean()),
            "aggregate_size": scalar(first_crossing(r, g)),
        }

    def columns(self, case: Case) -> list[Column]:
        return [
            Column("g_near", self.group, "g_near"),
            Column("aggregate_size", self.group, "aggregate_size", length=1),
        ]

    def warm_up(self, case: Case) -> None:
        pair_correlation(np.zeros((2, 2)), 1.0, 1, 0.5, "grid")
