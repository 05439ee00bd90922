"""The low-rank method as an engine."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from dctc_adapters.engines.low_rank.fixed_diagonal import FixedDiagonal
from dctc_adapters.engines.low_rank.forecast import NAME, Forecast
from dctc_adapters.engines.low_rank.method import Descent
from dctc_adapters.protocol import Settings
from dctc_adapters.remedies import FEASIBLE_POINT, HAND_OVER, POLISH, PURIFY
from dctc_pre import InputError, Problem
from dctc_pre.formulations.split_problem import lay_out
from dctc_pre.model.answer import Answer, Finding
from dctc_pre.support import memory
from dctc_pre.support.arrays import Numbers


@dataclass
class LowRankEngine:
    shape: FixedDiagonal
    forecast: Forecast
    patience: float = math.inf  # It gives up after work that is predicted to take so many ns.
    last: Numbers | None = None  # the V of the last solve

    name = NAME
    layout = None
    # It takes its units from the bounds, so it would end in the same way in any others.
    remedies = (PURIFY, FEASIBLE_POINT, POLISH, HAND_OVER)

    def updated(self, problem: Problem) -> "LowRankEngine":
        shape, C = FixedDiagonal.of(problem), problem.objective
        if not lay_out(problem, self.forecast.bags).holds(C.i, C.j).all():
            raise InputError("the new C lies outside the pattern; convert the problem anew")
        is_alike = shape.largest_group == self.shape.largest_group and (
            problem.hermitian.any() == self.shape.problem.hermitian.any()
        )
        forecast = self.forecast.updated(shape)
        return LowRankEngine(shape, forecast, self.patience, self.last if is_alike else None)

    anew = updated

    def solve(
        self, settings: Settings, score: Callable[[Finding], float], start: Answer | None = None
    ) -> Finding:
        memory.require_room(self.forecast.bytes, "the low-rank engine's proof")
        last = self.last if settings.warm_start else None
        given = last if start is None else self.shape.rows_of(start)
        finding, V = Descent(self.shape, self.forecast, settings, score, self.patience).solve(given)
        self.last = V if settings.repeats else None
        if last is not None:
            finding.statistics["warm_start"] = 1
        return finding
