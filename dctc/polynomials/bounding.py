"""Solving one relaxation, and deciding what it proves."""

import math
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dctc.polynomials.relaxation import Moments, Relaxation
from dctc_adapters import solve
from dctc_pre import Result, Status

# The checker measures errors against the objective, however small. Our gap is measured against
# at least 1, and needs no more digits than that. So the objective is moved by an amount that
# seldom cancels it.
_OFFSET = -1.3719
# The solver's remedies cost more than our own: on a box any iterate gives a certified bound and
# the box can be divided, and elsewhere a second solve follows in other units.
_ITERATIONS = 50
# With more rows, a method of many cheap iterations may be at work. If it is not near, it goes on.
_FEW_ROWS, _NEAR = 500, 1e-3
_GRACE, _GRACE_SECONDS = 20, 120.0  # a solve may take so many times its work, and time to compile
_LARGEST_MOMENT = 1e100


class Bounds(NamedTuple):
    """On the objective in a box. They are +∞ if it has no feasible point."""

    trusted: float = -math.inf
    certified: float = -math.inf

    @classmethod
    def proved(cls, bound: float) -> "Bounds":
        return cls(bound, bound)

    def raised(self, other: "Bounds") -> "Bounds":
        return Bounds(*map(max, self, other))

    def lowered(self, other: "Bounds") -> "Bounds":
        return Bounds(*map(min, self, other))


class Outcome(NamedTuple):
    bounds: Bounds = Bounds()
    moments: Moments | None = None
    estimate: float = math.nan  # the solver's own objective, which proves nothing
    is_settled: bool = True


def bound(
    relaxation: Relaxation, tol: float, seconds: float, threads: int, is_last_try: bool = False
) -> Outcome:
    """On a box only the certified bound counts. Elsewhere only a settled status does."""
    problem = relaxation.posed()
    problem = replace(problem, constant=problem.constant + _OFFSET)
    deadline = time.perf_counter() + min(seconds, _GRACE * relaxation.work + _GRACE_SECONDS)
    for iterations in (None,) if is_last_try else (_ITERATIONS, None):
        left = max(0.0, deadline - time.perf_counter())
        result = solve(
            problem, tol=tol, max_iterations=iterations, time_limit=left, threads=threads
        )
        outcome = _outcome(relaxation, result)
        is_near = abs(outcome.estimate - outcome.bounds.trusted) <= _NEAR * abs(result.objective)
        may_go_on = result.status == Status.LIMIT and time.perf_counter() < deadline
        if is_near or not may_go_on or problem.m <= _FEW_ROWS:
            break
    return outcome


def _outcome(relaxation: Relaxation, result: Result) -> Outcome:
    is_bounded = relaxation.plan.frame.is_bounded
    if result.status == Status.UNBOUNDED:
        return Outcome()
    may_be_ray = is_bounded and result.status != Status.OPTIMAL
    if may_be_ray and relaxation.residual(result, of_zero=True).least() > 0:
        return Outcome(Bounds.proved(math.inf))
    if result.status == Status.INFEASIBLE:
        # A ray is exact but for rounding, and far out that rounding may hide a point.
        residual = relaxation.residual(result, of_zero=True)
        holds = not is_bounded and residual.least(relaxation.far_moments()) > 0
        return Outcome(Bounds(math.inf) if holds else Bounds())
    residual, moments = relaxation.residual(result), relaxation.moments(result)
    estimate, bounds = result.objective - _OFFSET, Bounds()
    if is_bounded:
        bounds = Bounds.proved(residual.least())
    elif relaxation.is_bounded:
        bounds = Bounds(residual.least())
    elif result.status == Status.OPTIMAL:
        # The residual has no bound on an endless set. It is charged at the size of the moments.
        bounds = Bounds(min(residual.least(np.abs(moments.values)), estimate))
    is_usable = np.abs(moments.values).max() < _LARGEST_MOMENT
    return Outcome(bounds, moments if is_usable else None, estimate, result.status.settled)
