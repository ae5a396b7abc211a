"""How a grid is cut into slabs: the units of work for threads, and of ownership for ranks.

The cut follows from the job alone. It fixes which random numbers a particle gets and the order of
every sum, so the constants here are part of format 2: changing one changes results' bits.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from plankton_hpc.formulas.system import ChemicalRules
from plankton_hpc.job.members import Case
from plankton_hpc.model.box import Axis, Box
from plankton_hpc.model.numerics import LAST

_FEWEST_SLABS = 12  # where they fit; shared evenly by 1, 2, 3, 4, 6 or 12 threads
_USUAL_HEIGHT = {2: 32, 3: 12}  # planes, by dimension; each slab costs a margin to clear and sum
_LEAST_HEIGHT = 7  # to which a slab may be held, for the sake of having enough of them
_USUAL_REACH = {2: 10, 3: 3}  # at most, as the margins take memory
_SORT_OVER_MARGIN = 4  # the cost of sorting a particle, over that of a node in both margins
_LONGEST_WAIT = 64  # steps between sorts
# These two are part of format 3.
_FORMULA_REACH = {2: 4, 3: 2}
_SLABS_IF_THIN = 64  # where they fit, in a line of nodes, a long channel or a shallow dish


class Radii(NamedTuple):
    """A filter of `local` has 2 radius + 1 taps."""

    heat: int
    source: int


def diffusion_step(case: Case) -> float:
    """For equations. A long update diffuses for half its time before the exchange, and after."""
    return case.numerics.coupling_time / min(case.numerics.couple_every, 2)


def diffusion_time(case: Case, rules: ChemicalRules, axis: Axis) -> float:
    """For equations: how far a chemical diffuses at once, as D t in squared spacings."""
    return rules.diffusivity * diffusion_step(case) / axis.spacing**2 * (axis.nodes > 1)


def smoothing_time(case: Case, axis: Axis) -> float:
    """Likewise for the Gaussian, less what the B-splines of depositing and sensing give."""
    variance = case.numerics.deposit_variance or 0
    return max(variance / axis.spacing**2 - 1 / 3, 0) * (axis.nodes > 1)


def lattice_radius(time: float) -> int:
    """Of the grid's own heat kernel, which has longer tails than a Gaussian."""
    return math.ceil(4.5 * math.sqrt(2 * min(time, 1e12))) + 2 if time else 0


def filter_radii(case: Case, axis: Axis) -> Radii:
    """Out to where each Gaussian has a few millionths left."""
    if case.is_equations:
        times = [diffusion_time(case, rules, axis) for rules in case.system.chemicals.values()]
        return Radii(
            lattice_radius(max(times, default=0)), lattice_radius(smoothing_time(case, axis))
        )
    spreading = case.paper.d1 * case.numerics.coupling_time
    heat, source = (
        math.sqrt(2 * variance) / axis.spacing
        for variance in (spreading, case.variance + spreading / 2)
    )
    return Radii(max(math.ceil(4.35 * heat), 4), max(math.ceil(4.1 * source), 4))


@dataclass(frozen=True)
class Slabs:
    edges: tuple[int, ...]  # slab i is planes edges[i] to edges[i + 1]
    sort_every: int  # steps
    reach: int  # how many planes a particle can stray from its slab between sorts

    @classmethod
    def of(cls, case: Case, grid: Box | None = None) -> "Slabs":
        box = grid or case.grid
        axis, wanted = box.split_axis, _wanted_slabs(case, box)
        # With a little to spare, for round-off in the turns.
        pace = 1.001 * case.known_top_speed * case.numerics.dt / axis.spacing
        if case.is_equations:
            # A speed is known only after the step, so there is room for one more of any length.
            reach = max(_FORMULA_REACH[box.dimension], math.floor(min(pace, axis.nodes)) + 1)
            least = 2 * reach + 2
        else:
            crowding = (case.numerics.particles or 0) / box.nodes
            cheapest = math.sqrt(_SORT_OVER_MARGIN * crowding * pace * axis.nodes / wanted)
            most = _USUAL_REACH[box.dimension] * math.sqrt(case.known_top_speed)
            most = min(most, max(axis.nodes // wanted, _LEAST_HEIGHT) - 2)
            reach = max(round(min(cheapest, most)), math.floor(pace) + 1)
            least = reach + 2
        # A slab is as tall as any halo, so a rank needs its neighbours alone.
        radii = filter_radii(case, axis) if case.can_split else ()
        count = max(1, min(wanted, axis.nodes // max([least, *radii])))
        edges = tuple(index * axis.nodes // count for index in range(count + 1))
        return cls(edges, max(1, int(min(reach / (pace or 1), _LONGEST_WAIT))), reach)

    @property
    def count(self) -> int:
        return len(self.edges) - 1

    def held_by(self, rank: int, ranks: int) -> range:
        return range(rank * self.count // ranks, (rank + 1) * self.count // ranks)

    def planes(self, slabs: range) -> range:
        return range(self.edges[slabs.start], self.edges[slabs.stop])


def _wanted_slabs(case: Case, grid: Box) -> int:
    def fitting(height: int) -> int:
        return 1 << max((grid.split_axis.nodes // height).bit_length() - 1, 0)

    if grid.axes[0].nodes == 1:
        return _SLABS_IF_THIN
    wanted, last = max(_FEWEST_SLABS, fitting(_USUAL_HEIGHT[grid.dimension])), _last_axis(case)
    if grid.split_axis == last:
        return wanted
    # They may be about as thin as the last axis's slabs would be, whose margins cost as much.
    thinnest = max(_LEAST_HEIGHT, last.nodes // _FEWEST_SLABS)
    return max(wanted, min(_SLABS_IF_THIN, fitting(thinnest)))


def _last_axis(case: Case) -> Axis:
    return case.grid_split_along(LAST).split_axis


def chosen_split_axis(case: Case) -> str:
    """`numerics.split_axis`, worked out. Of axes that give equally many slabs, it is the later."""
    last, chosen = _last_axis(case), case.numerics.split_axis
    longer = [axis.name for axis in reversed(case.box.axes) if axis.nodes > last.nodes]
    if chosen == "auto" and longer:
        return max([LAST, *longer], key=lambda a: Slabs.of(case, case.grid_split_along(a)).count)
    return LAST if chosen in ("auto", last.name) else chosen


def longest_move(case: Case) -> float:
    """In a step of equations. A particle may meet one wall, and may not pass the next slab."""
    cut, axis = Slabs.of(case), case.grid.split_axis
    limits = [axis.length for axis in case.box.axes if axis.closed]
    if cut.count > 1:
        limits.append((axis.nodes // cut.count - cut.reach - 1) * axis.spacing)
    return min(limits, default=math.inf)


def most_ranks(case: Case) -> int:
    """How many ranks one member can use."""
    return Slabs.of(case).count if case.can_split else 1
