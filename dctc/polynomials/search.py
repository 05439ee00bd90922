"""Strengthening the relaxation until the gap closes: by products, by order and by branching."""

import heapq
import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from dctc.polynomials import branching, local
from dctc.polynomials.answer import Optimum, Progress, print_progress
from dctc.polynomials.domain import Domain
from dctc.polynomials.frame import Frame
from dctc.polynomials.incumbent import Incumbent
from dctc.polynomials.plan import Level, Plan
from dctc.polynomials.problem import PolynomialProblem
from dctc.polynomials.relaxation import Moments, Relaxation
from dctc.polynomials.system import Box
from dctc_adapters import solve
from dctc_pre import InputError, Status, TooLargeError
from dctc_pre.model import checks
from dctc_pre.support.cores import available_cores

_FIRST_STARTS, _ROOT_SAMPLES = 4, 6
_HEADROOM = 1e-6  # points this much worse than the best stay in the boxes, to leave an interior
_PATIENCE = 2.0  # the order rises once that costs at most so many times the work done so far
_CHEAP = 2.5  # parts take a higher order if it costs at most so many times the lowest
_IDLE_RAISES = 2  # in a row, after which the order stays
_IDLE_DEPTH = 12  # divisions in a row that gave a part no better bound, after which it stays whole
_PART_ITERATIONS = 60
_LONGEST_WORK = 600.0  # without a time limit, no dearer relaxation is begun unasked
_GRACE = 20  # a solve may take so many times its predicted work, and
_GRACE_SECONDS = 60.0  # this much more, which covers compiling


def optimize(
    problem: PolynomialProblem,
    order: int | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    threads: int | None = None,
    *,
    verbose: bool = False,
) -> Optimum:
    """Find the best point, and prove that it is. At the limit or on Ctrl-C, return what there is.

    Args:
        problem: From SymPy, or from `read`.
        order: Solve the relaxation of this order alone. By default the relaxation is strengthened
            until the gap closes, or nothing that is left can help.
        gap: `optimal` needs |value − bound| ≤ gap · max(1, |value|).
        time_limit: In seconds.
        threads: As for `solve`.
        verbose: Print the best value and the bound to standard error as they improve.
    """
    if not isinstance(problem, PolynomialProblem):
        raise InputError(f"optimize takes a PolynomialProblem, not a {type(problem).__name__}")
    if gap is None or gap == math.inf:
        raise InputError("gap must be a finite number")
    checks.require_not_negative(gap, "gap")
    checks.require_not_negative(time_limit, "time_limit")
    threads = available_cores() if threads is None else checks.count(threads, "threads", least=1)
    level = None if order is None else Level(problem._checked_order(order))
    search = _Search(problem, gap, math.inf if time_limit is None else time_limit, threads, verbose)
    try:
        with threadpool_limits(threads):
            reason = search.run(level)
    except KeyboardInterrupt:
        reason = "interrupted"
    return search.answer(reason)


class _Bounds(NamedTuple):
    """On the objective in a box. They are +∞ if it has no feasible point."""

    trusted: float = -math.inf
    certified: float = -math.inf

    def raised(self, other: "_Bounds") -> "_Bounds":
        return _Bounds(*map(max, self, other))

    def lowered(self, other: "_Bounds") -> "_Bounds":
        return _Bounds(*map(min, self, other))


class _Outcome(NamedTuple):
    bounds: _Bounds
    moments: Moments | None = None
    estimate: float = math.nan  # the solver's own objective, which proves nothing


@dataclass(order=True, frozen=True)
class _Part:
    bounds: _Bounds
    box: Box = field(compare=False)
    idle: int = field(default=0, compare=False)


class _Search:
    """The bound is the better of the whole problem's own, and the least of its parts'."""

    def __init__(
        self, problem: PolynomialProblem, gap: float, seconds: float, threads: int, verbose: bool
    ) -> None:
        self._problem, self._system = problem, problem._system
        self._gap, self._threads, self._verbose = gap, threads, verbose
        self._began = time.perf_counter()
        self._deadline = self._began + seconds
        self._incumbent = Incumbent(self._system, self._is_late)
        self._whole = _Bounds()
        self._parts = [_Part(_Bounds(), self._system.stated)]  # a heap
        self._finished = _Bounds(math.inf, math.inf)  # the least of the parts that have left it
        self._can_certify = False
        self._order: int | None = None
        self._relaxations, self._work = 0, 0.0
        self._shapes: set[tuple[int, int, float]] = set()
        self._history: list[Progress] = []

    def run(self, level: Level | None) -> str:
        """Returns why it stopped, for the case that the gap is still open."""
        self._domain = Domain(self._system, self._is_late)
        self._box = self._domain.box
        if self._box.is_empty:
            self._whole = _Bounds(math.inf, math.inf)
            return ""
        self._incumbent.box = self._box
        self._can_certify = self._domain.is_proved and bool(self._box.bounded.all())
        try:
            frame = self._frame(self._box)
            self._incumbent.explore(frame, _FIRST_STARTS * (frame.n <= local.DENSE_VARIABLES))
            self._report()
            if level:
                self._relax_whole(Plan(self._frame(self._box), level), math.inf)
                reason = f"the relaxation of order {level.order} leaves it open"
            else:
                reason = self._strengthen()
        except TooLargeError as error:
            if level:
                raise
            reason = str(error)
        if not self._is_done() and not self._is_late() and "frame" in locals():
            self._incumbent.explore(frame, 1 if frame.n > local.DENSE_VARIABLES else 20)
        return "the time limit was reached" if self._is_late() else reason

    def _strengthen(self) -> str:
        plans = self._ladder()
        plan, first = next(plans), True
        idle, part_level, least_work = 0, plan.level, plan.work
        while not (self._is_done() or self._is_late()):
            can_divide = bool(self._parts) and not self._is_closed(self._parts[0].bounds.trusted)
            can_divide &= self._is_closed(self._finished.trusted) or self._finished.trusted > (
                self._parts[0].bounds.trusted if self._parts else 0
            )
            left = min(self._deadline - time.perf_counter(), math.inf)
            limit = _LONGEST_WORK if left == math.inf else left if can_divide else 3 * left
            can_rise = idle < _IDLE_RAISES and plan.work <= limit
            is_due = plan.work <= _PATIENCE * self._work or plan.level.order == part_level.order
            if first or can_rise and (is_due or not can_divide):
                before = self._whole.trusted
                try:
                    self._relax_whole(self._renewed(plan.level), self._cutoff())
                except TooLargeError:
                    if first:
                        raise
                    idle = _IDLE_RAISES
                    continue
                if plan.level.order == part_level.order and not plan.level.term_sparsity:
                    part_level, least_work = plan.level, plan.work
                elif not plan.level.term_sparsity:
                    idle = 0 if self._has_risen(before, self._whole.trusted) else idle + 1
                    if plan.work <= _CHEAP * least_work and not idle:
                        part_level = plan.level
                if not self._is_done():
                    plan, first = next(plans), False
            elif can_divide:
                self._divide(part_level._replace(term_sparsity=False))
            else:
                return "no stronger relaxation that is within reach helps"
        return ""

    def _ladder(self) -> Iterator[Plan]:
        """Ever stronger relaxations of the whole problem."""
        frame = self._frame(self._box)
        parts = frame.objective, frame.inequalities, frame.equalities
        order = least = max(1, (max(part.degree for part in parts) + 1) // 2)
        while True:
            plain, rich = Plan(frame, Level(order)), Plan(frame, Level(order, products=True))
            if order > 1 and plain.work > 1:
                yield _TermSparse(plain)
            if order == least or not len(rich.pairs[0]):
                yield plain
            if len(rich.pairs[0]):
                yield rich
            order += 1

    def _renewed(self, level: Level) -> Plan:
        """On the box of the points that are better than the best."""
        box = self._domain.tightened(self._box, self._cutoff())
        if not box.is_empty and box.bounded.sum() > self._box.bounded.sum():
            box = self._domain.tightened(box, self._cutoff(), thoroughly=True)
        if not box.is_empty:
            self._box = box
        return Plan(self._frame(self._box), level)

    def _frame(self, box: Box, recentred: bool = False) -> Frame:
        x = self._incumbent.x
        x = None if x is None else x.clip(*box)
        return Frame.of(self._system, box, None if x is None else np.abs(x), x if recentred else None)

    def _relax_whole(self, plan: Plan, cutoff: float) -> None:
        """`cutoff` is the level beyond which points may be missing from the box."""
        for tol in (1e-8, 1e-10):
            outcome = self._relax(plan, tol, None)
            self._whole = self._whole.raised(outcome.bounds.lowered(_Bounds(cutoff, cutoff)))
            self._report()
            if outcome.moments is not None:
                self._incumbent.follow(plan, outcome.moments, _ROOT_SAMPLES, self._is_done)
                self._report()
            # If only accuracy is lacking, measure the variables from the best point.
            lacks_accuracy = self._has_risen(outcome.bounds.trusted, outcome.estimate)
            if self._is_done() or self._is_late() or not lacks_accuracy:
                break
            plan = Plan(self._frame(self._box, recentred=True), plan.level)

    def _divide(self, level: Level) -> None:
        """Bound the part with the least bound, and put its own parts in its place."""
        part, cutoff = self._parts[0], self._cutoff()
        box = Box(np.maximum(part.box.low, self._box.low), np.minimum(part.box.high, self._box.high))
        box = self._domain.tightened(box, cutoff)
        bounds, pieces, idle = _Bounds(cutoff, cutoff), [], 0
        if not box.is_empty:
            plan = Plan(self._frame(box), level)
            outcome = self._relax(plan, 1e-8, _PART_ITERATIONS)
            bounds = part.bounds.raised(outcome.bounds.lowered(bounds))
            if outcome.moments is not None and not self._is_closed(bounds.trusted):
                is_lucky = self._relaxations % 8 == 0 or self._incumbent.x is None
                self._incumbent.follow(
                    plan, outcome.moments, int(is_lucky), lambda: self._is_closed(bounds.trusted)
                )
            is_better = bounds.trusted > part.bounds.trusted + 1e-3 * self._allowance(bounds.trusted)
            idle = 0 if is_better else part.idle + (1 if plan.frame.is_bounded else 3)
            if not self._is_closed(bounds.trusted) and idle < _IDLE_DEPTH:
                moments = outcome.moments if outcome.bounds.trusted > -math.inf else None
                pieces = branching.divided(self._system, box, plan.frame, moments)
        # The old part leaves last, so that Ctrl-C finds every point covered.
        if not pieces:
            self._finished = self._finished.lowered(bounds)
        for piece in pieces:
            heapq.heappush(self._parts, _Part(bounds, piece, idle))
        heapq.heappop(self._parts)
        self._report()

    def _relax(self, plan: Plan, tol: float, iterations: int | None) -> _Outcome:
        relaxation = Relaxation(plan)
        self._work += plan.work
        if self._is_late():
            return _Outcome(_Bounds())
        seconds = min(self._deadline - time.perf_counter(), _GRACE * plan.work + _GRACE_SECONDS)
        result = solve(
            relaxation.posed(),
            tol=tol,
            max_iterations=iterations,
            time_limit=max(seconds, 0.0),
            threads=self._threads,
        )
        self._relaxations += 1
        self._order = max(self._order or 0, plan.level.order)
        import os
        if os.environ.get("PD"): print("   ", plan.level, plan.frame.n, plan.frame.is_bounded, relaxation.shape, f"work {plan.work:.2f} took {result.timings['total']:.2f}", result.status, result.iterations, result.objective, relaxation.residual(result).least(), self._incumbent.value, len(self._parts), result.message[:60])
        is_bounded = plan.frame.is_bounded
        if result.status == Status.UNBOUNDED:
            return _Outcome(_Bounds())
        if is_bounded and relaxation.residual(result, of_zero=True).least() > 0:
            return _Outcome(_Bounds(math.inf, math.inf))
        if result.status == Status.INFEASIBLE:
            return _Outcome(_Bounds() if is_bounded else _Bounds(math.inf))
        residual, moments = relaxation.residual(result), relaxation.moments(result)
        if not np.abs(moments.values).max() < 1e100:
            return _Outcome(_Bounds())
        if is_bounded:
            bounds = _Bounds(residual.least(), residual.least())
        elif result.status == Status.OPTIMAL:
            bounds = _Bounds(min(residual.least(np.abs(moments.values)), result.objective))
        else:
            bounds = _Bounds()
        return _Outcome(bounds, moments, result.objective)

    def _bounds(self) -> _Bounds:
        """For the whole problem. `certified` holds only for the part that is first in the heap."""
        least = self._finished.lowered(self._parts[0].bounds) if self._parts else self._finished
        return least.raised(self._whole)

    def _allowance(self, value: float) -> float:
        return self._gap * max(1.0, abs(value)) if math.isfinite(value) else 0.0

    def _cutoff(self) -> float:
        value = self._incumbent.value
        return value + _HEADROOM * max(1.0, abs(value))

    def _has_risen(self, before: float, after: float) -> bool:
        return after - before > self._allowance(after) / 10

    def _is_closed(self, bound: float) -> bool:
        value = self._incumbent.value
        return bound == math.inf or value - bound <= self._allowance(value)

    def _is_done(self) -> bool:
        return self._is_closed(self._bounds().trusted)

    def _is_late(self) -> bool:
        return time.perf_counter() >= self._deadline

    def _signed(self, value: float) -> float | None:
        return self._problem._sign * value + 0.0 if math.isfinite(value) else None

    def _report(self) -> None:
        value = self._incumbent.value
        pair = self._signed(value), self._signed(min(self._bounds().trusted, value))
        if pair != (self._history[-1][1:3] if self._history else (None, None)):
            now = Progress(time.perf_counter() - self._began, *pair, self._order, self._relaxations)
            if self._verbose:
                print_progress(now, not self._history)
            self._history.append(now)

    def answer(self, reason: str) -> Optimum:
        self._report()
        value, x = self._incumbent.best
        least = self._finished
        for part in self._parts:
            least = least.lowered(part.bounds)
        bound, certified = least.raised(self._whole)
        if bound > certified and bound - value > max(self._allowance(value), 10 * _HEADROOM * max(1.0, abs(value))):
            bound, reason = certified, "a point refutes the bound that a relaxation gave"
        if x is None:
            status = "infeasible" if bound == math.inf else "unknown"
        else:
            status = "optimal" if self._is_closed(bound) else "feasible"
        messages = {"optimal": "the gap is closed", "infeasible": "no point meets the constraints"}
        return Optimum(
            status,
            self._signed(value),
            None if x is None else dict(zip(self._problem.variables, x.tolist(), strict=True)),
            self._signed(min(bound, value)),
            self._signed(min(certified, value)) if self._can_certify else None,
            self._order,
            self._relaxations,
            time.perf_counter() - self._began,
            messages.get(status, reason),
            tuple(self._history),
        )


def _TermSparse(plain):
    plan = Plan(plain.frame, plain.level._replace(term_sparsity=True))
    return plan
