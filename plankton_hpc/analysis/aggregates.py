"""Aggregates: connected regions of high density."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from plankton_hpc.analysis.fields import Field, as_field, node_volume
from plankton_hpc.arrays import Array, Floats, Group, Variable, scalar, scale
from plankton_hpc.dimensions import Dimension
from plankton_hpc.model.box import Box

_RANKED = 64


class _Regions(NamedTuple):
    """Those of a run of planes. Only the ones that reach its first or last plane can still grow."""

    finished: list[Array]  # their counts of nodes
    growing: Array  # counts of nodes by label; label 0 is the background
    bottom: Array  # the label of each node of the first plane
    top: Array

    def joined(self, *links: tuple[Array, Array]) -> "_Regions":
        """Merge labels that face each other, and set aside the regions that cannot grow."""
        none = np.empty((2, 0), dtype=int)
        facing = np.hstack([none, *(np.stack(link).reshape(2, -1) for link in links)])
        facing, count = facing[:, facing.all(axis=0)], len(self.growing)
        graph = sparse.coo_array((np.ones(facing.shape[1]), tuple(facing)), shape=(count, count))
        merged = connected_components(graph, directed=False)[1]  # The background stays 0.
        sizes = np.bincount(merged, self.growing).astype(np.int64)
        bottom, top = merged[self.bottom], merged[self.top]
        can_grow = np.zeros(len(sizes), dtype=bool)
        can_grow[0] = can_grow[bottom] = can_grow[top] = True
        label = (np.cumsum(can_grow) - 1).astype(np.int32)
        finished = [*self.finished, sizes[~can_grow]]
        return _Regions(finished, sizes[can_grow], label[bottom], label[top])

    def beneath(self, other: "_Regions") -> "_Regions":
        shift = len(self.growing) - 1
        bottom, top = (np.where(plane, plane + shift, 0) for plane in (other.bottom, other.top))
        growing = np.concatenate([self.growing, other.growing[1:]])
        both = _Regions(self.finished + other.finished, growing, self.bottom, top)
        return both.joined((self.top, bottom))


def _regions_of(inside: Array, box: Box) -> _Regions:
    labels, count = ndimage.label(inside)
    periodic = [-1 - index for index, axis in enumerate(box.axes[:-1]) if not axis.closed]
    seams = [(labels.take(0, axis), labels.take(-1, axis)) for axis in periodic]
    sizes = np.bincount(labels[inside], minlength=count + 1)
    return _Regions([], sizes, labels[0].ravel(), labels[-1].ravel()).joined(*seams)


def region_sizes(field: Field, threshold: float) -> Array:
    """The number of nodes in each region above `threshold`, largest first, on the leader.

    Regions are joined across periodic edges, and never through a wall.
    """
    chunks = (_regions_of(field.read(chunk) > threshold, field.box) for chunk in field.chunks)
    parts = field.comm.gather(functools.reduce(_Regions.beneath, chunks))
    if not parts:
        return np.empty(0, dtype=np.int64)
    regions = functools.reduce(_Regions.beneath, parts)
    if not field.box.split_axis.closed:
        regions = regions.joined((regions.top, regions.bottom))
    return np.sort(np.concatenate([*regions.finished, regions.growing[1:]]))[::-1]


def footprint(variance: float, dimension: int) -> float:
    """The area or volume of one particle's Gaussian: its integral over its peak."""
    return float((4 * math.pi * variance) ** (dimension / 2))


def aggregate_sizes(
    relative_density: Floats | Field, box: Box, threshold: float, smallest: float
) -> Floats:
    """Of the regions above `threshold`, largest first, less those below the size `smallest`."""
    sizes = region_sizes(as_field(relative_density, box), threshold) * node_volume(box)
    large: Floats = sizes[sizes >= smallest]
    return large


def aggregates(
    relative_density: Floats | Field, box: Box, threshold: float, smallest: float
) -> Group:
    """The count and sizes (widths, areas or volumes) of the regions above `threshold`.

    Regions below the size `smallest` are shot noise, and are left out.
    """
    sizes = aggregate_sizes(relative_density, box, threshold, smallest)
    ranked = np.pad(sizes[:_RANKED], (0, max(0, _RANKED - len(sizes))))
    volume = Dimension(length=box.dimension)
    return scale("rank", np.arange(_RANKED)) | {
        "count": scalar(len(sizes)),
        "mean_size": scalar(sizes.mean() if len(sizes) else math.nan, volume),
        "size": Variable(("rank",), ranked, volume),
    }
