"""From a problem to a checked result, through any formulation and any solver."""

import math
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from dctc_adapters.conic_engine import ConicEngine
from dctc_adapters.path import Attempt, Budget, Path
from dctc_adapters.protocol import Adapter, Settings
from dctc_adapters.remedies.schedule import settled
from dctc_adapters.solving.choice import Choice
from dctc_adapters.unit import Request
from dctc_pre import Conversion, InputError, Problem, Result, TooLargeError
from dctc_pre.model import checks
from dctc_pre.planning.ordering import Ordering
from dctc_pre.posing import Posing
from dctc_pre.presolve import Style, presolve
from dctc_pre.support.cores import available_cores


def solve(
    problem: Problem,
    formulation: str = "auto",
    solver: str | Adapter = "auto",
    tol: float = 1e-8,
    **settings: Any,
) -> Result:
    """Convert, solve, recover and check. The further settings are those of `Solver`."""
    once = Solver(problem, formulation, solver, tol, **settings)
    once._settings = replace(once._settings, repeats=False)
    return once.solve()


class Solver:
    """Solves a problem, and again for new values, with the ordering and symbolic work done once."""

    def __init__(
        self,
        problem: Problem,
        formulation: str = "auto",
        solver: str | Adapter = "auto",
        tol: float = 1e-8,
        *,
        ordering: Ordering = "auto",
        equalities: str = "zero",
        max_iterations: int | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        verbose: bool | Callable[[str], None] = False,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        """
        Args:
            problem: From one of `Problem`'s constructors, `read`, or a builder of `problems`.
            formulation: "auto", "condensed", "ctc", "dual-ctc", "dual-ctc-aux" or "unconverted".
            solver: "auto", a name that `dctc solvers` lists, or an `Adapter`.
            tol: `optimal` needs −log₁₀(tol) − 1 digits.
            ordering: "auto", "minimum-degree", "minimum-fill", "amd" (the `cholmod` extra), or the
                vertices in the order to eliminate them.
            equalities: "zero", or "soc" for the paper's embedding in a second-order cone.
            max_iterations: A limit on the solver.
            time_limit: Another, in seconds, which preprocessing counts against.
            threads: By default, the cores that the process may use, within a container's quota and
                `OMP_NUM_THREADS`.
            verbose: True prints the solver's log to standard error. A function is given it line by
                line.
            options: The solver's own.
        """
        checks.require_not_negative(time_limit, "time_limit")
        self._settings = Settings(
            checks.tolerance(tol),
            None if max_iterations is None else checks.count(max_iterations, "max_iterations"),
            None if time_limit == math.inf else time_limit,
            available_cores() if threads is None else checks.count(threads, "threads", least=1),
            verbose if callable(verbose) else _print_line if verbose else None,
            dict(options or {}),
            repeats=True,
        )
        began = time.perf_counter()
        request = Request(problem, self._settings, ordering, formulation, equalities)
        self._choice = Choice(request, solver)
        self._path = self._choice.path()
        self._unreported = time.perf_counter() - began

    @cached_property
    def conversion(self) -> Conversion:
        """What `convert` gives for the present values, on the same bags."""
        ours, request = self._path.presolved, self._choice.request
        presolved = presolve(
            ours.survey, request.decomposition.best, Style(), ours.scaling, ours.far
        )
        if isinstance(engine := self._path.engine, ConicEngine):
            return Conversion(presolved, engine.posing.anew(presolved.problem))
        return Conversion(presolved, Posing.of(presolved.problem, presolved.tree, "auto", "zero"))

    def solve(
        self,
        C: Any = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        *,
        warm_start: bool = False,
    ) -> Result:
        """New values stay in force.

        `warm_start` starts from an iterate of the last solve. The result's message then tells
        whether that served, and so does its statistic `warm_start`.

        A new C must lie on the chordal pattern, and each constraint must keep its kind: equality,
        range or one-sided. A start that makes slow progress, or ends unsettled, is given up for a
        cold one, and the iterations of both count. The solvers of other makers start cold.
        """
        began = time.perf_counter()
        if not (C is None and lower is None and upper is None):
            self._take(self._path.problem.with_values(C, lower, upper), self._choice.updated)
        began, self._unreported = began - self._unreported, 0.0
        converted, budget = time.perf_counter(), Budget(self._settings, began)
        first = self._first_attempt(budget, warm_start)
        result = settled(first, budget)
        if warm_start:
            result = _with_account_of_start(result, "warm_start" in first.result.statistics)
        finished = time.perf_counter()
        timings = {
            "preprocess": converted - began,
            "solve": finished - converted - budget.checking_seconds,
            "postprocess": budget.checking_seconds,
            "total": finished - began,
        }
        return replace(result, iterations=budget.iterations, timings=timings)

    def _first_attempt(self, budget: Budget, warm_start: bool) -> Attempt:
        """An engine may find only now that it does not fit in memory."""
        try:
            return self._path.attempt(budget, warm_start)
        except TooLargeError:
            if self._path.successor is None:
                raise
        self._path = self._path.successor.path(self._path.problem)
        return self._first_attempt(budget, warm_start)

    def _take(self, problem: Problem, way: Callable[[Path, Problem], Path]) -> None:
        self._path = way(self._path, problem)
        vars(self).pop("conversion", None)


def takes_over(solver: Solver, problem: Problem) -> bool:
    """Give a solver another problem with the same pattern. False if it has another."""
    began = time.perf_counter()
    try:
        solver._take(problem, solver._choice.with_same_pattern)
    except InputError:
        return False
    solver._unreported += time.perf_counter() - began
    return True


def _with_account_of_start(result: Result, was_tried: bool) -> Result:
    statistics = {"warm_start": 0} | result.statistics
    if statistics["warm_start"]:
        account = "started warm"
    elif was_tried:
        account = "the warm start was given up for a cold one"
    else:
        account = "started cold, since the solver had kept no start"
    return replace(result, message=f"{result.message}; {account}", statistics=statistics)


def _print_line(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
