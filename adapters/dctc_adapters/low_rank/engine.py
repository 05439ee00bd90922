"""The low-rank method as an engine."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from dctc_adapters.low_rank.method import Descent
from dctc_adapters.protocol import Settings
from dctc_pre import InputError, Problem
from dctc_pre.formulations.split_problem import lay_out
from dctc_pre.model.answer import Finding
from dctc_pre.model.fixed_diagonal import FixedDiagonal
from dctc_pre.planning.engines import LOW_RANK, Forecast
from dctc_pre.support import memory
from dctc_pre.support.arrays import Numbers


@dataclass
class LowRankEngine:
    shape: FixedDiagonal
    forecast: Forecast
    gives_up: bool = False  # once it has taken as long as the interior-point method would
    last: Numbers | None = None  # the V of the last solve

    name = LOW_RANK
    layout = None

    def updated(self, problem: Problem) -> "LowRankEngine":
        shape, C = FixedDiagonal.of(problem), problem.objective
        if not lay_out(problem, self.forecast.bags).holds(C.i, C.j).all():
            raise InputError("the new C lies outside the pattern; convert the problem anew")
        is_alike = shape.largest_group == self.shape.largest_group and (
            problem.hermitian.any() == self.shape.problem.hermitian.any()
        )
        forecast = self.forecast.updated(shape)
        return LowRankEngine(shape, forecast, self.gives_up, self.last if is_alike else None)

    anew = updated

    def solve(self, settings: Settings, score: Callable[[Finding], float]) -> Finding:
        memory.require_room(self.forecast.bytes, "the low-rank engine's proof")
        patience = self.forecast.interior_point if self.gives_up else math.inf
        start = self.last if settings.warm_start else None
        finding, V = Descent(self.shape, self.forecast, settings, score, patience).solve(start)
        self.last = V if settings.repeats else None
        if start is not None:
            finding.statistics["warm_start"] = 1
        return finding
