"""What second-order cones add to the normal matrix.

A cone's W⁻² is (I + 2 Jw (Jw)ᵀ − 2 e eᵀ) / η². For a small cone that makes one more weighted row,
Gᵀ J w. For a large one, both corrections go through Woodbury's identity.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from dctc_pre.formulations.base import stacked
from dctc_pre.formulations.normal_matrix import columns_touched
from dctc_pre.support.arrays import Floats, Ints, Sparse, part_of, sum_by


class Boosts(NamedTuple):
    starts: Ints
    w: Floats
    eta: Floats


class SecondOrderRows:
    """The cones' own rows of G, and then a further row for each small cone."""

    def __init__(self, G: Sparse, scaling: Boosts, low_rank: Ints) -> None:
        self._scaling, self._low_rank = scaling, low_rank
        self._cone_of_row, self._G = part_of(scaling.starts), G
        self._reflection = np.full(len(scaling.w), -1.0)
        self._reflection[scaling.starts[:-1]] = 1.0
        self._small = np.delete(np.arange(len(scaling.eta)), low_rank)

        in_small = np.flatnonzero(np.isin(self._cone_of_row, self._small))
        self._G_small = self._G[in_small].tocoo()
        self._small_rows = in_small[self._G_small.row]
        self.rows = stacked(G, columns_touched(G, scaling.starts)[self._small].astype(float))
        keys = self._cone_of_row[self._small_rows] * G.shape[1] + self._G_small.col
        self._extra_of_nonzero = np.unique(keys, return_inverse=True)[1]

    def update(self, weights: Floats, values: Floats) -> None:
        scaling, count, extra_values = self._scaling, len(self._cone_of_row), values[self._G.nnz :]
        strength, Jw = scaling.eta**-2, self._reflection * scaling.w
        weights[:count] = strength[self._cone_of_row]
        weights[scaling.starts[self._small]] *= -1
        weights[count:] = 2 * strength[self._small]
        products = self._G_small.data * Jw[self._small_rows]
        extra_values[:] = sum_by(self._extra_of_nonzero, products, len(extra_values))

    def prepare(self, solve: Callable[[Floats], None]) -> None:
        if not len(self._low_rank):
            return
        scaling, vectors = self._scaling, []
        for cone in self._low_rank:
            rows = slice(scaling.starts[cone], scaling.starts[cone + 1])
            block, scale = self._G[rows], np.sqrt(2) / scaling.eta[cone]
            vectors += [
                scale * (self._reflection[rows] * scaling.w[rows]) @ block,
                scale * block[:1].toarray()[0],
            ]
        self._V = np.array(vectors)
        self._solved = self._V.copy()
        for vector in self._solved:
            solve(vector)
        signs = np.diag(np.tile([1.0, -1.0], len(self._low_rank)))
        self._capacitance = linalg.lu_factor(signs + self._V @ self._solved.T, check_finite=False)

    def correct(self, x: Floats) -> None:
        if len(self._low_rank):
            x -= linalg.lu_solve(self._capacitance, self._V @ x, check_finite=False) @ self._solved
