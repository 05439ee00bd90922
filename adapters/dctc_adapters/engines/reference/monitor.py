"""When to stop, and which iterate to answer with."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from dctc_adapters.engines.reference.embedding import Progress
from dctc_adapters.engines.reference.stepper import Step
from dctc_adapters.protocol import Clock, Settings
from dctc_pre import ConicSolution, Status
from dctc_pre.checking.checker import NEAR

_MOST_ITERATIONS = 200
# Measuring on the problem costs as much as an iteration or two. So a ray, and an iterate whose
# direction rounding has spoilt, wait until their error in the program's terms is this small.
_RAY_LIKE, _SOLUTION_LIKE = 1e-3, 1e-4
# On the way to a large solution, an iterate looks like a ray for a while. So with no checker to
# ask, a ray ends the solve only with this many digits.
_RAY_DIGITS = 12.0
# The digits that count as progress, on the problem and in the program's terms.
_GAIN, _OWN_GAIN, _THRIFTY_GAIN = 0.05, 0.1, 0.2
_PATIENCE, _PATIENCE_WITH_ANSWER = 15, 4  # iterations without progress
_MOST_DIGITS = 16.0  # More are no progress.
_SAFE = 0.2  # digits beyond those that the status needs
# Without matrices a measurement costs many iterations. So while each step leaves only the first
# share of the error, they go on to the second share of the aim, where one is likely to do.
_FAST, _AHEAD = 0.2, 0.01
_FINER = 1e-3  # The aim shrinks by this where it was met, and the problem asks for more.

# Gives an iterate as a solution, and always the same object. Few are ever asked for.
Snapshot: TypeAlias = Callable[[], ConicSolution]


class _Kept(NamedTuple):
    digits: float
    solution: Snapshot


class Monitor:
    """The program's own errors decide until the end is near, and then the problem's digits do."""

    _gain, _measures_all, _keeps_rays = _GAIN, False, True

    def __init__(
        self,
        settings: Settings,
        clock: Clock,
        snapshot: Callable[[Status, int, str], Snapshot],
        steps_are_cheap: bool = False,
    ) -> None:
        self._settings, self._clock, self._snapshot = settings, clock, snapshot
        self.aim, self._wanted = settings.tol, -math.log10(settings.tol)
        self._best: _Kept | None = None  # of the iterates that were measured on the problem
        self._unmeasured: _Kept | None = None
        self._ray: _Kept | None = None  # the best that was not exact
        self._records: dict[str, float] = {}
        self._iteration = self._progressed_at = 0
        self._steps_are_cheap, self._last_error = steps_are_cheap, math.inf

    def answer(self, iteration: int, progress: Progress, step: Step | None) -> ConicSolution | None:
        """The answer, if it is time for one. `step` led to this iterate."""
        self._iteration = iteration
        return (
            self._as_optimum(progress, step)
            or self._as_ray(Status.INFEASIBLE, progress.infeasible_error, progress)
            or self._as_ray(Status.UNBOUNDED, progress.unbounded_error, progress)
            or self._at_limit()
            or self._when_stuck(progress)
        )

    def give_up(self, reason: str, status: Status = Status.INACCURATE) -> ConicSolution:
        if self._best and self._unmeasured:
            self._measure(self._unmeasured)
        if self._ray and not self._is_near and status != Status.LIMIT:
            return replace(self._ray.solution(), iterations=self._iteration)
        kept = self._best or self._unmeasured
        best = kept.solution if kept else self._snapshot(status, self._iteration, reason)
        return replace(best(), status=status, iterations=self._iteration, message=reason)

    @property
    def _is_near(self) -> bool:
        return self._best is not None and self._best.digits >= NEAR

    def _as_optimum(self, progress: Progress, step: Step | None) -> ConicSolution | None:
        snapshot = self._snapshot(Status.OPTIMAL, self._iteration, "converged")
        iterate, is_rough = (
            _Kept(_digits(progress.error), snapshot),
            progress.error > _SOLUTION_LIKE,
        )
        if not self._is_near:
            # On the way to a large solution or a ray, only the embedding's error falls.
            has_moved_on = self._is_record("embedding", _digits(progress.embedded_error))
            self._is_record("error", iterate.digits)
            if is_rough:  # Through a thin set, the gap may widen while the residuals fall.
                self._is_record("residual", _digits(progress.residual))
            is_better = not self._unmeasured or iterate.digits > self._unmeasured.digits
            if is_better or (has_moved_on and is_rough):
                self._unmeasured = iterate
        is_troubled = self._best is not None or (step is not None and step.is_spoilt)
        is_falling, self._last_error = progress.error < _FAST * self._last_error, progress.error
        is_early = self._steps_are_cheap and is_falling and progress.error > _AHEAD * self.aim
        if (
            (is_early or progress.error > self.aim)
            and (is_rough or not is_troubled)
            and not self._measures_all
        ):
            return None

        self._unmeasured = None if self._unmeasured is iterate else self._unmeasured
        best = self._measure(iterate)
        if best.solution is not snapshot and self._is_near:
            # Rounding in the normal equations spoils z, while x goes on gaining.
            mixed = replace(snapshot(), z=best.solution().z)
            best = self._measure(_Kept(best.digits, lambda: mixed))
        if progress.error <= self.aim and best.digits < self._wanted - 1:
            if self.aim < _FINER * self._settings.tol and not self._is_near:
                return self.give_up("solved the program, but its units hide the answer")
            self.aim *= _FINER
        return best.solution() if best.digits >= self._wanted else None

    def _as_ray(self, status: Status, error: float, progress: Progress) -> ConicSolution | None:
        is_new = progress.error > _SOLUTION_LIKE and self._is_record(status, _digits(error))
        if is_new and error <= _RAY_LIKE:
            snapshot = self._snapshot(status, self._iteration, "found a ray")
            ray = self._judged(_Kept(_digits(error), snapshot))
            if ray.digits >= (self._wanted - 1 if self._settings.digits else _RAY_DIGITS):
                return ray.solution()
            if self._keeps_rays and ray.digits >= (self._ray.digits if self._ray else NEAR):
                self._ray = ray
        return None

    def _at_limit(self) -> ConicSolution | None:
        most = self._settings.max_iterations
        if self._iteration >= (_MOST_ITERATIONS if most is None else most):
            return self.give_up("reached the limit on iterations", Status.LIMIT)
        if not self._clock.has_time_for_a_step():
            return self.give_up("reached the limit on time", Status.LIMIT)
        return None

    def _when_stuck(self, progress: Progress) -> ConicSolution | None:
        patience = _PATIENCE_WITH_ANSWER if self._is_near or self._ray else _PATIENCE
        # With the status safe and the program solved, what is missing is not the solver's to find.
        is_safe = self._best and self._best.digits >= self._wanted - 1 + _SAFE
        if is_safe and progress.error <= self._settings.tol:
            patience = 1
        if self._iteration - self._progressed_at >= patience:
            return self.give_up("stopped making progress")
        return None

    def _judged(self, kept: _Kept) -> _Kept:
        judge = self._settings.digits
        return kept._replace(digits=judge(kept.solution())) if judge else kept

    def _measure(self, iterate: _Kept) -> _Kept:
        """Returns the best iterate."""
        iterate = self._judged(iterate)
        self._is_record("digits", iterate.digits, self._gain)
        if self._best is None or iterate.digits >= self._best.digits:
            self._best = iterate
        return self._best

    def _is_record(self, kind: str, digits: float, gain: float = _OWN_GAIN) -> bool:
        """A record of any kind is progress."""
        digits = min(digits, _MOST_DIGITS)
        if is_record := digits > self._records.get(kind, -math.inf) + gain:
            self._records[kind], self._progressed_at = digits, self._iteration
        return is_record


class Thrifty(Monitor):
    """For iterations that cost far more than a measurement, and so must gain more."""

    _gain, _measures_all, _keeps_rays = _THRIFTY_GAIN, True, False


def _digits(error: float) -> float:
    return -math.log10(max(error, math.ulp(0.0)))
