"""Which format a case needs. Work is stored in the oldest that can hold it."""

from plankton_hpc.job.schema import Settings
from plankton_hpc.model.equations import Equations
from plankton_hpc.model.numerics import Numerics
from plankton_hpc.model.parameters import BEYOND_THE_PAPER, Model
from plankton_hpc.model.piecewise import PiecewiseLinear
from plankton_hpc.model.starts import Drop, Positions


def format_of(settings: Settings) -> int:
    if _needs_3(settings):
        return 3
    physical, numerics, output = settings.physical, settings.numerics, settings.output
    needs_2 = (
        (isinstance(settings.model, Model) and _model_needs_2(settings.model))
        or (numerics is not None and _numerics_need_2(numerics))
        or (physical is not None and bool(physical.depth or isinstance(physical.dish_size, tuple)))
        or output.coarsen > 1
        or output.rdf is None
    )
    return 2 if needs_2 else 1


def _needs_3(settings: Settings) -> bool:
    """Format 3 adds equations, `couple_every`, `split_axis`, and tables that repeat or step."""
    if isinstance(settings.model, Equations):
        return True
    if (numerics := settings.numerics) and (numerics.couple_every > 1 or numerics.is_reordered):
        return True
    lamp = settings.model.light and settings.model.light.surface
    return isinstance(lamp, PiecewiseLinear) and bool(lamp.repeat or lamp.has_steps)


def _model_needs_2(model: Model) -> bool:
    return (
        model.dimension == 3
        or isinstance(model.length, tuple)
        or not getattr(model.turning, "binned", True)
        or any(getattr(model, key) for key in BEYOND_THE_PAPER)
    )


def _numerics_need_2(numerics: Numerics) -> bool:
    return (
        isinstance(numerics.grid, tuple)
        or numerics.solver == "local"
        or isinstance(numerics.initial, Drop | Positions)
    )
