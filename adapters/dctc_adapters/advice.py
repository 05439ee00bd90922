"""What an iterate that grew without end says about the user's problem."""

from dataclasses import replace

from dctc_pre import Problem
from dctc_pre.model.answer import Finding
from dctc_pre.model.diagnosis import Diagnosis

_NOTABLE = 1e3  # Less growth than this is no news in an answer that is settled.

_EDGE = (
    "the iterates ran off with no ray to show for it, so the problem may be infeasible or "
    "unbounded by a margin of zero: loosen its constraints a little, and bound its unknowns"
)
_SOLUTION = (
    "the solution must grow for its error to fall, so the optimum may never be reached: "
    "bound the unknowns, as by a limit on the trace"
)
_MULTIPLIERS = (
    "the multipliers must grow for the error to fall, so no point may be strictly feasible: "
    "for small multipliers, widen the equalities into narrow ranges"
)


def growth_of_solution(finding: Finding, problem: Problem) -> float:
    return _in_users_terms(finding, problem).primal_growth


def advised(finding: Finding, problem: Problem) -> Finding:
    seen, least = _in_users_terms(finding, problem), _NOTABLE if finding.claim.settled else 0.0
    notes = [_SOLUTION] * (seen.primal_growth > least) + [_MULTIPLIERS] * (seen.dual_growth > least)
    notes = [_EDGE] if seen.is_runaway else [] if finding.claim.is_ray else notes
    return replace(finding, message="; ".join([finding.message, *notes])) if notes else finding


def _in_users_terms(finding: Finding, problem: Problem) -> Diagnosis:
    """An LMI's unknowns are the multipliers of the problem that stands for it."""
    return finding.diagnosis.of_dual if problem.stands_for_dual else finding.diagnosis
