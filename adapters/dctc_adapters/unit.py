"""An engine as a unit of the table: what it accepts, what it will cost, and how it is set up."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from dctc_adapters.path import Path
from dctc_adapters.protocol import Adapter, Settings
from dctc_pre import InputError, Problem
from dctc_pre.planning.ordering import Decomposition, Ordering
from dctc_pre.presolve import Presolved, Style, presolve
from dctc_pre.scales.survey import Survey

Solve: TypeAlias = Callable[..., Any]  # `dctc.solve`


class OtherKindError(InputError):
    """An engine does not take this problem."""

    def __init__(self, cause: str, takes: str = "") -> None:
        super().__init__(f"{takes}, but {cause}" if takes else cause)
        self.cause, self._takes = cause, takes

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return OtherKindError, (self.cause, self._takes)


@dataclass(frozen=True)
class Request:
    """A problem with the user's choices, and the work on it that engines share."""

    problem: Problem
    settings: Settings = field(default_factory=Settings)
    ordering: Ordering = "auto"
    formulation: str = "auto"
    equalities: str = "zero"
    adapter: Adapter | None = None  # the user's own
    _presolved: dict[Style, Presolved] = field(default_factory=dict, init=False)

    @property
    def needs_program(self) -> bool:
        """Whether it says anything that only an engine with a conic program can heed."""
        return (self.formulation, self.equalities) != ("auto", "zero") or bool(
            self.settings.options
        )

    @cached_property
    def survey(self) -> Survey:
        return Survey.of(self.problem)

    @cached_property
    def decomposition(self) -> Decomposition:
        return Decomposition(self.problem, self.ordering)

    def presolved(self, style: Style) -> Presolved:
        if style not in self._presolved:
            self._presolved[style] = presolve(self.survey, self.decomposition.first, style)
        return self._presolved[style]


class Offer(NamedTuple):
    """What an engine would do with a request. Making one must be cheap beside the solve."""

    seconds: float  # roughly, on one core
    # Sets the engine up. It should give up after work that is predicted to take the given seconds.
    path: Callable[[float], Path]


@dataclass(frozen=True)
class Unit:
    name: str  # the `solver` that asks for it
    title: str  # as a message gives it
    method: str  # the name of the remedy in which it takes over
    offer: Callable[[Request], Offer]  # may raise `OtherKindError`
    # The class of its adapter, if it solves a conic program and so takes formulations and options.
    adapter: type | None = None
    # Solves that reach all its kernels, by what they compile.
    rehearsals: Mapping[str, Callable[[Solve], object]] = field(default_factory=dict)
