"""Faces found by inspection: a diagonal entry that is zero whatever the unknowns are.

A vertex is *hollow* if it has data off the diagonal and none on it. The dual slack's diagonal is
zero there, so its whole row must be, and X's diagonal entry is free to grow.
"""

import numpy as np

from dctc_pre.faces.face import Exposure, MatrixRows
from dctc_pre.model.problem import Problem
from dctc_pre.model.program import ConicProgram
from dctc_pre.support.arrays import sizes_of


def has_hollow_vertex(problem: Problem) -> bool:
    touched, filled = np.zeros((2, problem.size), dtype=bool)
    for forms in (problem.objective, problem.rows):
        touched[forms.i] = touched[forms.j] = True
        filled[forms.i[forms.i == forms.j]] = True
    return bool((touched > filled).any())


def sifted(program: ConicProgram) -> Exposure | None:
    """Find an empty diagonal row, or else columns of no cost that only add to diagonal entries."""
    G, rows = program.G, MatrixRows(program.cones)
    is_diagonal = np.append(np.zeros(rows.first, dtype=bool), rows.i == rows.j)
    if (empty := is_diagonal & (sizes_of(G.indptr) == 0) & (program.h == 0)).any():
        return Exposure(1.0 * empty, of_slack=True)
    fits = is_diagonal.repeat(sizes_of(G.indptr)) & (G.data < 0)
    free = (np.bincount(G.indices[~fits], minlength=G.shape[1]) == 0) & (program.c == 0)
    return Exposure(1.0 * free, of_slack=False) if free.any() else None
