"""What a solver must offer to be called by `solve`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from dctc_pre import ConicProgram, ConicSolution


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


class Adapter(Protocol):
    """An instance lives as long as the matrix G of its programs, so it may keep work on it."""

    def version(self) -> str:
        """The solver's version. Raises `UnavailableError`, with the remedy, if it can't run."""

    def solve(self, program: ConicProgram, settings: Settings) -> ConicSolution: ...
