"""Solving a problem until its status is settled: if need be again, in other units."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from dctc_adapters.padding import solve_padded
from dctc_adapters.protocol import Adapter, Settings
from dctc_pre import ConicSolution, Conversion, Result, Status
from dctc_pre.recovery.verdict import needed_digits
from dctc_pre.scales.choice import other_units, units_from_answer

_MOST_RESTARTS = 4
_LEAST_GAIN = 0.3  # digits that a restart must win to earn another
# How far the scaled digits may lag behind the DIMACS ones when a solver stops.
_LAG = 0.5


class Attempts:
    """One call of `solve`. Its attempts share the limits on iterations and time."""

    def __init__(self, new_adapter: Callable[[], Adapter], settings: Settings) -> None:
        self._new_adapter, self._settings = new_adapter, settings
        self._began = time.perf_counter()
        self.iterations, self.checking_seconds = 0, 0.0

    def settle(self, conversion: Conversion, adapter: Adapter) -> Result:
        """`adapter` is the one that knows this conversion's G."""
        best = last = self._attempt(conversion, adapter)
        start, gained = conversion, True
        alternatives = self._alternatives(conversion)
        for _ in range(_MOST_RESTARTS):
            if last.status.settled or last.status == Status.LIMIT:
                break
            if gained:
                units = units_from_answer(start.problem, start.units, last)
                start = conversion.in_units(units)
            elif (start := next(alternatives, None)) is None:
                break
            self._log(f"the answer is {last.status}: starting again in other units")
            last = self._attempt(start, self._new_adapter())
            gained = _digits(last) >= _digits(best) + _LEAST_GAIN or _digits(last) < 1
            best = max(best, last, key=lambda result: (result.status.settled, _digits(result)))
        return best

    def _alternatives(self, conversion: Conversion) -> Iterator[Conversion]:
        yield conversion.in_units(other_units(conversion.problem, conversion.units))

    def _attempt(self, conversion: Conversion, adapter: Adapter) -> Result:
        conversion, settings = conversion.priced_apart(), self._remaining()
        check, program = _Check(conversion, settings.tol), conversion.program
        if 0 in program.G.shape:
            solution = solve_padded(adapter, program, settings)
        else:
            solution = adapter.solve(program, replace(settings, digits=check.score))
        result = check.result(solution)
        self.iterations += solution.iterations
        self.checking_seconds += check.seconds
        if Status(solution.status).is_ray and result.status == Status.FAILED:
            if result.accuracy.digits >= needed_digits(settings.tol):
                return self._with_feasible_point(conversion, solution)
        return result

    def _with_feasible_point(self, conversion: Conversion, ray: ConicSolution) -> Result:
        """An improving direction leaves open whether the problem is unbounded or infeasible."""
        self._log("found an improving direction: looking for a feasible point")
        point = self.settle(conversion.for_feasibility(), self._new_adapter())
        return conversion.recover(ray, self._settings.tol, point)

    def _remaining(self) -> Settings:
        iterations, seconds = self._settings.max_iterations, self._settings.time_limit
        if not self.iterations:
            return self._settings
        elapsed = time.perf_counter() - self._began
        return replace(
            self._settings,
            max_iterations=None if iterations is None else max(iterations - self.iterations, 0),
            time_limit=None if seconds is None else max(seconds - elapsed, 0.0),
        )

    def _log(self, line: str) -> None:
        if self._settings.log:
            self._settings.log(line)


class _Check:
    """Recovers a solver's answers, and keeps the last: that is usually the one it returns."""

    def __init__(self, conversion: Conversion, tol: float) -> None:
        self._conversion, self._tol, self.seconds = conversion, tol, 0.0
        self._last: tuple[ConicSolution, Result] | None = None

    def result(self, solution: ConicSolution) -> Result:
        if self._last is None or self._last[0] is not solution:
            began, self._last = time.perf_counter(), None
            self._last = solution, self._conversion.recover(solution, self._tol)
            self.seconds += time.perf_counter() - began
        return self._last[1]

    def score(self, solution: ConicSolution) -> float:
        """The scaled digits until they earn the status, and from there the DIMACS digits too."""
        result, needed = self.result(solution), needed_digits(self._tol)
        if Status(solution.status).is_ray:
            return result.accuracy.digits
        if (scaled := _digits(result)) < needed:
            return scaled
        return min(scaled + _LAG, max(result.accuracy.digits, needed + (scaled - needed) / 100))


def _digits(result: Result) -> float:
    return (result.scaled_accuracy or result.accuracy).digits
