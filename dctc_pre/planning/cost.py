"""A model of the time of one interior-point iteration, in nanoseconds on one core.

Only ratios matter: the model chooses between alternatives. Its functions take numbers or arrays, in
kernels and outside them. A *term* is a nonzero of G in a matrix cone, and `later` counts the terms
that a column is multiplied with to form its part of the normal matrix.
"""

from typing import Any

import numpy as np

from dctc_pre.compiled.jit import formula

ITERATIONS = 25
PYTHON_TIME = 6e5  # Python's share of an iteration, in any engine
LARGEST_IN_LANES = 32  # the order up to which matrices are batched in SIMD lanes
ROW_PAIR_TIME = 1.0  # to add the product of two nonzeros of one row to the normal matrix


@formula
def front_time(own: Any, below: Any) -> Any:
    """To clear, factor and solve with a frontal matrix of `own` pivots and `below` more rows."""
    flops = own * (own * own / 3 + own * below + below * below)
    return 400 + 0.5 * below * below + 3.5 * own * (own / 2 + below) + flops / 35


@formula
def cone_time(order: Any, hermitian: Any) -> Any:
    """To apply a matrix cone's Nesterov–Todd scaling, find its step length and update it."""
    in_lanes = order <= LARGEST_IN_LANES
    squares, cubes = (
        (1 + hermitian) * (160 - 130 * in_lanes),
        (1 + 3 * hermitian) * (2.0 - in_lanes),
    )
    return 200 + order * order * (squares + cubes * order)


@formula
def large_cone_time(order: Any, hermitian: Any) -> Any:
    """The same for the HKM direction, which needs no eigendecomposition."""
    return 5e4 + order * order * ((1 + hermitian) * 40 + (1 + 3 * hermitian) * 0.22 * order)


@formula
def term_pair_time(hermitian: Any) -> Any:
    """To add the product of two nonzeros of one cone to the normal matrix."""
    return 1.2 + 0.4 * hermitian


@formula
def sparse_column_time(terms: Any, later: Any, hermitian: Any) -> Any:
    """To multiply a column's terms with `later` others in pairs. Only single terms suit SIMD."""
    return terms * later * term_pair_time(hermitian) * np.minimum(terms, 2)


@formula
def whole_product_time(order: Any, rank: Any, later: Any, hermitian: Any) -> Any:
    """To form a matrix from factors of this rank, and look up `later` entries."""
    return (1 + 3 * hermitian) * order * order * (0.2 + rank / 15) + 1.5 * later


@formula
def sampling_time(order: Any, rank: Any, later: Any, hermitian: Any) -> Any:
    """To form only those entries."""
    return 2 * order * rank + later * (4 + (1 + 3 * hermitian) * rank / 4)


@formula
def dense_column_time(order: Any, terms: Any, later: Any, hermitian: Any) -> Any:
    """The same as `sparse_column_time`, by way of the column's factors."""
    rank = np.minimum(order, terms / 2)
    entries = np.minimum(
        whole_product_time(order, rank, later, hermitian),
        sampling_time(order, rank, later, hermitian),
    )
    return 200 + (1 + hermitian) * 0.4 * order * terms + entries


@formula
def assembly_time(order: Any, columns: Any, nonzeros: Any, hermitian: Any) -> Any:
    """To add a cone to the normal matrix, if its columns are alike."""
    terms, later = nonzeros / (columns + 1e-9), nonzeros / 2
    return columns * np.minimum(
        sparse_column_time(terms, later, hermitian),
        dense_column_time(order, terms, later, hermitian),
    )


@formula
def condensed_bag_time(order: Any, own: Any, hermitian: Any) -> Any:
    entries = order + (1 + hermitian) * order * (order - 1) / 2
    shared = (order - own) + (1 + hermitian) * (order - own) * (order - own - 1) / 2
    assembly = entries * entries / 2 * term_pair_time(hermitian)
    return cone_time(order, hermitian) + assembly + front_time(entries - shared, shared)


@formula
def ctc_bag_time(order: Any, multipliers: Any, nonzeros: Any, hermitian: Any) -> Any:
    """A lower estimate, from the dense block that a bag's multipliers form in the normal matrix."""
    assembly = assembly_time(order, multipliers, nonzeros, hermitian)
    cone = np.minimum(cone_time(order, hermitian), large_cone_time(order, hermitian))
    return cone + assembly + front_time(multipliers / 2, multipliers / 2)
