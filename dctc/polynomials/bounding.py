"""Solving one relaxation, and deciding what it proves."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dctc.polynomials.relaxation import Moments, Relaxation
from dctc_adapters import solve
from dctc_pre import Status

# The checker measures errors against the objective, and can't settle one of zero. Our gap is
# measured against at least 1, so the objective is moved by an amount that seldom cancels it.
OFFSET = -1.3719
# On a box, any iterate gives a certified bound, and dividing is cheaper than the solver's remedies.
# A method for more rows than these may need many cheap iterations, and gets no limit.
_ITERATIONS, _FEW_ROWS = 45, 1000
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
    relaxation: Relaxation, tol: float, seconds: float, threads: int, offset: float = OFFSET
) -> Outcome:
    """On a box only the certified bound counts. Elsewhere only a settled status does."""
    plan, problem = relaxation.plan, relaxation.posed()
    is_bounded = plan.frame.is_bounded
    result = solve(
        replace(problem, constant=problem.constant + offset),
        tol=tol,
        max_iterations=_ITERATIONS if is_bounded and problem.m <= _FEW_ROWS else None,
        time_limit=max(0.0, min(seconds, _GRACE * relaxation.work + _GRACE_SECONDS)),
        threads=threads,
    )
    if result.status == Status.UNBOUNDED:
        return Outcome()
    may_be_ray = is_bounded and result.status != Status.OPTIMAL
    if may_be_ray and relaxation.residual(result, of_zero=True).least() > 0:
        return Outcome(Bounds.proved(math.inf))
    if result.status == Status.INFEASIBLE:
        return Outcome(Bounds() if is_bounded else Bounds(math.inf))
    residual, moments = relaxation.residual(result), relaxation.moments(result)
    estimate, bounds = result.objective - offset, Bounds()
    if is_bounded:
        bounds = Bounds.proved(residual.least())
    elif relaxation.is_bounded:
        bounds = Bounds(residual.least())
    elif result.status == Status.OPTIMAL:
        # The residual has no bound on an endless set. It is charged at the size of the moments.
        bounds = Bounds(min(residual.least(np.abs(moments.values)), estimate))
    is_usable = np.abs(moments.values).max() < _LARGEST_MOMENT
    return Outcome(bounds, moments if is_usable else None, estimate, result.status.settled)
