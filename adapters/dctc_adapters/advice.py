"""What an iterate that grew without end says about the user's problem."""

from dataclasses import replace

from dctc_pre import Problem
from dctc_pre.model.answer import Finding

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
    """An LMI's unknowns are the multipliers of the problem that stands for it."""
    return finding.statistics.get("y_growth" if problem.stands_for_dual else "X_growth", 0.0)


def advised(finding: Finding, problem: Problem) -> Finding:
    seen, least = finding.statistics, _NOTABLE if finding.claim.settled else 0.0
    of_multipliers = seen.get("X_growth" if problem.stands_for_dual else "y_growth", 0.0)
    notes = [_SOLUTION] * (growth_of_solution(finding, problem) > least)
    notes += [_MULTIPLIERS] * (of_multipliers > least)
    notes = [_EDGE] if "runaway" in seen else [] if finding.claim.is_ray else notes
    return replace(finding, message="; ".join([finding.message, *notes])) if notes else finding
