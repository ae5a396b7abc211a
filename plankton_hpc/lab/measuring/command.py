"""`measure`: from files to a measured folder."""

import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from plankton_hpc.analysis.aggregates import aggregates, footprint
from plankton_hpc.analysis.chance import ChanceAggregates, chance_aggregates
from plankton_hpc.analysis.rdf import aggregate_size, pair_correlation
from plankton_hpc.analysis.region import rdf_correction
from plankton_hpc.analysis.spectra import chance_length, ring_width, structure
from plankton_hpc.arguments import PathLike, path_of, paths_of
from plankton_hpc.arrays import Floats, Groups, Variable, is_scale, scalar, scale
from plankton_hpc.dimensions import LENGTH, TIME
from plankton_hpc.errors import InputError, plain_errors
from plankton_hpc.figures.style import spread_over
from plankton_hpc.lab.measuring import figures
from plankton_hpc.lab.measuring.fields import smoothed
from plankton_hpc.lab.measuring.options import Options, in_order, number
from plankton_hpc.lab.measuring.series import (
    SAMPLES,
    DensityFrame,
    DensitySeries,
    of_pictures,
    of_points,
)
from plankton_hpc.reading.images import check_size, is_image
from plankton_hpc.storage.folder import ResultsFolder
from plankton_hpc.storage.measured import FILE_NAME, TABLES, Measured, write_measured


def measure(
    files: PathLike | Iterable[PathLike], output: PathLike, **options: Any
) -> dict[str, Any]:
    """Measure photographs or lists of points into the folder `output`, as the command does.

    `options` are its flags: `pixel="1.3um"`, `every="5s"`, `crop=(0, 0, 800, 600)`, `r_max`...
    Returns what `--json` prints, with arrays for its lists of numbers.
    """
    if unknown := options.keys() - Options._fields:
        raise InputError(f"{min(unknown)}: is not one of {', '.join(Options._fields)}")
    if not (named := paths_of(files)):
        raise InputError("files: there are none; name pictures or tables of points")
    check_size(named[0], len(named))
    paths, folder = in_order(named), path_of(output, "output")
    with plain_errors():
        for flag in ("background", "mask"):
            given = options.get(flag)
            if os.path.abspath(str(given)) in map(os.path.abspath, paths):
                raise InputError(f"--{flag}: {given} is among the frames; name those without it")
        earlier = _earlier_results(folder, paths)
        measured, views, notes = measured_from(paths, folder, Options(**options))
        folder.mkdir(parents=True, exist_ok=True)
        kept = [ResultsFolder(folder).set_aside(path, "superseded") for path in earlier]
        figures.draw(measured, views)
        write_measured(measured)
    notes += [f"the earlier results are kept in {path.parent}" for path in kept[:1]]
    return _report(measured, notes)


def _earlier_results(folder: Path, paths: list[Path]) -> list[Path]:
    """Our own files in `folder`. The user's are never written over."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; give --output a folder")
    names = (FILE_NAME, *TABLES, *figures.NAMES)
    present = [folder / name for name in names if os.path.lexists(folder / name)]
    inputs = {path.resolve() for path in paths}
    for path in present:
        if path.resolve() in inputs or not (folder / FILE_NAME).exists():
            raise InputError(f"{path}: would be written over; give --output a folder of its own")
    return present


def measured_from(
    paths: list[Path], folder: Path, options: Options
) -> tuple[Measured, list[figures.FramePreview], list[str]]:
    """The measures, a few frames to draw, and notes. Nothing is written."""
    if len(kinds := {is_image(path) for path in paths}) > 1:
        raise InputError("the files mix pictures and tables; measure each kind on its own")
    threshold = number(options.threshold, "--threshold", 1e-9)
    series = (of_pictures if kinds.pop() else of_points)(paths, options)
    times, found, views = series.clock.times, [], []
    drawn = spread_over(len(times), SAMPLES)
    window = _Window.of(series)
    for index, frame in enumerate(series.frames):
        groups, density = _measures(series, window, frame, threshold)
        found.append(groups)
        if index in drawn:
            views.append(figures.FramePreview.of(index, frame.shown, density))
    record = {"files": list(map(str, paths)), "threshold": threshold, **series.record}
    region = {"inside": Variable(("y", "x"), series.inside.astype(np.uint8))}
    for axis in series.box.axes[:2]:
        region |= scale(axis.name, axis.coordinates, LENGTH)
    measured = Measured(
        folder,
        _stacked(found, times) | ({} if series.inside.all() else {"region": region}),
        series.kind,
        length_unit=series.scale.unit,
        time_unit=series.clock.unit,
        lengths=series.box.lengths,
        smoothing=series.smoothing,
        lighting=series.lighting,
        record=record,
    )
    return measured, views, [*series.notes, *_notes(measured)]


class _Window(NamedTuple):
    """What corrects the measures for the part of the box that is left out."""

    covered: Floats | float  # the share of each node's Gaussian in the region; NaN outside it
    pairs: Floats | float  # the factor for g(r)

    @classmethod
    def of(cls, series: DensitySeries) -> "_Window":
        box, inside = series.box, series.inside
        if inside.all():
            return cls(1.0, 1.0)
        covered = smoothed(np.broadcast_to(inside, box.shape).astype(float), box, series.smoothing)
        pairs = rdf_correction(inside, box, series.bins) if series.bins else 1.0
        return cls(np.where(inside, covered, np.nan), pairs)


def _measures(
    series: DensitySeries, window: _Window, frame: DensityFrame, threshold: float
) -> tuple[Groups, Floats]:
    """And the smooth density. S(k) is of the sharp one, and the rest of that, as in a run."""
    box, variance, share = series.box, series.smoothing**2, series.inside.mean()
    density = smoothed(frame.density, box, series.smoothing)
    highest = series.reach * math.pi / max(axis.spacing for axis in box.axes)
    spectrum = structure(frame.density, box, int(highest / ring_width(box) + 1e-6))
    spectrum["factor"] = Variable(("k",), spectrum["factor"].values * frame.weight)
    smooth = structure(density, box, None, variance)
    spectrum["coarsening_length"] = smooth["coarsening_length"]
    density = density if share == 1 else 1 + (density - 1) / window.covered
    regions = aggregates(density, box, threshold, footprint(variance, box.dimension))
    if series.kind == "points":
        count, volume = chance_aggregates(box, round(len(frame.shown) / share), variance, threshold)
        regions["count_by_chance"] = scalar(count * share)
        regions["mean_size_by_chance"] = scalar(volume, regions["mean_size"].dimension)
        length = chance_length(smooth["k"].values, variance)
        spectrum["coarsening_length_by_chance"] = scalar(length, LENGTH)
    groups = {"structure": spectrum, "aggregates": regions}
    if bins := series.bins:
        g = pair_correlation(frame.shown, box, bins) * window.pairs
        near = 2.5 * series.smoothing  # 0.2, for the paper
        size = scalar(aggregate_size(bins, g, box, len(frame.shown), near), LENGTH)
        groups["rdf"] = scale("r", bins.centres, LENGTH) | {
            "g": Variable(("r",), g),
            "aggregate_size": size,
        }
        groups["frames"] = {"points": Variable((), np.asarray(len(frame.shown)))}
    return groups, density


def _stacked(frames: list[Groups], times: Floats) -> Groups:
    def along_time(title: str, name: str, first: Variable) -> Variable:
        if is_scale(name, first):
            return first
        values = np.array([frame[title][name].values for frame in frames])
        return Variable(("time", *first.axes), values, first.dimension)

    return {
        title: scale("time", times, TIME)
        | {name: along_time(title, name, group[name]) for name in group}
        for title, group in frames[0].items()
    }


def _notes(measured: Measured) -> list[str]:
    files, notes = measured.record["files"], []
    if len(files) > 1:
        shown = files if len(files) <= 4 else [*files[:3], "...", files[-1]]
        notes.append(f"the files are taken in the order {', '.join(shown)}")
    if np.any(measured.groups["structure"]["coarsening_length"].values * measured.lit_k > math.tau):
        notes.append(
            "the pattern is about as coarse as the lighting, so part of it is taken out with "
            "that; use a wider field of view, or a lower --lighting"
        )
    if measured.kind == "points":
        last = {name: each.values[-1] for name, each in measured.groups["aggregates"].items()}
        chance = ChanceAggregates(last["count_by_chance"], last["mean_size_by_chance"])
        if chance.explain(last["count"], last["mean_size"]):
            notes.append(
                "the last frame's aggregates are like those of random points, which give about "
                f"{chance.number:.3g} by chance; raise --smoothing or --threshold"
            )
    if measured.length_unit == "pixel":
        notes.append("lengths are in pixels; to compare them with a run, give --pixel")
    if measured.time_unit == "frame":
        notes.append("times are numbers of frames; to compare with a run, give --every or --times")
    return notes


def _report(measured: Measured, notes: list[str]) -> dict[str, Any]:
    rows, groups = measured.rows(), measured.groups
    report = {
        "directory": str(measured.folder),
        "kind": measured.kind,
        "length_unit": measured.length_unit,
        "time_unit": measured.time_unit,
        "field_of_view": np.array(measured.lengths),
        "smoothing": measured.smoothing,
        **{name: measured.record.get(name) for name in ("cells", "contrast")},
        **{column: np.array([row[column] for row in rows]) for column in rows[0]},
        "k": groups["structure"]["k"].values,
        "structure_factor": groups["structure"]["factor"].values,
    }
    if "rdf" in groups:
        report |= {name: groups["rdf"][name].values for name in ("r", "g")}
    return report | {"notes": notes, "warnings": measured.warnings}
