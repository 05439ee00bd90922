"""A symmetric sparsity pattern, as a union of cliques."""

from typing import NamedTuple

import numpy as np

from dctc_pre.compiled.ragged import group_by
from dctc_pre.support.arrays import Ints, Sparse, ints


class Pattern(NamedTuple):
    """Clique k joins all of `members[starts[k]:starts[k + 1]]`, which are distinct.

    An edge of a graph is a clique of two. A cone or a row of a conic program is a clique of the
    columns that it touches, so the pattern of a normal matrix is never multiplied out.
    """

    size: int
    starts: Ints
    members: Ints

    @classmethod
    def from_edges(cls, size: int, tails: Ints, heads: Ints) -> "Pattern":
        apart = tails != heads
        members = np.column_stack([tails[apart], heads[apart]]).ravel()
        return cls(size, np.arange(0, len(members) + 1, 2), ints(members))

    def adjacency(self) -> tuple[Ints, Ints]:
        """Each vertex's neighbours, as a ragged array, for a pattern of distinct edges."""
        starts, order = group_by(self.members, self.size)
        return starts, self.members[order ^ 1]

    @classmethod
    def from_rows(cls, matrix: Sparse) -> "Pattern":
        """The pattern of MᵀM, for M in CSR form."""
        return cls(matrix.shape[1], ints(matrix.indptr), ints(matrix.indices))
