"""A model of the time of one interior-point iteration, in nanoseconds on one core.

Only ratios matter: the model chooses between alternatives. Its functions take numbers or arrays,
in kernels and outside them.
"""

from typing import Any

import numpy as np

from dctc_pre.compiled.jit import formula

ITERATIONS = 25


@formula
def front_time(own: Any, below: Any) -> Any:
    """To clear, factor and solve with a front that passes `below` rows to its parent."""
    flops = own * (own * own / 3 + own * below + below * below)
    return 250 + 0.8 * below * below + 5 * own * (own / 2 + below) + flops / 25


@formula
def cone_time(order: Any, hermitian: Any) -> Any:
    """To scale with a cone, find its step and update it."""
    return 200 + order * order * ((1 + hermitian) * 110 + (1 + 3 * hermitian) * 2.0 * order)


@formula
def term_pair_time(hermitian: Any) -> Any:
    """To add the product of two nonzeros of one cone to the normal matrix."""
    return 2.5 + 2.0 * hermitian


@formula
def product_time(order: Any, nonzeros: Any, hermitian: Any) -> Any:
    """To multiply one column's matrix by the scaling on both sides."""
    rank = np.minimum(order, nonzeros)
    return 200 + (1 + 3 * hermitian) * order * (0.4 * nonzeros + order * (0.4 + rank / 12))


@formula
def assembly_time(order: Any, columns: Any, nonzeros: Any, hermitian: Any) -> Any:
    """To add a cone to the normal matrix, by pairs of nonzeros or by a product for each column."""
    pairs = nonzeros / 2 * term_pair_time(hermitian)
    by_products = columns * (product_time(order, nonzeros / (columns + 1e-9), hermitian) + pairs)
    return np.minimum(nonzeros * pairs, by_products)


@formula
def condensed_bag_time(order: Any, own: Any, hermitian: Any) -> Any:
    entries = order + (1 + hermitian) * order * (order - 1) / 2
    shared = (order - own) + (1 + hermitian) * (order - own) * (order - own - 1) / 2
    assembly = entries * entries / 2 * term_pair_time(hermitian)
    return cone_time(order, hermitian) + assembly + front_time(entries - shared, shared)


@formula
def ctc_bag_time(order: Any, multipliers: Any, nonzeros: Any, hermitian: Any) -> Any:
    """At least: the multipliers of a bag are a dense block of the normal matrix."""
    assembly = assembly_time(order, multipliers, nonzeros, hermitian)
    return cone_time(order, hermitian) + assembly + front_time(multipliers / 2, multipliers / 2)
