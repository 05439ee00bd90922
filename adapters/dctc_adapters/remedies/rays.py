"""Remedies for an answer that is a ray, or nearly one."""

from dataclasses import replace

from dctc_adapters.path import MARGIN, Attempt, Budget, Remedy
from dctc_adapters.remedies.schedule import is_lost, settled
from dctc_pre import Status
from dctc_pre.polish.purifying import purified_direction, purified_multipliers
from dctc_pre.scales.survey import Survey


def _purify(attempt: Attempt, budget: Budget) -> Attempt | None:
    """An answer that ran far off is nearly a ray, on the side whose objective ran the further."""
    path, claim, result = attempt.path, attempt.finding.claim, attempt.result
    if not claim.is_ray:
        is_dual = abs(result.dual_objective) > abs(result.objective)
        claim = Status.INFEASIBLE if is_dual != path.problem.stands_for_dual else Status.UNBOUNDED
    ray = replace(attempt.finding, claim=claim, message="found a ray")
    found = attempt if attempt.finding.claim.is_ray else path.check(ray, budget)
    if 0 < found.score < found.needed:
        purified = purified_multipliers if claim == Status.INFEASIBLE else purified_direction
        rough = path.checker.answer_in(found.result)  # The checker has cut off its noise.
        if answer := purified(path.checker.survey.outline, rough, budget.seconds):
            found = path.check(replace(ray, answer=answer), budget)
    return found if found.is_direction else attempt


def _find_feasible_point(attempt: Attempt, budget: Budget) -> Attempt:
    """An improving direction leaves open whether the problem is unbounded or infeasible."""
    path = attempt.path.anew(Survey.of(attempt.path.problem.feasibility()))
    found = attempt.path.check(attempt.finding, budget, settled(path.attempt(budget), budget))
    if found.result.status.settled:
        return found
    # Its score must beat that of the bare direction.
    told = found.saying("found a direction, but no feasible point")
    return told._replace(score=found.score + MARGIN)


PURIFY = Remedy("purify", is_lost, _purify, most_runs=8)
FEASIBLE_POINT = Remedy("feasible point", lambda each: each.is_direction, _find_feasible_point)
