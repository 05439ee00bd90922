"""The svec layout: a matrix as a real vector, with inner products kept.

The lower triangle goes by columns. An entry below the diagonal is multiplied by √2; in a
Hermitian matrix it takes two places, its real part and then its imaginary part.
"""

from typing import Any

import numpy as np

from dctc_pre.support.arrays import Bools, Ints

ROOT_TWO = float(np.sqrt(2.0))


def dimension(order: Any, hermitian: Any) -> Any:
    return order + (1 + hermitian) * (order * (order - 1) // 2)


def place(i: Any, j: Any, order: Any, hermitian: Any) -> Any:
    """Where entry (i, j), with i ≥ j, or its real part stands."""
    before = dimension(order, hermitian) - dimension(order - j, hermitian)
    return before + (1 + hermitian) * (i - j) - hermitian * (i > j)


def entries(places: Ints, order: Any, hermitian: Any) -> tuple[Ints, Ints, Bools]:
    """The inverse of `place`: i, j, and whether the place holds an imaginary part."""
    after = dimension(order, hermitian) - 1 - places
    # Column j and those after it form a triangle of order `order - j`.
    root = np.where(hermitian, np.sqrt(after), (np.sqrt(8.0 * after + 1.0) - 1.0) / 2.0)
    j = order - 1 - root.astype(np.int64)
    down = places - place(j, j, order, hermitian)
    return j + (down + hermitian) // (1 + hermitian), j, (down > 0) & (down % 2 == 0) & hermitian
