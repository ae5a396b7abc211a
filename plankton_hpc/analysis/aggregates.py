"""Aggregates: connected regions of high density."""

import math

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import connected_components

from plankton_hpc.arrays import Array, Floats, Group, Variable, scalar, scale

_RANKED = 64


def region_sizes(inside: Array) -> Array:
    """The number of nodes in each region, largest first, joined across the periodic edges."""
    labels, count = ndimage.label(inside)
    seams = np.concatenate(
        [np.moveaxis(labels, axis, -1)[..., [0, -1]].reshape(-1, 2) for axis in range(labels.ndim)]
    )
    seams = seams[(seams > 0).all(axis=1)]
    links = sparse.coo_array((np.ones(len(seams)), seams.T), shape=(count + 1, count + 1))
    _, joined = connected_components(links, directed=False)
    sizes = np.bincount(joined[labels[inside]])
    return np.sort(sizes[sizes > 0])[::-1]


def aggregates(
    relative_density: Floats, spacing: float, threshold: float, smallest: float
) -> Group:
    """The count and sizes (areas; widths in 1D) of the regions above `threshold`.

    Regions below the size `smallest` are shot noise, and are left out.
    """
    sizes = region_sizes(relative_density > threshold) * spacing**relative_density.ndim
    sizes = sizes[sizes >= smallest]
    ranked = np.pad(sizes[:_RANKED], (0, max(0, _RANKED - len(sizes))))
    return scale("rank", np.arange(_RANKED)) | {
        "count": scalar(len(sizes)),
        "mean_size": scalar(sizes.mean() if len(sizes) else math.nan),
        "size": Variable(("rank",), ranked),
    }
