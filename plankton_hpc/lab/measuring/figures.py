"""What `measure` saw, and what it made of it."""

import math
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from plankton_hpc.arrays import Floats
from plankton_hpc.dimensions import LENGTH, PER_LENGTH, OutputUnits
from plankton_hpc.figures.curves import BY_CHANCE, draw_chance, measure_text
from plankton_hpc.figures.saving import save
from plankton_hpc.figures.style import PALETTE, SETTINGS, line_style, panels, spread_over
from plankton_hpc.storage.measured import Measured

NAMES = ("seen.png", "measures.png")
_MOST_DOTS, _MOST_PIXELS = 30_000, 700
_LEFT_OUT = "#f4b6c2"


class FramePreview(NamedTuple):
    frame: int
    given: Floats  # a small picture, or points
    density: Floats  # small; of 3D points, the middle plane

    @classmethod
    def of(cls, frame: int, given: Floats, density: Floats) -> "FramePreview":
        plane = density[len(density) // 2] if density.ndim == 3 else density
        down, across = (math.ceil(side / _MOST_PIXELS) for side in plane.shape)
        return cls(frame, given, plane[::down, ::across].copy())


def shown_units(measured: Measured) -> OutputUnits:
    """Millimetres or micrometres, by the size of the field of view, if the lengths have a unit."""
    length, name = 1.0, "px" if measured.length_unit == "pixel" else ""
    if measured.length_unit == "m":
        length, name = (1e3, "mm") if max(measured.lengths) > 2e-3 else (1e6, "µm")
    return OutputUnits(length, length_name=name, time_name="s" if measured.time_unit == "s" else "")


def time_title(measured: Measured, time: float) -> str:
    if measured.time_unit == "frame":
        return f"frame {time:g}"
    return shown_units(measured).time_title(float(f"{time:.4g}"))


def draw(measured: Measured, views: list[FramePreview]) -> None:
    with matplotlib.rc_context(SETTINGS):
        save(_seen(measured, views), measured.folder / NAMES[0], measured.warnings)
        save(_measures(measured), measured.folder / NAMES[1], measured.warnings)


def _seen(measured: Measured, views: list[FramePreview]) -> Figure:
    units, threshold = shown_units(measured), measured.record["threshold"]
    width, height = (side * units.length for side in measured.lengths[:2])
    figure, grid = panels(2, len(views), 3.3, 3.2 * np.clip(height / width, 0.5, 1.4))
    low, high = np.nanquantile([view.density for view in views], [0.001, 0.999])
    # Pictures count rows downward, and tables are drawn with y upward.
    is_picture = measured.kind == "pictures"
    extent = (0, width, height, 0) if is_picture else (0, width, 0, height)
    place = {"extent": extent, "origin": "upper" if is_picture else "lower"}
    for view, (above, below) in zip(views, grid.T, strict=True):
        if is_picture:
            _draw_picture(above, measured, view.given)
        else:
            dots = view.given[:: math.ceil(len(view.given) / _MOST_DOTS), :2] * units.length
            size = np.clip(60 / math.sqrt(len(dots)), 0.6, 4)
            above.plot(*dots.T, ".", color="black", markersize=size, markeredgewidth=0)
            above.set(xlim=(0, width), ylim=(0, height), aspect="equal")
        above.set_title(time_title(measured, measured.times[view.frame]))
        image = below.imshow(view.density, vmin=low, vmax=high, **place)
        below.set_facecolor(_LEFT_OUT)
        if np.nanmin(view.density) < threshold < np.nanmax(view.density):
            across, down = (
                (np.arange(count) + 0.5) * side / count
                for count, side in zip(view.density.shape[::-1], (width, height), strict=True)
            )
            below.contour(across, down, view.density, [threshold], colors="white", linewidths=0.6)
        found = measured.groups["aggregates"]
        title = f"aggregates: {found['count'].values[view.frame]:g}"
        if "count_by_chance" in found:
            title += f" ({found['count_by_chance'].values[view.frame]:.0f} by chance)"
        below.set(xlabel=units.label("$x$", LENGTH), title=title)
    grid[1, 0].set_ylabel(units.label("$y$", LENGTH))
    plane = ", middle plane" if len(measured.lengths) == 3 else ""
    figure.colorbar(image, ax=grid[1], label=rf"$\rho / \bar\rho${plane}; outline at {threshold:g}")
    if not measured.inside.all():
        figure.suptitle("pink: left out")
    return figure


def _draw_picture(axes: Any, measured: Measured, preview: Floats) -> None:
    (width, height), (x, y, *sides) = measured.record["picture"], measured.record["crop"]
    axes.imshow(preview, cmap="gray", extent=(0, width, height, 0))
    axes.add_patch(Rectangle((x, y), *sides, fill=False, color=PALETTE[1], linewidth=1.5))
    stride = math.ceil(max(measured.inside.shape) / _MOST_PIXELS)
    tint = np.where(measured.inside[::stride, ::stride, None], 0, to_rgba(_LEFT_OUT, 0.6))
    axes.imshow(tint, extent=(x, x + sides[0], y + sides[1], y))
    axes.set(xlabel="pixels", xlim=(0, width), ylim=(height, 0))


def _measures(measured: Measured) -> Figure:
    units, groups, times = shown_units(measured), measured.groups, measured.times

    def shown(group: str, name: str) -> Floats:
        return units.converted(groups[group][name].values, groups[group][name].dimension)

    figure, grid = panels(2, 3 if "rdf" in groups else 2, 3.6, 2.9)
    factor, length, count, size = grid[:, :2].ravel()
    frames, k = spread_over(len(times), 6), shown("structure", "k")
    for index, frame in enumerate(frames):
        style = line_style(index, len(frames)) | {"label": time_title(measured, times[frame])}
        factor.loglog(k, shown("structure", "factor")[frame], **style)
        if "rdf" in groups:
            grid[0, 2].plot(shown("rdf", "r"), shown("rdf", "g")[frame], **style)
    level = ", arbitrary level" if measured.kind == "pictures" else ""
    factor.set(xlabel=units.label("$k$", PER_LENGTH), ylabel=f"$S(k)${level}")
    if measured.lit_k:
        lit = k[0], measured.lit_k / units.length
        factor.axvspan(*lit, color="grey", alpha=0.15, linewidth=0, label="taken for lighting")
    factor.legend(fontsize=8)
    series = [
        (length, "structure", "coarsening_length"),
        (count, "aggregates", "count"),
        (size, "aggregates", "mean_size"),
    ]
    if "rdf" in groups:
        grid[0, 2].axhline(1, color="grey", linewidth=0.6)
        grid[0, 2].set(xlabel=units.label("$r$", LENGTH), ylabel="$g(r)$")
        series.append((grid[1, 2], "rdf", "aggregate_size"))
    clock = "frame" if measured.time_unit == "frame" else units.time_label
    for axes, group, name in series:
        axes.plot(times, shown(group, name), color=PALETTE[0], marker="o" * (len(times) < 40))
        if name + BY_CHANCE in groups[group]:
            draw_chance(axes, times, shown(group, name + BY_CHANCE), PALETTE[0])
        text = measure_text(group, name, len(measured.lengths))
        label = units.label(text, groups[group][name].dimension)
        axes.set(xlabel=clock, ylabel=label, ylim=(0, None))
        if axes is not length:
            axes.sharex(length)
    if len(times) == 1:
        length.set_xticks(times)
    count.yaxis.set_major_locator(MaxNLocator(integer=True))
    return figure
