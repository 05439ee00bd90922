"""The normal equation of a program under the present scaling."""

from collections.abc import Callable
from typing import Protocol, TypeAlias

import numpy as np
from scipy import linalg

from dctc_adapters.reference.cones.product import Product
from dctc_adapters.reference.normal.assembly import Elements
from dctc_adapters.reference.normal.elements import file_rows, file_terms
from dctc_adapters.reference.normal.fronts import supernodes
from dctc_adapters.reference.team import Team
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.chordal.elimination import Elimination
from dctc_pre.formulations.base import stacked
from dctc_pre.formulations.normal_matrix import columns_touched
from dctc_pre.model.program import Cones
from dctc_pre.support.arrays import Floats, Sparse, part_of, sum_by

_LEAST_SHIFT, _FIRST_SHIFT, _MOST_SHIFT = 1e-18, 2e-16, 1e-8


class Factorization(Protocol):
    def factor(self, shift: float) -> bool:
        """Raise the diagonal by the fraction `shift`, and factor. False on a bad pivot."""

    def solve(self, x: Floats) -> None:
        """In place."""


Backend: TypeAlias = Callable[[CliqueTree, Elements, Team], Factorization]


class NormalSystem:
    """Solves Gᵀ W⁻¹ W⁻ᵀ G x = b, eliminating the columns of G from first to last.

    A second-order cone's W⁻² is (I + 2 Jw (Jw)ᵀ − 2 e eᵀ) / η². For a small cone that makes one
    more weighted row, Gᵀ J w. For a large one, both corrections go through Woodbury's identity.
    """

    def __init__(
        self,
        G: Sparse,
        cones: Cones,
        elimination: Elimination,
        scaling: Product,
        backend: Backend,
        team: Team,
    ) -> None:
        self._scaling, self._low_rank = scaling, cones.low_rank
        soc = scaling.second_order
        self._cone_of_row = part_of(soc.starts)
        self._reflection = np.full(len(soc.w), -1.0)
        self._reflection[soc.starts[:-1]] = 1.0
        self._small = np.delete(np.arange(len(cones.soc)), cones.low_rank)
        self._G_soc = G[soc.rows]

        in_small = np.isin(self._cone_of_row, self._small)
        self._G_small = self._G_soc[np.flatnonzero(in_small)].tocoo()
        self._small_rows = np.flatnonzero(in_small)[self._G_small.row]
        extra = columns_touched(self._G_soc, soc.starts)[self._small].astype(float)
        keys = self._cone_of_row[self._small_rows] * G.shape[1] + self._G_small.col
        self._extra_of_nonzero = np.unique(keys, return_inverse=True)[1]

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
        if len(soc.eta):
            strength, Jw = soc.eta**-2, self._reflection * soc.w
            weights[soc.rows] = strength[self._cone_of_row]
            weights[soc.rows.start + soc.starts[self._small]] *= -1
            weights[soc.rows.stop :] = 2 * strength[self._small]
            products = self._G_small.data * Jw[self._small_rows]
            self._extra[:] = sum_by(self._extra_of_nonzero, products, len(self._extra))
        self.factorizations += 1
        while not self._factorization.factor(self._shift):
            self.factorizations += 1
            self._shift = max(3 * self._shift, _FIRST_SHIFT)
            if self._shift > _MOST_SHIFT:
                return False
        if len(self._low_rank):
            self._prepare_low_rank()
        return True

    def solve(self, x: Floats) -> None:
        """In place."""
        self.solves += 1
        self._factorization.solve(x)
        if len(self._low_rank):
            x -= linalg.lu_solve(self._capacitance, self._V @ x, check_finite=False) @ self._solved

    def _prepare_low_rank(self) -> None:
        soc = self._scaling.second_order
        vectors = []
        for cone in self._low_rank:
            rows = slice(soc.starts[cone], soc.starts[cone + 1])
            block, scale = self._G_soc[rows], np.sqrt(2) / soc.eta[cone]
            vectors += [
                scale * (self._reflection[rows] * soc.w[rows]) @ block,
                scale * block[:1].toarray()[0],
            ]
        self._V = np.array(vectors)
        self._solved = self._V.copy()
        for vector in self._solved:
            self._factorization.solve(vector)
        signs = np.diag(np.tile([1.0, -1.0], len(self._low_rank)))
        self._capacitance = linalg.lu_factor(signs + self._V @ self._solved.T, check_finite=False)
