"""What a solve will cost, from the pattern of its program."""

from typing import NamedTuple

import numpy as np

from dctc_pre.chordal.elimination import Elimination, eliminate
from dctc_pre.chordal.pattern import Pattern
from dctc_pre.formulations.normal_matrix import normal_pattern
from dctc_pre.model.program import Cones
from dctc_pre.planning import cost
from dctc_pre.support.arrays import Ints, Sparse, starts_of

# Bytes, counted from the arrays of the bundled method.
BYTES_PER_ROW = 260
_BYTES_PER_NONZERO = 70


class Prediction(NamedTuple):
    nonzeros: int  # of the Cholesky factor
    flops: float  # of one factorization
    bytes: float
    seconds: float  # of one iteration on one core, roughly


def predict(G: Sparse, cones: Cones, permutation: Ints) -> Prediction:
    pattern = normal_pattern(G, cones)
    return predict_from(G, cones, pattern, eliminate(pattern, permutation))


def predict_from(G: Sparse, cones: Cones, pattern: Pattern, elimination: Elimination) -> Prediction:
    firsts = elimination.nested()
    own, below = 1.0 * np.diff(firsts), elimination.counts[firsts[1:] - 1] - 1.0
    orders = 1.0 * np.append(cones.psd, cones.hermitian)
    hermitian = np.arange(len(orders)) >= len(cones.psd)
    rows = cones.rows("psd").start + starts_of(
        np.append(cones.dims("psd"), cones.dims("hermitian"))
    )
    linear, columns = np.split(
        1.0 * np.diff(pattern.starts), [len(pattern.starts) - 1 - len(orders)]
    )

    time = cost.front_time(own, below).sum() + (20 + linear**2).sum() + 15 * G.nnz
    time += cost.cone_time(orders, hermitian).sum()
    time += cost.assembly_time(orders, columns, 1.0 * np.diff(G.indptr[rows]), hermitian).sum()
    fronts = 1.2 * (own * (own + below)).sum() + 4 * np.square(below).max(initial=0)
    scratch = 12 * (orders**2 * (1 + hermitian)).max(initial=0)
    size = 8 * (fronts + scratch) + BYTES_PER_ROW * G.shape[0] + _BYTES_PER_NONZERO * G.nnz
    return Prediction(elimination.nonzeros, elimination.flops, float(size), float(time) * 1e-9)
