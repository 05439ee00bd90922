"""Remedies that mend a point, or seek it by another way."""

from dataclasses import replace

from dctc_adapters.path import MARGIN, Attempt, Budget, Remedy
from dctc_pre import TooLargeError
from dctc_pre.polish.polishing import polish

_TOO_ROUGH = 1.0  # With fewer digits, an answer is too far off for Newton's method.


def _is_near(attempt: Attempt) -> bool:
    """The x of a quadratic program has half the digits of its objective, unless it is exact."""
    problem, finding = attempt.path.presolved.survey.exact, attempt.finding
    is_quadratic = len(problem.cones.shapes.partners) and not problem.coupled.any()
    least = min(attempt.digits - MARGIN, attempt.result.accuracy.digits)
    is_ample = least >= attempt.needed and not (is_quadratic and not finding.diagnosis.is_exact)
    is_point = not finding.claim.is_ray and attempt.digits >= _TOO_ROUGH
    return (
        is_point and not is_ample and not (attempt.result.status.settled and _is_singular(attempt))
    )


def _is_singular(attempt: Attempt) -> bool:
    """With no multipliers to converge to, Newton's method may spoil the objective."""
    return attempt.finding.diagnosis.faces > 0 or attempt.drifts


def _polish(attempt: Attempt, budget: Budget) -> Attempt | None:
    presolved, finding = attempt.path.presolved, attempt.finding
    found = polish(presolved.survey.outline, presolved.tree, finding.answer, budget.seconds)
    if found is None:
        return None
    message = f"{finding.message}; then polished"
    statistics = finding.statistics | {"polish_residual": found[1]}
    finding = replace(finding, answer=found[0], message=message, statistics=statistics)
    checked = attempt.path.check(finding, budget)
    return checked if checked.result.status.settled or not _is_singular(attempt) else attempt


def _was_reduced(attempt: Attempt) -> bool:
    """On a face, rows may repeat each other, and their multipliers may then be shared badly."""
    is_open = not (attempt.result.status.settled or attempt.is_direction)
    return is_open and attempt.path.presolved.style.faces


def _solve_whole(attempt: Attempt, budget: Budget) -> Attempt:
    return attempt.path.without_faces().attempt(budget)


def _has_stalled(attempt: Attempt) -> bool:
    return attempt.path.successor is not None and not attempt.result.status.settled


def _hand_over(attempt: Attempt, budget: Budget) -> Attempt | None:
    successor, finding = attempt.path.successor, attempt.finding
    assert successor
    first, second = successor.titles
    why = f"{first} stopped short ({finding.message})"
    start = finding.answer if finding.answer.is_finite() and not finding.claim.is_ray else None
    try:
        found = successor.path(attempt.path.problem).attempt(budget, start=start)
    except TooLargeError:
        return attempt.saying(f"{why}, and {second} does not fit in memory")
    return found.saying(f"{why}, so {second} went on: {found.finding.message}")


POLISH = Remedy("polish", _is_near, _polish, most_runs=4)
WHOLE_PROBLEM = Remedy("whole problem", _was_reduced, _solve_whole)
HAND_OVER = Remedy("", _has_stalled, _hand_over)
