"""The status that an answer has earned, whatever its solver said."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dctc_pre.checking.accuracy import Judge, Measured
from dctc_pre.checking.certificate import careful_bound, certified_bound
from dctc_pre.checking.optimality import scaled_accuracy
from dctc_pre.checking.rays import dual_ray, primal_ray
from dctc_pre.model.answer import Answer
from dctc_pre.model.program import Status
from dctc_pre.model.result import Accuracy, Result
from dctc_pre.recovery.primal import Primal
from dctc_pre.support.arrays import Floats

# With fewer digits than this, an answer is not even near.
_NEAR = 3.0
_TIGHT = 1e-6  # A bound this near to the dual objective is not worth more care.
_SPARE_DIGITS = 4.0  # with which a ray needs no further cleaning
_NO_DIGITS = Accuracy(0.0, 0.0, 0.0)


def needed_digits(tol: float) -> float:
    return -math.log10(tol) - 1


@dataclass(frozen=True)
class Verdicts:
    """On answers to the judge's problem, given with its rotated cones boosted by `boosts`.

    Without the boosts, the multipliers of such a cone may not be representable.
    """

    judge: Judge
    boosts: Floats | None

    @np.errstate(over="ignore", invalid="ignore", divide="ignore")
    def on(self, claim: Status, answer: Answer, tol: float, feasible: Result | None) -> Result:
        """`feasible` may hold the point that `unbounded` needs beside its direction."""
        answer = answer._replace(multipliers=self._boosted.admissible(answer.multipliers))
        if not answer.is_finite():
            return self.refusal(answer)
        if claim.is_ray:
            return self._on_ray(claim, answer, tol, feasible)
        scaled, answer = scaled_accuracy(self._boosted, answer, 10 * tol)
        if scaled.digits >= needed_digits(tol):
            status = Status.OPTIMAL
        elif claim == Status.LIMIT:
            status = claim
        else:
            status = Status.INACCURATE if scaled.digits >= _NEAR else Status.FAILED

        problem, plain = self.judge.problem, self._unboosted(answer)
        dual_value = self._boosted.dual_value(answer.multipliers)
        found = self.judge.solution(Primal(problem, *plain[:2]), plain.multipliers, dual_value)
        bound = None if problem.stands_for_dual else self._bound(answer, plain, found)
        own, other = found.objective, found.dual_objective
        if problem.stands_for_dual:
            own, other = other, own
        return replace(
            self._result(status, plain, own, found.accuracy, scaled),
            dual_objective=other,
            certified_bound=None if bound is None else problem.sign * bound,
        )

    def refusal(self, answer: Answer) -> Result:
        return self._result(Status.FAILED, answer, math.nan, _NO_DIGITS, _NO_DIGITS)

    def _bound(self, boosted: Answer, plain: Answer, found: Measured) -> float | None:
        judge, best = self.judge, self.judge.problem.sign * found.dual_objective
        bound = certified_bound(judge, plain.multipliers, found.shift)
        if bound is not None and best - bound <= _TIGHT * abs(best):
            return bound
        # A boost rounds nothing if one of the two factors has no offset.
        offsets, rotated = judge.outline.offsets, judge.outline.rotated
        if ((offsets[rotated.heads] == 0) | (offsets[rotated.partners] == 0)).all():
            judge, plain = self._boosted, boosted
        bounds = (bound, careful_bound(judge, plain.multipliers))
        return max((each for each in bounds if each is not None), default=None)

    def _on_ray(self, claim: Status, answer: Answer, tol: float, feasible: Result | None) -> Result:
        problem, needed = self.judge.problem, needed_digits(tol)
        measure = dual_ray if claim == Status.INFEASIBLE else primal_ray
        digits, answer = measure(self._boosted, answer, needed + _SPARE_DIGITS)
        accuracy = scaled = Accuracy(digits, digits, digits)
        objective = problem.sign * (math.inf if claim == Status.INFEASIBLE else -math.inf)
        status, point = claim.of_dual if problem.stands_for_dual else claim, None
        if status == Status.UNBOUNDED and digits >= needed:
            if feasible and feasible.status.is_ray:
                # The search for a point found that there is none.
                proof = Answer.of(problem, feasible)
                return replace(self, boosts=None).on(claim.of_dual, proof, tol, None)
            point = self._feasible_point(feasible, answer, tol)
            scaled = scaled._replace(pinf=(point.scaled_accuracy or _NO_DIGITS).digits)
        if scaled.digits < needed:
            status, objective, point = Status.FAILED, math.nan, None
        result = self._result(status, self._unboosted(answer), objective, accuracy, scaled)
        return replace(result, feasible_point=point)

    def _feasible_point(self, given: Result | None, ray: Answer, tol: float) -> Result:
        """The verdict on the given point, or else on zero."""
        problem = self.judge.problem.feasibility()
        zero = Answer([0 * U for U in ray.factors], 0 * ray.scalars, 0 * ray.multipliers)
        point = zero if given is None else Answer.of(problem, given)
        verdicts = Verdicts(Judge(problem, self.judge.layout), None)
        return verdicts.on(Status.OPTIMAL, point, tol, None)

    def _result(
        self, status: Status, answer: Answer, objective: float, accuracy: Accuracy, scaled: Accuracy
    ) -> Result:
        problem = self.judge.problem
        y, cone_duals = np.split(answer.multipliers, [problem.m])
        # The slack F_0 − Σ y_k F_k of an LMI's dual is the LMI's matrix.
        return Result(
            status, objective, objective, accuracy, answer.factors, answer.scalars,
            problem.sign * y, cone_duals, scaled_accuracy=scaled,
            x=-y if problem.stands_for_dual else None,
        )  # fmt: skip

    def _unboosted(self, answer: Answer) -> Answer:
        if self._boosted is self.judge or self.boosts is None:
            return answer
        y = self.judge.outline.rotated.unboosted(answer.multipliers, self.boosts)
        return answer._replace(multipliers=self.judge.admissible(y))

    @cached_property
    def _boosted(self) -> Judge:
        judge = self.judge
        if self.boosts is None or (self.boosts == 1).all():
            return judge
        return Judge(judge.outline.rotated.boosted(judge.problem, self.boosts), judge.layout)
