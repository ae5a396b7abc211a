"""The model's own functions, and its linear stability (the paper's Figs. 3, 4 and 8)."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from plankton_hpc.arrays import Array, Group, is_scale
from plankton_hpc.dimensions import AS_STORED, PER_LENGTH, PER_TIME, OutputUnits
from plankton_hpc.figures.style import PALETTE, case_legend, line_style, panels, panels_for
from plankton_hpc.figures.sweeps import axis_label
from plankton_hpc.figures.text import wrapped
from plankton_hpc.job.members import Case
from plankton_hpc.storage.stability import StoredAnalysis


def deposition(cases: list[Case]) -> Figure:
    """f(c), once for each different function."""
    distinct = list({case.paper.deposition: case for case in reversed(cases)}.values())[::-1]
    figure, grid = panels(1, 1, 5, 3.4)
    axes = grid[0, 0]
    scales = [max(case.paper.c_bar, getattr(case.paper.deposition, "c0", 0)) for case in cases]
    c = np.linspace(0, 2.5 * max(scales), 500)
    for index, case in enumerate(distinct):
        function, style = case.paper.deposition, line_style(index, len(distinct))
        axes.plot(c, function.rate(c), **style)
        if function.kind == "table":
            axes.plot(*np.transpose(function.points), "o", color=style["color"], markersize=3)
    for c_bar in {case.paper.c_bar for case in cases}:
        axes.axvline(c_bar, color="grey", linewidth=0.6)
        axes.text(c_bar, 1.01, r"$\bar{c}$", transform=axes.get_xaxis_transform(), ha="center")
    axes.set(xlabel="chemical $c$", ylabel="deposition $f(c)$", xlim=(0, c[-1]), ylim=(0, None))
    if len(distinct) > 1:
        case_legend(figure, [case.name for case in distinct])
    return figure


def dispersion(
    analyses: dict[str, StoredAnalysis], units_by_case: dict[str, OutputUnits]
) -> Figure:
    """With the frequency beside it, if any wave that grows also oscillates."""
    oscillates = any(_growing_frequency(each.groups["curve"]).any() for each in analyses.values())
    figure, grid = panels(1, 1 + oscillates, 5.4 - oscillates, 4)
    axes = grid[0, 0]
    axes.axhline(0, color="grey", linewidth=0.6)
    names = []
    for index, (name, (k_u, groups, *_)) in enumerate(analyses.items()):
        units, curve = units_by_case[name], groups["curve"]
        k, rates = (
            units.converted(curve[key].values, curve[key].dimension) for key in ("k", "growth_rate")
        )
        k_u *= units.factor(PER_LENGTH)
        style, is_bounded = line_style(index, len(analyses)), np.isfinite(rates).all()
        names.append(name if is_bounded else f"{name} (unbounded)")
        if is_bounded:
            axes.plot(k, rates, **style)
        if oscillates:
            frequency = units.converted(_growing_frequency(curve), PER_TIME)
            grid[0, 1].plot(k, np.where(rates > 0, frequency, np.nan), **style)
            grid[0, 1].set_ylabel(units.label("angular frequency of growing waves", PER_TIME))
        if 0 < k_u <= k[-1]:
            axes.plot(k_u, np.interp(k_u, k, rates), "o", color=style["color"], markersize=4)
    axes.set_ylabel(units.label("growth rate $R(k)$", PER_TIME))
    axes.margins(x=0)
    for each in grid[0]:
        each.set(xlabel=units.label("wave number $k$", PER_LENGTH), xlim=(0, axes.get_xlim()[1]))
    case_legend(figure, names, "dots mark $k_u$")
    return figure


def _growing_frequency(curve: Group) -> Array:
    rates = curve["growth_rate"].values
    return np.where(rates > 0, curve["frequency"].values if "frequency" in curve else 0, 0)


_BORDERS = {
    "unstable": ("the box is unstable", {"color": "black", "linestyle": "-"}),
    "unstable_paper": ("$k_u$ fits in the box", {"color": PALETTE[1], "linestyle": "--"}),
}


def stability_maps(maps: dict[str, Group], case: Case) -> Figure:
    """The growth rate where the box is unstable, and the border of each verdict.

    The `case` gives the units.
    """
    units = case.units if case.is_equations else AS_STORED
    maps = {
        name: {n: x.with_values(units.converted(x.values, x.dimension)) for n, x in group.items()}
        for name, group in maps.items()
    }
    figure, grid = panels_for(len(maps), 4.2, 4.1)
    rates = np.concatenate([group["growth_rate"].values.ravel() for group in maps.values()])
    limits = PowerNorm(0.5, 0, rates[np.isfinite(rates)].max(initial=1e-12))
    for axes, (name, group) in zip(grid, maps.items(), strict=True):
        image = _draw_map(axes, group, limits, units)
        axes.set_title(wrapped(name, 3.4))
    unit = r" / $\lambda_0$" * bool(case.settings.physical)  # A map may vary the unit of time.
    label = units.label(f"growth rate $R(k_u)${unit}", PER_TIME) + "; grey: stable"
    label += "\nhatched: no uniform steady state" * bool(np.isnan(rates).any())
    figure.colorbar(image, ax=figure.axes, label=label)
    labels, styles = zip(*_BORDERS.values(), strict=True)
    handles = [Line2D([], [], **style) for style in styles]
    figure.legend(handles, labels, loc="outside lower center", ncols=2, title="border of")
    return figure


def _draw_map(axes: Any, group: Group, limits: Normalize, units: OutputUnits) -> Any:
    across, up = group["unstable"].axes
    order = {
        name: np.argsort(variable.values)
        for name, variable in group.items()
        if is_scale(name, variable)
    }
    x, y = (group[name].values[order[name]] for name in (across, up))
    fields = {
        name: group[name].values[np.ix_(order[across], order[up])].T
        for name in ("growth_rate", *_BORDERS)
    }
    rates = np.ma.masked_where(~fields["unstable"], np.clip(fields["growth_rate"], 0, limits.vmax))
    colours = colormaps["Blues"].with_extremes(bad="0.8")
    image = axes.pcolormesh(x, y, rates, norm=limits, cmap=colours, rasterized=True)
    if (is_absent := np.isnan(fields["growth_rate"])).any():
        absent = np.ma.masked_where(~is_absent, is_absent)
        axes.pcolor(
            x, y, absent, cmap=ListedColormap(["white"]), hatch="///", edgecolor="0.5", lw=0
        )
    for name, (_, style) in _BORDERS.items():
        if fields[name].any() and not fields[name].all():
            axes.contour(
                x, y, fields[name], [0.5], colors=style["color"], linestyles=style["linestyle"]
            )
    labels = (units.label(axis_label(name), group[name].dimension) for name in (across, up))
    axes.set(**dict(zip(("xlabel", "ylabel"), labels, strict=True)))
    axes.set(xscale=_scale_for(x), yscale=_scale_for(y), xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    return image


def _scale_for(values: Any) -> str:
    is_geometric = values[0] > 0 and len(values) > 2 and np.ptp(np.diff(np.log(values))) < 1e-6
    return "log" if is_geometric else "linear"
