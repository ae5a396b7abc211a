"""The structure factor S(k), and the coarsening length."""

from plankton_hpc.analysis import spectra
from plankton_hpc.analysis.diagnostics.base import Column, Diagnostic, Scene
from plankton_hpc.arrays import Group
from plankton_hpc.job.members import Case


class Structure(Diagnostic):
    group = "structure"

    def frame(self, scene: Scene) -> Group:
        density, case = scene.crew.stepper.relative_density(), scene.case
        variance, count = 0.0, 1
        if case.model.has_particles:
            variance, count = case.numerics.variance(case.model), case.numerics.particles or 1
        return spectra.structure(density, case.box.up, spectra.rings_of(case), variance, count)

    def columns(self, case: Case) -> list[Column]:
        return [Column("coarsening_length", self.group, "coarsening_length", length=1)]
