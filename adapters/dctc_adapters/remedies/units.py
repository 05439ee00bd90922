"""Remedies that solve again in other units."""

import numpy as np

from dctc_adapters.path import Attempt, Budget, Remedy
from dctc_adapters.remedies.schedule import is_lost
from dctc_pre import Status
from dctc_pre.checking.checker import NEAR
from dctc_pre.presolve import presolve
from dctc_pre.scales.choice import scaling_for, sizes_from_answer
from dctc_pre.scales.fit import fitted_sizes
from dctc_pre.scales.idle import without_idle_bounds
from dctc_pre.support.arrays import Floats, largest

_MISJUDGED = 1e2  # A solve in units that differ by less than this would end in the same way.


def _shows_sizes(attempt: Attempt) -> bool:
    """Not if it was rounding that stopped a sound solve, or a missing interior."""
    finding, diagnosis = attempt.finding, attempt.finding.diagnosis
    has_sizes = finding.claim != Status.INFEASIBLE and finding.answer.is_finite()
    is_explained = diagnosis.was_converging and attempt.digits >= NEAR
    is_explained |= diagnosis.faces > 0 and finding.claim == Status.OPTIMAL
    return has_sizes and attempt.score < attempt.needed and not is_explained


def _is_solved_in_norm(attempt: Attempt) -> bool:
    """Then what matters in the answer lies below the solver's noise."""
    is_solved = attempt.result.accuracy.digits >= attempt.needed
    return is_solved and is_lost(attempt) and _shows_sizes(attempt)


def _rescale(attempt: Attempt, budget: Budget) -> Attempt | None:
    old = attempt.path.presolved
    survey, tried = old.survey, old.scaling
    sizes = sizes_from_answer(survey.outline, attempt.finding.answer)
    scaling = scaling_for(survey.outline, sizes, by_rows=True)
    if _differ(scaling.vertices, tried.vertices):
        return attempt.path.anew(survey, scaling).attempt(budget)
    # New values keep the first ones' far sides, which hides a bound that has since come near.
    far = presolve(survey, old.tree, old.style, tried).far
    if far is not None and old.far is not None and _differ(far, old.far):
        return attempt.path.anew(survey, tried).attempt(budget)
    return None


def _fit(attempt: Attempt, budget: Budget) -> Attempt | None:
    """Every number is now taken as meant, however small or large."""
    old = attempt.path.presolved
    survey = old.survey.literal
    scaling = scaling_for(survey.outline, fitted_sizes(survey.outline, survey.sizes), by_rows=True)
    has_extremes = old.survey.has_dust or without_idle_bounds(survey.exact) is not survey.exact
    tried = old.scaling
    if (
        has_extremes
        or _differ(scaling.vertices, tried.vertices)
        or _differ(scaling.rows, tried.rows)
    ):
        return attempt.path.anew(survey, scaling, huge_bounds=True).attempt(budget)
    return None


def _differ(units: Floats, others: Floats) -> bool:
    return bool(np.log(_MISJUDGED) < largest(np.log(units / others)) < np.inf)


# Each solve shows sizes some twelve orders beyond its units.
RESCALE = Remedy("rescale", _shows_sizes, _rescale, most_runs=4)
RESCALE_FIRST = RESCALE._replace(applies=_is_solved_in_norm)
FIT_UNITS = Remedy("fit units", is_lost, _fit)
