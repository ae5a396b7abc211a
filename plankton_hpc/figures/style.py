"""What all figures share."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from plankton_hpc.arrays import Array, Group

# Okabe and Ito's palette and these colour maps stay distinct with any common colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
COLOUR_MAPS = {"density": "viridis", "chemical": "magma"}
LABELS = {"density": r"density $\rho$", "chemical": "chemical $c$"}
_DASHES = ("-", "--", "-.", ":")

SETTINGS: Any = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-4, 5),
    "legend.frameon": False,
    "savefig.dpi": 150,
    "text.usetex": False,
}


def literal(text: str) -> str:
    """Users' text, which Matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def line_style(index: int, count: int) -> dict[str, Any]:
    if count <= len(PALETTE):
        return {"color": PALETTE[index], "linestyle": _DASHES[index % len(_DASHES)]}
    return {"color": colormaps["viridis"](0.9 * index / (count - 1)), "linestyle": "-"}


def panels(
    rows: int, columns: int, width: float, height: float, **sharing: Any
) -> tuple[Figure, Array]:
    """A figure with a 2D array of axes, each about `width` by `height` inches."""
    figure = Figure(figsize=(columns * width + 1, rows * height + 0.7), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def case_legend(figure: Figure, names: Sequence[str], title: str | None = None) -> None:
    handles = [Line2D([], [], **line_style(index, len(names))) for index in range(len(names))]
    per_row = max(1, int(figure.get_figwidth() / (0.8 + 0.085 * max(map(len, names)))))
    columns = math.ceil(len(names) / math.ceil(len(names) / per_row))
    # Matplotlib fills columns, and people read rows.
    order = sorted(range(len(names)), key=lambda index: index % columns)
    entries = [handles[index] for index in order], [literal(names[index]) for index in order]
    figure.legend(*entries, loc="outside lower center", ncols=columns, title=title)


def band(axes: Any, group: Group, x: str, y: str, at: Any = ..., **style: Any) -> None:
    """The mean of `y` against `x`, shaded one standard error each way."""
    along, mean, error = group[x].values, group[y].values[at], group[f"{y}_sem"].values[at]
    axes.plot(along, mean, **style)
    axes.fill_between(
        along, mean - error, mean + error, color=style["color"], alpha=0.2, linewidth=0
    )


def spread_over(count: int, most: int) -> list[int]:
    """Up to `most` indices, evenly from the first to the last."""
    return sorted({round(index) for index in np.linspace(0, count - 1, min(count, most))})
