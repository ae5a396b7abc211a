"""Pictures of the density, the chemical and its spectrum (the paper's Figs. 5 to 7, 9 and 10)."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from plankton_hpc.analysis.stability import verdict
from plankton_hpc.arrays import Group
from plankton_hpc.figures.style import (
    COLOUR_MAPS,
    LABELS,
    PALETTE,
    case_legend,
    line_style,
    literal,
    panels,
)
from plankton_hpc.figures.views import View


def value_range(frames: Iterable[Group], name: str) -> Normalize:
    extremes = [(frame[name].values.min(), frame[name].values.max()) for frame in frames]
    low, high = np.min(extremes), np.max(extremes)
    margin = 0.01 * (abs(high) or 1) if high - low <= 1e-9 * abs(high) else 0  # a uniform field
    return Normalize(low - margin, high + margin)


def draw_field(axes: Any, frame: Group, name: str, limits: Normalize) -> Any:
    """An image in 2D, a line in 1D."""
    x, values = frame["x"].values, frame[name].values
    length = x[-1] + x[1]
    axes.set_xlabel("$x$")
    if values.ndim == 2:
        axes.set_ylabel("$y$")
        extent = (0, length, 0, length)
        return axes.imshow(
            values, origin="lower", extent=extent, norm=limits, cmap=COLOUR_MAPS[name]
        )
    low, high = limits.inverse(np.array([-0.05, 1.05]))
    axes.set(xlim=(0, length), ylim=(low, high), ylabel=LABELS[name])
    return axes.plot(x, values, color=PALETTE[name == "chemical"])[0]


def _draw_row(row: Any, frames: list[Group], name: str, limits: Normalize) -> Any:
    for axes, frame in zip(row, frames, strict=False):
        artist = draw_field(axes, frame, name, limits)
    for axes in row[1:]:
        axes.set_ylabel("")
        axes.tick_params(labelleft=False)
    for axes in row[len(frames) :]:
        axes.set_axis_off()
    return artist


def _title_with_times(row: Any, view: View, shown: list[int]) -> None:
    for axes, index in zip(row, shown, strict=False):
        axes.set_title(f"$t$ = {view.times[index]:g}")


def across_cases(views: list[View], name: str) -> Figure:
    """A row for each case and a column for each time, all on one scale."""
    frames = [[view.frame("snapshots", index) for index in view.shown()] for view in views]
    limits = value_range([frame for row in frames for frame in row], name)
    figure, grid = panels(
        len(views), max(map(len, frames)), 2.1, 2.25 if views[0].is_planar else 1.9
    )
    for view, row, own in zip(views, grid, frames, strict=True):
        artist = _draw_row(row, own, name, limits)
        _title_with_times(row, view, view.shown())
        row[0].set_ylabel(f"{literal(view.case.name).replace(',', chr(10))}\n{row[0].get_ylabel()}")
    if views[0].is_planar:
        figure.colorbar(artist, ax=grid, label=LABELS[name], aspect=15 * len(views), pad=0.015)
    return figure


def evolution(view: View) -> Figure:
    """One case's density, chemical and spectrum, with the most unstable wave number."""
    shown, k_u = view.shown(), verdict(view.case).k_u
    frames = [view.frame("snapshots", index) for index in shown]
    figure, grid = panels(3, len(shown), 2.3 if len(shown) > 1 else 4, 2.2)
    for row, name in zip(grid, LABELS, strict=False):
        artist = _draw_row(row, frames, name, value_range(frames, name))
        if view.is_planar:
            figure.colorbar(artist, ax=row, label=LABELS[name], pad=0.015)
    _title_with_times(grid[0], view, shown)
    draw = _draw_plane_spectrum if view.is_planar else _draw_line_spectrum
    for axes, index in zip(grid[2], shown, strict=True):
        artist = draw(axes, view.frame("spectrum", index), k_u)
    for axes in grid[2, 1:]:
        axes.set_ylabel("")
    if view.is_planar:
        figure.colorbar(artist, ax=grid[2], label=r"$|E(k)|$ / its largest", pad=0.015)
    marked = f" (dashed: $k_u$ = {k_u:.4g})" if 0 < k_u < math.inf else ""
    figure.suptitle(literal(view.case.name) + marked)
    return figure


def _reach(k: Any, k_u: float) -> float:
    """How far out to show a spectrum."""
    return float(min(k[-1], max(2.5 * k_u, 8 * (k[1] - k[0]))))


def _draw_plane_spectrum(axes: Any, spectrum: Group, k_u: float) -> Any:
    k, modulus = spectrum["kx"].values, spectrum["modulus"].values.copy()
    centre, edge, reach = len(k) // 2, k[-1] + (k[1] - k[0]) / 2, _reach(k, k_u)
    # The mean would dwarf the waves, and a uniform field's round-off must not pass for any.
    floor, modulus[centre, centre] = 1e-9 * modulus[centre, centre], 0
    image = axes.imshow(
        modulus / max(modulus.max(), floor),
        origin="lower",
        extent=(-edge, edge, -edge, edge),
        norm=Normalize(0, 1),
        cmap="Blues",
    )
    if 0 < k_u < math.inf:
        axes.add_patch(Circle((0, 0), k_u, fill=False, linestyle="--"))
    axes.set(xlim=(-reach, reach), ylim=(-reach, reach), xlabel="$k_x$", ylabel="$k_y$")
    return image


def _draw_line_spectrum(axes: Any, spectrum: Group, k_u: float) -> None:
    k, modulus, real = (spectrum[name].values[1:] for name in ("k", "modulus", "real"))
    axes.plot(k, modulus, "o-", color=PALETTE[2], markersize=3, label="modulus")
    axes.plot(k, real, "x", color="black", markersize=4, label="real part")
    if 0 < k_u < math.inf:
        axes.axvline(k_u, color="black", linestyle="--", linewidth=1)
    if modulus.max() < 1e-14 * (mean := spectrum["modulus"].values[0]):  # Only round-off.
        axes.set_ylim(-0.01 * mean, 0.01 * mean)
    axes.set(xlim=(0, _reach(k, k_u)), xlabel="$k$", ylabel="$E(k)$, $k > 0$")
    if axes.get_subplotspec().is_last_col():
        axes.legend(fontsize=8, handlelength=1)


def profiles(views: list[View]) -> Figure:
    """The last 1D fields, shifted so that the peak is in the middle."""
    figure, grid = panels(1, 2, 4.2, 3.4)
    for index, view in enumerate(views):
        frame, model = view.frame("snapshots", -1), view.case.model
        x = frame["x"].values
        shift = len(x) // 2 - int(frame["density"].values.argmax())
        for axes, name in zip(grid[0], LABELS, strict=True):
            axes.plot(x, np.roll(frame[name].values, shift), **line_style(index, len(views)))
            axes.set(xlabel="$x$, centred on the peak", ylabel=LABELS[name], xlim=(0, model.length))
        if model.delta == 0:
            points = np.linspace(0, model.length, 41)
            exact = grid[0, 0].plot(points, model.stitched_exponential(points), "k.", markersize=4)
            grid[0, 0].legend(exact, [r"exact, $\delta$ = 0"], loc="upper left")
    case_legend(figure, [view.case.name for view in views], "at the last snapshot")
    return figure
