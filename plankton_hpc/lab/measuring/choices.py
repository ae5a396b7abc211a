"""What `measure` works out for itself unless it is told, from a few of the frames."""

import math
from collections.abc import Sequence

import numpy as np

from plankton_hpc.analysis.spectra import structure
from plankton_hpc.arrays import Array, Floats
from plankton_hpc.errors import InputError
from plankton_hpc.lab.measuring.fields import centred, smoothed
from plankton_hpc.lab.measuring.options import USUAL_THRESHOLD
from plankton_hpc.lab.measuring.pictures import Imaging
from plankton_hpc.model.box import Box

_CLEAR_SKEW = 0.25
_FIRST_BAND, _BAND_RATIO = 8, 1.25  # in rings


def pattern_of(fields: Sequence[Floats], box: Box) -> tuple[float, float]:
    """A sigma that keeps the pattern and damps what is finer, and the pattern's highest power.

    The pattern ends where its power has fallen to a quarter.
    """
    spectra = [structure(field, box) for field in fields]
    k = spectra[0]["k"].values
    power = np.mean([spectrum["factor"].values for spectrum in spectra], axis=0)
    # Bands that widen with k, as single rings are noisy.
    starts = (_FIRST_BAND * _BAND_RATIO ** np.arange(40)).astype(int)
    starts = np.r_[0, starts[starts < len(k)]]
    bands = np.add.reduceat(power * k, starts) / np.add.reduceat(k, starts)
    ends = np.r_[k[starts[1:]], k[-1]]
    return float(0.4 / ends[bands >= bands.max() / 4][-1]), float(bands.max())


def smoothing_of_pictures(signals: Sequence[Floats], box: Box) -> float:
    return max(pattern_of(signals, box)[0], box.up.spacing)


def smoothing_of_points(densities: Sequence[Floats], box: Box, count: float) -> float:
    """The Gaussian also covers enough points that chance makes no aggregates."""
    sigma, peak = pattern_of(densities, box)
    covered = np.clip(300 / (peak * count), 10, 100)  # fewer will do for a bold pattern
    sparse = (covered * box.volume / count) ** (1 / box.dimension) / math.sqrt(4 * math.pi)
    return float(max(min(max(sigma, sparse), min(box.lengths) / 8), box.up.spacing))


def shade_of_cells(greys: Sequence[Floats], box: Box, imaging: Imaging) -> str:
    """Aggregates take up less of a picture than the gaps between them, so they skew it."""
    dark = [*map(imaging._replace(cells="dark").signal, greys)]
    # A logarithm skews a picture by itself, so the plain brightness has to agree.
    plain = (-each if imaging.is_subtracted else np.exp(-each) for each in dark)
    signals = {"dark": dark, "bright": [centred(each, imaging.inside) for each in plain]}
    sigma, skews = smoothing_of_pictures(signals["dark"], box), {}
    for cells, fields in signals.items():
        smooth = (smoothed(field, box, sigma) for field in fields)
        inner = (field[imaging.inside] for field in smooth)
        second, third = np.mean([(np.mean(f * f), np.mean(f * f * f)) for f in inner], axis=0)
        skews[cells] = third / max(second**1.5, 1e-100)
    if max(skews.values()) < _CLEAR_SKEW or min(skews.values()) > 0:
        raise InputError(
            "the pictures do not show whether the cells are the dark parts or the bright; add "
            "--cells dark or --cells bright"
        )
    return max(skews, key=lambda cells: skews[cells])


def contrast_of(signals: Sequence[Floats], box: Box, sigma: float, inside: Array) -> float:
    """What puts the usual threshold one standard deviation above the mean in the boldest frame."""
    spread = max(smoothed(field, box, sigma).std(where=inside) for field in signals)
    return max(float(spread) / (USUAL_THRESHOLD - 1), 1e-30)
