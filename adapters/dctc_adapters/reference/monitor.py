"""When to stop, and which iterate to answer with."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from dctc_adapters.protocol import Settings
from dctc_adapters.reference.embedding import Progress
from dctc_adapters.reference.stepper import Step
from dctc_pre import ConicSolution, Status

_MOST_ITERATIONS = 200
_NEAR = 1e-4  # from this error on, iterates are worth measuring on the original problem
_RAY_LIKE = 1e-3  # and from this one, rays are
_PATIENCE_NEAR, _PATIENCE_FAR = 4, 20
_SHORTEST_STEP, _ROUNDING = 1e-6, 1e-14
_CLOSE = 3.0  # digits on the original problem, from which those alone count as progress
_MOVED = 0.02  # the share by which the cost must change to count as still on its way


class Monitor:
    """The program's own errors decide until rounding shows, and then the problem's digits do."""

    def __init__(
        self, settings: Settings, snapshot: Callable[[Status, int, str], ConicSolution]
    ) -> None:
        self._settings, self._snapshot = settings, snapshot
        self._deadline = time.perf_counter() + (
            math.inf if settings.time_limit is None else settings.time_limit
        )
        self._wanted = -math.log10(settings.tol)
        self._best: ConicSolution | None = None
        self._best_score, self._best_is_measured = -math.inf, False
        self._least_errors, self._progressed_at = [math.inf] * 3, 0
        self._milestone = math.nan, math.inf  # a cost, and the residual that went with it
        # Whether the last iterate met the tolerance in the program's terms but not the problem's.
        self.misled = False
        self._spent = 0  # such iterates in a row, with residuals that can fall no further

    def answer(self, iteration: int, progress: Progress, step: Step | None) -> ConicSolution | None:
        """The answer, if it is time for one. `step` led to this iterate."""
        tol = self._settings.tol
        rays = {
            Status.INFEASIBLE: progress.infeasible_error,
            Status.UNBOUNDED: progress.unbounded_error,
        }
        for status, error in rays.items():
            if error <= _RAY_LIKE and progress.error > _NEAR:
                ray = self._snapshot(status, iteration, "found a ray")
                digits = self._measure(ray, error)
                if digits >= self._wanted:
                    return ray
                if digits >= self._wanted - 1:
                    self._offer(ray, digits)

        if self._is_on_its_way(progress):
            self._best, self._best_score, self._best_is_measured = None, -math.inf, False
            self._least_errors[0], self._progressed_at = math.inf, iteration

        own, self.misled = -math.log10(max(progress.error, 1e-300)), False
        troubled = step is not None and step.error > 3 and progress.error < _NEAR
        if progress.error <= tol or troubled or (self._best_is_measured and progress.error < _NEAR):
            solution = self._snapshot(Status.OPTIMAL, iteration, "converged")
            score = self._measure(solution, progress.error)
            if score >= self._wanted:
                return solution
            self.misled = progress.error <= tol and score < self._wanted - 1
            if self._offer(replace(solution, status=Status.INACCURATE), score):
                self._progressed_at = iteration
        elif not self._best_is_measured and own > self._best_score:
            self._best, self._best_score = self._snapshot(Status.INACCURATE, iteration, ""), own

        for k, error in enumerate((progress.error, *rays.values())):
            if error < 0.9 * self._least_errors[k]:
                self._least_errors[k] = error
                if k > 0 or not self._is_close:
                    self._progressed_at = iteration
        residual = max(progress.primal_error, progress.dual_error)
        self._spent = self._spent + 1 if self.misled and residual < _ROUNDING else 0
        return self._limit(iteration, step)

    def give_up(self, iteration: int, reason: str, status: Status | None = None) -> ConicSolution:
        best = self._best or self._snapshot(Status.FAILED, iteration, reason)
        if status is None or Status(best.status).is_ray:
            status = Status(best.status)
        return replace(best, status=status, iterations=iteration, message=reason)

    @property
    def _is_close(self) -> bool:
        return self._best_is_measured and self._best_score >= _CLOSE

    def _is_on_its_way(self, progress: Progress) -> bool:
        """A solution far larger than the start is reached slowly, with no error falling but the
        residuals. While the cost moves, the latest iterate is the best.
        """
        cost, residual = self._milestone
        now = max(progress.primal_error, progress.dual_error)
        if self._is_close or now >= residual or abs(progress.primal - cost) <= _MOVED * abs(cost):
            return False
        self._milestone = progress.primal, now
        return True

    def _limit(self, iteration: int, step: Step | None) -> ConicSolution | None:
        most = self._settings.max_iterations
        if iteration >= (_MOST_ITERATIONS if most is None else most):
            return self.give_up(iteration, "reached the limit on iterations", Status.LIMIT)
        if time.perf_counter() >= self._deadline:
            return self.give_up(iteration, "reached the limit on time", Status.LIMIT)
        patience = _PATIENCE_NEAR if self._is_close else _PATIENCE_FAR
        stuck = self._spent >= _PATIENCE_NEAR or (step and step.length < _SHORTEST_STEP)
        if stuck or iteration - self._progressed_at >= patience:
            return self.give_up(iteration, "stopped making progress")
        return None

    def _measure(self, solution: ConicSolution, own_error: float) -> float:
        judge = self._settings.digits
        return judge(solution) if judge else -math.log10(max(own_error, 1e-300))

    def _offer(self, solution: ConicSolution, score: float) -> bool:
        """Keep a measured iterate if it is the best. Returns whether it is clearly so."""
        if not self._best_is_measured and self._best is not None:
            self._best_score = self._measure(self._best, 10**-self._best_score)
        self._best_is_measured, gain = True, score - self._best_score
        if gain >= 0:
            self._best, self._best_score = solution, score
        return gain > 0.05
