"""CHOLMOD as a second factorization. It is told to keep the order of the columns."""

import numpy as np
from scipy import sparse

from dctc_adapters.reference.normal.assembly import Elements, Share, assemble, new_share
from dctc_adapters.reference.normal.cholesky import EMPTY_PIVOT
from dctc_adapters.reference.team import Team
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.compiled.jit import kernel
from dctc_pre.compiled.pointers import at
from dctc_pre.support.arrays import Floats, Ints, part_of, ranges, starts_of, sum_by
from dctc_pre.support.errors import require


class Cholmod:
    def __init__(self, tree: CliqueTree, elements: Elements, team: Team) -> None:
        self._cholmod = require("sksparse.cholmod", "cholmod")
        self._elements, self._share = elements, new_share(np.arange(len(tree)), elements)
        self._sizes, self._starts = tree.sizes, starts_of(tree.sizes**2)
        self._dense = np.zeros(self._starts[-1])

        # Where each item of a front's lower triangle goes in the sparse matrix.
        size, front = len(tree.order), part_of(tree.starts)
        member = np.arange(len(tree.members))
        j, heights = member - tree.starts[front], tree.starts[front + 1] - member
        self._items = ranges(self._starts[front] + j * (tree.sizes[front] + 1), heights)
        keys = np.repeat(tree.members, heights) * size + tree.members[ranges(member, heights)]
        keys, self._slots = np.unique(keys, return_inverse=True)
        self._matrix = sparse.csc_matrix(
            (np.ones(len(keys)), (keys % size, keys // size)), (size, size)
        )
        self._factor = self._cholmod.analyze(
            self._matrix, mode="supernodal", ordering_method="natural"
        )

    def factor(self, shift: float) -> bool:
        _assemble_all(self._share, self._elements, self._sizes, self._starts, shift, self._dense)
        values, diagonal = self._matrix.data, self._matrix.indptr[:-1]
        values[:] = sum_by(self._slots, self._dense[self._items], len(values))
        values[diagonal] = np.where(
            values[diagonal] > 0, values[diagonal] * (1 + shift), EMPTY_PIVOT
        )
        try:
            self._factor.cholesky_inplace(self._matrix)
        except self._cholmod.CholmodNotPositiveDefiniteError:
            return False
        return True

    def solve(self, x: Floats) -> None:
        x[:] = self._factor(x)


@kernel
def _assemble_all(
    share: Share, elements: Elements, sizes: Ints, starts: Ints, shift: float, dense: Floats
) -> None:
    for index in share.fronts:
        panel = at(dense, starts[index])
        assemble(index, (panel, panel, sizes[index], sizes[index]), elements, share, shift)
