"""E(k), the Fourier transform of the chemical."""

from plankton_hpc.analysis import spectra
from plankton_hpc.analysis.diagnostics.base import Diagnostic, Scene
from plankton_hpc.arrays import Group


class Spectrum(Diagnostic):
    group = "spectrum"
    not_averaged = ("real",)

    def frame(self, scene: Scene) -> Group:
        chemical, case = scene.crew.stepper.chemical(), scene.case
        return spectra.chemical_spectrum(chemical, case.box.up, spectra.rings_of(case))
