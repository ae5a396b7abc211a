"""A watch on chemicals that swing up and down from one update to the next. It stores nothing."""

from typing import Any

from plankton_hpc.analysis.context import Context
from plankton_hpc.analysis.diagnostics.base import Diagnostic
from plankton_hpc.job.members import Case


class OscillationDiagnostic(Diagnostic):
    group = "oscillation"
    is_framed = is_averaged = False

    def applies(self, case: Case) -> bool:
        return case.numerics.couple_every > 1

    def row(self, context: Context) -> tuple[()]:
        for name in context.ranks.call(_oscillating):
            context.warn(
                f"{name if context.case.is_equations else 'the chemical'} swings up and down from "
                "one update to the next, because the cells respond to it too steeply; lower "
                "numerics.couple_every, or test it with `converge`"
            )
        return ()


def _oscillating(stepper: Any) -> list[str]:
    return [each.chemical.name for each in stepper.extrapolations if each.oscillates()]
