"""Every particle's position."""

import numpy as np

from plankton_hpc.analysis.diagnostics.base import Diagnostic, Scene
from plankton_hpc.arrays import Group, Variable, scale
from plankton_hpc.job.members import Case


class Particles(Diagnostic):
    group = "particles"
    is_averaged = False

    def applies(self, case: Case) -> bool:
        return case.model.has_particles and case.output.particles

    def frame(self, scene: Scene) -> Group:
        positions = scene.crew.stepper.positions()
        assert positions is not None
        position = Variable(("particle", "axis"), positions)
        return particle_scales(*positions.shape) | {"position": position}


def particle_scales(count: int, dimension: int) -> Group:
    return scale("particle", np.arange(count, dtype=np.uint32)) | scale(
        "axis", np.arange(dimension)
    )
