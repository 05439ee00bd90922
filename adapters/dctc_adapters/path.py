"""The one way from a problem to a verdict: presolve and scaling, an engine, and the checker."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from dctc_adapters.advice import advised
from dctc_adapters.protocol import Allowance, Engine, Settings
from dctc_pre import Problem, Result
from dctc_pre.checking.checker import Checker, Verdict, needed_digits
from dctc_pre.conversion import reported, undone
from dctc_pre.model.answer import Finding
from dctc_pre.presolve import Presolved, presolve
from dctc_pre.scales.scaling import Scaling
from dctc_pre.scales.survey import Survey
from dctc_pre.support.lazy import remembering

# An engine aims for one DIMACS digit more than the status needs, and this much of a scaled digit.
MARGIN = 0.5
_TIE = 0.01  # of a digit: too little to count as progress


class Budget(Allowance):
    """That of one call of `solve`, which all its attempts share."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.tol, self.checking_seconds = settings.tol, 0.0


@dataclass(frozen=True)
class Path:
    presolved: Presolved
    engine: Engine
    checker: Checker
    # Makes the path that takes over if this one stalls.
    successor: "Callable[[Path], Path] | None" = None

    @classmethod
    def of(cls, presolved: Presolved, engine: Engine, survey: Survey | None = None) -> "Path":
        return cls(
            presolved, engine, Checker(survey or presolved.survey, presolved.tree, engine.layout)
        )

    @property
    def problem(self) -> Problem:
        return self.checker.survey.posed

    def updated(self, problem: Problem) -> "Path":
        """For new costs and bounds."""
        presolved = self.presolved.updated(survey := Survey.of(problem))
        path = self.of(presolved, self.engine.updated(presolved.problem), survey)
        return replace(path, successor=self.successor)

    def anew(self, survey: Survey, scaling: Scaling | None = None, **style: bool) -> "Path":
        """In another scaling, or for another problem with no new edges."""
        presolved = presolve(
            survey, self.presolved.tree, replace(self.presolved.style, **style), scaling
        )
        engine = self.engine.anew(presolved.problem)
        if survey.posed is self.problem:
            units = replace(self.checker.survey, units=presolved.scaling.vertices)
            return replace(
                self,
                presolved=presolved,
                engine=engine,
                checker=replace(self.checker, survey=units),
            )
        return self.of(presolved, engine)

    def without_faces(self) -> "Path":
        old = self.presolved
        presolved = presolve(old.survey, old.tree, replace(old.style, faces=False), old.scaling)
        return replace(self, presolved=presolved, engine=self.engine.anew(presolved.problem))

    def attempt(self, budget: Budget, warm_start: bool = False) -> "Attempt":
        @remembering
        def checked(found: Finding) -> Attempt:
            return self.check(undone(found, self.presolved, budget.tol), budget)

        settings = replace(
            budget.remaining(), warm_start=warm_start, objective_unit=self.presolved.objective_unit
        )
        finding = self.engine.solve(settings, lambda found: checked(found).score)
        budget.iterations += finding.iterations
        attempt = checked(finding)
        statistics = finding.statistics | attempt.finding.statistics
        return attempt.told(advised(replace(attempt.finding, statistics=statistics), self.problem))

    def check(self, finding: Finding, budget: Budget, feasible: Result | None = None) -> "Attempt":
        """For a finding in the user's terms."""
        began, needed = time.perf_counter(), needed_digits(budget.tol)
        verdict = self.checker.verdict(finding.answer, finding.claim, budget.tol, feasible)
        budget.checking_seconds += time.perf_counter() - began
        score = verdict.result.accuracy.digits if finding.claim.is_ray else _score(verdict, needed)
        result = replace(reported(verdict, finding), solver=self.engine.name)
        return Attempt(self, finding, result, score, needed, verdict.bound)


class Attempt(NamedTuple):
    path: Path
    finding: Finding  # in the user's terms
    result: Result
    score: float  # the digits by which an engine knows when to stop, and the best answer is chosen
    needed: float  # the digits that settle a status
    bound: Callable[[], float | None]

    def told(self, finding: Finding) -> "Attempt":
        """The same answer, with another account of it."""
        result = replace(self.result, message=finding.message, statistics=finding.statistics)
        return self._replace(finding=finding, result=result)

    def final(self, budget: Budget) -> Result:
        """With its certified bound."""
        began, bound = time.perf_counter(), self.bound()
        budget.checking_seconds += time.perf_counter() - began
        return replace(self.result, certified_bound=bound)

    @property
    def digits(self) -> float:
        return (self.result.scaled_accuracy or self.result.accuracy).digits


def _score(verdict: Verdict, needed: float) -> float:
    """The scaled digits until they earn the status, and from there the DIMACS digits too."""
    result = verdict.result
    scaled, dimacs = (result.scaled_accuracy or result.accuracy).digits, result.accuracy.digits
    if scaled < needed:
        return scaled
    # DIMACS digits may be out of reach in extreme units, so there they only break ties.
    if dimacs < needed:
        return needed + _TIE * dimacs / needed
    return min(scaled + MARGIN, dimacs + _TIE)
