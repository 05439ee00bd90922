"""When to stop, and which iterate to answer with."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

from dctc_adapters.protocol import Settings
from dctc_adapters.reference.embedding import Progress
from dctc_adapters.reference.stepper import Step
from dctc_pre import ConicSolution, Status

_MOST_ITERATIONS = 200
# Errors in the program's own terms: from which iterates are worth measuring on the original
# problem, from which rays are, and below which only rounding is left.
_NEAR, _RAY_LIKE, _ROUNDING = 1e-4, 1e-3, 1e-14
_BETTER_RAY = 0.5  # A ray is measured again once its error has fallen to this share.
_CLOSE = 3.0  # digits on the original problem, from which those alone count as progress
# On the way to a large solution, an iterate looks like a ray for a while. So a ray ends the solve
# only with this many digits to spare, and one with fewer is kept in reserve.
_SPARE_DIGITS = 3.0
_PATIENCE_CLOSE, _PATIENCE_FAR = 4, 20  # iterations without progress
_MISSABLE = 0.8  # of the one digit by which the aim exceeds what the status needs
_MOVED = 0.02  # the share by which the cost must change to count as still on its way
_SHORTEST_STEP = 1e-6


# Gives an iterate as a solution, and always the same object. Few are ever asked for.
Snapshot: TypeAlias = Callable[[], ConicSolution]


@dataclass
class _Best:
    solution: Snapshot | None = None
    digits: float = -math.inf
    is_measured: bool = False  # on the original problem, and not by the program's own errors

    @property
    def is_close(self) -> bool:
        return self.is_measured and self.digits >= _CLOSE


class Monitor:
    """The program's own errors decide until rounding shows, and then the problem's digits do."""

    def __init__(
        self, settings: Settings, deadline: float, snapshot: Callable[[Status, int, str], Snapshot]
    ) -> None:
        self._settings, self._deadline, self._snapshot = settings, deadline, snapshot
        self._wanted = -math.log10(settings.tol)
        self._best, self._ray = _Best(), _Best()
        self._rival = _Best()  # the best before any was measured, which is seldom worth measuring
        self._ray_errors = {
            Status.INFEASIBLE: math.inf,
            Status.UNBOUNDED: math.inf,
        }  # as last measured
        self._least_errors, self._progressed_at = [math.inf] * 3, 0
        self._milestone = math.nan, math.inf  # a cost, and the residual that went with it
        # Whether the last iterate met the tolerance in the program's terms but not the problem's.
        self.misled = False
        self._spent = 0  # such iterates in a row, with residuals that can fall no further

    def answer(self, iteration: int, progress: Progress, step: Step | None) -> ConicSolution | None:
        """The answer, if it is time for one. `step` led to this iterate."""
        self._note_progress(iteration, progress)
        return (
            self._as_ray(iteration, progress)
            or self._as_optimum(iteration, progress, step)
            or self._at_limit(iteration)
            or self._when_stuck(iteration, progress, step)
        )

    def give_up(self, iteration: int, reason: str, status: Status | None = None) -> ConicSolution:
        if self._rival.solution and self._best.is_measured:
            self._gain(
                self._rival.solution, self._measure(self._rival.solution(), 10**-self._rival.digits)
            )
        if self._ray.solution and not self._best.is_close:
            return replace(self._ray.solution(), iterations=iteration)
        best = (self._best.solution or self._snapshot(Status.FAILED, iteration, reason))()
        status = status or (Status.INACCURATE if best.status == Status.OPTIMAL else None)
        return replace(best, status=status or best.status, iterations=iteration, message=reason)

    def _note_progress(self, iteration: int, progress: Progress) -> None:
        # A solution far larger than the start is reached slowly, with no error falling but the
        # residuals. While the cost moves, the latest iterate is the best.
        cost, residual = self._milestone
        moved = not abs(progress.primal - cost) <= _MOVED * abs(cost)
        # Towards an infimum of zero that no point attains, it would move for ever.
        moved &= progress.residual > _ROUNDING or abs(progress.primal) > self._settings.tol
        if moved and progress.residual < residual and not self._best.is_close:
            self._milestone, self._best = (progress.primal, progress.residual), _Best()
            self._least_errors[0], self._progressed_at = math.inf, iteration

        errors = (progress.error, progress.infeasible_error, progress.unbounded_error)
        for k, error in enumerate(errors):
            if error < 0.9 * self._least_errors[k]:
                self._least_errors[k] = error
                if k > 0 or not self._best.is_close:
                    self._progressed_at = iteration

    def _as_ray(self, iteration: int, progress: Progress) -> ConicSolution | None:
        errors = {
            Status.INFEASIBLE: progress.infeasible_error,
            Status.UNBOUNDED: progress.unbounded_error,
        }
        for status, error in errors.items():
            if (
                error <= min(_RAY_LIKE, _BETTER_RAY * self._ray_errors[status])
                and progress.error > _NEAR
            ):
                self._ray_errors[status] = error
                ray = self._snapshot(status, iteration, "found a ray")
                digits = self._measure(ray(), error)
                if digits >= self._wanted + _SPARE_DIGITS:
                    return ray()
                if digits >= max(self._wanted - 1, self._ray.digits):
                    self._ray = _Best(ray, digits, is_measured=True)
        if min(errors.values()) < _ROUNDING and not self._best.is_close:
            if self._ray.solution:
                return self.give_up(iteration, "found a ray")
            # The solution lies far along it, so this iterate tells which unknowns are large.
            return self._snapshot(Status.FAILED, iteration, "followed a false ray")()
        return None

    def _as_optimum(
        self, iteration: int, progress: Progress, step: Step | None
    ) -> ConicSolution | None:
        converged, self.misled = progress.error <= self._settings.tol, False
        troubled = self._best.is_measured or (step is not None and step.error > 3)
        if converged or (troubled and progress.error < _NEAR):
            if converged and not self._best.is_measured:
                self._best = _Best()
            solution = self._snapshot(Status.OPTIMAL, iteration, "converged")
            digits = self._measure(solution(), progress.error)
            if digits >= self._wanted:
                return solution()
            self.misled = converged and digits < self._wanted - 1
            if self._gain(solution, digits) > 0.05:
                self._progressed_at = iteration
        elif not self._best.is_measured and _digits(progress.error) > self._best.digits:
            solution = self._snapshot(Status.INACCURATE, iteration, "")
            self._best = _Best(solution, _digits(progress.error))
        self._spent = self._spent + 1 if self.misled and progress.residual < _ROUNDING else 0
        return None

    def _at_limit(self, iteration: int) -> ConicSolution | None:
        most = self._settings.max_iterations
        if iteration >= (_MOST_ITERATIONS if most is None else most):
            return self.give_up(iteration, "reached the limit on iterations", Status.LIMIT)
        if time.perf_counter() >= self._deadline:
            return self.give_up(iteration, "reached the limit on time", Status.LIMIT)
        return None

    def _when_stuck(
        self, iteration: int, progress: Progress, step: Step | None
    ) -> ConicSolution | None:
        patience = _PATIENCE_CLOSE if self._best.is_close else _PATIENCE_FAR
        # With the status safe and the program solved, what is missing is not the solver's to find.
        is_safe = self._best.is_measured and self._best.digits >= self._wanted - _MISSABLE
        if is_safe and progress.error <= self._settings.tol:
            patience = 1
        if (
            iteration - self._progressed_at >= patience
            or self._spent >= _PATIENCE_CLOSE
            or (step and step.length < _SHORTEST_STEP)
        ):
            return self.give_up(iteration, "stopped making progress")
        return None

    def _measure(self, solution: ConicSolution, own_error: float) -> float:
        judge = self._settings.digits
        return judge(solution) if judge else _digits(own_error)

    def _gain(self, solution: Snapshot, digits: float) -> float:
        """Keep a measured iterate if it is the best. Returns the digits by which it is."""
        best = self._best
        if not best.is_measured:
            self._rival, best = best, _Best()
        if (gain := digits - best.digits) >= 0:
            self._best = _Best(solution, digits, is_measured=True)
        return gain


def _digits(error: float) -> float:
    return -math.log10(max(error, 1e-300))
