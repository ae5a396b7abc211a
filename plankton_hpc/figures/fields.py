"""Pictures of the density and the chemical (the paper's Figs. 5 to 7, 9 and 10)."""

import numpy as np
from matplotlib.figure import Figure

from plankton_hpc.arrays import Array
from plankton_hpc.figures import images, sights, spectra
from plankton_hpc.figures.layout import colour_bar, panel_rows
from plankton_hpc.figures.sights import Sight
from plankton_hpc.figures.style import LABELS, case_legend, line_style, panels
from plankton_hpc.figures.views import View


def across_cases(views: list[View], name: str) -> Figure:
    """A row for each case and a column for each time, all on one scale."""
    seen, most = [sights.overview(view) for view in views], images.most_columns(views)
    pictures = [[sight.picture(name, index) for index in sight.view.shown(most)] for sight in seen]
    limits = images.value_range(picture for row in pictures for picture in row)
    aspects = [images.aspect(sight.spans) for sight in seen]
    headings = [(sight.view.case.name, sight.title) for sight in seen]
    figure, grid = panel_rows(aspects, max(map(len, pictures)), headings)
    for sight, row, own in zip(seen, grid, pictures, strict=True):
        artist = images.draw_row(row, sight, name, own, limits)
        images.title_with_times(row, sight.view, sight.view.shown(most))
    if len(seen[0].spans) == 2:
        colour_bar(grid[:, -1], artist, LABELS[name])
    return figure


def _draw_in_time(grid: Array, rows: list[tuple[Sight, str]]) -> None:
    """A row for each sight of a field, each on its own scale."""
    view = rows[0][0].view
    shown = view.shown(grid.shape[1])
    for row, (sight, name) in zip(grid, rows, strict=False):
        images.draw_row(row, sight, name, [sight.picture(name, index) for index in shown])
    images.title_with_times(grid[0], view, shown)


def _headed_rows(rows: list[tuple[Sight, str]]) -> tuple[Figure, Array]:
    view = rows[0][0].view
    aspects = [images.aspect(sight.spans) for sight, _ in rows]
    columns = len(view.shown(images.most_columns([view])))
    headings = [[sight.title] for sight, _ in rows]
    figure, grid = panel_rows(aspects, columns, headings, [view.case.name])
    _draw_in_time(grid, rows)
    return figure, grid


def evolution(view: View) -> Figure:
    """One case's density, chemical and spectrum, with the most unstable wave number."""
    sight, shown = sights.overview(view), view.shown(images.most_columns([view]))
    ratio, is_line = images.aspect(sight.spans), len(sight.spans) == 1
    aspects = [ratio, ratio, ratio if is_line else min(1, 2 * ratio)]
    title = [view.case.name, sight.title, spectra.mark(view)]
    figure, grid = panel_rows(aspects, len(shown), title=title, gap=0.65 if is_line else 0.3)
    _draw_in_time(grid, [(sight, name) for name in LABELS])
    spectra.draw_row(grid[2], view, shown)
    return figure


def volume(view: View) -> Figure:
    """A 3D case's density, projected and sliced both ways."""
    ways = (sights.from_above, sights.from_the_side, sights.level_slice, sights.upright_slice)
    return _headed_rows([(way(view), "density") for way in ways])[0]


def closeup(near: Sight) -> Figure:
    """The whole density, and under it both fields in the marked window."""
    whole = sights.overview(near.view)
    figure, grid = _headed_rows([(whole, "density"), *((near, name) for name in LABELS)])
    for axes in grid[0]:
        images.outline(axes, whole, near)
    return figure


def profiles(views: list[View]) -> Figure:
    """The last 1D fields, shifted so that the peak is in the middle."""
    figure, grid = panels(1, 2, 4.2, 3.4)
    for index, view in enumerate(views):
        sight, model, units = sights.overview(view), view.case.model, view.units
        last = {name: sight.picture(name, -1) for name in LABELS}
        x = sight.spans[0].centres(len(last["density"]))
        shift = len(x) // 2 - int(last["density"].argmax())
        for axes, name in zip(grid[0], LABELS, strict=True):
            axes.plot(x, np.roll(last[name], shift), **line_style(index, len(views)))
            axes.set(xlabel=units.label("$x$, centred on the peak", 1), ylabel=LABELS[name])
            axes.margins(x=0)
        if model.delta == 0:
            points = np.linspace(0, view.box.up.length, 41)
            exact = grid[0, 0].plot(
                points * units.length, model.stitched_exponential(points), "k.", markersize=4
            )
            grid[0, 0].legend(exact, [r"exact, $\delta$ = 0"], loc="upper left")
    case_legend(figure, [view.case.name for view in views], "at the last snapshot")
    return figure
