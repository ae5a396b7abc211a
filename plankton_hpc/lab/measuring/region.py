"""The part of the field of view that is measured: a circle, or the white part of a picture."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import ConvexHull

from plankton_hpc.arguments import path_of
from plankton_hpc.arrays import Array, Floats
from plankton_hpc.errors import InputError
from plankton_hpc.lab.measuring.options import listed, number
from plankton_hpc.reading.pictures import open_pictures

_GREY = 0.1  # the share of a mask's pixels that may be neither black nor white


class Region(NamedTuple):
    """In pixels from the top left corner, or in a table's own numbers."""

    contains: Callable[[Floats, Floats], Array]  # of x and y, which broadcast
    low: Floats  # the corners of the box around it
    high: Floats
    shape: tuple[int, ...] = ()  # of the picture that it came from


def circle(x: float, y: float, radius: float, aspect: float = 1.0) -> Region:
    """`aspect` is a pixel's height over its width."""
    centre, reach = np.array([x, y]), np.array([radius, radius / aspect])
    return Region(
        lambda a, b: np.hypot(a - x, (b - y) * aspect) <= radius, centre - reach, centre + reach
    )


def read_mask(mask: Any, aspect: float = 1.0) -> Region:
    parts = [mask] if isinstance(mask, Path) or Path(str(mask)[:250]).is_file() else listed(mask)
    if len(parts) == 3:
        x, y = (number(part, "--mask", -1e30) for part in parts[:2])
        return circle(x, y, number(parts[2], "--mask", 1e-30), aspect)
    if len(parts) > 1 or not (path := path_of(mask, "--mask")).is_file():
        raise InputError(f"--mask: {str(mask)[:60]} is neither a picture nor a circle, X,Y,RADIUS")
    (file,) = open_pictures([path], None)
    pixels = next(file.read([0])).astype(float)
    grey = pixels[..., : 3 if pixels.shape[2] > 2 else 1].mean(axis=2)
    grey *= pixels[..., -1] > 0 if pixels.shape[2] in (2, 4) else 1
    is_grey = np.abs(grey - (grey.min() + grey.max()) / 2) < 0.47 * np.ptp(grey)
    if file.frames > 1 or not grey.max() > 0 or is_grey.mean() > _GREY:
        raise InputError(
            f"{path}: is no mask; make it one picture, white where to measure and black elsewhere"
        )
    white = np.pad(grey >= (grey.min() + grey.max()) / 2, 1)
    spans = np.array([np.flatnonzero(white.any(axis))[[0, -1]] for axis in (0, 1)], float)

    def contains(x: Floats, y: Floats) -> Array:
        pairs = zip((y, x), white.shape, strict=True)
        return np.asarray(white[tuple(np.clip(at + 1, 0, n - 1).astype(int) for at, n in pairs)])

    return Region(contains, spans[:, 0] - 1, spans[:, 1], grey.shape)


def circle_around(points: Floats) -> tuple[float, float, float]:
    """The smallest that holds these [point, 2]."""
    middle, size = points.mean(axis=0), np.ptp(points)
    hull = (points[ConvexHull(points).vertices] - middle) / size
    found = minimize(lambda at: np.hypot(*(hull - at).T).max(), [0.01, 0.01], method="Nelder-Mead")
    x, y = middle + size * found.x
    return x, y, size * found.fun


def box_within(regions: list[Region], corner: Floats, sides: Floats) -> tuple[Floats, Floats]:
    """The corner and sides of the part of a box that all the regions reach."""
    low = np.max([corner, *(region.low for region in regions)], axis=0)
    return low, np.min([corner + sides, *(region.high for region in regions)], axis=0) - low


def nodes_inside(
    regions: list[Region], corner: Floats, spacings: Floats, shape: tuple[int, ...]
) -> Array:
    """[y, x]: the nodes whose whole square lies in all the regions."""
    inside = np.ones(shape, bool)
    for region in regions:
        for across, down in np.ndindex(2, 2):
            x = corner[0] + spacings[0] * (np.arange(shape[1]) + 0.01 + 0.98 * across)
            y = corner[1] + spacings[1] * (np.arange(shape[0]) + 0.01 + 0.98 * down)
            inside &= region.contains(x, y[:, None])
    if inside.sum() < 200:
        raise InputError(
            "--mask: leaves next to nothing of the field of view; check it, and --crop"
        )
    return inside
