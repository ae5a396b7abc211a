"""Tracks, their mean squared displacement, and particle snapshots."""

from matplotlib.figure import Figure

from plankton_hpc.figures.curves import styled, with_legend
from plankton_hpc.figures.style import PALETTE, band, literal, panels
from plankton_hpc.figures.views import View, averaging_note

_TRACKS_SHOWN = 5
_POINTS_SHOWN = 20_000


def tracks(views: list[View]) -> Figure:
    figure, grid = panels(1, 2, 4.3, 4)
    paths, squares = grid[0]
    for view, style in styled(views):
        displacement = view.example.read(["tracks"])["tracks"]["displacement"].values
        x, y = displacement[:, :_TRACKS_SHOWN].transpose(2, 0, 1)
        paths.plot(x, y, linewidth=0.8, color=style["color"])
        group = view.means["tracks"]
        band(squares, group, "time", "msd", slice(None), **style)
        time = group["time"].values
        free = squares.plot(
            time, view.case.model.free_msd(time), color="grey", linewidth=0.8, zorder=0
        )
    paths.set(xlabel="$x - x(0)$", ylabel="$y - y(0)$", title="a few tracks of each case")
    paths.set_aspect("equal", adjustable="datalim")
    squares.set(xlabel="$t$", ylabel="mean squared displacement", title=averaging_note(views))
    squares.legend(free, ["theory without chemotaxis"])
    return with_legend(figure, views, " ")


def positions(views: list[View]) -> Figure:
    columns = max(len(view.shown(4)) for view in views)
    figure, grid = panels(len(views), columns, 2.9, 3)
    for view, row in zip(views, grid, strict=True):
        box = (0, view.case.model.length)
        for axes, index in zip(row, view.shown(4), strict=False):
            points = view.frame("particles", index)["position"].values
            x, y = points[:: max(1, len(points) // _POINTS_SHOWN)].T
            axes.plot(x, y, ".", color=PALETTE[0], markersize=1, markeredgewidth=0)
            title = f"{literal(view.case.name)}\n$t$ = {view.times[index]:g}"
            axes.set(xlim=box, ylim=box, aspect="equal", xlabel="$x$", ylabel="$y$", title=title)
        for axes in row[len(view.shown(4)) :]:
            axes.set_axis_off()
    return figure
