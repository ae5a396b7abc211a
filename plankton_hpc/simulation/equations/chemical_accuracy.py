"""Signs, in a running chemical, that its step or its grid is too coarse."""

from collections.abc import Iterator, Mapping

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.formulas import leaves
from plankton_hpc.formulas.system import ChemicalRules
from plankton_hpc.simulation.equations.fields import SensedFields
from plankton_hpc.simulation.subdomain import Subdomain

_DEEPEST_STEP = 0.25
_ROUGHEST, _FAINTEST_CONTRAST = 0.3, 0.1
_MOST_SPREADING = 1.5  # D q^2 times an update's length; a steady wave is then 9% too weak
_FAINTEST_PATTERN = 0.01  # its standard deviation, over the level


def chemical_warnings(
    rules: ChemicalRules, fields: SensedFields, budget: Mapping[str, float]
) -> Iterator[str]:
    """Collective."""
    name, numerics, subdomain = rules.name, fields.case.numerics, fields.subdomain
    grid, is_lumped = fields.grid(leaves.field(name)), numerics.couple_every > 1
    advice = f"lower {numerics.coupling_key}, or test it with `converge`"
    if budget["depletion"] > _DEEPEST_STEP * budget["taken_up"] > 0:
        yield (
            f"the cells ask for much of the {name} around them in one step, so they get "
            f"less than their `uptake` says; lower {numerics.coupling_key}"
        )
    if rules.rate and max(subdomain.comm.allgather(fields.pace(name))) > 1:
        yield (
            f"model.chemicals.{name}.rate changes {name} too fast for the step; that stays stable, "
            f"but its course is not followed, so {advice}"
        )
    if is_lumped and rules.rate and rules.decay * numerics.coupling_time > 1:
        yield f"{name} decays within one update, so its `rate` gives the wrong level; {advice}"
    if is_lumped and (budget["secreted"] or budget["taken_up"] or rules.rate):
        spreading = rules.diffusivity * numerics.coupling_time
        if spreading * _mean_square_wave_number(subdomain, grid) > _MOST_SPREADING:
            yield f"{name} diffuses across its pattern within one update, and is too flat; {advice}"
    if _is_rough(subdomain, grid):
        yield (
            f"{name} has a front or a peak that is only a node or two wide, so the grid "
            "does not resolve it; refine the grid, or if single particles make the peaks, add "
            "particles or set numerics.deposit_variance"
        )


def _second_differences(subdomain: Subdomain, grid: Floats) -> Iterator[Floats]:
    """At the nodes, along each axis of the array."""
    padded = subdomain.nodes(grid, margin=1)
    for along in range(padded.ndim):
        inner = tuple(slice(None) if at == along else slice(1, -1) for at in range(padded.ndim))
        yield np.diff(padded[inner], 2, along)


def _is_rough(subdomain: Subdomain, grid: Floats) -> bool:
    nodes, bends = subdomain.nodes(grid), _second_differences(subdomain, grid)
    own = max(np.abs(each).max() for each in bends), nodes.max(), -nodes.min()
    bend, high, minus_low = np.max(subdomain.comm.allgather(own), axis=0)
    return bool(bend > _ROUGHEST * (high + minus_low) > _ROUGHEST * _FAINTEST_CONTRAST * high)


def _mean_square_wave_number(subdomain: Subdomain, grid: Floats) -> float:
    """Minus the covariance of the field and its Laplacian, over its variance; 0 if it is flat."""
    nodes = subdomain.nodes(grid)
    bends = zip(_second_differences(subdomain, grid), subdomain.box.axes[::-1], strict=True)
    laplacian = sum(bend / axis.spacing**2 for bend, axis in bends)
    terms = nodes, nodes**2, laplacian, nodes * laplacian
    own = np.column_stack([np.reshape(each, (len(nodes), -1)).mean(axis=1) for each in terms])
    mean, square, bend, product = np.concatenate(subdomain.comm.allgather(own)).mean(axis=0)
    variance = square - mean**2
    is_flat = variance <= _FAINTEST_PATTERN**2 * square
    return 0.0 if is_flat else float((mean * bend - product) / variance)
