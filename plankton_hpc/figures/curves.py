"""Means over replicas, against time and distance (the paper's Figs. 6d, 11 and 12)."""

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter

from plankton_hpc.figures.style import band, case_legend, line_style, panels, spread_over
from plankton_hpc.figures.views import View, averaging_note

MEASURE_LABELS = {
    "total_chemical": "total chemical $C$",
    "chemical_range": r"$\max\,c - \min\,c$",
    "g_near": "$g(r < 0.2)$",
    "aggregate_size": "first $r$ with $g(r) = 1$",
    "coarsening_length": "coarsening length",
    "aggregate_count": "number of aggregates",
    "aggregate_mean_size": "mean size of an aggregate",
}


def styled(views: list[View]) -> list[tuple[View, dict[str, Any]]]:
    return [(view, line_style(index, len(views))) for index, view in enumerate(views)]


def with_legend(figure: Figure, views: list[View], note: str | None = None) -> Figure:
    case_legend(figure, [view.case.name for view in views], note or averaging_note(views))
    return figure


def show_flat_as_flat(axes: Any) -> None:
    """Keep round-off from filling the panel."""
    low, high = axes.get_ylim()
    if high - low < 1e-6 * abs(high):
        axes.set_ylim(high - 0.05 * abs(high), high + 0.05 * abs(high))


def metrics(views: list[View]) -> Figure:
    """C(t) and the range of c; under them in 2D, g(r) at several times."""
    figure = Figure(figsize=(10.5, 6.4 if views[0].is_planar else 3.9), layout="constrained")
    rows = figure.subfigures(2 if views[0].is_planar else 1, 1, squeeze=False)[:, 0]
    for axes, name in zip(
        rows[0].subplots(1, 2), ("total_chemical", "chemical_range"), strict=True
    ):
        for view, style in styled(views):
            band(axes, view.means["series"], "time", name, **style)
        axes.set(xlabel="$t$", ylabel=MEASURE_LABELS[name])
        axes.margins(x=0)
        show_flat_as_flat(axes)
    if views[0].is_planar:
        _draw_rdfs(rows[1], views)
    return with_legend(figure, views)


def _draw_rdfs(figure: Any, views: list[View]) -> None:
    every = sorted({time for view in views for time in view.times})
    every = every[1:] if every[0] == 0 and every[1:] else every  # A lattice's spikes hide the rest.
    times = [every[index] for index in spread_over(len(every), 6)]
    row = figure.subplots(1, len(times), sharey=True, squeeze=False)[0]
    for axes, time in zip(row, times, strict=True):
        axes.axhline(1, color="grey", linewidth=0.6)
        for view, style in styled(views):
            for index in np.flatnonzero(view.times == time):
                band(axes, view.means["rdf"], "r", "g", index, **style)
        axes.set(xlabel="$r$", title=f"$t$ = {time:g}", xlim=(0, None))
    row[0].set_ylabel("$g(r)$")


def gradient(views: list[View]) -> Figure:
    """|grad c| against density, with its spread over the box."""
    figure, grid = panels(1, 1, 6, 4)
    axes = grid[0, 0]
    for view, style in styled(views):
        group, model = view.means["gradient"], view.case.model
        # The curve would jump wherever a replica drops out of the mean.
        common = group["reached"].values[-1] == 1
        density = group["relative_density"].values[common] * model.rho_bar
        mean, spread = group["mean"].values[-1, common], group["spread"].values[-1, common]
        axes.plot(density, mean, marker=".", **style)
        axes.fill_between(
            density,
            np.maximum(mean - spread, 0),
            mean + spread,
            color=style["color"],
            alpha=0.12,
            linewidth=0,
        )
    top = axes.get_ylim()[1]
    # Where the gradient is as small as delta the response is no longer saturated.
    for delta in {view.case.model.delta for view in views}:
        if 0.005 * top < delta < top:
            axes.axhline(delta, color="grey", linestyle="--", linewidth=0.8)
            label = rf"$\delta$ = {delta:g}"
            axes.text(
                1.01, delta, label, transform=axes.get_yaxis_transform(), va="center", color="grey"
            )
    axes.set(xlabel=r"density $\rho$", ylabel=r"$|\nabla c|$", ylim=(0, top))
    return with_legend(figure, views, "last snapshot: mean ± standard deviation over the box")


def structure(views: list[View]) -> Figure:
    """The structure factor, coarsening, and the aggregates."""
    figure, grid = panels(2, 3, 3.4, 2.9)
    factor, length, crossing, count, size, ranked = grid.ravel()
    for view, style in styled(views):
        means, dots = view.means, style | {"marker": "." if len(view.times) < 40 else ""}
        band(factor, means["structure"], "k", "factor", -1, **style)
        band(length, means["structure"], "time", "coarsening_length", **dots)
        band(count, means["aggregates"], "time", "count", **dots)
        band(size, means["aggregates"], "time", "mean_size", **dots)
        band(ranked, means["aggregates"], "rank", "size", -1, **style | {"marker": "."})
        if view.is_planar:
            band(crossing, means["rdf"], "time", "aggregate_size", **dots)
    factor.set(xlabel="$k$", ylabel="structure factor $S(k)$", xscale="log", title="last snapshot")
    factor.xaxis.set_minor_formatter(NullFormatter())
    if any(np.any(view.means["structure"]["factor"].values[-1] > 0) for view in views):
        factor.set_yscale("log")
    unit = "area" if views[0].is_planar else "width"
    length.set(xlabel="$t$", ylabel=MEASURE_LABELS["coarsening_length"])
    crossing.set(xlabel="$t$", ylabel=MEASURE_LABELS["aggregate_size"], visible=views[0].is_planar)
    count.set(xlabel="$t$", ylabel=MEASURE_LABELS["aggregate_count"], ylim=(0, None))
    size.set(xlabel="$t$", ylabel=f"mean {unit} of an aggregate")
    most = max(view.means["aggregates"]["count"].values[-1] for view in views)
    ranked.set(xlabel="aggregate, from the largest (0)", ylabel=unit, title="last snapshot")
    ranked.set_xlim(-0.3, min(math.ceil(most) + 2, 63))
    ranked.xaxis.set_major_locator(MaxNLocator(integer=True))
    return with_legend(figure, views)
