"""What an engine, and a solver behind the conic engine, must offer to be called by `solve`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from dctc_pre import ConicProgram, ConicSolution, Problem
from dctc_pre.chordal.bag_layout import BagLayout
from dctc_pre.model.answer import Finding


@dataclass(frozen=True)
class Settings:
    tol: float = 1e-8
    max_iterations: int | None = None  # None leaves it to the solver
    time_limit: float | None = None  # seconds
    threads: int = 1
    log: Callable[[str], None] | None = None  # takes the solver's log, line by line
    options: Mapping[str, Any] = field(default_factory=dict)  # the solver's own
    # The digits that an answer has on the original problem. A solver may ask, and go on for more.
    digits: Callable[[ConicSolution], float] | None = None
    repeats: bool = False  # More programs with this G may follow, so a start is worth keeping.
    # A solver that heeds this sets the statistic "warm_start": 1, or 0 if it had to start cold.
    warm_start: bool = False
    objective_unit: float = 1.0  # takes the costs in a log back to the size of the problem's


class Adapter(Protocol):
    """An instance lives as long as the matrix G of its programs, so it may keep work on it."""

    def version(self) -> str:
        """The solver's version. Raises `UnavailableError`, with the remedy, if it can't run."""

    def solve(self, program: ConicProgram, settings: Settings) -> ConicSolution: ...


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
