"""The paper's form with `memory`, written as equations near its uniform state."""

from plankton_hpc.model.equations import Equations
from plankton_hpc.model.parameters import Model


def as_equations(model: Model) -> Equations:
    """Only the linear parts are kept. The memory m follows c, and (c - m) / tau is what is felt."""
    cells = float(model.rho_bar) * model.box.volume
    constants = {
        "c_bar": model.c_bar,
        "f": float(model.deposition.rate(model.c_bar)),
        "slope": float(model.deposition.slope(model.c_bar)),
        "delta": model.delta,
        "tau": model.memory,
    }
    plankton = {
        "cells": cells,
        "particles": int(cells > 0),
        "speed": 1,
        "state": {"m": {"initial": "c", "rate": "(c - m) / tau"}},
        "tumble_rate": "(1 - (c - m) / (tau * delta)) / 2",
        "turning": model.turning,
        "rotational_diffusion": model.rotational_diffusion,
        "secretion": {"c": "f + slope * (c - c_bar)"},
    }
    return Equations.model_validate(
        {
            "dimension": model.dimension,
            "length": list(model.box.lengths),
            "walls": model.walls,
            "constants": constants,
            "chemicals": {"c": {"diffusivity": model.d1, "decay": model.d2, "initial": "c_bar"}},
            "species": {"plankton": plankton},
        }
    )
