"""The best checked point so far, and the ways to a better one."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from dctc.polynomials import extraction, local
from dctc.polynomials.frame import Frame
from dctc.polynomials.plan import Plan
from dctc.polynomials.relaxation import Moments
from dctc.polynomials.system import Box, System
from dctc_pre.support.arrays import Floats

_SIGN_SAMPLES = 8  # times as many samples where all variables are signs, since those are cheap


class Incumbent:
    def __init__(self, system: System, is_late: Callable[[], bool]) -> None:
        self.best: tuple[float, Floats | None] = math.inf, None
        self.box = system.stated  # holds the feasible set
        self._system, self._is_late = system, is_late
        self._random = np.random.default_rng(0)

    @property
    def value(self) -> float:
        return self.best[0]

    @property
    def x(self) -> Floats | None:
        return self.best[1]

    @np.errstate(all="ignore")
    def offer(self, frame: Frame, t: Floats) -> None:
        x = frame.lift(local.rounded(frame, t))
        two_values = self._system.two_valued[1]
        x = np.where(two_values.bounded, np.round(x), x)
        x = local.repaired(
            self._system, _snapped(x, self._system.stated, frame), self.box, frame.scales
        )
        value = self._system.checked_value(x, self.box)
        if value is not None and value < self.value:
            self.best = value, x

    def descend(self, frame: Frame, t: Floats) -> None:
        if not frame.is_bounded:  # The start may lie beyond where a descent is allowed to go.
            self.offer(frame, t)
        self.offer(frame, local.descended(frame, t, self._is_late))

    def explore(self, frame: Frame, count: int) -> None:
        """From the middle of the box, and then from random points of it."""
        low, high = frame.box
        middle = np.zeros(frame.n).clip(low, high)
        if self.x is None:
            self.offer(frame, middle)
        for k in range(count):
            if self._is_late():
                break
            start = self._random.uniform(np.maximum(low, middle - 2), np.minimum(high, middle + 2))
            self.descend(frame, start if k else middle)

    def follow(
        self, plan: Plan, moments: Moments, count: int, is_enough: Callable[[], bool]
    ) -> None:
        """From the mean, the atoms and `count` samples, until a point is good enough."""
        frame = plan.frame
        starts = self._starts(plan, moments, count)
        if frame.n > local.DENSE_VARIABLES and frame.inequalities.count + frame.equalities.count:
            # A descent is dear here, so each start is only moved onto the constraints.
            first = next(starts)
            for start in itertools.chain([first], starts):
                self.offer(frame, start)
                if is_enough() or self._is_late():
                    return
            starts = iter([first] if count else [])
        for start in starts:
            self.descend(frame, start)
            if is_enough() or self._is_late():
                return

    def _starts(self, plan: Plan, moments: Moments, count: int) -> Iterator[Floats]:
        frame, order = plan.frame, plan.level.order
        yield extraction.mean(moments, frame.n)
        if not (count and frame.n):
            return
        if order > 1:
            yield from extraction.atoms(moments, plan.bags, order, frame.signs, self._random, count)
        count *= _SIGN_SAMPLES if frame.signs.all() and frame.n <= local.DENSE_VARIABLES else 1
        yield from extraction.samples(moments, plan.bags, frame.signs, self._random, count)


def _snapped(x: Floats, stated: Box, frame: Frame) -> Floats:
    """Onto a bound that only rounding keeps it from."""
    for end in stated:
        x = np.where(np.abs(x - end) <= 1e-12 * (frame.scales + np.abs(x)), end, x)
    return x
