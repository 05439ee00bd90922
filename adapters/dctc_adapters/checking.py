"""Measuring a solver's answers on the original problem while it runs."""

import time

from dctc_pre import ConicSolution, Conversion, Result, Status
from dctc_pre.checking.verdict import needed_digits

# A solver aims for one DIMACS digit more than the status needs, and half a scaled digit more.
LAG = 0.5
_TIE = 0.01


class Check:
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
        result = self.result(solution)
        is_ray = Status(solution.status).is_ray
        return result.accuracy.digits if is_ray else score(result, self._tol)


def score(result: Result, tol: float) -> float:
    """The scaled digits until they earn the status, and from there the DIMACS digits too."""
    scaled, needed = scaled_digits(result), needed_digits(tol)
    if scaled < needed:
        return scaled
    if (dimacs := result.accuracy.digits) >= needed:
        return min(scaled + LAG, dimacs + _TIE)
    # In extreme units the DIMACS digits may be out of reach. Both kinds then only break ties.
    return needed + _TIE * (10 * dimacs + scaled) / (10 * needed + 16)


def scaled_digits(result: Result) -> float:
    return (result.scaled_accuracy or result.accuracy).digits
