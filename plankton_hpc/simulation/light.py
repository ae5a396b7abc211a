"""The light in the box: the lamp, the water, and the shade that the cells cast."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from plankton_hpc.arrays import Array, Floats
from plankton_hpc.job.accuracy import SELF_SHADED_STATE
from plankton_hpc.job.members import Case
from plankton_hpc.kernels.particles.light import Lighting
from plankton_hpc.model.shade import own_column_density
from plankton_hpc.simulation.downward import integrate_downward
from plankton_hpc.simulation.subdomain import Subdomain, images, lead

_REFRESH_TIME = 0.1  # Cells move a tenth of a run meanwhile.
_STATE = "shade_of_others"


class Illumination:
    """`shade` is what a particle at each node sees of the other particles' optical depth."""

    def __init__(self, case: Case, subdomain: Subdomain, slabs: list[range]) -> None:
        light, dt = case.paper.light, case.numerics.dt
        assert light
        self._light, self._dt, self._subdomain = light, dt, subdomain
        self._every = max(1, int(_REFRESH_TIME / dt + 1e-9))
        self._slabs, self._box = slabs, case.box
        self.shade = subdomain.grid() if light.shading else None
        if light.shading:
            self._own = self._own_shade(case)

    def _own_shade(self, case: Case) -> tuple[Floats, Floats]:
        """A particle's optical depth on itself: a factor along the vertical, and one across it."""
        box = case.box
        # The shade ages between refreshes, while the particle swims out from under its own.
        mean_square_age = np.mean((self._dt * np.arange(self._every)) ** 2)
        blur = float(mean_square_age) / (2 * (box.dimension + 2))
        share, across = own_column_density(box, case.variance, blur)
        depth = self._light.shading * box.volume / (case.numerics.particles or 1)
        return self._by_height(depth * share), self._padded(across[None])

    def _by_height(self, values: Floats) -> Floats:
        return self._padded(values.reshape(-1, *[1] * (self._box.dimension - 1)))

    def _padded(self, values: Floats) -> Floats:
        """From an array that broadcasts against the box, one that does against our own planes."""
        subdomain, grid = self._subdomain, self._subdomain.box
        sides = zip(grid.axes[-2::-1], subdomain.plane_shape, strict=True)
        nodes = [subdomain.planes, *(images(a, np.arange(size) - lead(a)) for a, size in sides)]
        values = grid.rearranged(values, self._box)
        wanted = (own if size > 1 else [0] for own, size in zip(nodes, values.shape, strict=True))
        return np.ascontiguousarray(values[np.ix_(*wanted)])

    def _at_nodes(self, padded: Floats, planes: range) -> Floats:
        subdomain, first = self._subdomain, self._subdomain.planes.start
        whole = np.broadcast_to(padded, (len(subdomain.planes), *subdomain.plane_shape))
        return whole[planes.start - first : planes.stop - first, *subdomain.within_planes()]

    def _own_at_nodes(self, planes: range) -> Floats:
        return self._at_nodes(self._own[0], planes) * self._at_nodes(self._own[1], planes)

    def lighting(self, step: int) -> Lighting:
        light, up = self._light, self._box.up
        return Lighting(
            surface=light.lamp(step * self._dt),
            top=up.nodes + 0.5,
            water=light.water * up.spacing,
            is_shaded=self.shade is not None,
            half=light.half,
            phototaxis=light.phototaxis,
            per_best=1 / light.best if light.best else 0.0,
            dark_secretion=light.dark_secretion,
        )

    def is_due(self, step: int) -> bool:
        return self.shade is not None and step % self._every == 0

    def cast_shade(self, density: Floats) -> None:
        """From the padded grid of rho / rho_bar."""
        assert self.shade is not None
        up = self._box.up
        scale = self._light.shading * up.spacing
        integrate_downward(self._subdomain, self._slabs, up, density, scale, self.shade, self._own)

    def intensity(self, step: int, planes: range) -> Floats:
        water = self._light.water * (self._box.up.length - self._box.up.coordinates)
        depth = self._at_nodes(self._by_height(water), planes).copy()
        if self.shade is not None:
            depth += self._subdomain.nodes(self.shade, planes) + self._own_at_nodes(planes)
        return self._light.lamp(step * self._dt) * np.exp(-depth)

    def state(self) -> dict[str, Array]:
        return {} if self.shade is None else {_STATE: self._subdomain.nodes(self.shade)}

    def restore(self, state: Mapping[str, Any]) -> None:
        if self.shade is None:
            return
        self._subdomain.load(self.shade, state[_STATE if _STATE in state else SELF_SHADED_STATE])
        if _STATE not in state:
            self._subdomain.nodes(self.shade)[:] -= self._own_at_nodes(self._subdomain.planes)
            self._subdomain.complete(self.shade)
