"""Finding what is in a picture but is not cells: a dish's rim, scale bars and text, and shadows."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import ndimage

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.lab.measuring.fields import binned, smoothed, trend
from plankton_hpc.model.box import Box

_ANGLES = np.linspace(0, 2 * np.pi, 72, endpoint=False)
_COARSE, _FINE = 96, 320  # pixels along the shorter side, in the two rounds of the search for a rim
_CLEAR_EDGE, _ROUND = 2, 0.75  # over the usual slope, along this share of a circle
_MARGIN = 0.22  # of each side; bars and stamps lie in it
_FEWEST_MARKED, _MOST_MARKED = 12, 0.12  # pixels; and a share of the picture


def find_rim(grey: Floats) -> tuple[float, float, float] | None:
    """The centre and radius, in pixels, of a circle just inside an edge that is round and large."""
    side, slopes = _slopes(grey, _COARSE)
    short, long = sorted(slopes.shape[1:])
    xs, ys = (np.arange(0.3 * count, 0.7 * count, 1.5) for count in slopes.shape[:0:-1])
    x, y, radius = side * _best_circle(
        slopes, xs, ys, np.arange(0.27 * short, min(0.6 * long, 0.8 * short))
    )
    finer, slopes = _slopes(grey, _FINE)
    near = np.linspace(-2, 2, 13) * side
    x, y, radius = _best_circle(slopes, *((each + near) / finer for each in (x, y, radius)))
    radii = np.arange(0.8 * radius, radius + 1, 0.5)
    outward, is_seen = _outward(slopes, x, y, radii)
    agreeing = np.maximum(*((sign * outward > _CLEAR_EDGE).sum(axis=-1) for sign in (1, -1)))
    is_round = (agreeing >= _ROUND * is_seen.sum(axis=-1)) & (is_seen.mean(axis=-1) > 0.4)
    strength = np.abs(outward.mean(axis=-1)) * is_round
    edges = radii[strength > 0.35 * strength.max()]
    return (finer * x, finer * y, finer * (0.985 * edges[0] - 2)) if len(edges) else None


def _slopes(grey: Floats, pixels: int) -> tuple[int, Floats]:
    """The side of a bin, and [x or y, row, column] of the fine detail's slope, over the usual."""
    small = binned(grey, side := max(1, round(min(grey.shape) / pixels)))
    detail = ndimage.gaussian_filter(small, 0.8) - ndimage.gaussian_filter(
        small, min(small.shape) / 40
    )
    slopes = np.array(np.gradient(detail)[::-1])
    return side, slopes / max(float(np.median(np.abs(slopes))), 2e-4 * np.ptp(small), 1e-300)


def _outward(slopes: Floats, x: Floats, y: Floats, radii: Floats) -> tuple[Floats, Array]:
    """[..., angle]: the slope across circles, and whether they are in the picture there."""
    cos, sin = np.cos(_ANGLES), np.sin(_ANGLES)
    across, down = np.broadcast_arrays(x + radii[:, None] * cos, y + radii[:, None] * sin)
    is_seen = (across >= 0) & (across < slopes.shape[2]) & (down >= 0) & (down < slopes.shape[1])
    at = slopes[:, (down * is_seen).astype(int), (across * is_seen).astype(int)]
    return (at[0] * cos + at[1] * sin) * is_seen, is_seen


def _best_circle(slopes: Floats, xs: Floats, ys: Floats, radii: Floats) -> Floats:
    """The inverse sinh keeps a few strong edges from outweighing a faint one all the way round."""
    scores = np.array(
        [np.arcsinh(_outward(slopes, xs[:, None, None], y, radii)[0]).sum(-1) for y in ys]
    )
    row, column, ring = np.unravel_index(np.abs(scores).argmax(), scores.shape)
    return np.array([xs[column], ys[row], radii[ring]])


def find_marks(greys: Sequence[Floats], inside: Array) -> tuple[Array, bool]:
    """Boxes around any scale bar or stamp; and whether some were too large to be only that.

    They are as dark or as bright as anything, have sharp edges, and are like nothing in the middle.
    """
    edges, within = np.zeros(inside.shape, bool), ndimage.binary_erosion(inside, border_value=1)
    middle = tuple(slice(int(_MARGIN * side), int((1 - _MARGIN) * side)) for side in inside.shape)
    for grey in greys:
        contrast = ndimage.morphological_gradient(grey, 3)
        low, usual, high = np.quantile(grey[inside], [0, 0.5, 1])
        for extreme in (low, high):
            reach = abs(extreme - usual)
            found = within & (np.abs(grey - extreme) < 0.3 * reach) & (contrast > 0.6 * reach)
            if found.sum() >= _FEWEST_MARKED and not found[middle].any() and inside[middle].any():
                edges |= found
    marks, gap = np.zeros_like(edges), max(3, min(inside.shape) // 40)
    # Twice as far to the sides, so that the letters of a word join, and later digits are covered.
    joined = ndimage.maximum_filter(edges, (2 * gap + 1, 4 * gap + 1))
    for box in ndimage.find_objects(ndimage.label(joined)[0]):
        marks[box] |= edges[box].sum() >= _FEWEST_MARKED
    is_large = marks.mean() > _MOST_MARKED
    return marks & (not is_large), bool(is_large)


def share_taken_for_lamp(signal: Floats, lighting: int, inside: Array) -> float:
    """Of the pattern's power. The ground under the aggregates is flat unless some was taken."""
    taken = trend(signal, lighting, inside, is_ground=True)
    return float(taken.var(where=inside) / max((signal - taken).var(where=inside), 1e-300))


def doubts(signals: Sequence[Floats], box: Box, sigma: float) -> Iterator[str]:
    """About what may be a shadow. `signals` run from the first frame to the last."""
    first, last = (smoothed(each, box, sigma) for each in (signals[0], signals[-1]))
    shared, powers = np.mean(first * last), (np.mean(first**2), np.mean(last**2))
    # Three standard deviations of the correlation of unrelated patterns with this finest scale.
    by_chance = min(3 * math.sqrt(80 * sigma**2 / box.volume), 0.5)
    if signals[1:] and shared > max(0.3 * min(powers), by_chance * math.sqrt(math.prod(powers))):
        yield (
            "part of the pattern is the same in the first frame and the last; if that is a shadow "
            "or dirt, take it out with --background, given a blank frame or `median`"
        )
    if any(_has_one_main_feature(sign * last, is_cell_like=sign > 0) for sign in (1, -1)):
        yield (
            "one feature makes up most of the pattern; if it is a shadow or a mark, leave it out "
            "with --mask or --background"
        )


def _has_one_main_feature(field: Floats, is_cell_like: bool) -> bool:
    """Of all the power or, if it is compact and so no network, of that of the features like it."""
    labels, count = ndimage.label(field > field.std())
    if not count:
        return False
    powers = np.bincount(labels.ravel(), field.ravel() ** 2)[1:]
    is_main = labels[ndimage.find_objects(labels)[powers.argmax()]] == powers.argmax() + 1
    outweighs_its_like = is_cell_like and count > 2 and is_main.mean() > 0.5
    return bool(powers.max() > 0.6 * (powers.sum() if outweighs_its_like else np.sum(field**2)))
