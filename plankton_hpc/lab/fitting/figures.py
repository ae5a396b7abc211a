"""The figures of a fit."""

from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from scipy.ndimage import gaussian_filter

from plankton_hpc.arrays import Floats
from plankton_hpc.dimensions import PER_LENGTH
from plankton_hpc.figures.saving import save
from plankton_hpc.figures.style import PALETTE, SETTINGS, literal, panels, panels_for, spread_over
from plankton_hpc.figures.text import wrapped
from plankton_hpc.job.design import Span
from plankton_hpc.lab.fitting.result import FitResult
from plankton_hpc.lab.fitting.summary import SpectrumSummary
from plankton_hpc.lab.fitting.tabulated import TableComparison
from plankton_hpc.lab.measuring.figures import shown_units, time_title
from plankton_hpc.storage.measured import Measured

_BINS, _MOST_CURVES = 40, 12
_EDGES = np.linspace(0, 1, _BINS + 1)
_BLUE, _RED = PALETTE[:2]


def draw(folder: Path, result: FitResult, summary: SpectrumSummary | TableComparison) -> None:
    with matplotlib.rc_context(SETTINGS):
        save(_posterior(result), folder / "posterior.png")
        if isinstance(summary, TableComparison):
            save(_comparison(result, summary), folder / "comparison.png")
        else:
            save(_spectra(result, summary, summary.measured), folder / "spectra.png")
        save(_cross_validation(result), folder / "rehearsal.png")


def _plain_ticks(axis: Any, low: float, high: float) -> None:
    """For a log axis, which may span less than a decade."""
    steps = (1,) if high / low > 100 else (1, 3) if high / low > 8 else (1, 1.5, 2, 3, 5, 7)
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def _labelled(name: str, unit: str) -> str:
    return literal(f"{name} ({unit})" if unit else name)


def _span_axis(axes: Any, name: str, label: str, span: Span) -> None:
    label = _labelled(label, span.unit)
    scale = "log" if span.log else "linear"
    axes.set(**{f"{name}scale": scale, f"{name}lim": span.ends, f"{name}label": label})
    if span.log:
        _plain_ticks(getattr(axes, f"{name}axis"), *span.ends)


def _density(result: FitResult, *keys: int) -> Floats:
    """The marginal posterior over the prior, on an even grid."""
    shares, weights = result.posterior.shares[:, keys], result.posterior.weights
    counts = np.histogramdd(shares, [_EDGES] * len(keys), weights=weights, density=True)[0]
    return np.asarray(gaussian_filter(counts, 0.6 * len(keys)))


def _posterior(result: FitResult) -> Figure:
    keys, posterior = list(result.section.keys.items()), result.posterior
    figure, grid = panels(len(keys), len(keys), 3.0 if keys[1:] else 5.0, 2.7)
    best, (low, _, high) = posterior.best(), posterior.quantiles()
    for (row, column), axes in np.ndenumerate(grid):
        (key, span), (other_key, other) = keys[column], keys[row]
        if column == row:
            axes.stairs(_density(result, row), span.at(_EDGES), fill=True, color=_BLUE, alpha=0.7)
            axes.axvspan(span.at(low[row]), span.at(high[row]), color="grey", alpha=0.15, zorder=0)
            axes.axhline(1, color="grey", linestyle=":")
            axes.axvline(span.at(best[row]), color=_RED)
            ends = f"{span.at(low[row]):.3g} to {span.at(high[row]):.3g}"
            axes.set(title=f"{span.at(best[row]):.3g} ({ends})", ylabel="posterior / prior")
        elif column < row:
            density = _density(result, row, column)
            axes.pcolormesh(span.at(_EDGES), other.at(_EDGES), density, cmap="Blues", vmin=0)
            axes.plot(span.at(best[column]), other.at(best[row]), "+", color=_RED, markersize=10)
            _span_axis(axes, "y", other_key, other)
        _span_axis(axes, "x", key, span)
        axes.set_visible(column <= row)
    warning = "" if result.looks_like_a_run else "\nThe data look like no run: do not trust this"
    figure.suptitle(f"Best value, and 90% interval{warning}")
    return figure


def _spectra(result: FitResult, summary: SpectrumSummary, measured: Measured) -> Figure:
    count, units, prediction = len(summary.times), shown_units(measured), result.prediction
    rows = 1 if count <= 4 else 2
    figure, grid = panels(rows, max(2, -(-count // rows)), 2.6, 2.5, sharey=True)
    k = summary.k / units.length
    for axes, time, observed, mean, spread in zip(
        grid.flat,
        summary.times,
        result.observed,
        prediction.expected,
        prediction.spread,
        strict=False,
    ):
        lower, upper = np.exp(mean - 2 * spread), np.exp(mean + 2 * spread)
        axes.fill_between(k, lower, upper, color=_BLUE, alpha=0.2, linewidth=0)
        axes.loglog(k, np.exp(mean), color=_BLUE, label="runs at the fit, ± 2 s.d. of one run")
        axes.loglog(k, np.exp(observed), "o", color="black", markersize=3.5, label="measured")
        axes.set(title=time_title(measured, time), xlabel=units.label("$k$", PER_LENGTH))
        _plain_ticks(axes.xaxis, k[0], k[-1])
    for axes in grid.flat[count:]:
        axes.set_visible(False)
    for axes in grid[:, 0]:
        axes.set_ylabel("$S(k)$")
    return _with_misfit(figure, result)


def _comparison(result: FitResult, summary: TableComparison) -> Figure:
    table, errors = summary.table, summary.errors
    curves = [summary.curves[index] for index in spread_over(len(summary.curves), _MOST_CURVES)]
    figure, grid = panels_for(len(curves), 3.4 if curves[1:] else 5.0, 2.8)
    fitted, spread = (each[0] * errors for each in result.prediction[1:])
    for axes, rows in zip(grid, curves, strict=True):
        first = table.rows[rows[0]]
        is_series = np.isnan(first.place)
        along = np.array([row.time if is_series else row.place for row in table.rows])
        rows = sorted(rows, key=along.__getitem__)
        values = [table.rows[row].value for row in rows]
        axes.errorbar(along[rows], values, errors[rows], fmt="ko", markersize=3, label="measured")
        style = {"fmt": "_-", "color": _BLUE, "label": "runs at the fit, ± 2 s.d. of one run"}
        axes.errorbar(along[rows], fitted[rows], 2 * spread[rows], zorder=3, **style)
        name, unit = (
            ("time", table.time_unit) if is_series else (table.axis or "place", table.place_unit)
        )
        when = f", t = {first.time:g} {table.time_unit.text}" * (not is_series)
        axes.set(xlabel=_labelled(name, unit.text), title=wrapped(summary.cases[rows[0]] + when, 3))
        axes.set_ylabel(
            wrapped(first.quantity + f" ({first.unit.text})" * bool(first.unit.text), 2.4)
        )
    return _with_misfit(figure, result)


def _with_misfit(figure: Figure, result: FitResult) -> Figure:
    title = f"misfit {result.prediction.misfit:.3g}; runs stay under {result.misfit_limit:.3g}"
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside lower center", ncols=2, title=title)
    return figure


def _cross_validation(result: FitResult) -> Figure:
    keys, cross_validation = result.section.keys, result.cross_validation
    figure, grid = panels(1, len(keys), 3.4 if len(keys) > 1 else 5.0, 3.1)
    for index, (axes, (key, span)) in enumerate(zip(grid[0], keys.items(), strict=True)):
        truth = span.at(cross_validation.truth[:, index])
        low, median, high = span.at(cross_validation.quantiles[:, :, index].T)
        colours = np.where((low <= truth) & (truth <= high), _BLUE, _RED)
        axes.vlines(truth, low, high, colors=colours, alpha=0.3, linewidth=0.8)
        axes.scatter(truth, median, s=6, c=colours)
        axes.plot(span.ends, span.ends, color="black", linewidth=0.8)
        axes.set_title(f"{cross_validation.coverage[index]:.0%} of intervals hold the truth")
        _span_axis(axes, "x", key, span)
        _span_axis(axes, "y", "fitted", span)
    figure.suptitle("Trial runs, each fitted as if it were the data")
    return figure
