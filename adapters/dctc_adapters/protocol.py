"""What a solver of conic programs must offer to be called by `solve`."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Protocol

from dctc_pre import ConicProgram, ConicSolution


@dataclass(frozen=True)
class Settings:
    """What an adapter is asked to heed.

    Attributes:
        tol: The relative error to aim for.
        max_iterations: None leaves it to the solver.
        time_limit: Seconds, or None.
        threads: How many it may use.
        log: Takes the solver's log, line by line.
        options: The solver's own.
        digits: Measures a candidate on the original problem. A solver may ask, and go on for more.
        repeats: More programs with this G may follow, so a start is worth keeping.
        warm_start: A solver that heeds this sets the statistic "warm_start": 1, or 0 if it had to
            start cold.
        objective_unit: Takes the costs in a log back to the size of the problem's.
    """

    tol: float = 1e-8
    max_iterations: int | None = None
    time_limit: float | None = None
    threads: int = 1
    log: Callable[[str], None] | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    digits: Callable[[ConicSolution], float] | None = None
    repeats: bool = False
    warm_start: bool = False
    objective_unit: float = 1.0


class Allowance:
    """The limits that several solves share, and what they have used."""

    def __init__(self, settings: Settings, began: float | None = None) -> None:
        self.settings, self._began, self.iterations = settings, began or time.perf_counter(), 0

    @property
    def seconds(self) -> float:
        """Those that are left."""
        limit = self.settings.time_limit
        return math.inf if limit is None else max(limit - time.perf_counter() + self._began, 0.0)

    def remaining(self) -> Settings:
        most = self.settings.max_iterations
        return replace(
            self.settings,
            max_iterations=None if most is None else max(most - self.iterations, 0),
            time_limit=None if self.settings.time_limit is None else self.seconds,
        )

    def log(self, line: str) -> None:
        if self.settings.log:
            self.settings.log(line)


class Clock:
    """A step can't be stopped, so one that would end after the limit is not begun."""

    def __init__(self, seconds: float | None, predicted: float) -> None:
        """`predicted` is the time of a step, until some have been measured."""
        self._deadline = time.perf_counter() + (math.inf if seconds is None else seconds)
        self._predicted, self._times = predicted, list[float]()

    def has_time_for_a_step(self) -> bool:
        """Call it before each. Compiling or checking may have slowed one, but seldom two."""
        self._times = [*self._times[-2:], now := time.perf_counter()]
        took = [end - start for start, end in pairwise(self._times)]
        return now + min(took if len(took) > 1 else [self._predicted, *took]) < self._deadline


class Adapter(Protocol):
    """An instance lives as long as the matrix G of its programs, so it may keep work on it.

    A program with another G goes to a shallow copy, made before the first solve.
    """

    def version(self) -> str:
        """The solver's version. Raises `UnavailableError`, with the remedy, if it can't run."""

    def solve(self, program: ConicProgram, settings: Settings) -> ConicSolution:
        """Whatever status it claims is checked afterwards."""
