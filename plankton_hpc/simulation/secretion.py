"""The model's deposition functions, in the form that the kernels evaluate."""

import numpy as np

from plankton_hpc.kernels.particles.secretion import CONSTANT, CUBIC_PIECES, SWITCH, Secretion
from plankton_hpc.model.deposition import Constant, Deposition, DepositionTable


def compiled_form(deposition: Deposition) -> Secretion:
    if isinstance(deposition, Constant):
        return Secretion(CONSTANT, np.array([deposition.gamma]))
    if isinstance(deposition, DepositionTable):
        curve = deposition.curve()
        return Secretion(CUBIC_PIECES, np.concatenate([curve.x, curve.c.T.ravel()]))
    return Secretion(SWITCH, np.array([*deposition.line(), deposition.c0, deposition.width]))
