"""The paper's treatment of equalities: s = 0 as the second-order cone ‖s‖ ≤ 0."""

from dataclasses import dataclass, replace

import numpy as np

from dctc_pre.formulations.base import Formulation, Maps, Point, Vectors, selection
from dctc_pre.model.problem import Problem
from dctc_pre.model.program import Cones
from dctc_pre.support.arrays import Floats, Sparse


def embedded_rows(cones: Cones, height: int) -> tuple[Sparse, Cones]:
    """The matrix that takes a program's rows to the embedded program's, and the new cones."""
    if cones.zero == 0:
        return selection(np.arange(height), height), cones
    linear = cones.zero + cones.nonneg
    rows = np.r_[cones.zero : linear, -1, : cones.zero, linear:height]
    soc, low_rank = np.append(cones.zero + 1, cones.soc), np.append(0, cones.low_rank + 1)
    partners = cones.partners + cones.zero + 1
    embedded = replace(cones, zero=0, soc=soc, low_rank=low_rank, partners=partners)
    return selection(rows, height), embedded


def embed_equalities(formulation: Formulation) -> Formulation:
    rows, cones = embedded_rows(formulation.cones, formulation.G.shape[0])
    G = (rows @ formulation.G).sorted_indices()
    return replace(formulation, G=G, cones=cones, maps=_Maps(formulation.maps, rows))


@dataclass(frozen=True)
class _Maps:
    inner: Maps
    rows: Sparse

    def vectors(self, problem: Problem) -> Vectors:
        vectors = self.inner.vectors(problem)
        return vectors._replace(h=self.rows @ vectors.h)

    def undo(self, problem: Problem, x: Floats, z: Floats, ray: bool) -> Point:
        return self.inner.undo(problem, x, self.rows.T @ z, ray)
