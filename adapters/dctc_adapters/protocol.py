"""What an engine, and a solver behind the conic engine, must offer to be called by `solve`."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from dctc_pre import ConicProgram, ConicSolution, Problem
from dctc_pre.chordal.bag_layout import BagLayout
from dctc_pre.model.answer import Finding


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

    def __init__(self, settings: Settings) -> None:
        self.settings, self._began, self.iterations = settings, time.perf_counter(), 0

    @property
    def seconds(self) -> float:
        """Those that are left."""
        limit = self.settings.time_limit
        return math.inf if limit is None else max(limit - time.perf_counter() + self._began, 0.0)

    def remaining(self) -> Settings:
        most = self.settings.max_iterations
        if not self.iterations:
            return self.settings
        return replace(
            self.settings,
            max_iterations=None if most is None else max(most - self.iterations, 0),
            time_limit=None if self.settings.time_limit is None else self.seconds,
        )

    def log(self, line: str) -> None:
        if self.settings.log:
            self.settings.log(line)


class Adapter(Protocol):
    """An instance lives as long as the matrix G of its programs, so it may keep work on it.

    A program with another G goes to a shallow copy, made before the first solve.
    """

    def version(self) -> str:
        """The solver's version. Raises `UnavailableError`, with the remedy, if it can't run."""

    def solve(self, program: ConicProgram, settings: Settings) -> ConicSolution:
        """Whatever status it claims is checked afterwards."""


class Engine(Protocol):
    """Finds answers to one problem, which is presolved and scaled. It judges none of them."""

    @property
    def name(self) -> str:
        """The solver that a result names."""

    @property
    def layout(self) -> BagLayout | None:
        """Bags whose index maps it has built, which the checker may then use as its workspace."""

    def solve(self, settings: Settings, score: Callable[[Finding], float]) -> Finding:
        """`score` gives a finding's digits on the user's problem. −log₁₀(tol) of them are ample."""

    def updated(self, problem: Problem) -> "Engine":
        """For new costs and bounds, with its work on the rows kept. Else an `InputError`."""

    def anew(self, problem: Problem) -> "Engine":
        """For a problem with other rows, but no new edges."""
