"""Fields in a closed box: made from points, freed of the lighting, and smoothed."""

import functools
import itertools

import numpy as np
from scipy import fft

from plankton_hpc.arrays import Array, Floats, block_means
from plankton_hpc.model.box import AXIS_NAMES, Box

_LIGHTING_BLOCKS, _ROUNDS, _FAR = 32, 20, 4


def closed_box(lengths: tuple[float, ...], nodes: tuple[int, ...]) -> Box:
    """A field of view, x first. Its edges count as walls, so that nothing is joined across."""
    return Box.of(lengths, AXIS_NAMES).with_nodes(nodes)


def binned(picture: Array, side: int) -> Floats:
    """Means of square blocks of pixels. Rows and columns that do not fill a block are dropped."""
    rows, columns = (size // side * side for size in picture.shape)
    return block_means(block_means(picture[:rows, :columns], side, axis=1), side)


def trend(field: Floats, degree: int, inside: Array, is_ground: bool = False) -> Floats:
    """The polynomial in x and y that fits a picture best, or only its ground, under any aggregates.

    For the ground, each round gives less weight to the blocks that stand far above the last fit.
    """
    side = max(1, min(field.shape) // _LIGHTING_BLOCKS)
    share = binned(inside, side)
    rows, columns = np.nonzero(share)
    means, share = binned(np.where(inside, field, 0), side)[rows, columns], share[rows, columns]
    is_kept = np.add.outer(np.arange(degree + 1), np.arange(degree + 1)) <= degree

    def powers(places: Floats, axis: int) -> Floats:
        return np.polynomial.legendre.legvander(2 * places / field.shape[axis] - 1, degree)

    down, across = powers((rows + 0.5) * side, 0), powers((columns + 0.5) * side, 1)
    terms, means, weights = (down[:, :, None] * across[:, None])[:, is_kept], means / share, share
    for _ in range(_ROUNDS if is_ground else 1):
        found = np.linalg.lstsq(terms.T * weights @ terms, (weights * means) @ terms)[0]
        excess = means - terms @ found
        usual = max(float(np.median(np.abs(excess))), 1e-9 * np.ptp(means), 1e-150)
        weights = share / (1 + (np.maximum(excess, 0) / (_FAR * usual)) ** 4)
    coefficients = np.zeros(is_kept.shape)
    coefficients[is_kept] = found
    down, across = (powers(np.arange(count) + 0.5, axis) for axis, count in enumerate(field.shape))
    return np.asarray(down @ coefficients @ across.T * inside)


def centred(field: Floats, inside: Array) -> Floats:
    """Less its mean over the region, and 0 outside."""
    return np.where(inside, field - field.mean(where=inside), 0)


def _filtered(field: Floats, symbols: list[Floats]) -> Floats:
    """`symbols` has a factor for each cosine along each axis, x first."""
    waves = fft.dctn(field)
    waves *= functools.reduce(np.multiply.outer, symbols[::-1])
    return np.asarray(fft.idctn(waves, overwrite_x=True))


def smoothed(field: Floats, box: Box, sigma: float) -> Floats:
    """By the Gaussian of a run's density, exp(-r^2 / 4 sigma^2), folded back at the edges."""
    return _filtered(field, [np.exp(-((sigma * axis.wave_numbers) ** 2)) for axis in box.axes])


def density_of(positions: Floats, box: Box, inside: Array) -> Floats:
    """rho / rho_bar, whose longer waves are those of the points themselves. It is 1 outside.

    Each point is shared among the nodes around it, and the blur of that is divided out.
    """
    nodes = np.array([axis.nodes for axis in box.axes])
    places = positions * (nodes / box.lengths) - 0.5
    below = np.floor(places).astype(np.intp)
    past = places - below
    counts = np.zeros(box.nodes)
    for corner in itertools.product((0, 1), repeat=box.dimension):
        index = np.ravel_multi_index(tuple((below + corner).T[::-1]), box.shape, mode="clip")
        counts += np.bincount(index, np.where(corner, past, 1 - past).prod(axis=1), box.nodes)
    sharpen = [np.sinc(np.arange(count) / (2 * count)) ** -2.0 for count in nodes]
    density = _filtered(counts.reshape(box.shape) * (box.nodes / len(positions)), sharpen)
    if inside.all():
        return density
    even = _filtered(
        np.broadcast_to(inside, box.shape).astype(float), [each**-0.5 for each in sharpen]
    )
    return np.asarray(1 + density * inside.mean() - even)
