"""Cones of positive semidefinite matrices, all real or all Hermitian, shared among a team."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dctc_adapters.reference.cones import matrix_kernels as kernels
from dctc_adapters.reference.team import WORTH_BLAS_THREADS, Team, balance
from dctc_pre.compiled.eigen import eigen_workspace
from dctc_pre.model import triangles
from dctc_pre.planning.cost import cone_time
from dctc_pre.support.arrays import Floats, Ints, part_of, ranges, starts_of

_HEAVY = 4  # how many congruences a step length or an update costs, at least


class Semidefinite:
    """W⁻ᵀ maps S to T S Tᴴ, and λ is a diagonal matrix."""

    def __init__(self, rows: slice, orders: Ints, hermitian: bool, team: Team) -> None:
        self.rows, self._team = rows, team
        field = complex if hermitian else float
        starts = starts_of(orders**2)
        self.scalings = kernels.Scalings(
            orders,
            rows.start + starts_of(triangles.dimension(orders, hermitian)),
            starts,
            np.zeros(starts[-1], dtype=field),
        )
        cone, j = part_of(starts_of(orders)), ranges(np.zeros_like(orders), orders)
        self._diagonal_rows = self.scalings.rows[cone] + triangles.place(
            j, j, orders[cone], hermitian
        )
        self._diagonal_items = starts[cone] + j * (orders[cone] + 1)

        # The time of one congruence. A cone that outweighs the rest goes to BLAS's threads.
        costs = cone_time(1.0 * orders, hermitian) / 25
        self._lends = costs.max(initial=0) > max(WORTH_BLAS_THREADS / 20, 0.6 * costs.sum())
        workers = 1 if self._lends else team.workers_for(_HEAVY * costs.sum())
        self._light_work = costs.sum()
        assigned = balance(costs, workers)[0]
        self._shares = []
        for worker in np.unique(assigned):
            cones = np.flatnonzero(assigned == worker)
            n = int(orders[cones].max())
            work = np.empty(4 * n * n + eigen_workspace(n), dtype=field)
            self._shares.append(kernels.Share(cones, work, np.empty(2 * n + 16)))

    def reset(self, lam: Floats) -> None:
        lam[self.rows] = self.scalings.T[:] = 0.0
        lam[self._diagonal_rows] = self.scalings.T[self._diagonal_items] = 1.0

    def scale(self, vector: Floats, out: Floats) -> None:
        self._run(kernels.congruence, False, vector, out)

    def unscale(self, vector: Floats, out: Floats) -> None:
        self._run(kernels.congruence, True, vector, out)

    def aim(self, lam: Floats, ds: Floats, dz: Floats, target: float, out: Floats) -> None:
        self._run(kernels.aim, (lam, ds, dz), target, out)

    def recentre(
        self,
        lam: Floats,
        ds: Floats,
        dz: Floats,
        step: float,
        box: tuple[float, float],
        out: Floats,
    ) -> None:
        self._run(kernels.recentre, (lam, ds, dz), step, box, out)

    def longest_step(self, lam: Floats, ds: Floats, dz: Floats, limit: float) -> float:
        return float(min(self._run(kernels.longest_step, (lam, ds, dz), limit)))

    def advance(self, lam: Floats, ds: Floats, dz: Floats, step: float) -> bool:
        return all(self._run(kernels.advance, (lam, ds, dz), step))

    def _run(self, task: Callable[..., Any], *arguments: Any) -> list[Any]:
        if (
            task in (kernels.congruence, kernels.aim)
            and self._team.workers_for(self._light_work) == 1
        ):
            return [task(share, self.scalings, *arguments) for share in self._shares]
        with self._team.lend_to_blas(self._lends):
            return self._team.run(task, self._shares, self.scalings, *arguments)
