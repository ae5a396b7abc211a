"""Rough needs of one member. The constants come from `make bench` (see docs/performance.md)."""

import math

from plankton_hpc.job.members import Case

_PYTHON_AND_COMPILER = 400e6


def seconds(case: Case) -> float:
    """On one core 1.5 times as slow as the benchmark's, to allow for older and busier nodes."""
    numerics, schedule = case.numerics, case.schedule
    snapshots = len(schedule.planned) + 1
    if case.model.dimension == 1:
        return schedule.last * numerics.grid * 27e-9 + snapshots * 0.015
    particles, nodes = numerics.particles or 0, numerics.grid**2
    per_particle = 7.5e-9 if case.model.deposition.kind == "constant" else 11e-9
    per_node = 80e-9 if numerics.solver == "sparse" else 3.5e-9
    rdf = 0.12
    if case.output.rdf.method == "exact":
        searched = min(1.0, (3 * case.output.rdf.reach(case.model.length) / case.model.length) ** 2)
        rdf = 0.5e-9 * particles**2 * searched
    step = 30e-6 + particles * per_particle + nodes * per_node
    return schedule.last * step + snapshots * (rdf + 0.3e-6 * nodes)


def _series_bytes(case: Case) -> float:
    return 16.0 * (case.schedule.rows_before(case.schedule.last) + 1) * (1 + case.output.tracks)


def memory_bytes(case: Case) -> float:
    """At the peak, on the generous side."""
    numerics, common = case.numerics, _PYTHON_AND_COMPILER + 6 * _series_bytes(case)
    if case.model.dimension == 1:
        return common + 1000 * numerics.grid
    nodes, rdf = numerics.grid**2, case.output.rdf
    factors = 130 * nodes * math.log2(nodes) if numerics.solver == "sparse" else 0
    pixels = min(4096, 3 * rdf.bins * case.model.length / rdf.reach(case.model.length)) ** 2
    return common + 90 * (numerics.particles or 0) + 200 * nodes + factors + 40 * pixels


def disk_bytes(case: Case) -> float:
    """Of the finished member. While it runs it needs about twice this."""
    numerics, snapshots = case.numerics, len(case.schedule.planned) + 1
    common = 80e3 + 2 * _series_bytes(case)
    if case.model.dimension == 1:
        return common + 30 * numerics.grid * (snapshots + 2)
    particles, nodes = numerics.particles or 0, numerics.grid**2
    frame = 18 * nodes + 16 * particles * case.output.particles + 8 * case.output.rdf.bins
    return common + snapshots * frame + 60 * particles + 16 * nodes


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
