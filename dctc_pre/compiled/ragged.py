"""Linear-time grouping and searching of ragged arrays."""

import numpy as np

from dctc_pre.compiled.jit import kernel
from dctc_pre.support.arrays import Ints, starts_of


def group_by(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """A stable counting sort: items `order[starts[k]:starts[k + 1]]` have the key k."""
    starts = starts_of(np.bincount(keys, minlength=count))
    order = np.empty(len(keys), dtype=np.int64)
    _distribute(keys, starts.copy(), order)
    return starts, order


def locate(starts: Ints, members: Ints, parts: Ints, items: Ints) -> Ints:
    """The index of each item within its part, whose members ascend; -1 where it is absent."""
    places = np.empty(len(items), dtype=np.int64)
    _bisect(starts, members, parts, items, places)
    return places


@kernel
def _distribute(keys: Ints, free: Ints, order: Ints) -> None:
    for item in range(len(keys)):
        order[free[keys[item]]] = item
        free[keys[item]] += 1


@kernel
def _bisect(starts: Ints, members: Ints, parts: Ints, items: Ints, places: Ints) -> None:
    for k in range(len(items)):
        first, end = starts[parts[k]], starts[parts[k] + 1]
        low, high = first, end
        while low < high:
            middle = (low + high) >> 1
            if members[middle] < items[k]:
                low = middle + 1
            else:
                high = middle
        places[k] = low - first if low < end and members[low] == items[k] else -1
