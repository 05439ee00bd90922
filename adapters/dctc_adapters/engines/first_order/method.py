"""One solve: the steps, the choice of the penalty, and when to ask the checker and to stop."""

import math
from collections.abc import Callable
from contextlib import nullcontext

import numpy as np
from scipy.linalg.blas import dnrm2

from dctc_adapters.engines.first_order.forecast import NAME, Forecast
from dctc_adapters.engines.first_order.iteration import Errors, Iteration
from dctc_adapters.protocol import Clock, Settings
from dctc_adapters.team import Team
from dctc_pre import Status
from dctc_pre.checking.checker import NEAR, needed_digits
from dctc_pre.model.answer import Answer, Finding
from dctc_pre.support.arrays import EPSILON, Floats
from dctc_pre.support.memory import OWN_BYTES

_HEADER = "  iter             cost    p.res    d.res      gap  penalty"
_REVIEW_STEPS = 10  # between two looks at the errors
_DEFAULT_LIMIT = 100_000  # on the steps
# The penalty changes if it is off by the first factor, and by the second at most. Each change
# empties the memory of the acceleration, so the next waits for this share of the steps so far.
_OFF_BALANCE, _LARGEST_CHANGE, _PAUSE = 1.7, 30.0, 0.3
_FIRST_CHECK = 3.0  # times the tolerance: at this error the checker is first asked
_MOST_DIGITS_AT_ONCE = 1.5
_LEAST_AIM = 1e-5  # times the tolerance: below it, more steps would only stir the rounding
# A solve has stalled if the error has not halved within so many steps, and the later half of all.
_STALLED_STEPS = 2000
_STEADY = 1e-2  # A residual that changes by less than this share between looks may be a ray.


class Run:
    def __init__(
        self,
        iteration: Iteration,
        forecast: Forecast,
        settings: Settings,
        score: Callable[[Finding], float],
        team: Team,
    ) -> None:
        self._iteration, self._forecast, self._settings = iteration, forecast, settings
        self._score, self._team, self._needed = score, team, needed_digits(settings.tol)
        self._clock = Clock(settings.time_limit, forecast.longest_step)
        self._steps = self._next_change = self._next_ray = self._gained_at = 0
        self._aim, self._least_error = _FIRST_CHECK * settings.tol, math.inf
        self._earlier: tuple[Floats, Floats, Floats] | None = None  # the residual, s and z
        self._best: tuple[float, Finding] | None = None  # of those that fell short

    def until_settled(self, patience: float) -> Finding:
        """It gives up after work that is predicted to take `patience` seconds."""
        most, iteration = self._settings.max_iterations, self._iteration
        self._log(_HEADER)
        if (ray := iteration.contradiction()) and self._is_settled(proof := self._ray(*ray)):
            return proof
        while True:
            if self._steps >= (_DEFAULT_LIMIT if most is None else most):
                return self._point(Status.LIMIT, "reached the limit on iterations")
            if not self._clock.has_time_for_a_step():
                return self._point(Status.LIMIT, "reached the limit on time")
            with (
                self._team.lend_to_blas() if self._forecast.is_worth_blas_threads else nullcontext()
            ):
                iteration.step()
                self._steps += 1
                if self._steps % _REVIEW_STEPS == 0 and (found := self._reviewed(patience)):
                    return found
            self._team.review()

    def _reviewed(self, patience: float) -> Finding | None:
        errors = self._iteration.errors()
        self._log_errors(errors)
        if not math.isfinite(errors.worst):
            return self._given_up("the iterates overflowed")
        if found := self._as_optimum(errors) or self._as_ray():
            return found
        if errors.worst < self._least_error / 2:
            self._least_error, self._gained_at = errors.worst, self._steps
        if self._aim < _LEAST_AIM * self._settings.tol:
            return self._given_up("solved the problem in norm, but its units hide the answer")
        is_stalled = self._steps - self._gained_at > max(_STALLED_STEPS, self._gained_at)
        if is_stalled or self._forecast.seconds_of(self._steps, self._iteration.sets) > patience:
            return self._given_up("progress was too slow")
        self._rebalance(errors)
        return None

    def _as_optimum(self, errors: Errors) -> Finding | None:
        """A check costs many steps, so after a miss the aim moves by all the digits missed."""
        if errors.worst > self._aim:
            return None
        found = self._point(Status.OPTIMAL, "converged")
        if (missed := self._needed - self._scored(found)) <= 0:
            return found
        self._aim = min(self._aim, errors.worst) * 0.3 * 0.1 ** min(missed, _MOST_DIGITS_AT_ONCE)
        return None

    def _as_ray(self) -> Finding | None:
        """With no solution, the residual tends to a constant, and s or z moves along a ray."""
        iteration, earlier = self._iteration, self._earlier
        residual, s, z = self._earlier = iteration.residual, iteration.s, iteration.z
        if earlier is None or self._steps < self._next_ray:
            return None
        if not dnrm2(residual - earlier[0]) < _STEADY * iteration.size:
            return None
        ray = iteration.ray(s - earlier[1], z - earlier[2])
        if ray is None:
            return None
        self._next_ray = 2 * self._steps
        return found if self._is_settled(found := self._ray(*ray)) else None

    def _rebalance(self, errors: Errors) -> None:
        """Between the penalty that makes s and z / ρ alike, and that which evens the residuals."""
        evenness = max(errors.primal, EPSILON) / max(errors.dual, EPSILON)
        factor = float(
            np.clip(errors.balance**0.5 * evenness**0.25, 1 / _LARGEST_CHANGE, _LARGEST_CHANGE)
        )
        if self._steps >= self._next_change and max(factor, 1 / factor) > _OFF_BALANCE:
            self._iteration.change_penalty(factor)
            self._next_change, self._earlier = int((1 + _PAUSE) * self._steps), None

    def _given_up(self, reason: str) -> Finding:
        """A ray with some digits may yet be purified."""
        found = self._point(Status.INACCURATE, reason)
        if self._best and self._best[1].claim.is_ray and self._best[0] >= NEAR / 2:
            return self._finding(self._best[1].answer, self._best[1].claim, reason)
        return found

    def _point(self, claim: Status, message: str) -> Finding:
        return self._finding(self._iteration.answer(), claim, message)

    def _ray(self, claim: Status, answer: Answer) -> Finding:
        return self._finding(answer, claim, "found a ray")

    def _finding(self, answer: Answer, claim: Status, message: str) -> Finding:
        large, omega = self._iteration.sets.large, self._forecast.layout.tree.omega
        statistics = {
            "decompositions": sum(bag.decompositions for bag in large),
            "predicted_bytes": self._forecast.bytes + OWN_BYTES,
        }
        return Finding(answer, claim, self._steps, message, statistics, NAME, omega)

    def _is_settled(self, finding: Finding) -> bool:
        return self._scored(finding) >= self._needed

    def _scored(self, finding: Finding) -> float:
        score = self._score(finding)
        if not self._best or score >= self._best[0]:
            self._best = score, finding
        return score

    def _log_errors(self, errors: Errors) -> None:
        cost = self._iteration.sign * errors.cost * self._settings.objective_unit
        figures = (errors.primal, errors.dual, errors.gap, self._iteration.penalty)
        self._log(f"{self._steps:6} {cost:16.8e}" + "".join(f" {each:8.1e}" for each in figures))

    def _log(self, line: str) -> None:
        if self._settings.log:
            self._settings.log(line)
