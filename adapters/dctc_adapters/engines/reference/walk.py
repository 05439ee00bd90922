"""The method's iterates one by one, for a caller that needs few digits and checks them itself."""

from collections.abc import Generator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from dctc_adapters.engines.reference.embedding import Iterate, Progress
from dctc_adapters.engines.reference.method import InteriorPoint
from dctc_pre import ConicSolution, Status

# The products s ∘ z at a start from the centre, where c and h are of size 1. From 1e-8 to 1e-3 the
# iterations differ little.
_COMPLEMENTARITY = 1e-5


class Sight(NamedTuple):
    """An iterate, with its cost in the program's units."""

    cost: float
    doubt: float  # how far the optimum may lie from that
    progress: Progress


class Walk(InteriorPoint):
    def sights(self, start: Iterate | None) -> Generator[Sight]:
        """It ends at the limit on time or iterations, or where rounding leaves no step."""
        point, most = self._analysis.point, self._settings.max_iterations or 0
        scratch = self._analysis.team.scratch
        with self._analysis.team.open(), np.errstate(all="ignore"), suppress(ArithmeticError):
            if not self._begin(start):
                self._begin(None)
            for iteration in range(most + 1):
                progress = point.measure()
                doubt = progress.gap * point.objective_size
                releases = scratch.releases
                yield Sight(progress.primal * self._unit, doubt * self._unit, progress)
                if scratch.releases > releases:
                    point.measure()
                is_over = iteration == most or not self._clock.has_time_for_a_step()
                if is_over or self._step(self._settings.tol) is None:
                    return

    def solution(self, status: Status) -> ConicSolution:
        return self._snapshot(status, 0, "")()

    def as_start(self) -> Iterate:
        """The present iterate, for another c.

        After a walk with no cost it is feasible and near the centre, which suits any c.
        """
        x, s, z, tau, _ = self._analysis.point.kept()
        products = s @ z / tau / max(self._stepper.cones.degree, 1)
        return Iterate(x / tau, s / tau, z * (_COMPLEMENTARITY / products), 1.0, _COMPLEMENTARITY)
