"""Products with G and sums of vectors, into storage that is already there."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dctc_adapters.reference.team import Team
from dctc_pre.compiled.jit import kernel
from dctc_pre.compiled.pointers import at
from dctc_pre.support.arrays import Floats, Ints, SmallInts, Sparse, ints


class _Compressed(NamedTuple):
    starts: Ints
    columns: SmallInts
    values: Floats


class Operator:
    """A sparse matrix whose rows are shared among a team."""

    def __init__(self, matrix: Sparse, team: Team) -> None:
        matrix = matrix.tocsr()
        self._matrix = _Compressed(
            ints(matrix.indptr), matrix.indices.astype(np.int32), matrix.data
        )
        work = self._matrix.starts + np.arange(len(matrix.indptr))
        cuts = np.searchsorted(work, np.linspace(0, work[-1], team.workers_for(work[-1] / 2) + 1))
        self._team, self._shares = team, list(pairwise(cuts.tolist()))

    def apply(self, sign: float, vector: Floats, weight: float, base: Floats, out: Floats) -> None:
        """out = sign · M vector + weight · base."""
        self._team.run(_apply, self._shares, self._matrix, (sign, vector), (weight, base), out)


@kernel
def _apply(
    share: tuple[int, int],
    matrix: _Compressed,
    multiplied: tuple[float, Floats],
    summand: tuple[float, Floats],
    out: Floats,
) -> None:
    (sign, vector), (weight, base) = multiplied, summand
    starts, columns, values = at(matrix.starts, 0), at(matrix.columns, 0), at(matrix.values, 0)
    source, added, target = at(vector, 0), at(base, 0), at(out, 0)
    for row in range(share[0], share[1]):
        total, k = 0.0, starts[row]
        while k < starts[row + 1]:
            total += values[k] * source[columns[k]]
            k += 1
        target[row] = sign * total + weight * added[row]


@kernel
def combine(a: float, x: Floats, b: float, y: Floats, out: Floats) -> None:
    """out = a x + b y."""
    for k in range(len(out)):
        out[k] = a * x[k] + b * y[k]


@kernel
def add(a: float, x: Floats, out: Floats) -> None:
    """out += a x."""
    for k in range(len(out)):
        out[k] += a * x[k]
