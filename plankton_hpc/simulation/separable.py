"""Applying filters that are products over the axes to a rank's part of a grid."""

from collections.abc import Callable

import numba
import numpy as np

from plankton_hpc.arrays import Array, Floats, aligned_zeros
from plankton_hpc.kernels.field.separable import GROUP, FilterScratch, Term, filter_planes
from plankton_hpc.simulation.subdomain import Subdomain, images, in_rows, lead, side


class SeparableFilter:
    """For filters that reach up to `radius` nodes along x."""

    def __init__(self, subdomain: Subdomain, radius: int) -> None:
        self._subdomain = subdomain
        self._x = side(subdomain.box.axes[0], (max(radius, 1) + 7) // 8 * 8)
        self._scratch = self._scratch_for(1)

    def apply(self, target: Floats, *terms: Term) -> None:
        """Write the sum of one or two terms to the padded grid `target`, less its halo."""
        if len(self._scratch.rows) != (threads := numba.get_num_threads()):
            self._scratch = self._scratch_for(threads)
        own, y = self._subdomain.own(target), self._subdomain.sides[1]
        filter_planes(terms[0], terms[-1], len(terms), own, self._x, y, self._scratch)

    def term(self, grid: Floats, where: Callable[[Array], Array], taps: list[Floats]) -> Term:
        """`where` finds planes of the box in `grid`, and `taps` are by axis."""
        box, own = self._subdomain.box, self._subdomain.planes
        planes = where(_around(own, taps[-1])) * grid[0].size
        if box.dimension == 2:
            return Term(in_rows(grid), planes, planes, taps[1], np.empty(0), taps[0])
        y = box.axes[1]
        rows = (lead(y) + images(y, _around(range(y.nodes), taps[1]))) * grid.shape[-1]
        return Term(grid, planes, rows, taps[2], taps[1], taps[0])

    def _scratch_for(self, threads: int) -> FilterScratch:
        subdomain = self._subdomain
        plane, band = subdomain.plane_shape, GROUP
        if subdomain.box.dimension == 2:
            plane, band = (
                (1, 8),
                GROUP * int(np.clip(len(subdomain.planes) // (32 * threads), 1, 16)),
            )
        return FilterScratch(
            planes=aligned_zeros(threads, GROUP, *plane),
            rows=aligned_zeros(threads, GROUP, subdomain.plane_shape[-1] + 2 * self._x.margin + 8),
            claims=np.zeros(-(-len(subdomain.planes) // band), dtype=np.int64),
            band=band,
        )


def fixed_filter(
    subdomain: Subdomain, grid: Floats, where: Callable[[Array], Array], taps: list[Floats]
) -> Callable[[Floats], None]:
    """A function that writes `grid`, as it then is, through these taps to a padded target."""
    separable = SeparableFilter(subdomain, len(taps[0]) // 2)
    term = separable.term(grid, where, taps)
    return lambda target: separable.apply(target, term)


def _around(nodes: range, taps: Floats) -> Array:
    """All that the filter reads for these nodes, and the last again for a group that overhangs."""
    radius = len(taps) // 2
    return np.pad(np.arange(nodes.start - radius, nodes.stop + radius), (0, GROUP), mode="edge")
