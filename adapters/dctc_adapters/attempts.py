"""Solving a problem until its status is settled: if need be again, in other units."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from dctc_adapters.checking import LAG, Check, scaled_digits, score
from dctc_adapters.padding import solve_padded
from dctc_adapters.protocol import Adapter, Settings
from dctc_pre import ConicSolution, Conversion, Result, Status
from dctc_pre.checking.verdict import needed_digits
from dctc_pre.conversion import for_feasibility, in_units, polished, priced_apart, units_of
from dctc_pre.model.answer import Answer
from dctc_pre.scales.choice import other_units, units_from_answer
from dctc_pre.scales.units import Units

_MOST_RESTARTS = 4
_LEAST_GAIN = 0.3  # digits that a restart must win to earn another
_ROUGH = 1.0  # With fewer digits, an answer tells its size at most, and is too far off to polish.
_CONVERGED, _NEAR = 1e-14, 5.0  # a residual, and digits


class Attempts:
    """One call of `solve`. Its attempts share the limits on iterations and time."""

    def __init__(self, new_adapter: Callable[[], Adapter], settings: Settings) -> None:
        self._new_adapter, self._settings = new_adapter, settings
        self._needed, self._began = needed_digits(settings.tol), time.perf_counter()
        self.iterations, self.checking_seconds = 0, 0.0
        self.tried_warm = False

    def settle(self, conversion: Conversion, adapter: Adapter, warm: bool = False) -> Result:
        """`adapter` is the one that knows this conversion's G."""
        problem = conversion.problem
        best = last = self._attempt(conversion, adapter, warm)
        hopeful, turned = True, False
        units: Units | None
        for count in range(_MOST_RESTARTS):
            # In good units the DIMACS digits mean something, and are worth one more attempt.
            final = self._is_final(best, wants_dimacs=count == 0 and not units_of(conversion))
            if final or last.status == Status.LIMIT or (turned and not hopeful):
                break
            answer = Answer.of(problem, last)
            if turned or (hopeful and count < _MOST_RESTARTS - 2 and answer.is_finite()):
                units = units_from_answer(problem, answer)
            else:
                units, turned = other_units(problem, units_of(conversion)), True
            self._log(f"the answer is {last.status}: starting again in other units")
            last = self._attempt(in_units(conversion, units), self._new_adapter())
            digits = scaled_digits(last)
            hopeful = digits >= scaled_digits(best) + _LEAST_GAIN or scaled_digits(best) < _ROUGH
            hopeful &= Answer.of(problem, last).is_finite()
            if self._score(last) > self._score(best) and not self._refutes(
                best, last, problem.sign
            ):
                best = last
        return best

    def _attempt(self, conversion: Conversion, adapter: Adapter, warm: bool = False) -> Result:
        conversion, settings = priced_apart(conversion), self._remaining()
        check, program = Check(conversion, settings.tol), conversion.program
        if 0 in program.G.shape:
            solution = solve_padded(adapter, program, settings)
        else:
            solution = adapter.solve(
                program, replace(settings, digits=check.score, warm_start=warm)
            )
        result = check.result(solution)
        self.tried_warm |= "warm_start" in solution.statistics
        self.iterations += solution.iterations
        self.checking_seconds += check.seconds
        ample = min(scaled_digits(result) - LAG, result.accuracy.digits) >= self._needed
        if ample or result.status.is_ray or result.status == Status.LIMIT:
            return result
        if Status(solution.status).is_ray and result.accuracy.digits >= self._needed:
            return self._with_feasible_point(conversion, solution)
        if Status(solution.status).is_ray or scaled_digits(result) < _ROUGH:
            return result
        return self._polished(conversion, result)

    def _with_feasible_point(self, conversion: Conversion, ray: ConicSolution) -> Result:
        """An improving direction leaves open whether the problem is unbounded or infeasible."""
        self._log("found an improving direction: looking for a feasible point")
        point = self.settle(for_feasibility(conversion), self._new_adapter())
        result = conversion.recover(ray, self._settings.tol, point)
        if result.status.settled:
            return result
        status = Status.LIMIT if point.status == Status.LIMIT else result.status
        return replace(result, status=status, message="found a direction, but no feasible point")

    def _polished(self, conversion: Conversion, result: Result) -> Result:
        seconds = self._remaining().time_limit
        better = polished(
            conversion, result, self._settings.tol, math.inf if seconds is None else seconds
        )
        if better is None or self._score(better) <= self._score(result):
            return result
        self._log(
            f"polished from {scaled_digits(result):.1f} to {scaled_digits(better):.1f} digits"
        )
        return better

    def _is_final(self, result: Result, wants_dimacs: bool) -> bool:
        if result.status == Status.OPTIMAL:
            return not (wants_dimacs and result.accuracy.digits < self._needed)
        # Where Newton's method has converged near the optimum, only rounding keeps digits away.
        converged = result.statistics.get("polish_residual", 1.0) < _CONVERGED
        return result.status.is_ray or (converged and scaled_digits(result) >= _NEAR)

    def _score(self, result: Result) -> float:
        return score(result, self._settings.tol)

    def _refutes(self, earlier: Result, later: Result, sign: float) -> bool:
        """Whether the later objective lies far beyond a bound that the earlier answer proved."""
        sound = earlier.scaled_accuracy is not None and earlier.scaled_accuracy.dinf >= self._needed
        beyond = sign * (earlier.dual_objective - later.objective)
        near = scaled_digits(earlier) >= _ROUGH and earlier.accuracy.dinf >= self._needed
        return sound and near and beyond > 0.1 * abs(earlier.dual_objective)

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
