"""The normal equation of a program under the present scaling."""

from collections.abc import Callable
from functools import partial
from typing import Protocol, TypeAlias

import numpy as np

from dctc_adapters.reference.cones.family import NormalRows
from dctc_adapters.reference.cones.product import Product
from dctc_adapters.reference.normal.assembly import Elements
from dctc_adapters.reference.normal.elements import file_rows, file_terms
from dctc_adapters.reference.normal.fronts import supernodes
from dctc_adapters.reference.team import Team
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.chordal.elimination import Elimination
from dctc_pre.formulations.base import stacked
from dctc_pre.model.program import Cones
from dctc_pre.support.arrays import Floats, Sparse, starts_of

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
        self._scaling, tree = scaling, supernodes(elimination)
        self._parts = [family.normal_rows(G) for family in scaling.vectors]
        matrices = [G[: cones.vector_rows.start], *(part.rows for part in self._parts)]
        self._rows = file_rows(stacked(*matrices), tree)
        ends = starts_of([matrix.shape[0] for matrix in matrices])[1:-1]
        self._weights = np.split(self._rows.weights, ends)
        self._values = np.split(self._rows.values, self._rows.starts[ends])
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
        np.square(self._scaling.linear.inverse, out=self._weights[0])
        for part, *storage in zip(self._parts, self._weights[1:], self._values[1:], strict=True):
            part.update(*storage)
        self.factorizations += 1
        while not self._factorization.factor(self._shift):
            self.factorizations += 1
            self._shift = max(3 * self._shift, _FIRST_SHIFT)
            if self._shift > _MOST_SHIFT:
                return False
        for count, part in enumerate(self._parts):
            part.prepare(partial(self._solve_with, self._parts[:count]))
        return True

    def solve(self, x: Floats) -> None:
        """In place."""
        self.solves += 1
        self._solve_with(self._parts, x)

    def _solve_with(self, parts: list[NormalRows], x: Floats) -> None:
        self._factorization.solve(x)
        for part in parts:
            part.correct(x)
