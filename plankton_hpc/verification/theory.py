"""Linear stability: known values, Propositions 1 and 2, and two methods against each other."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.optimize import bisect, brentq

from plankton_hpc.analysis.dispersion import by_closed_form, by_cubic, by_matrix
from plankton_hpc.analysis.stability import verdict
from plankton_hpc.verification import parameters as paper
from plankton_hpc.verification.check import (
    Check,
    above,
    below,
    near,
    to_four_decimals,
    to_three_decimals,
)
from plankton_hpc.verification.parameters import Tree, case_of
from plankton_hpc.verification.pool import Pool

# The model, k_u and R(k_u).
_PEAKS = {
    "Fig. 6 f1": (paper.FIG_6, 8.155, 8.075),
    "Fig. 6 f2": (paper.FIG_6 | {"deposition": paper.FIG_6_FUNCTIONS["f2"]}, 8.159, 7.362),
    "Fig. 6 f3": (paper.FIG_6 | {"deposition": paper.FIG_6_FUNCTIONS["f3"]}, 8.153, 8.115),
    "Fig. 10 f1": (paper.FIG_10, 6.107, 3.028),
    "Fig. 10 f2": (paper.FIG_10 | {"deposition": paper.FIG_10_FUNCTIONS["f2"]}, 6.074, 2.917),
    "Fig. 10 f3": (paper.FIG_10 | {"deposition": paper.FIG_10_FUNCTIONS["f3"]}, 6.058, 2.866),
    "Fig. 4a d1=0.4": (paper.FIG_4 | {"d1": 0.4}, 1.790, 0.333),
    "Fig. 4a d1=2": (paper.FIG_4 | {"d1": 2}, 0.832, 0.097),
    "Fig. 8a d1=0.4": (paper.FIG_8 | {"d1": 0.4}, 1.734, 0.817),
    "Fig. 8a d1=2": (paper.FIG_8 | {"d1": 2}, 0.804, 0.376),
}
# The model, and the d2 at which the paper's verdict changes.
_BORDERS = {
    "Fig. 4c d1=1": (paper.FIG_4, 0.812),
    "Fig. 4d d1=0.4": (paper.FIG_4 | {"d1": 0.4, "delta": 0.012}, 0.892),
    "Fig. 8e d1=1": (paper.FIG_8, 0.301),
    "Fig. 8f d1=0.3": (paper.FIG_8 | {"d1": 0.3, "delta": 0.004}, 0.760),
}
# Fig. 10's f1 by dimension and rotational diffusion: k_u and R(k_u).
_WITH_ROTATIONAL_DIFFUSION = {
    (2, 0.0): (6.1067, 3.0282),
    (2, 0.2): (6.1378, 3.0122),
    (3, 0.0): (5.9671, 2.4296),
    (3, 0.2): (6.0353, 2.3908),
}
_SPACE: Tree = paper.FIG_10 | {"dimension": 3}
# The turning kernel, and R(5) in 3D.
_TURNING = {
    "uniform": ("uniform", 2.3730),
    "band (1, 0.75)": (paper.BAND, 0.9518),
    "reverse": ("reverse", 3.8465),
}


def stability(pool: Pool) -> Iterator[Check]:
    for name, (model, k_u, growth) in _PEAKS.items():
        result = verdict(case_of(model))
        yield to_three_decimals(f"{name}: k_u", k_u, result.k_u)
        yield to_three_decimals(f"{name}: R(k_u)", growth, result.growth_rate)
    for name, (model, d2) in _BORDERS.items():
        yield to_three_decimals(f"{name}: border d2", d2, _border(model))
    rate = by_cubic(case_of(paper.FIG_4 | {"d1": 2}).paper, np.array([2 * math.pi / 6]))[0]
    yield to_three_decimals("Fig. 4a d1=2: R of the box's longest wave", 0.074, rate)
    yield from _propositions()
    for dimension in (2, 3):
        name = f"{dimension}D matrix against closed form: largest gap"
        yield near(name, 0, _matrix_gap(dimension), 1e-8)
    yield from _beyond_the_paper()


def _beyond_the_paper() -> Iterator[Check]:
    for (dimension, rotational_diffusion), (k_u, growth) in _WITH_ROTATIONAL_DIFFUSION.items():
        changes = {"dimension": dimension, "rotational_diffusion": rotational_diffusion}
        result, name = (
            verdict(case_of(paper.FIG_10 | changes)),
            f"{dimension}D, Dr={rotational_diffusion:g}",
        )
        yield to_four_decimals(f"{name}: k_u", k_u, result.k_u)
        yield to_four_decimals(f"{name}: R(k_u)", growth, result.growth_rate)
    for name, (kernel, expected) in _TURNING.items():
        rate = by_matrix(case_of(_SPACE | {"turning": kernel}).paper, np.array([5.0]), 100)[0]
        yield to_four_decimals(f"3D {name}: R at k = 5", expected, rate)
    # The verdict must turn where the matrix has the longest wave neither grow nor fade.
    model = case_of(_SPACE).paper
    neutral = brentq(lambda k: by_matrix(model, np.array([k]), 40)[0], 6, 14)
    for name, walls, waves in (("periodic", [], 1), ("closed", ["z"], 0.5)):
        expected = 2 * math.pi * waves / neutral
        yield near(f"3D, {name}: least unstable height", expected, _least_height(walls), 1e-5)


def _least_height(walls: list[str]) -> float:
    def sense(height: float) -> float:
        box = {"length": [0.1, 0.1, height], "walls": walls}
        return 1 if verdict(case_of(_SPACE | box)).unstable else -1

    return float(bisect(sense, 0.1, 1, xtol=1e-6))


def _border(model: Tree) -> float:
    def excess(d2: float) -> float:
        return verdict(case_of(model | {"d2": d2})).k_u - 2 * math.pi / model["length"]

    return float(brentq(excess, 0.05, 2, xtol=1e-6))


def _propositions() -> Iterator[Check]:
    model = case_of(paper.FIG_4).paper
    yield near("Proposition 1: R(k) at k = 1000", -0.5, by_cubic(model, np.array([1e3]))[0], 1e-4)
    # Long waves grow exactly when chi > -d3, and chi = c_bar d2 / delta.
    critical, long_waves = -model.c_bar * model.d2 / model.d3, np.geomspace(1e-2, 10, 200)
    for sense, factor, test in ((">", 0.98, above), ("<", 1.02, below)):
        rates = by_cubic(case_of(paper.FIG_4 | {"delta": factor * critical}).paper, long_waves)
        yield test(f"Proposition 2: largest R for d3 just {sense} -chi", 0, rates.max())


def _matrix_gap(dimension: int) -> float:
    """Over weak and strong chemotaxis, and both signs of d3."""
    rising = {"deposition": paper.switch(0.05, 0.03, "linear_switch"), "d2": 3}
    steep = {"deposition": {"kind": "table", "points": [[0.01, 0.001], [0.014, 0.01]]}}
    gaps = []
    for changes in ({}, {"delta": 0.1}, {"d1": 0.1, "delta": 0.02}, rising, steep):
        model = case_of(paper.FIG_8 | changes | {"dimension": dimension}).paper
        k = np.linspace(0.05, 3, 20)
        exact, truncated = by_closed_form(model, k), by_matrix(model, k, 150)
        # Near -1/2 the truncation itself converges slowly.
        gaps.append(np.abs(exact - truncated)[exact > -0.3].max())
    return float(max(gaps))
