"""The Riemannian trust-region method on the surface (Absil, Baker and Gallivan, 2007)."""

import math
from typing import NamedTuple

import numpy as np

from dctc_adapters.engines.low_rank.factor import Factor
from dctc_adapters.engines.low_rank.products import inner
from dctc_adapters.engines.low_rank.surface import Point, Surface
from dctc_adapters.engines.low_rank.sweeps import Sweeps
from dctc_adapters.engines.low_rank.work import Work
from dctc_pre.support.arrays import EPSILON, Numbers

# The preconditioner is the shifted slack. That is singular along V at the optimum, and a smaller
# shift than this would only magnify rounding.
_PRECONDITIONER_FLOOR = 1e-6
_WORTH_SOLVING = 50  # If a solve costs this many sweeps, a diagonal preconditioner is used.
_FORCING, _MOST_PRODUCTS = 0.05, 1000  # the tolerance and the step limit of conjugate gradients
# Thresholds on the actual decrease over the predicted one, and the factor that changes the radius.
_ACCEPTED, _POOR, _GOOD, _GROWTH = 0.05, 0.25, 0.7, 3.0


class _Step(NamedTuple):
    direction: Numbers
    change: float  # of the cost, by the quadratic model
    length: float
    is_inside: bool


class TrustRegion:
    """`free` is a factor of Q on the free vertices, if there are any."""

    def __init__(self, surface: Surface, factor: Factor, free: Factor | None, work: Work) -> None:
        self._surface, self._factor, self._free, self._work = surface, factor, free, work
        forecast, self.radius = work.forecast, 0.0
        ranged = (surface.low < surface.high) & ~surface.is_free & ~surface.is_idle
        self._ranged = Sweeps(surface, work, ranged) if ranged.any() else None
        self.uses_factor = free is not None or (
            forecast.solve_time(1) < _WORTH_SOLVING * forecast.sweep_time(1)
        )

    def advanced(self, point: Point) -> Point:
        """The point after one step, or the same point if the step is rejected."""
        if self.uses_factor:
            shift = max(-2 * point.least_curvature, point.residual, _PRECONDITIONER_FLOOR)
            self._factor.first_passing(point, shift)
        if not self.radius:
            self.radius = math.sqrt(abs(inner(point.gradient, self._eased(point, point.gradient))))
        step = self._step(point)
        if not step.change < 0:
            return point
        V = self.settled(self._surface.nearest(point.V + step.direction, point.held))
        noise = EPSILON * abs(self._surface.weights @ point.squares) * point.residual
        share = (point.change_to(V) - noise) / (step.change - noise)
        if not share >= _POOR:
            self.radius = step.length / _GROWTH
        elif share > _GOOD and not step.is_inside:
            self.radius *= _GROWTH
        return Point(self._surface, V, self._work.team) if share > _ACCEPTED else point

    def settled(self, V: Numbers) -> Numbers:
        """Re-optimise the rows whose norm is not fixed, which a Newton step leaves suboptimal.

        A row that presses against a bound then lies on it, so the bound is active in the next step.
        """
        if self._ranged:
            self._ranged.run(V, 1, 1.0)
        if self._free:
            V -= self._free.solved(self._surface.Q.times(V, self._work.team))
        return V

    def _step(self, point: Point) -> _Step:
        """Conjugate gradients, until the residual has fallen or the step meets the radius.

        Lengths are in the preconditioner's metric, in which they grow at each step (Steihaug).
        """
        residual, D = point.gradient.copy(), np.zeros_like(point.V)
        p = -self._eased(point, residual)
        first = size = pp = -inner(residual, p)
        dd = dp = change = 0.0
        for _ in range(_MOST_PRODUCTS):
            if not size > _FORCING**2 * abs(first) or self._work.is_late:
                break
            Hp = point.tangent(point.slack_times(p))
            curvature = inner(p, Hp)
            farthest = (math.sqrt(dp * dp + pp * max(self.radius**2 - dd, 0.0)) - dp) / pp
            alpha = min(size / curvature, farthest) if curvature > 0 else farthest
            D += alpha * p
            change += alpha * (alpha * curvature - 2 * size)
            if alpha == farthest:
                return _Step(D, change, self.radius, False)
            dd += alpha * (2 * dp + alpha * pp)
            residual += alpha * Hp
            z = self._eased(point, residual)
            beta, size = (next_size := inner(residual, z)) / size, next_size
            p *= beta
            p -= z
            dp, pp = beta * (dp + alpha * pp), size + beta * beta * pp
        return _Step(D, change, math.sqrt(dd), True)

    def _eased(self, point: Point, residual: Numbers) -> Numbers:
        """Apply the preconditioner."""
        if self.uses_factor:
            return point.tangent(self._factor.solved(residual))
        self._work.spent += 3 * self._work.forecast.sweep_time(residual.shape[1])
        return residual / self._surface.weights[:, None]
