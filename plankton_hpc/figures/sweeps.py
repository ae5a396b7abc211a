"""The last snapshot's measures against a swept parameter."""

from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from plankton_hpc.figures.curves import MEASURE_LABELS, show_flat_as_flat
from plankton_hpc.figures.style import case_legend, line_style, literal, panels
from plankton_hpc.figures.views import View, averaging_note
from plankton_hpc.storage.summary import MEASURES

_MOST_IN_LEGEND = 12
_SYMBOLS = {
    "model.d1": "diffusion $d_1$",
    "model.d2": "decay $d_2$",
    "model.delta": r"$\delta$",
    "model.c_bar": r"$\bar{c}$",
}
_SHOWN = (
    "total_chemical",
    "chemical_range",
    "coarsening_length",
    "aggregate_count",
    "aggregate_mean_size",
    "aggregate_size",
)


def _lines(views: list[View], key: str) -> dict[str, list[View]]:
    """The cases that differ in `key` alone, by what they share."""
    lines = defaultdict(list)
    for view in views:
        others = [f"{name}={value}" for name, value in view.case.swept.items() if name != key]
        lines[", ".join([view.case.family, *others])].append(view)
    return lines


def against(views: list[View], key: str) -> Figure:
    figure, grid = panels(2, 3, 3.4, 2.8)
    lines = _lines(views, key)
    for axes, column in zip(grid.ravel(), _SHOWN, strict=True):
        group, name = MEASURES[column]
        axes.set(
            xlabel=axis_label(key), ylabel=MEASURE_LABELS[column], visible=group in views[0].means
        )
        for index, line in enumerate(lines.values() if axes.get_visible() else ()):
            x, mean, error = zip(
                *sorted(_point(view, key, group, name) for view in line), strict=True
            )
            axes.errorbar(
                x, mean, error, marker="o", markersize=4, capsize=2, **line_style(index, len(lines))
            )
        if _spans_decades([view.case.swept[key] for view in views]):
            axes.set_xscale("log")
        show_flat_as_flat(axes)
    figure.suptitle(f"last snapshot; {averaging_note(views)}")
    if 1 < len(lines) <= _MOST_IN_LEGEND:
        case_legend(figure, list(lines))
    return figure


def axis_label(key: str) -> str:
    return _SYMBOLS.get(key, literal(key)) + (" (SI units)" if key.startswith("physical.") else "")


def _point(view: View, key: str, group: str, name: str) -> tuple[Any, float, float]:
    variables = view.means[group]
    return view.case.swept[key], variables[name].values[-1], variables[f"{name}_sem"].values[-1]


def _spans_decades(values: list[Any]) -> bool:
    numbers = np.array([value for value in values if isinstance(value, int | float)], dtype=float)
    return bool(len(numbers) and 0 < 30 * numbers.min() <= numbers.max())
