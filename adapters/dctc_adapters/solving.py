"""From a problem to a checked result, through any formulation and any solver."""

import copy
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from dctc_adapters.attempts import Attempts
from dctc_adapters.protocol import Adapter, Settings
from dctc_adapters.registry import load_adapter
from dctc_pre import Problem, Result, convert
from dctc_pre.model import checks
from dctc_pre.planning.ordering import Ordering
from dctc_pre.support.cores import available_cores


def solve(
    problem: Problem,
    formulation: str = "auto",
    solver: str | Adapter = "reference",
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
        solver: str | Adapter = "reference",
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
        self._adapter = load_adapter(solver) if isinstance(solver, str) else solver
        # An adapter may keep work on its G, so a program with another G gets an unused copy.
        self._new_adapter = partial(copy.copy, copy.copy(self._adapter))
        self._name = solver if isinstance(solver, str) else type(solver).__name__
        self._adapter.version()
        began = time.perf_counter()
        self.conversion = convert(problem, formulation, ordering=ordering, equalities=equalities)
        self._unreported = time.perf_counter() - began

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
            self.conversion = self.conversion.updated(
                self.conversion.problem.with_values(C, lower, upper)
            )
        self.conversion.program  # noqa: B018 (built here, so that it counts as preprocessing)
        converted, attempts = time.perf_counter(), Attempts(self._new_adapter, self._settings)
        result = attempts.settle(self.conversion, self._adapter, warm_start)
        if warm_start:
            result = _with_account_of_start(result, attempts.tried_warm)
        finished = time.perf_counter()
        timings = {
            "preprocess": converted - began,
            "solve": finished - converted - attempts.checking_seconds,
            "postprocess": attempts.checking_seconds,
            "total": finished - began,
        }
        return replace(result, solver=self._name, iterations=attempts.iterations, timings=timings)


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
