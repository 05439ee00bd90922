"""The bundled factorization: its storage, and its threads."""

import numpy as np

from dctc_adapters.reference.normal import cholesky, substitution
from dctc_adapters.reference.normal.assembly import Elements, new_share
from dctc_adapters.reference.normal.fronts import lay_out, times
from dctc_adapters.reference.normal.schedule import schedule
from dctc_adapters.reference.team import WORTH_BLAS_THREADS, Team
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.support.arrays import Floats


class Multifrontal:
    def __init__(self, tree: CliqueTree, elements: Elements, team: Team) -> None:
        self._elements, self._team = elements, team
        costs = times(tree)
        self._stages, update_starts, update_size = schedule(tree, costs, team)
        self._fronts = lay_out(tree, update_starts)
        self._factor = cholesky.Factor(
            np.empty(self._fronts.panel_starts[-1]),
            np.empty(update_size),
            np.empty(tree.starts[-1]),
        )
        workers = [
            new_share(np.empty(0, np.int64), elements)
            for _ in range(max(map(len, self._stages), default=0))
        ]
        self._shares = [
            [worker._replace(fronts=fronts) for worker, fronts in zip(workers, stage, strict=False)]
            for stage in self._stages
        ]
        self._lends = [
            len(stage) == 1 and costs[stage[0]].max() > WORTH_BLAS_THREADS for stage in self._stages
        ]

    def factor(self, shift: float) -> bool:
        arguments = (self._fronts, self._elements, self._factor, shift)
        for shares, lends in zip(self._shares, self._lends, strict=True):
            with self._team.lend_to_blas(lends):
                if not all(self._team.run(cholesky.factor, shares, *arguments)):
                    return False
        return True

    def solve(self, x: Floats) -> None:
        for stage in self._stages:
            self._team.run(substitution.forward, stage, self._fronts, self._factor, x)
        for stage in reversed(self._stages):
            self._team.run(substitution.backward, stage, self._fronts, self._factor, x)
