"""Strengthening the relaxation until the gap closes: by products, by order and by branching."""

import math
import time

import numpy as np
from threadpoolctl import threadpool_limits

from dctc.polynomials import bounding, branching, ladder, local
from dctc.polynomials.answer import Optimum, Progress, print_progress
from dctc.polynomials.bounding import Bounds, Outcome
from dctc.polynomials.domain import Domain
from dctc.polynomials.frame import Frame
from dctc.polynomials.incumbent import Incumbent
from dctc.polynomials.parts import PATIENCE, Parts
from dctc.polynomials.plan import Level, Plan
from dctc.polynomials.problem import PolynomialProblem
from dctc.polynomials.relaxation import Relaxation
from dctc.polynomials.system import Box
from dctc_pre import InputError, TooLargeError
from dctc_pre.model import checks
from dctc_pre.support.cores import available_cores

_FIRST_STARTS, _LAST_STARTS, _SAMPLES = 4, 20, 6
_STARTS_PER_WORK, _MOST_STARTS = 3, 40
_SAMPLED_PARTS = 8  # one part in so many is sampled, beyond its mean
_HEADROOM = 1e-6  # points this much worse than the best stay in the boxes, to leave an interior
_TOLERANCES = 1e-10, 1e-8  # the finest, and the coarsest
_DEAR, _ROUGH = 0.5, 1e-6  # at this work for a bag, a certified bound is tried with fewer digits
_DUE = 2.0  # the next rung is taken once it costs at most so many times the work spent on dividing
_CHEAP = 2.5  # parts take a higher order if it costs at most so many times the lowest
_IDLE_ORDERS = 2  # orders in a row that gain nothing, after which no higher one is tried
_LONGEST_WORK = 600.0  # without a time limit, no dearer relaxation is begun unasked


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


class _Search:
    """The bound is the better of the whole problem's own, and the least of its parts'."""

    def __init__(
        self, problem: PolynomialProblem, gap: float, seconds: float, threads: int, verbose: bool
    ) -> None:
        self._problem, self._system = problem, problem._system
        self._gap, self._threads, self._verbose = gap, threads, verbose
        self._tol = float(np.clip(1e-3 * gap, *_TOLERANCES))
        self._began = time.perf_counter()
        self._deadline = self._began + seconds
        self._incumbent = Incumbent(self._system, self._is_late)
        self._whole = Bounds()
        self._parts = Parts(Box(np.full(self._system.n, -np.inf), np.full(self._system.n, np.inf)))
        self._can_certify = False
        self._order: int | None = None
        self._relaxations, self._dividing_work = 0, 0.0
        self._history: list[Progress] = []

    def run(self, level: Level | None) -> str:
        """Returns why it stopped, for the case that the gap is still open."""
        self._domain = Domain(self._system, self._is_late)
        self._box = self._domain.box  # It will shrink to the points that may beat the best.
        if self._box.is_empty:
            self._whole = Bounds.proved(math.inf)
            return ""
        self._incumbent.box = self._box
        self._can_certify = self._domain.is_proved and bool(self._box.bounded.all())
        frame = self._frame(self._box)
        is_small = frame.n <= local.DENSE_VARIABLES
        if level:
            Plan(frame, level).require_room()
        self._incumbent.explore(frame, _FIRST_STARTS * is_small)
        self._report()
        if level:
            self._relax_whole(level)
            reason = f"the relaxation of order {level.order} leaves the gap open"
        else:
            reason = self._strengthen()
        if not self._is_done():
            self._incumbent.explore(frame, _LAST_STARTS if is_small else 1)
        return "the time limit was reached" if self._is_late() else reason

    def _strengthen(self) -> str:
        """Climbs the ladder, and between its rungs spends as much work on dividing."""
        self._shrink()
        frame = self._frame(self._box)
        rungs = ladder.rungs(frame)
        rung = next(rungs, None)
        lowest, for_parts, gained = None, None, 0  # `gained` is the last order that helped
        reason = "no relaxation within reach closes the gap"
        while not (self._is_done() or self._is_late()):
            can_divide = for_parts is not None and self._parts.can_rise
            if rung and (lowest is None or self._is_due(rung, lowest, can_divide)):
                before, level = self._whole.trusted, rung.level
                try:
                    self._explore_before(rung)
                    self._relax_whole(level)
                except TooLargeError as error:
                    rung, reason = None, str(error)
                    continue
                if lowest is None and not self._is_done():
                    self._domain.use_growth()
                    self._shrink()
                    if not frame.is_bounded and (frame := self._frame(self._box)).is_bounded:
                        rungs = ladder.rungs(frame)
                if lowest is None or self._has_risen(before, self._whole.trusted):
                    gained = level.order
                if lowest is None or (level.order == lowest.level.order and not level.one_bag):
                    lowest = for_parts = rung
                elif rung.work <= _CHEAP * lowest.work and gained == level.order:
                    for_parts = rung
                rung = None if self._is_done() or self._is_late() else next(rungs, None)
                if rung and rung.level.order > gained + _IDLE_ORDERS:
                    rung = None
            elif for_parts and can_divide:
                self._divide(for_parts.level)
            else:
                break
        return reason

    def _is_due(self, rung: ladder.Rung, lowest: ladder.Rung, can_divide: bool) -> bool:
        left = self._deadline - time.perf_counter()
        if not can_divide:  # The forecast is rough, and there is nothing else to do.
            return rung.work <= (_LONGEST_WORK if left == math.inf else 3 * left)
        is_cheap = rung.work <= _DUE * (lowest.work + self._dividing_work)
        is_cheap |= rung.level.order == lowest.level.order and not rung.level.one_bag
        return is_cheap and rung.work <= (_LONGEST_WORK if left == math.inf else left)

    def _explore_before(self, rung: ladder.Rung) -> None:
        """A better point gives a smaller box, which is worth some starts before a dear solve."""
        self._shrink()
        starts = min(int(_STARTS_PER_WORK * rung.work), _MOST_STARTS)
        if starts > 1 and (frame := self._frame(self._box)).n <= local.DENSE_VARIABLES:
            self._incumbent.explore(frame, starts)
            self._report()
            self._shrink()

    def _shrink(self) -> None:
        """To the points that may beat the best. That often bounds the variables."""
        box = self._domain.tightened(self._box, self._cutoff())
        if not box.is_empty and np.isfinite(box).sum() > np.isfinite(self._box).sum():
            box = self._domain.tightened(box, self._cutoff(), thoroughly=True)
        if not box.is_empty:
            self._box = box

    def _frame(self, box: Box, recentred: bool = False) -> Frame:
        if self._incumbent.x is None:
            return Frame.of(
                self._system, box, centre=np.zeros(len(box.low)).clip(*box) if recentred else None
            )
        x = self._incumbent.x.clip(*box)
        return Frame.of(self._system, box, np.abs(x), x if recentred else None)

    def _relax_whole(self, level: Level) -> None:
        """If only accuracy is lacking, again with the variables measured from the best point."""
        tol, is_last_try = self._tol, False
        for attempt in range(3):
            plan = Plan(self._frame(self._box, recentred=attempt > 0), level)
            if attempt == 0 and plan.frame.is_bounded and plan.work > _DEAR * len(plan.bags):
                tol = float(np.clip(self._gap / 100, tol, _ROUGH))
            elif attempt > 0 and plan.frame.is_bounded and tol > _TOLERANCES[0]:
                break  # It would be the same solve.
            outcome = self._relax(plan, tol, is_last_try)
            self._whole = self._whole.raised(outcome.bounds)
            self._report()
            if outcome.moments is not None:
                self._incumbent.follow(plan, outcome.moments, _SAMPLES, self._is_done)
                self._report()
            if self._is_done() or self._is_late() or is_last_try:
                break
            lost = outcome.estimate - outcome.bounds.trusted
            matters = lost >= (self._incumbent.value - outcome.estimate) / 2
            if not (outcome.is_settled or plan.frame.is_bounded):
                is_last_try = True
            elif attempt > 0 or not matters:
                break
            elif outcome.is_settled:
                tol = _TOLERANCES[0]

    def _divide(self, level: Level) -> None:
        """Bound the part with the least bound, and put its pieces in its place."""
        part = self._parts.take()
        box = Box(
            np.maximum(part.box.low, self._box.low), np.minimum(part.box.high, self._box.high)
        )
        box = self._domain.tightened(box, self._cutoff())
        if box.is_empty:
            self._parts.put_back(Bounds.proved(self._cutoff()), 0, [])
            return
        plan = Plan(self._frame(box), level)
        outcome = self._relax(plan, self._tol)
        self._dividing_work += plan.work
        bounds, moments = part.bounds.raised(outcome.bounds), outcome.moments

        def is_closed() -> bool:
            return self._is_closed(bounds.trusted)

        if moments is not None and not is_closed():
            is_sampled = self._relaxations % _SAMPLED_PARTS == 0 or self._incumbent.x is None
            self._incumbent.follow(plan, moments, int(is_sampled), is_closed)
        # An endless part is given up sooner: dividing it need not converge.
        patience = part.patience - (1 if plan.frame.is_bounded else 3)
        if plan.frame.is_bounded and self._has_risen(part.bounds.trusted, bounds.trusted):
            patience = PATIENCE
        pieces = []
        if patience > 0 and not is_closed():
            is_telling = outcome.bounds.trusted > -math.inf
            pieces = branching.divided(
                self._system, box, plan.frame, moments if is_telling else None
            )
        self._parts.put_back(bounds, patience, pieces)
        self._report()

    def _relax(self, plan: Plan, tol: float, is_last_try: bool = False) -> Outcome:
        """Its bounds hold for the points beyond the cutoff too, which the box may lack."""
        if self._is_late():
            return Outcome()
        relaxation = Relaxation(plan)
        seconds = self._deadline - time.perf_counter()
        outcome = bounding.bound(relaxation, tol, seconds, self._threads, is_last_try)
        self._relaxations += 1
        self._order = max(self._order or 0, plan.level.order)
        return outcome._replace(bounds=outcome.bounds.lowered(Bounds.proved(self._cutoff())))

    def _bound(self) -> float:
        return max(self._whole.trusted, self._parts.bound)

    def _cutoff(self) -> float:
        return self._incumbent.value + _HEADROOM * _size(self._incumbent.value)

    def _has_risen(self, before: float, after: float) -> bool:
        return after - before > max(self._gap, _HEADROOM) * _size(after) / 100

    def _is_closed(self, bound: float) -> bool:
        value = self._incumbent.value
        return bound == math.inf or value - bound <= self._gap * _size(value)

    def _is_done(self) -> bool:
        return self._is_closed(self._bound())

    def _is_late(self) -> bool:
        return time.perf_counter() >= self._deadline

    def _signed(self, value: float) -> float | None:
        return self._problem._sign * value + 0.0 if math.isfinite(value) else None

    def _report(self) -> None:
        value = self._incumbent.value
        pair = self._signed(value), self._signed(min(self._bound(), value))
        if pair != (self._history[-1][1:3] if self._history else (None, None)):
            now = Progress(time.perf_counter() - self._began, *pair, self._order, self._relaxations)
            if self._verbose:
                print_progress(now, self._history[-1] if self._history else None)
            self._history.append(now)

    def answer(self, reason: str) -> Optimum:
        self._report()
        value, x = self._incumbent.best
        bound, certified = self._bound(), max(self._whole.certified, self._parts.certified_bound)
        if bound > certified and bound - value > 10 * _HEADROOM * _size(value):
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


def _size(value: float) -> float:
    """What a gap is measured against."""
    return max(1.0, abs(value)) if math.isfinite(value) else 1.0
