"""The groups of checks, and running them."""

import math
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path

from plankton_hpc.errors import InputError
from plankton_hpc.verification import (
    chemical,
    closed_forms,
    coupled,
    drift,
    equation_theory,
    experiments,
    growth,
    layers,
    line,
    memory,
    published,
    restart,
    swimming,
    theory,
)
from plankton_hpc.verification.check import Check
from plankton_hpc.verification.fingerprint import code_fingerprint
from plankton_hpc.verification.pool import Pool

_GROUPS: dict[str, Callable[[Pool], Iterator[Check]]] = {
    "stability": theory.stability,
    "mass": chemical.mass_balance,
    "solvers": chemical.solvers,
    "tumbling": swimming.tumbling,
    "turning": swimming.turning,
    "restart": restart.restart,
    "line": line.line,
    "growth": growth.growth,
    "paper": published.early,
    "spreading": drift.spreading,
    "gravitaxis": drift.gravitaxis,
    "memory": memory.memory,
    "light": layers.layers,
    "growth-3d": growth.growth_in_space,
    "coupled": coupled.few_runs,
    "closed-forms": closed_forms.closed_forms,
    "any-stability": equation_theory.known_values,
    "small-waves": equation_theory.small_waves,
    "band": experiments.band,
    "pathway": experiments.pathway,
    "formulas": published.as_formulas,
}
_FULL_GROUPS = {
    "paper-late": published.late,
    "paper-fastest": published.fastest,
    "paper-couple-every": published.coupled_less_often,
    "paper-many": published.many_runs,
    "coupled-full": coupled.many_runs,
    "band-full": experiments.full_band,
    "formulas-full": published.all_as_formulas,
}


def run_checks(only: list[str], kept: Path | None, tell: Callable[[str], None]) -> list[Check]:
    """With `kept`, add the long ensembles, which are stored there for this code to reuse."""
    groups = _GROUPS | (_FULL_GROUPS if kept else {})
    if unknown := [name for name in only if name not in groups]:
        if unknown[0] in _FULL_GROUPS:
            raise InputError(f"--only {unknown[0]}: is one of the long groups; add --full")
        raise InputError(f"--only {unknown[0]}: is not a group; choose from {', '.join(groups)}")
    chosen = [name for name in groups if name in only or not only]
    if kept:
        kept /= f"verify-{code_fingerprint()}"
        tell(f"long ensembles are kept in {kept}; only the same code reuses them")
    checks: list[Check] = []
    with tempfile.TemporaryDirectory() as scratch, closing(Pool(Path(scratch), kept)) as pool:
        for number, name in enumerate(chosen, start=1):
            tell(f"[{number}/{len(chosen)}] {name}")
            try:
                checks += groups[name](pool)
            except (ArithmeticError, RuntimeError) as error:
                checks.append(Check(f"{name}: {error}", "to finish", math.nan, "none", False))
    return checks
