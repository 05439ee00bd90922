"""A model of the time of one interior-point iteration, in nanoseconds on one core.

Only ratios matter: the model chooses between alternatives. It takes numbers or arrays.
"""

from typing import Any

from dctc_pre.compiled.jit import inlined


@inlined
def front_time(own: Any, below: Any) -> Any:
    """To clear, assemble, factor and solve with a front that passes `below` rows to its parent."""
    flops = own * (own * own / 3 + own * below + below * below)
    return 200 + 0.5 * below * below + 2.5 * own * (own / 2 + below) + flops / 35


def term_pair_time(hermitian: Any) -> Any:
    """To add the product of two nonzeros of one cone to the normal matrix."""
    return 1.0 + hermitian


def product_time(order: Any, nonzeros: Any, hermitian: Any) -> Any:
    """To multiply one column's matrix by the scaling on both sides."""
    rank = (nonzeros + order - abs(nonzeros - order)) / 2
    return 150 + (1 + 3 * hermitian) * order * (0.3 * nonzeros + order * (0.3 + rank / 20))
