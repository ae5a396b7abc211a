"""The jobs in jobs/equations/, and the cases that the checks make of them."""

from plankton_hpc.verification import parameters as paper
from plankton_hpc.verification.parameters import Tree, case_of, shipped

BAND_JOB, PATHWAY_JOB, PAPER_JOB = (
    shipped(f"equations/{name}") for name in ("band", "pathway", "paper")
)

_SWITCH = "(1 + exp(2 * (c - c0) / width))"
_SECRETION = {
    "f1": "gamma",
    "f2": f"gamma / {_SWITCH}",
    "f3": f"gamma * (c + 0.2 * c0) / c0 / {_SWITCH}",
}


def with_cases(job: Tree, cases: dict[str, Tree]) -> Tree:
    return job | {"ensemble": {"cases": cases}}


def fig_11_job(cases: list[str], times: list[int]) -> Tree:
    """Six runs of these cases of Fig. 11, which record only what is compared."""
    job = paper.many_runs_job("f2", times)
    changes = {case: _deposition(case) for case in cases}
    return PAPER_JOB | {
        "numerics": PAPER_JOB["numerics"] | {"t_end": max(times)},
        "output": job["output"],
        "ensemble": paper.RDF_JOB["ensemble"] | {"cases": changes},
    }


def _deposition(case: str) -> Tree:
    """Its formula, and as many cells as hold the chemical at c_bar."""
    function, model = paper.FIG_10_FUNCTIONS[case], paper.FIG_10
    each = case_of(model | {"deposition": function}).paper.deposition.rate(model["c_bar"])
    cells = model["d2"] * model["c_bar"] * model["length"] ** 2 / float(each)
    return {
        "model.species.plankton.secretion.c": _SECRETION[case],
        "model.species.plankton.cells": cells,
    } | ({"model.constants.width": function["width"]} if "width" in function else {})
