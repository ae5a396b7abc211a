"""A chemical's diffusion over a step, by each solver. Every one is stable for any diffusivity.

`local` and `fft` apply the exact exponential of the five-point Laplacian, and `spectral` that of
the exact Laplacian. `sparse` takes a Crank-Nicolson step, weighted toward the implicit side just as
far as keeps the chemical positive.
"""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.formulas.system import ChemicalRules
from plankton_hpc.job.members import Case
from plankton_hpc.job.slabs import diffusion_step, diffusion_time
from plankton_hpc.model.box import Axis, Box
from plankton_hpc.simulation.equations.smoothing import lattice_taps
from plankton_hpc.simulation.separable import fixed_filter
from plankton_hpc.simulation.subdomain import Subdomain

Walls = Mapping[str, tuple[float | None, float | None]]
# By whether the low and the high wall hold a value: the transform, its type, and the first mode.
_TRANSFORMS = {
    (False, False): ("dct", 2, 0.0),
    (False, True): ("dct", 4, 0.5),
    (True, False): ("dst", 4, 0.5),
    (True, True): ("dst", 2, 1.0),
}


class LocalDiffusion:
    """By short filters, on any number of ranks. No wall may hold a value."""

    def __init__(
        self, case: Case, rules: ChemicalRules, subdomain: Subdomain, spare: Floats
    ) -> None:
        taps = [lattice_taps(diffusion_time(case, rules, axis)) for axis in subdomain.box.axes]
        self._subdomain, self._spare = subdomain, spare
        self._filter = fixed_filter(subdomain, spare, subdomain.stored, taps)

    def apply(self, values: Floats, grid: Floats) -> float:
        """Write the diffused `values` to the padded `grid`. Returns what came through the walls."""
        self._subdomain.nodes(self._spare)[:] = values
        self._subdomain.complete(self._spare)
        self._filter(grid)
        self._subdomain.fill_halo(grid)
        return 0.0


class GlobalDiffusion:
    """On one rank. The chemical relaxes toward the steady state that its held walls set."""

    def __init__(self, case: Case, rules: ChemicalRules, subdomain: Subdomain) -> None:
        self._subdomain, box, walls = subdomain, subdomain.box, rules.walls
        spreading, modes = rules.diffusivity * diffusion_step(case), _WallModes(box, walls)
        if case.numerics.solver == "sparse":
            self._relax = _sparse_step(box, walls, spreading)
        else:
            kept = np.exp(-spreading * modes.squares(is_exact=case.numerics.solver == "spectral"))
            self._relax = functools.partial(modes.multiply, kept)
        self._steady: Floats | None = None
        if walls:
            self._steady = modes.multiply(1 / modes.squares(False), _wall_sources(box, walls))
            # The step is symmetric, so this is the share of each node's excess that leaves.
            self._leaving = 1 - self._relax(np.ones(box.shape))

    def apply(self, values: Floats, grid: Floats) -> float:
        entered = 0.0
        if self._steady is None:
            self._subdomain.nodes(grid)[:] = self._relax(values)
        else:
            excess = values - self._steady
            self._subdomain.nodes(grid)[:] = self._steady + self._relax(excess)
            entered = -float((self._leaving * excess).sum())
        self._subdomain.complete(grid)
        return entered


def _held(walls: Walls, axis: Axis) -> tuple[bool, bool]:
    low, high = walls.get(axis.name, (None, None))
    return low is not None, high is not None


def _wall_sources(box: Box, walls: Walls) -> Floats:
    """What the held values add to the five-point Laplacian. A wall is half a spacing out."""
    sources = np.zeros(box.shape)
    for along, axis in enumerate(reversed(box.axes)):
        for end, value in zip((0, -1), walls.get(axis.name, ()), strict=False):
            np.moveaxis(sources, along, 0)[end] += 2 * (value or 0) / axis.spacing**2
    return sources


class _WallModes:
    """The Laplacian's eigenvectors: waves along periodic axes, and sines or cosines at walls."""

    def __init__(self, box: Box, walls: Walls) -> None:
        self._axes = box.axes[::-1]
        resolved = [(at, axis) for at, axis in enumerate(self._axes) if axis.nodes > 1]
        self._closed = {at: _TRANSFORMS[_held(walls, a)] for at, a in resolved if a.closed}
        self._periodic = [at for at, axis in resolved if not axis.closed]

    def squares(self, is_exact: bool) -> Floats:
        """Minus the eigenvalues of the exact Laplacian, or of the five-point one."""
        parts = []
        for at, axis in enumerate(self._axes):
            k = axis.wave_numbers
            if at in self._closed:
                k = k + self._closed[at][2] * axis.longest_wave
            elif [at] == self._periodic[-1:]:
                k = k[: axis.nodes // 2 + 1]
            parts.append((k if is_exact else 2 * np.sin(k * axis.spacing / 2) / axis.spacing) ** 2)
        return functools.reduce(np.add.outer, parts)

    def multiply(self, factors: Floats, values: Any) -> Floats:
        from scipy import fft  # Slow to import.

        for at, (name, kind, _) in self._closed.items():
            values = getattr(fft, name)(values, kind, axis=at)
        if self._periodic:
            sizes = [self._axes[at].nodes for at in self._periodic]
            spectrum = fft.rfftn(values, axes=self._periodic) * factors
            values = fft.irfftn(spectrum, sizes, axes=self._periodic)
        else:
            values = values * factors
        for at, (name, kind, _) in self._closed.items():
            values = getattr(fft, f"i{name}")(values, kind, axis=at)
        return np.asarray(values)


def _sparse_step(box: Box, walls: Walls, spreading: float) -> Callable[[Floats], Floats]:
    from scipy import sparse  # Slow to import.

    from plankton_hpc.simulation.solvers.factorisation import second_difference, tuned_splu

    parts = []
    for axis in box.axes:
        ends = np.zeros(axis.nodes)
        np.add.at(ends, [0, -1], 2 / axis.spacing**2 * np.array(_held(walls, axis)))
        parts.append(second_difference(axis) - sparse.diags_array(ends))
    change = spreading * functools.reduce(sparse.kronsum, parts)
    explicit = min(0.5, 1 / max(-change.diagonal().min(), 1))
    factors = tuned_splu(sparse.eye_array(box.nodes) - (1 - explicit) * change)

    def step(values: Floats) -> Floats:
        # With closed walls the mean stays, and is kept out of a solve that would blur its digits.
        mean = 0.0 if walls else values.mean()
        rest = values.ravel() - mean
        solved: Floats = (factors.solve(rest) - explicit * rest) / (1 - explicit)
        return (solved + (0.0 if walls else mean - solved.mean())).reshape(box.shape)

    return step
