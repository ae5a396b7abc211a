"""The model's deposition functions, in the form that the kernels evaluate."""

from typing import Any

import numpy as np

from plankton_hpc.kernels.particles.secretion import CONSTANT, CUBIC_PIECES, SWITCH, Secretion
from plankton_hpc.model.deposition import Constant, DepositionTable, LinearSwitch, Switch


def compiled_form(deposition: Any, c_bar: float) -> Secretion:
    """A function with no form of its own needs only `rate` and `slope`."""
    if isinstance(deposition, Constant):
        return Secretion(CONSTANT, np.array([deposition.gamma]))
    if isinstance(deposition, Switch | LinearSwitch):
        return Secretion(SWITCH, np.array([*deposition.line(), deposition.c0, deposition.width]))
    is_table = isinstance(deposition, DepositionTable)
    curve = deposition.curve() if is_table else _sampled(deposition, c_bar)
    return Secretion(CUBIC_PIECES, np.concatenate([curve.x, curve.c.T.ravel()]))


def _sampled(deposition: Any, c_bar: float) -> Any:
    """Knots 0.2% of c apart, from 0 to a billion times c_bar."""
    from scipy.interpolate import CubicHermiteSpline  # Slow to import, and rarely needed.

    knots = 0.01 * c_bar * np.sinh(np.arange(0, 26, 0.002))
    return CubicHermiteSpline(knots, deposition.rate(knots), deposition.slope(knots))
