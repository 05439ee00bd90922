"""Descend until the slack is nearly positive semidefinite, and add columns where it is not."""

import math
from collections.abc import Callable

import numpy as np

from dctc_adapters.engines.low_rank import columns
from dctc_adapters.engines.low_rank.factor import Factor
from dctc_adapters.engines.low_rank.fixed_diagonal import FixedDiagonal
from dctc_adapters.engines.low_rank.forecast import NAME, Forecast
from dctc_adapters.engines.low_rank.products import inner
from dctc_adapters.engines.low_rank.surface import Point, Surface
from dctc_adapters.engines.low_rank.sweeps import Sweeps
from dctc_adapters.engines.low_rank.trust_region import TrustRegion
from dctc_adapters.engines.low_rank.work import Work
from dctc_adapters.protocol import Settings
from dctc_pre import Status
from dctc_pre.checking.checker import needed_digits
from dctc_pre.formulations.split_problem import lay_out
from dctc_pre.model.answer import Finding
from dctc_pre.recovery.completion import narrowed
from dctc_pre.support.arrays import EPSILON, Numbers
from dctc_pre.support.memory import OWN_BYTES

_HEADER = "iter             cost  columns   gradient  curvature  step"
_TOO_SLOW = "progress was too slow"
_MOST_ITERATIONS = 500
_SHIFT_SHARE = 0.8  # of the gap that the tolerance allows
_MARGIN = 1.5  # The slack's lowest eigenvalue is within this factor of the one in V's span…
_SECOND_ORDER = 1e-3  # …and lower by up to the gradient's square over this.
_IDLE_ROUNDS, _GAIN = 12, 0.7  # Within so many Newton steps, the gradient must shrink by this.
_MOST_DIGITS = 3.0  # by which the aim is raised at once


class Descent:
    """One solve. Lowering the multipliers by a *shift* times W makes the slack positive definite,
    at the price of a gap. The aim is a point at which the shift that the tolerance allows will do.
    """

    def __init__(
        self,
        shape: FixedDiagonal,
        forecast: Forecast,
        settings: Settings,
        score: Callable[[Finding], float],
        patience: float,
    ) -> None:
        """It gives up after work that is predicted to take `patience` nanoseconds."""
        self._shape, self._settings, self._score, self._patience = shape, settings, score, patience
        self._work, self._surface = Work(forecast, settings), Surface(shape)
        self._factor = Factor(self._surface, forecast.tree, self._work)
        self._random, self._iteration = np.random.default_rng(0), 0
        moving = ~self._surface.is_idle
        self._sweeps = Sweeps(self._surface, self._work, moving) if forecast.sweeps else None
        self._aim = _SHIFT_SHARE * settings.tol  # for the gap
        self._last_score = -math.inf

    def solve(self, start: Numbers | None) -> tuple[Finding, Numbers]:
        surface, work = self._surface, self._work
        with work.team.open(), np.errstate(all="ignore"):
            free = self._factor.holding(~surface.is_free) if surface.is_free.any() else None
            self._newton = TrustRegion(surface, self._factor, free, work)
            V = self._start() if start is None else surface.nearest(start)
            if not self._is_convex(free):
                why = "the cost is not convex in the vertices that have no upper bound"
                return self._finding(Point(surface, V, work.team), 0.0, Status.FAILED, why), V
            self._log(_HEADER)
            finding, point = self._descend(Point(surface, self._newton.settled(V), work.team))
        self._log(f"{finding.message}; U has {finding.statistics['columns']} columns")
        return finding, point.V

    def _is_convex(self, free: Factor | None) -> bool:
        """Where it is not, the problem is unbounded."""
        surface = self._surface
        is_bounded = np.isfinite(surface.high) | surface.is_idle
        if (surface.matrix.diagonal().real[~is_bounded] <= 0).any():
            return False
        if (is_bounded | surface.is_free).all():
            return bool(free or is_bounded.all())
        return self._factor.holding(is_bounded) is not None

    def _start(self) -> Numbers:
        surface, work = self._surface, self._work
        if not self._sweeps and self._newton.uses_factor and work.forecast.is_like_squares:
            V = columns.harmonic_start(surface, self._factor, self._random, work.team)
            if V is not None:
                return V
        return surface.nearest(columns.random_rows(surface, work.forecast.columns, self._random))

    def _descend(self, point: Point) -> tuple[Finding, Point]:
        step, least, idle = "", math.inf, 0
        while True:
            self._log_point(point, step)
            idle += 1
            if point.residual < _GAIN * least:
                least, idle = point.residual, 0
            is_stuck = (idle > _IDLE_ROUNDS and not self._sweeps) or not point.residual > EPSILON
            if is_stuck or self._error(point) <= self._shift(point):
                if self._factor.passes(point, self._shift(point)):
                    if finding := self._accepted(point, is_stuck):
                        return finding, point
                elif (wider := self._widened(point)) is not point:
                    point, least, self._newton.radius = wider, math.inf, 0.0
                elif is_stuck:
                    return self._stopped(point, Status.INACCURATE, "rounding ended the descent")
            if reason := self._reason_to_stop():
                return self._stopped(point, *reason)
            if self._sweeps and self._sweeps.is_slow(point.V.shape[1]):
                if self._shape.balance:  # Newton's method does not keep it.
                    return self._stopped(point, Status.INACCURATE, _TOO_SLOW)
                self._sweeps, idle = None, 0
            step, self._iteration = "sweeps" if self._sweeps else "Newton", self._iteration + 1
            point = (self._sweeps or self._newton).advanced(point)

    def _accepted(self, point: Point, is_last: bool) -> Finding | None:
        """The checker may ask for more, as for a component that adds little to the cost."""
        finding = self._finding(point, self._shift(point), Status.OPTIMAL, "the slack is definite")
        with self._work.with_blas():
            score = self._score(finding)
        missing, gained = needed_digits(self._settings.tol) - score, score - self._last_score
        if missing <= 0 or gained <= 0 or is_last:
            return finding
        self._last_score, self._aim = score, self._aim * 0.1 ** min(missing + 1, _MOST_DIGITS)
        return None

    def _shift(self, point: Point) -> float:
        problem = self._shape.problem
        value = abs(point.cost + problem.sign * problem.constant)
        return max(self._aim * value / self._surface.total_weight, EPSILON)

    def _error(self, point: Point) -> float:
        """The shift that the point is likely to need."""
        unpriced = abs(inner(point.V, point.gradient)) * self._surface.is_free.any()
        # An imbalance moves the cost by its price, and by its square times the push.
        imbalance = float(np.linalg.norm(point.imbalance))
        unpriced += imbalance * (2 * float(np.linalg.norm(point.nu)))
        unpriced += imbalance**2 * point.push(self._shift(point))
        first_order = _MARGIN * -point.least_curvature + unpriced / self._surface.total_weight
        return max(first_order, point.residual**2 / _SECOND_ORDER)

    def _widened(self, point: Point) -> Point:
        settled, team, shift = self._newton.settled, self._work.team, self._shift(point)
        return columns.widened(point, self._factor, settled, shift, self._random, team)

    def _reason_to_stop(self) -> tuple[Status, str] | None:
        most = self._settings.max_iterations
        if self._work.is_late:
            return Status.LIMIT, "reached the time limit"
        if most is not None and self._iteration >= most:
            return Status.LIMIT, "reached the iteration limit"
        if self._work.spent > self._patience or (
            most is None and self._iteration >= _MOST_ITERATIONS
        ):
            return Status.INACCURATE, _TOO_SLOW
        return None

    def _stopped(self, point: Point, claim: Status, message: str) -> tuple[Finding, Point]:
        """With a shift that makes the multipliers feasible, so that they still give a bound."""
        guess = max(-_MARGIN * point.least_curvature, self._shift(point))
        shift = self._factor.first_passing(point, guess)
        return self._finding(point, shift if shift < math.inf else 0.0, claim, message), point

    def _finding(self, point: Point, shift: float, claim: Status, message: str) -> Finding:
        surface, forecast, problem = self._surface, self._work.forecast, self._shape.problem
        V = columns.principal(surface, point.V, 0.1 * self._shift(point))
        push = point.push(shift) if shift else 0.0
        answer = self._shape.answer(V, point.shifted_prices(shift * surface.W), push)
        factors = narrowed(problem, lay_out(problem, forecast.bags), answer.factors)
        answer = answer._replace(factors=factors)
        statistics = self._work.counts | {
            "columns": max(U.shape[1] for U in factors),
            "factor_nonzeros": forecast.nonzeros,
            "factor_flops": forecast.flops,
            "predicted_bytes": forecast.bytes + OWN_BYTES,
        }
        return Finding(
            answer, claim, self._iteration, message, statistics, NAME, forecast.bags.omega
        )

    def _log_point(self, point: Point, step: str) -> None:
        if self._settings.log:
            problem = self._shape.problem
            cost = (problem.sign * point.cost + problem.constant) * self._settings.objective_unit
            errors = f"{point.residual:10.1e} {point.least_curvature:10.1e}"
            line = f"{self._iteration:4} {cost:16.8e} {point.V.shape[1]:8} {errors}  {step}"
            self._log(line.rstrip())

    def _log(self, line: str) -> None:
        if self._settings.log:
            self._settings.log(line)
