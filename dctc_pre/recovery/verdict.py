"""The status that an answer has earned, whatever its solver said."""

import math

import numpy as np

from dctc_pre.arrays import Floats, Numbers
from dctc_pre.model.program import Status
from dctc_pre.model.result import Accuracy, Result
from dctc_pre.recovery.accuracy import Judge, Primal
from dctc_pre.recovery.certificate import certified_bound

# With fewer digits than this, an answer is not even near.
_NEAR = 3.0


def verdict(
    judge: Judge,
    claim: Status,
    factors: list[Numbers],
    scalars: Floats,
    multipliers: Floats,
    tol: float,
) -> Result:
    problem, needed = judge.problem, -math.log10(tol) - 1
    multipliers = judge.admissible(multipliers)
    bound = None
    if claim == Status.INFEASIBLE:
        digits = judge.dual_ray(multipliers)
        objective = dual_objective = problem.sign * math.inf
        accuracy = Accuracy(digits, digits, digits)
        multipliers = multipliers / (judge.dual_value(multipliers) if digits else 1.0)
    elif claim == Status.UNBOUNDED:
        primal = Primal(problem, factors, scalars)
        digits = judge.primal_ray(primal)
        objective = dual_objective = -problem.sign * math.inf
        accuracy = Accuracy(digits, digits, digits)
        gain = abs(primal.values(problem.objective)[0]) if digits else 1.0
        factors, scalars = [factor / np.sqrt(gain) for factor in factors], scalars / gain
    else:
        primal = Primal(problem, factors, scalars)
        objective, dual_objective, accuracy, shift = judge.solution(primal, multipliers)
        bound = certified_bound(judge, multipliers, shift)

    if accuracy.digits >= needed:
        status = claim if claim.is_ray else Status.OPTIMAL
    elif claim.is_ray:
        status, objective, dual_objective = Status.FAILED, math.nan, math.nan
    elif claim == Status.LIMIT:
        status = claim
    else:
        status = Status.INACCURATE if accuracy.digits >= _NEAR else Status.FAILED
    if problem.stands_for_dual:
        status, bound = status.of_dual, None
    y, cone_duals = np.split(multipliers, [problem.m])
    return Result(
        status, objective, dual_objective, accuracy, factors, scalars, problem.sign * y, cone_duals,
        certified_bound=None if bound is None else problem.sign * bound,
    )  # fmt: skip
