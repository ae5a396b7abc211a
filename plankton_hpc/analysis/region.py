"""Measuring g(r) of points that lie in only a part of a closed box."""

import numpy as np
from scipy import fft, ndimage

from plankton_hpc.analysis.bins import Bins
from plankton_hpc.arrays import Array, Floats
from plankton_hpc.model.box import Box

_ANGLES, _TILTS, _RADII = 90, 24, 4


def rdf_correction(inside: Array, box: Box, bins: Bins) -> Floats:
    """What turns g, as if the points filled the box, into that of points `inside` [y, x].

    Even points are a vector apart in proportion to the overlap of their region with its own copy,
    shifted by that vector. A bin that hardly any pair of the region can reach gets NaN.
    """
    shape = [fft.next_fast_len(2 * side, real=True) for side in inside.shape]
    overlap = fft.irfftn(np.abs(fft.rfftn(inside.astype(float), shape)) ** 2, shape)
    radii = bins.edges[:-1, None] + np.diff(bins.edges)[:, None] * _midpoints(_RADII)
    rises = _midpoints(_TILTS) if box.dimension == 3 else np.zeros(1)
    r, rise, angle = np.meshgrid(radii.ravel(), rises, np.pi * _midpoints(_ANGLES), indexing="ij")
    level = r * np.sqrt(1 - rise**2)
    shifts = (
        level * np.sin(angle) / box.axes[1].spacing,
        level * np.cos(angle) / box.axes[0].spacing,
    )
    in_region = (
        ndimage.map_coordinates(overlap, shifts, order=1, mode="grid-wrap") / inside.sum() ** 2
    )
    pairs = zip(shifts, inside.shape, strict=True)
    in_box = np.prod([np.maximum(side - np.abs(shift), 0) / side**2 for shift, side in pairs], 0)
    weight = r ** (box.dimension - 1) * np.maximum(box.up.length - r * rise, 0) * (in_box > 0)
    of_box, of_region = (
        (each * weight).reshape(bins.count, -1).sum(axis=1) for each in (in_box, in_region)
    )
    return np.asarray(of_box / np.where(of_region > 1e-3 * of_box, of_region, np.nan))


def _midpoints(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count
