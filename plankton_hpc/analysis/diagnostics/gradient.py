"""The steepness of the chemical against the density."""

from plankton_hpc.analysis import spectra
from plankton_hpc.analysis.diagnostics.base import Diagnostic, Scene
from plankton_hpc.arrays import Group
from plankton_hpc.job.members import Case


class Gradient(Diagnostic):
    group = "gradient"

    def applies(self, case: Case) -> bool:
        return case.model.has_particles

    def frame(self, scene: Scene) -> Group:
        stepper = scene.crew.stepper
        density = stepper.relative_density()
        return spectra.gradient_by_density(stepper.chemical(), density, scene.case.box.up)
