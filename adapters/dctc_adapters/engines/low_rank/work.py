"""The threads, the clock and the accounts of one solve."""

import math
import time
from contextlib import AbstractContextManager, nullcontext

from dctc_adapters.engines.low_rank.forecast import Forecast
from dctc_adapters.protocol import Settings
from dctc_adapters.team import WORTH_A_THREAD, WORTH_BLAS_THREADS, Team


class Work:
    """`spent` is predicted and not measured, so that a solve takes the same turns each time."""

    def __init__(self, forecast: Forecast, settings: Settings) -> None:
        self.forecast, self.spent = forecast, 0.0
        self.counts = {"sweeps": 0, "factorizations": 0, "solves": 0}
        self._factor_time = forecast.factor_time
        longest = max(self._factor_time, forecast.sweep_time(forecast.columns))
        self.team = Team(settings.threads if longest > WORTH_A_THREAD else 1)
        limit = math.inf if settings.time_limit is None else settings.time_limit
        self._deadline = time.perf_counter() + limit

    @property
    def is_late(self) -> bool:
        return time.perf_counter() >= self._deadline

    def swept(self, count: int, columns: int) -> None:
        self.counts["sweeps"] += count
        self.spent += count * self.forecast.sweep_time(columns)
        self.team.review()

    def solved(self, columns: int) -> None:
        self.counts["solves"] += 1
        self.spent += self.forecast.newton_product_time(columns)

    def factoring(self) -> AbstractContextManager[None]:
        self.counts["factorizations"] += 1
        self.spent += self._factor_time
        return self.with_blas()

    def with_blas(self) -> AbstractContextManager[None]:
        return self.team.lend_to_blas() if self._factor_time > WORTH_BLAS_THREADS else nullcontext()
