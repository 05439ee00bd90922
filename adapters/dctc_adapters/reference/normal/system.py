"""The normal equation of a program under the present scaling."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np

from dctc_adapters.reference.cones.product import Product
from dctc_adapters.reference.normal.assembly import Elements
from dctc_adapters.reference.normal.elements import file_rows, file_terms
from dctc_adapters.reference.normal.fronts import supernodes
from dctc_adapters.reference.normal.second_order import SecondOrderRows
from dctc_adapters.reference.team import Team
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.chordal.elimination import Elimination
from dctc_pre.formulations.base import stacked
from dctc_pre.model.program import Cones
from dctc_pre.support.arrays import Floats, Sparse

_LEAST_SHIFT, _FIRST_SHIFT, _MOST_SHIFT = 1e-18, 2e-16, 1e-8


class Factorization(Protocol):
    def factor(self, shift: float) -> bool:
        """Raise the diagonal by the fraction `shift`, and factor. False on a bad pivot."""

    def solve(self, x: Floats) -> None:
        """In place."""


Backend: TypeAlias = Callable[[CliqueTree, Elements, Team], Factorization]


class NormalSystem:
    """Solves Gᵀ W⁻¹ W⁻ᵀ G x = b, eliminating the columns of G from first to last."""

    def __init__(
        self,
        G: Sparse,
        cones: Cones,
        elimination: Elimination,
        scaling: Product,
        backend: Backend,
        team: Team,
    ) -> None:
        self._scaling, soc = scaling, scaling.second_order
        self._second_order = SecondOrderRows(G, soc, cones.low_rank)
        extra = self._second_order.extra
        tree = supernodes(elimination)
        self._rows = file_rows(stacked(G[: soc.rows.stop], extra), tree)
        self._extra = self._rows.values[len(self._rows.values) - extra.nnz :]
        terms = (
            file_terms(G, family.scalings, tree) for family in (scaling.real, scaling.hermitian)
        )
        self._factorization = backend(tree, Elements(self._rows, *terms), team)
        self.reset()

    def reset(self) -> None:
        self.factorizations = self.solves = 0
        self._shift = _LEAST_SHIFT

    def factor(self) -> bool:
        """Where rounding spoils a pivot, raise the diagonal a little and try again."""
        soc, weights = self._scaling.second_order, self._rows.weights
        np.square(self._scaling.linear.inverse, out=weights[: soc.rows.start])
        self._second_order.update(weights[soc.rows.start :], self._extra)
        self.factorizations += 1
        while not self._factorization.factor(self._shift):
            self.factorizations += 1
            self._shift = max(3 * self._shift, _FIRST_SHIFT)
            if self._shift > _MOST_SHIFT:
                return False
        self._second_order.prepare(self._factorization.solve)
        return True

    def solve(self, x: Floats) -> None:
        """In place."""
        self.solves += 1
        self._factorization.solve(x)
        self._second_order.correct(x)
