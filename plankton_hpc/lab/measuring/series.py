"""Photographs and points, brought to one form: a density in a closed box, frame by frame."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy.fft import next_fast_len

from plankton_hpc.analysis.bins import Bins
from plankton_hpc.arrays import Array, Floats
from plankton_hpc.errors import InputError
from plankton_hpc.figures.style import spread_over
from plankton_hpc.lab.measuring import artefacts, choices
from plankton_hpc.lab.measuring.fields import closed_box, density_of, smoothed
from plankton_hpc.lab.measuring.options import (
    Clock,
    Options,
    Scale,
    length_in,
    number,
    read_clock,
    whole,
)
from plankton_hpc.lab.measuring.pictures import Imaging, Pictures
from plankton_hpc.lab.measuring.points import PointFrames
from plankton_hpc.model.box import Box

SAMPLES = 4  # the frames that are looked at beforehand, and drawn afterwards
_MOST_NEGATIVE = 0.005  # of the pixels; more show that a background was subtracted
_NODES_A_SIDE = {2: (160, 4096), 3: (40, 256)}


class DensityFrame(NamedTuple):
    density: Floats  # rho / rho_bar, not yet smoothed
    shown: Floats  # a small picture, or the points
    weight: float  # what turns the density's power into S(k)


@dataclass(frozen=True)
class DensitySeries:
    kind: Literal["pictures", "points"]
    box: Box
    inside: Array  # [y, x]: the nodes that are measured
    scale: Scale
    clock: Clock
    frames: Iterator[DensityFrame]
    smoothing: float
    reach: float  # of S(k), as a share of the grid's highest wave number
    notes: list[str]  # Reading the frames may add to them.
    record: dict[str, Any]
    lighting: int = 0
    bins: Bins | None = None  # of g(r)

    def __post_init__(self) -> None:
        """One plain number beside one with a unit is most likely a unit forgotten."""
        units = self.scale.unit, self.clock.unit
        if units == ("model", "s"):
            raise InputError("--pixel: has no unit, and the times have; write it like 1.3um")
        if units == ("m", "model") and self.clock.times.any():
            raise InputError("the times have no unit, and the lengths have; write them like 5s")


def of_pictures(paths: Sequence[Path], options: Options) -> DensitySeries:
    _refuse(options, "lists of points", "columns", "r_max", "bins")
    if options.cells not in (None, "dark", "bright"):
        raise InputError(f"--cells: is {options.cells}; write dark or bright")
    lighting = 4 if options.lighting is None else whole(options.lighting, "--lighting", 0, 12)
    pictures = Pictures(paths, options)
    box, notes, clock = pictures.box, pictures.notes, _clock_of_pictures(pictures, options)
    greys = [frame.grey for frame in pictures.grey_frames(spread_over(pictures.count, SAMPLES))]
    blank = None if options.background is None else pictures.background(options.background)
    warnings = _leave_out_artefacts(pictures, greys, blank)
    inside = pictures.inside
    is_subtracted = any(np.mean(grey[inside] < 0) > _MOST_NEGATIVE for grey in greys)
    imaging = Imaging(options.cells, lighting, inside, blank, is_subtracted)
    if blank is not None:
        _check_the_blank(imaging._replace(cells="dark"), greys[0], box)
    if options.cells is None:
        try:
            imaging = imaging._replace(cells=choices.shade_of_cells(greys, box, imaging))
        except InputError as error:
            raise InputError("; also, ".join([str(error), *warnings])) from None
        notes.append(f"the cells are taken to be {imaging.cells}; see --cells")
    signals = [imaging.signal(greys.pop(0)) for _ in range(len(greys))]
    sigma = _smoothing(options, pictures.scale, box) or choices.smoothing_of_pictures(signals, box)
    warnings += artefacts.doubts(signals if blank is None else signals[-1:], box, sigma)
    taken = artefacts.share_taken_for_lamp(signals[-1], lighting, inside)
    if imaging.cells == "dark" and taken > 0.1:
        notes.append(
            f"the aggregates lie in groups, so {taken:.0%} of their power is taken for the lamp; "
            "if the lamp is even, or with --background, give --lighting 0"
        )
    if options.contrast is None:
        contrast = choices.contrast_of(signals, box, sigma, inside)
        notes.append(
            f"the contrast is unknown, and {contrast:.3g} is assumed; it sets only which places "
            "count as aggregates; see --contrast"
        )
    else:
        contrast = number(options.contrast, "--contrast", 1e-9)

    def frames() -> Iterator[DensityFrame]:
        clipped = 0.0
        for frame in pictures.grey_frames():
            clipped = max(clipped, frame.clipped)
            density = 1 + imaging.signal(frame.grey) / contrast
            yield DensityFrame(density, frame.preview, box.nodes * contrast**2 / inside.mean())
        if clipped > 0.01:
            notes.append(
                f"up to {clipped:.0%} of a frame is clipped to white, which may hide pattern"
            )

    record = {"cells": imaging.cells, "contrast": contrast, "picture": pictures.whole_shape[::-1]}
    record |= {"crop": [*pictures.corner, *pictures.sides], "warnings": warnings}
    return DensitySeries(
        "pictures",
        box,
        inside,
        pictures.scale,
        clock,
        frames(),
        sigma,
        0.9,
        notes,
        record,
        lighting,
    )


def _check_the_blank(imaging: Imaging, first: Floats, box: Box) -> None:
    signals = imaging.signal(first), imaging._replace(blank=None).signal(first)
    with_it, without = (smoothed(each, box, 2 * box.up.spacing).std() for each in signals)
    if with_it > 1.5 * without:
        raise InputError(
            "--background: has a pattern that the first frame lacks, such as aggregates that later "
            "stay in one place, and would add its negative; give a blank frame, or none"
        )


def _leave_out_artefacts(
    pictures: Pictures, greys: list[Floats], blank: Floats | None
) -> list[str]:
    """Bars and stamps are left out. A rim could be a ring of cells, so it only gets a warning."""
    warnings = []
    marks, are_too_large = artefacts.find_marks(greys, pictures.inside)
    if pictures.inside.all() and blank is None and artefacts.find_rim(greys[0]):
        warnings.append(
            "the pictures have a large round edge, which counts as pattern; if it is the rim of a "
            "dish, add --dish"
        )
    elif are_too_large and blank is None:
        warnings.append(
            "sharp edges near the border count as pattern; if they are not cells, leave them out "
            "with --mask or --crop"
        )
    if marks.any() and not pictures.has_mask:
        pictures.inside &= ~marks
        pictures.notes.append(
            f"left out {marks.mean():.1%} of the field of view, which looks like a scale bar or a "
            "stamp; see seen.png, and --mask"
        )
    return warnings


def _clock_of_pictures(pictures: Pictures, options: Options) -> Clock:
    own = Clock(np.arange(pictures.count, dtype=float), "frame")
    if pictures.times is not None and options.every is None and options.times is None:
        shortest, longest = (f"{gap:.4g}" for gap in np.sort(np.diff(pictures.times))[[0, -1]])
        gaps = " to ".join(dict.fromkeys([shortest, longest]))
        pictures.notes.append(f"frames are {gaps} s apart, as the file says")
        own = Clock(pictures.times, "s")
    if pictures.count == 1 and options.every is not None:
        pictures.notes.append("there is only one frame, so --every has no effect")
    return read_clock(own, options.every, options.start, options.times)


def of_points(paths: Sequence[Path], options: Options) -> DensitySeries:
    _refuse(options, "pictures", "cells", "contrast", "channel", "lighting", "background")
    points = PointFrames(paths, options)
    if points.is_unitless_time and options.every is not None:
        raise InputError(
            "--every: the table's times have no unit, and do not count frames; put the unit in "
            "the heading, like `time (s)`, or give --times"
        )
    clock = read_clock(points.clock, options.every, options.start, options.times)
    count = float(np.mean([len(frame) for frame in points.frames]))
    box = _grid(points.lengths, count)
    if sigma := _smoothing(options, points.scale, None):
        box = _grid(points.lengths, count, sigma)
        _smoothing(options, points.scale, box)
    inside = points.keep_inside(box)
    count, share = float(np.mean([len(frame) for frame in points.frames])), float(inside.mean())
    if not sigma:
        chosen = (points.frames[index] for index in spread_over(points.count, SAMPLES))
        samples = [1 + (density_of(frame, box, inside) - 1) / share**0.5 for frame in chosen]
        sigma = choices.smoothing_of_points(samples, box, count / share)
    frames = (
        DensityFrame(density_of(frame, box, inside), frame, len(frame) / share**2)
        for frame in points.frames
    )
    bins = _bins(options, points.scale, box, sigma, count)
    record = {"warnings": points.warnings}
    return DensitySeries(
        "points",
        box,
        inside,
        points.scale,
        clock,
        frames,
        sigma,
        0.4,
        points.notes,
        record,
        0,
        bins,
    )


def _grid(lengths: tuple[float, ...], count: float, sigma: float = np.inf) -> Box:
    """Fine enough for waves of about twice the distance between points, and for `sigma`."""
    dimension = len(lengths)
    side, (fewest, most) = np.prod(lengths) ** (1 / dimension), _NODES_A_SIDE[dimension]
    nodes = np.clip(max(2.5 * count ** (1 / dimension), 1.5 * side / sigma), fewest, most)
    counts = (next_fast_len(max(4, round(nodes * length / side)), True) for length in lengths)
    return closed_box(lengths, tuple(counts))


def _smoothing(options: Options, scale: Scale, box: Box | None) -> float | None:
    if options.smoothing is None:
        return None
    sigma = length_in(scale, options.smoothing, "--smoothing")
    low, high = (box.up.spacing / 4, min(box.lengths) / 4) if box else (0, np.inf)
    if not low <= sigma <= high:
        unit = " m" if scale.unit == "m" else ""
        raise InputError(f"--smoothing: make it from {low:.3g}{unit} to {high:.3g}{unit}")
    return sigma


def _bins(options: Options, scale: Scale, box: Box, sigma: float, count: float) -> Bins:
    half = min(box.lengths) / 2
    reach = min(half, 60 * sigma)
    if options.r_max is not None and (reach := length_in(scale, options.r_max, "--r-max")) > half:
        unit = " m" if scale.unit == "m" else ""
        raise InputError(f"--r-max: is over half the field of view; make it under {half:.4g}{unit}")
    usual = int(np.clip(count / 20, 10, 100))
    return Bins(usual if options.bins is None else whole(options.bins, "--bins", 1, 1000), reach)


def _refuse(options: Options, owner: str, *names: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise InputError(f"--{name.replace('_', '-')}: is only for {owner}; leave it out")
