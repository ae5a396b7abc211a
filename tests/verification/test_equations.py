"""The checks of models written as equations use the shipped jobs, and can fail."""

import math

import numpy as np
import pytest

from plankton_hpc.formulas.expressions import ONE
from plankton_hpc.job.loading import load
from plankton_hpc.job.records import BUDGET_TERMS
from plankton_hpc.simulation.equations import programs
from plankton_hpc.simulation.stepper import make_stepper
from plankton_hpc.verification import closed_forms, equation_jobs
from plankton_hpc.verification.experiments import band_checks, front


@pytest.mark.parametrize("case", ["f1", "f2", "f3"])
def test_each_deposition_as_a_formula_starts_in_balance(case):
    (member, *_) = load(equation_jobs.fig_11_job([case], [15])).members
    stepper = make_stepper(member, 1)
    stepper.advance(1)
    assert stepper.chemical().mean() == pytest.approx(0.01, rel=1e-9)


def test_division_passes_and_fails_with_at_most_one_birth_in_a_step(monkeypatch):
    assert [check.passed for check in closed_forms.division()] == [True, True]
    right = programs._family
    monkeypatch.setattr(
        programs, "_family", lambda *rates: programs.minimum(right(*rates), ONE + ONE)
    )
    assert [check.passed for check in closed_forms.division()] == [False, False]


@pytest.mark.parametrize("wrong", [None, *BUDGET_TERMS])
def test_a_budget_fails_if_any_term_is_wrong_by_a_millionth(wrong):
    series = {f"{term}_c": np.array([0, 1 + 1e-6 * (term == wrong)]) for term in BUDGET_TERMS}
    series["total_c"] = np.array([5.0, 6.0])
    assert closed_forms.budget_closes("", series, "c").passed == (wrong is None)


def travelling(pace=1.0, left_behind=0.1):
    """A profile in SI, with the independent program's fronts times `pace`."""
    x = (np.arange(800) + 0.5) * 25e-6
    ahead = x - pace * np.array([[3.43e-3], [5.122e-3], [6.79e-3]])
    return {
        "time": np.array([1200.0, 1800.0, 2400.0]),
        "x": x,
        "aspartate": 0.1 * (1 + np.tanh(ahead / 2e-4)),
        "ecoli": (1 - left_behind) * np.exp(-((ahead / 2e-4) ** 2))
        + left_behind * np.exp(-(((x - 1e-3) / 2e-4) ** 2)),
    }


@pytest.mark.parametrize(
    ("profile", "verdicts"),
    [
        (travelling(), [True, True, True, True]),
        (travelling(pace=1.05), [False, False, False, True]),
        (travelling(left_behind=0.15), [True, True, True, False]),
    ],
)
def test_a_band_that_is_too_fast_or_loses_cells_fails(profile, verdicts):
    assert [check.passed for check in band_checks(profile, 5000)] == verdicts


def test_uneaten_aspartate_has_no_front():
    assert math.isnan(front(travelling() | {"aspartate": np.full((3, 800), 0.2)}, 40))
