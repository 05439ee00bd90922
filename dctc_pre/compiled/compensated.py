"""Sums of products that nearly cancel, as if they were formed in twice the precision.

After Ogita, Rump and Oishi: the rounding error of each product and each sum is found exactly, and
those errors are added up apart.
"""

from typing import NamedTuple

import numpy as np

from dctc_pre.compiled.jit import exact_kernel, formula
from dctc_pre.support.arrays import Floats, Ints

_SPLITTER = 2.0**27 + 1  # Dekker's: it splits a double into halves whose products are exact.


class Products(NamedTuple):
    """Term k is weights[k] times the inner product of the rows left[i[k]] and right[j[k]]."""

    weights: Floats
    i: Ints
    j: Ints
    left: Floats
    right: Floats
    starts: Ints  # of the rows, on either side


def compensated_sum_by(keys: Ints, products: Products, count: int) -> Floats:
    sums, errors = np.zeros((2, count))
    _accumulate(
        keys, products._replace(weights=np.ascontiguousarray(products.weights)), sums, errors
    )
    return np.asarray(sums + errors)


@exact_kernel
def _accumulate(keys: Ints, products: Products, sums: Floats, errors: Floats) -> None:
    weights, i, j, left, right, starts = products
    for k, key in enumerate(keys):
        for t in range(starts[i[k] + 1] - starts[i[k]]):
            pair, lost_of_pair = _product(left[starts[i[k]] + t], right[starts[j[k]] + t])
            term, lost_of_term = _product(weights[k], pair)
            total = sums[key] + term
            of_term = total - sums[key]
            lost_of_sum = (sums[key] - (total - of_term)) + (term - of_term)
            sums[key] = total
            errors[key] += lost_of_sum + lost_of_term + weights[k] * lost_of_pair


@formula
def _product(a: float, b: float) -> tuple[float, float]:
    """Rounded, and what the rounding lost."""
    a_high, b_high = _SPLITTER * a - (_SPLITTER * a - a), _SPLITTER * b - (_SPLITTER * b - b)
    a_low, b_low = a - a_high, b - b_high
    return a * b, (a_high * b_high - a * b + a_high * b_low + a_low * b_high) + a_low * b_low
