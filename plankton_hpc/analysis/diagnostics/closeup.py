"""The middle of the box at full resolution, where the stored fields are coarsened."""

from plankton_hpc.analysis.coarse import block_of, cut_out
from plankton_hpc.analysis.context import Context
from plankton_hpc.analysis.diagnostics.base import Diagnostic
from plankton_hpc.analysis.fields import Quantity
from plankton_hpc.arrays import Group, Variable, scale
from plankton_hpc.dimensions import LENGTH
from plankton_hpc.job.members import Case

_FIELDS: tuple[Quantity, ...] = ("chemical", "density")
_SIDE = {2: 512, 3: 64}  # in nodes, by dimension


class CloseupDiagnostic(Diagnostic):
    group = "closeup"
    is_averaged = False

    def applies(self, case: Case) -> bool:
        return block_of(case) > 1

    def frame(self, context: Context) -> Group:
        box = context.case.box
        group: Group = {}
        window = {axis.name: _middle(axis.nodes, _SIDE[box.dimension]) for axis in box.axes}
        for axis in reversed(box.axes):
            group |= scale(axis.name, axis.coordinates[window[axis.name]], LENGTH)
        for name in _FIELDS:
            group[name] = Variable(box.names, context.ranks.call(cut_out, name, window, 1))
        return group


def _middle(nodes: int, most: int) -> range:
    first = max(0, (nodes - most) // 2)
    return range(first, min(first + most, nodes))
