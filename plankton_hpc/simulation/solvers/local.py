"""A step as two short separable filters, which needs only the neighbours' planes.

    c' = exp(-d2 dt) H * c + (1 - exp(-d2 dt)) / d2  G * deposit

H is the heat kernel of a step. G is the Gaussian, spread by half a step: the midpoint rule.
"""

import math

import numpy as np

from plankton_hpc.arrays import Floats
from plankton_hpc.job.members import Case
from plankton_hpc.job.slabs import filter_radii
from plankton_hpc.kernels.field.separable import Term
from plankton_hpc.simulation.deposit import Deposit
from plankton_hpc.simulation.separable import SeparableFilter
from plankton_hpc.simulation.solvers.base import ChemicalSolver
from plankton_hpc.simulation.solvers.taps import gaussian_taps, heat_taps
from plankton_hpc.simulation.subdomain import Subdomain, in_rows


class LocalSolver(ChemicalSolver):
    def __init__(self, case: Case, subdomain: Subdomain) -> None:
        super().__init__(case, subdomain)
        dt, d2, variance = case.numerics.coupling_time, case.paper.d2, self._variance
        spreading, span = case.paper.d1 * dt, -math.expm1(-d2 * dt) / d2 if d2 else dt
        radii = {axis: filter_radii(case, axis) for axis in case.grid.axes}
        heat = [heat_taps(a, spreading, variance, r.heat) for a, r in radii.items()]
        source = [
            gaussian_taps(a, variance + spreading / 2, r.source, True) for a, r in radii.items()
        ]
        density = [gaussian_taps(a, variance, r.source, False) for a, r in radii.items()]
        self._source_taps = _scaled(source, self._weight * span)
        self._density_taps = _scaled(density, self._volume_per_particle)
        self._filter = SeparableFilter(subdomain, max(radii[case.grid.axes[0]]))
        self._heat = self._filter.term(
            self.field, subdomain.stored, _scaled(heat, math.exp(-d2 * dt))
        )
        self._source: Term | None = None
        self._spare = subdomain.grid()

    def start(self, chemical: Floats | float) -> None:
        if isinstance(chemical, np.ndarray):
            from plankton_hpc.simulation.solvers.transforms import spline_coefficients

            chemical = spline_coefficients(self.subdomain, chemical)
        self.subdomain.nodes(self.field)[:] = chemical
        self.subdomain.complete(self.field)

    def step(self, deposit: Deposit) -> None:
        self._source = self._source or self._filter.term(
            deposit.planes, deposit.where, self._source_taps
        )
        self._filter.apply(
            self._spare, self._heat._replace(source=in_rows(self.field)), self._source
        )
        self.field, self._spare = self._spare, self.field
        self.subdomain.fill_halo(self.field)

    def density(self, deposit: Deposit) -> Floats:
        self._filter.apply(
            self._spare, self._filter.term(deposit.planes, deposit.where, self._density_taps)
        )
        return self._spare


def _scaled(taps: list[Floats], factor: float) -> list[Floats]:
    return [factor * taps[0], *taps[1:]]
