"""Rough needs of one member. docs/performance.md compares the times with measured ones."""

import math

from plankton_hpc.formulas import leaves
from plankton_hpc.formulas.expressions import in_order
from plankton_hpc.formulas.system import SpeciesRules
from plankton_hpc.job.limits import STORED_MODES
from plankton_hpc.job.members import Case
from plankton_hpc.job.records import records
from plankton_hpc.job.slabs import Slabs, filter_radii
from plankton_hpc.model.starts import Drop, Positions

# Seconds a step, on a typical core of a cluster: about three times as slow as the benchmark's.
_STEP = 250e-6
_LINE_NODE = 70e-9
_PARTICLE, _PARTICLE_WITH_CONSTANT_F = 25e-9, 16e-9
_UNCOUPLED_PARTICLE = 1.5e-9
_CANDIDATE = 150e-9  # to tumble; a share dt of the particles are
_CACHE_MISSES = 15e-9  # of a particle in 3D, or where particles are sparse
_NODES_A_SPARSE_PARTICLE = 8
_SURCHARGE = {"light": 0.3, "rotational_diffusion": 0.05, "speeds": 0.05, "memory": 0.05}
_WINDOW_NODE = 3e-9  # to clear it and sum it
_TAP = 0.17e-9  # of a filter of `local`, at one node
_NODE = {  # by solver, then dimension
    "sparse": {2: 60e-9, 3: 3500e-9},
    "fft": {2: 9e-9, 3: 60e-9},
    "spectral": {2: 9e-9, 3: 60e-9},
}
_NODE_BY_SCIPY_TRANSFORMS = 45e-9  # `fft` and `spectral` in 2D, outside the paper's box

# For equations. A stencil's cost goes by how many axes have more than one node.
_FORMULA_PARTICLE, _OPERATION, _FAMILY = 12e-9, 0.15e-9, 40e-9
_STENCIL = (0.0, 2e-9, 7e-9, 25e-9)
_CHEMICAL_NODE = {"local": 25e-9, "fft": 50e-9, "spectral": 50e-9, "sparse": 200e-9}
# Seconds a refresh of the shade, beside those of its windows and its smoothing.
_SHADE_PARTICLE, _SHADE_NODE = 20e-9, 2.5e-9
_SHADES_A_UNIT_OF_TIME = 10

# Seconds a row of the series.
_ROW, _ROW_NODE, _ROW_PARTICLE_HEIGHT = 300e-6, 6e-9, 40e-9

# Seconds a snapshot.
_SNAPSHOT = 0.035
_NODE_MEASURED, _NODE_STORED = 0.3e-6, 0.35e-6
_RDF_BY_PIXELS, _RDF_PAIR = 0.2, 1.2e-9
_RDF_SAMPLED, _RDF_SAMPLED_PARTICLE = {2: 0.6, 3: 0.9}, {2: 1e-6, 3: 2.5e-6}

# Bytes of memory.
_PYTHON_AND_COMPILER = 400e6
_MEASURED_NODE_BYTES, _LOCAL_PARTICLE_BYTES = 5, {2: 70, 3: 90}
_NODE_BYTES, _PARTICLE_BYTES = 200, {2: 90, 3: 110}
_HISTORY_NODE_BYTES = 70
_GRIDS_A_FIELD = 12  # for equations: with windows, and the terms of a budget
_SNAPSHOT_BYTES = 2000  # what the files' indices keep of each
_IMBALANCE = 1.15  # a rank's share of a split member, over an even share
_CLOSEUP_NODES = 2**18
_PADDING = 6  # about so many ghosts along an axis


def seconds(case: Case) -> float:
    """Of one core."""
    steps, snapshots = case.schedule.last, len(case.schedule.planned) + 1
    nodes = case.box.nodes
    if not case.model.has_particles:
        return steps * nodes * _LINE_NODE + snapshots * _SNAPSHOT
    rows = case.schedule.rows_before(steps) + 1
    snapshot = _rdf_seconds(case) + nodes * _NODE_MEASURED + _stored_nodes(case) * _NODE_STORED
    return (
        steps * (_step_seconds(case) + _shade_seconds(case))
        + rows * _row_seconds(case)
        + snapshots * (_SNAPSHOT + snapshot)
    )


def peak_particles(case: Case) -> int:
    if case.is_equations:
        return sum(_most_particles(case, rules) for rules in case.system.species.values())
    return case.numerics.particles or 0


def _most_particles(case: Case, rules: SpeciesRules) -> int:
    """Where a formula sets the rate of division, only `most_particles` bounds them."""
    rate = case.system.constant(rules.division_rate) if rules.division_rate else 0
    growth = math.exp(min(rate * case.numerics.t_end, 50)) if rate is not None else math.inf
    return int(min(max(rules.particles, 1) * max(1, growth), rules.most_particles))


def _formula_step_seconds(case: Case) -> float:
    system, stencil = case.system, _STENCIL[sum(axis.nodes > 1 for axis in case.box.axes)]
    # An update of several steps diffuses twice, and a reaction takes every step.
    every = case.numerics.couple_every
    updates = (1 if each.rate else min(1, 2 / every) for each in system.chemicals.values())
    seconds = sum(updates) * (_STEP + case.box.nodes * _CHEMICAL_NODE[case.numerics.solver])
    for rules in system.species.values():
        parts = in_order(formula.expression for formula in rules.formulas())
        fields = {
            leaves.owner_of(p.label) for p in parts if p.op == "column"
        } & system.chemicals.keys()
        stencils = len(fields) + (len(rules.secretion) + len(rules.uptake)) / every
        each = _FORMULA_PARTICLE + stencil * stencils + _OPERATION * len(parts)
        seconds += _STEP + _most_particles(case, rules) * (
            each + _FAMILY * rules.can_change_in_number
        )
    return seconds


def _step_seconds(case: Case) -> float:
    if case.is_equations:
        return _formula_step_seconds(case)
    every, particles = case.numerics.couple_every, peak_particles(case)
    coupled = particles * _particle_seconds(case) + _window_seconds(case)
    coupled += _STEP + _solver_seconds(case, diffuses=True)
    uncoupled = particles * (_UNCOUPLED_PARTICLE + _CANDIDATE * case.numerics.dt)
    return (coupled + (every - 1) * uncoupled) / every


def _shade_seconds(case: Case) -> float:
    """On average over the steps. A refresh deposits all the particles again, and smooths that."""
    if case.is_equations or not (case.paper.light and case.paper.light.shading):
        return 0
    own = peak_particles(case) * _SHADE_PARTICLE + case.box.nodes * _SHADE_NODE
    refresh = _STEP + own + _window_seconds(case) + _solver_seconds(case, diffuses=False)
    return refresh * min(1, _SHADES_A_UNIT_OF_TIME * case.numerics.dt)


def _row_seconds(case: Case) -> float:
    if case.is_equations:
        return 3 * _formula_step_seconds(case)
    has_heights = case.box.dimension == 3 or case.box.up.closed or case.paper.gravitaxis != 0
    return (
        _ROW
        + case.box.nodes * _ROW_NODE
        + has_heights * peak_particles(case) * _ROW_PARTICLE_HEIGHT
    )


def _particle_seconds(case: Case) -> float:
    model = case.paper
    plain = _PARTICLE_WITH_CONSTANT_F if model.deposition.kind == "constant" else _PARTICLE
    if model.dimension == 3 or case.box.nodes > _NODES_A_SPARSE_PARTICLE * peak_particles(case):
        plain += _CACHE_MISSES
    plain += _CANDIDATE * case.numerics.dt
    return plain * (1 + sum(share for key, share in _SURCHARGE.items() if getattr(model, key)))


def _window_seconds(case: Case) -> float:
    """Of the slabs' windows. Where slabs are thin, their margins are most of it."""
    if not case.uses_slabs:
        return 0
    cut = Slabs.of(case)
    planes = case.grid.split_axis.nodes + cut.count * _margin(cut)
    return _WINDOW_NODE * planes * _plane_entries(case)


def _plane_entries(case: Case) -> int:
    return math.prod(axis.nodes + _PADDING for axis in case.grid.axes[:-1])


def _solver_seconds(case: Case, diffuses: bool) -> float:
    """To smooth a deposit and, if it `diffuses`, to advance the chemical too."""
    solver, box = case.numerics.solver, case.box
    if solver == "local":
        radii = [filter_radii(case, axis) for axis in box.axes]
        taps = sum(2 * source + 1 + diffuses * (2 * heat + 1) for heat, source in radii)
        return box.nodes * taps * _TAP
    if solver != "sparse" and box.dimension == 2 and case.uses_slabs:
        return box.nodes * _NODE_BY_SCIPY_TRANSFORMS
    return box.nodes * _NODE[solver][box.dimension]


def _margin(cut: Slabs) -> int:
    """The planes that a slab's window has beyond the slab."""
    return 2 * cut.reach + 3


def _uses_pixels(case: Case) -> bool:
    return not case.uses_slabs and case.output.rdf is not None and case.output.rdf.method == "grid"


def _rdf_seconds(case: Case) -> float:
    if case.output.rdf is None:
        return 0
    if _uses_pixels(case):
        return _RDF_BY_PIXELS
    if case.output.rdf.method == "grid":
        dimension = case.model.dimension
        return _RDF_SAMPLED[dimension] + _RDF_SAMPLED_PARTICLE[dimension] * peak_particles(case)
    searched = math.prod(min(1.0, 3 * case.rdf_reach / length) for length in case.box.lengths)
    return _RDF_PAIR * peak_particles(case) ** 2 * searched


def _stored_nodes(case: Case) -> int:
    return math.prod(math.ceil(nodes / case.output.coarsen) for nodes in case.box.shape)


def series_values(case: Case) -> int:
    """About how many numbers the series holds: two a row, and the tracks."""
    rows = case.schedule.rows_before(case.schedule.last) + 1
    if case.is_equations:
        system, dimension = case.system, case.model.dimension
        along = sum(axis.nodes for axis in case.box.axes if axis.name == case.output.profile)
        profiles = along * (len(system.chemicals) + len(system.species))
        return rows * (
            len(records(case)) + profiles + dimension * case.output.tracks * len(system.species)
        )
    return rows * (2 + max(case.model.dimension, 2) * case.output.tracks)


def memory_bytes(case: Case, ranks: int = 1) -> float:
    """At the peak, on the generous side, for each of the `ranks` that share the member."""
    dimension, nodes, particles = case.model.dimension, case.box.nodes, peak_particles(case)
    common = _PYTHON_AND_COMPILER + 48 * series_values(case)
    common += _SNAPSHOT_BYTES * len(case.schedule.planned)
    common += _HISTORY_NODE_BYTES * _extrapolated_nodes(case) / ranks
    if not case.model.has_particles:
        return common + 1000 * nodes
    if case.is_equations:  # The cells may all gather on one rank.
        grids = _GRIDS_A_FIELD * 8 * _named_fields(case) * nodes * min(1, _IMBALANCE / ranks)
        return common + grids + _factor_bytes(case) + 3 * _swarm_bytes(case)
    if case.numerics.solver == "local":
        share = 1 if _may_gather_in_one_slab(case) else min(1, _IMBALANCE / ranks)
        return (
            common + _grid_bytes(case, ranks) + _LOCAL_PARTICLE_BYTES[dimension] * particles * share
        )
    stepping = _NODE_BYTES * nodes + _PARTICLE_BYTES[dimension] * particles
    return common + stepping + _factor_bytes(case) + _rdf_bytes(case)


def _extrapolated_nodes(case: Case) -> int:
    """Of the chemicals whose last changes are kept."""
    if case.numerics.couple_every == 1:
        return 0
    if case.is_equations:
        return case.box.nodes * len(case.system.chemicals)
    return case.box.nodes * (case.paper.deposition.kind != "constant")


def _named_fields(case: Case) -> int:
    return len(case.system.chemicals) + len(case.system.species)


def _swarm_bytes(case: Case) -> float:
    """For equations. A record takes a row for each define."""
    return sum(
        8
        * _most_particles(case, rules)
        * (2 * case.model.dimension + 4 + len(rules.states) + len(rules.defines))
        for rules in case.system.species.values()
    )


def _may_gather_in_one_slab(case: Case) -> bool:
    is_placed = isinstance(case.numerics.initial, Drop | Positions)
    may_rise = bool(case.paper.light or case.paper.gravitaxis)
    return is_placed or (may_rise and not case.numerics.is_reordered)


def _grid_bytes(case: Case, ranks: int) -> float:
    """Of the rank with the most slabs. Where slabs are thin, halos and margins are most of it."""
    cut, box, light = Slabs.of(case), case.grid, case.paper.light
    heat, source = filter_radii(case, box.split_axis)
    slabs = math.ceil(cut.count / ranks)
    own, halo = slabs * box.split_axis.nodes / cut.count, max(cut.reach + 2, heat)
    fields = (2 + bool(light and light.shading)) * (own + 2 * halo)
    windows = own + slabs * _margin(cut) + 2 * max(halo, source) * (ranks > 1)
    return (8 * (fields + windows + 4) + _MEASURED_NODE_BYTES * own) * _plane_entries(case)


def _factor_bytes(case: Case) -> float:
    if case.numerics.solver != "sparse":
        return 0
    nodes = case.box.nodes
    return 130 * nodes * math.log2(nodes) if case.grid.dimension == 2 else 1500 * nodes ** (4 / 3)


def _rdf_bytes(case: Case) -> float:
    if case.output.rdf is None or not _uses_pixels(case):
        return 0
    return 40 * min(4096, 3 * case.output.rdf.bins * case.box.up.length / case.rdf_reach) ** 2


def disk_bytes(case: Case) -> float:
    """Of the finished member, with its last state. While it runs it needs about twice this."""
    dimension, nodes, particles = case.model.dimension, case.box.nodes, peak_particles(case)
    output, snapshots = case.output, len(case.schedule.planned) + 1
    common = 80e3 + 16 * series_values(case) + 17 * _extrapolated_nodes(case)
    if not case.model.has_particles:
        return common + 30 * nodes * (snapshots + 2)
    if case.is_equations:
        frame: float = 8 * _named_fields(case) * _stored_nodes(
            case
        ) + output.particles * _swarm_bytes(case)
        return (
            common + (snapshots + 1) * frame + 8 * _named_fields(case) * nodes + _swarm_bytes(case)
        )
    frame = 16 * _stored_nodes(case) + 16 * min(nodes / 2**dimension, STORED_MODES)
    frame += 16 * min(nodes, _CLOSEUP_NODES) * (output.coarsen > 1)
    frame += 8 * dimension * particles * output.particles + (
        8 * output.rdf.bins if output.rdf else 0
    )
    particle = 12 + 24 * dimension + 16 * bool(case.paper.memory)
    state = (
        particle * particles + 8 * _stored_nodes(case) + 8 * nodes * (2 if case.paper.light else 1)
    )
    return common + snapshots * frame + state


def size_text(count: float) -> str:
    for unit, size in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6)):
        if count >= size:
            return f"{count / size:,.1f} {unit}"
    return f"{count / 1e3:.0f} kB"


def duration_text(total: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if total >= 2 * size:
            return f"{total / size:.1f} {unit}"
    return f"{total:.0f} s"
