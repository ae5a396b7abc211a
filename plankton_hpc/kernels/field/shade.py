"""The optical depth that the cells cast, summed from the top down."""

from numba import prange

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.kernels.support.jit import helper, parallel_kernel, signed


@helper
def _descend(
    density: Floats,
    scale: float,
    own: tuple[Floats, Floats],
    above: Floats,
    shade: Floats,
    casts: bool,
) -> None:
    for level in range(len(density) - 1, -1, -1):
        here, cast, share, across = density[level], shade[level], own[0][level], own[1]
        for i in range(len(above)):
            if casts:
                cast[i] = above[i] + 0.5 * scale * here[i] - share * across[i]
            above[i] += scale * here[i]


@parallel_kernel
def descend(
    density: Floats,
    spans: Array,
    scale: float,
    own_share: Floats,
    own_across: Floats,
    above: Floats,
    shade: Floats,
    casts: bool,
) -> None:
    """Add the depth of each span of levels to its `above`, [span, entry]. Grids are [level, entry].

    If it `casts`, also write the depth at each node on the way to `shade`, less a particle's own.
    That is `own_share[level] * own_across[span, entry]`, where each repeats if it is too short.
    """
    for span in prange(len(above)):
        first, last = spans[span, 0], spans[span, 1]
        own = own_share[first % len(own_share) :], own_across[signed(span) % len(own_across)]
        _descend(density[first:last], scale, own, above[span], shade[first:last], casts)
