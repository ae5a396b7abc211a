"""Working out what a job leaves to us."""

import math

from plankton_hpc.job.equations import settled_equations
from plankton_hpc.job.keys import replaced, value_of
from plankton_hpc.job.output import longest_reach
from plankton_hpc.job.schema import Settings
from plankton_hpc.model.equations import Equations
from plankton_hpc.model.parameters import Model
from plankton_hpc.model.resolution import automatic_grid, fastest_wave_number
from plankton_hpc.model.starts import Positions
from plankton_hpc.model.values import AUTO

GRID, R_MAX = ("numerics", "grid"), ("output", "rdf", "r_max")
SPLIT_AXIS = ("numerics", "split_axis")

_WAVES_IN_REACH = 5
_USUAL_WAVELENGTH = 1.0  # a run's length, for where the theory has no fastest wave
_LEAST_SINGLE_NUMBER = 8


def with_defaults(settings: Settings) -> Settings:
    """Those that depend on other keys."""
    if not (numerics := settings.numerics) or isinstance(settings.model, Equations):
        return settings
    if settings.model.dimension == 3 and "solver" not in numerics.model_fields_set:
        settings = replaced(settings, ("numerics", "solver"), "local")
    start = numerics.initial
    if numerics.particles is None and isinstance(start, Positions) and start.is_at_hand:
        settings = replaced(settings, ("numerics", "particles"), len(start.coordinates()))
    return settings


def settled(settings: Settings) -> Settings:
    """With a number for each `auto` but the split's. The rest must be free of problems."""
    model, numerics = settings.model, settings.numerics
    if value_of(settings, R_MAX) == AUTO:
        settings = replaced(settings, R_MAX, _pattern_reach(model))
    if not numerics:
        return settings
    if isinstance(model, Equations):
        return settled_equations(settings)
    grid = automatic_grid(model, numerics) if numerics.grid == AUTO else numerics.grid
    # A list that one number would give is the same job, in the older format.
    if isinstance(grid, tuple) and len(set(grid)) == len(set(model.box.lengths)) == 1:
        grid = grid[0] if grid[0] >= _LEAST_SINGLE_NUMBER else grid
    return settings if grid == numerics.grid else replaced(settings, GRID, grid)


def _pattern_reach(model: Model | Equations) -> float:
    if isinstance(model, Equations):
        return longest_reach(model.box)
    k_u = fastest_wave_number(model)
    wavelength = 2 * math.pi / k_u if 0 < k_u < math.inf else _USUAL_WAVELENGTH
    return min(float(f"{_WAVES_IN_REACH * wavelength:.2g}"), longest_reach(model.box))
