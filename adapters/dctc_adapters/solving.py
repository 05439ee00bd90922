"""From a problem to a checked result, through any formulation and any solver."""

import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from dctc_adapters.path import Budget
from dctc_adapters.protocol import Adapter, Settings
from dctc_adapters.remedies import settled
from dctc_adapters.routes import Routes
from dctc_pre import Conversion, Problem, Result
from dctc_pre.model import checks
from dctc_pre.planning.ordering import Ordering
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
        """`verbose` prints the solver's log to standard error, or hands it to a function.

        `options` are the solver's own.
        """
        checks.require_not_negative(time_limit, "time_limit")
        self._settings = Settings(
            checks.tolerance(tol),
            None if max_iterations is None else checks.count(max_iterations, "max_iterations"),
            time_limit,
            available_cores() if threads is None else checks.count(threads, "threads", least=1),
            verbose if callable(verbose) else _print_line if verbose else None,
            dict(options or {}),
            repeats=True,
        )
        began = time.perf_counter()
        self._routes = Routes(problem, solver, formulation, ordering, equalities, self._settings)
        self._path = self._routes.first()
        self._unreported = time.perf_counter() - began

    @cached_property
    def conversion(self) -> Conversion:
        """What `convert` gives for the present values, on the same bags."""
        ours = self._path.presolved
        presolved = presolve(ours.survey, self._routes.tree, Style(), ours.scaling, ours.far)
        return Conversion(presolved, self._routes.posing.anew(presolved.problem))

    def solve(
        self,
        C: Any = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        *,
        warm_start: bool = False,
    ) -> Result:
        """New values stay in force. They must keep the pattern and the kinds of bound.

        `warm_start` starts from an iterate of the last solve. The result's message then tells
        whether that served, and so does its statistic `warm_start`.
        """
        began = time.perf_counter() - self._unreported
        self._unreported = 0.0
        if not (C is None and lower is None and upper is None):
            problem = self._path.problem.with_values(C, lower, upper)
            self._path = self._routes.updated(self._path, problem)
            vars(self).pop("conversion", None)
        converted, budget = time.perf_counter(), Budget(self._settings)
        first = self._path.attempt(budget, warm_start)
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
