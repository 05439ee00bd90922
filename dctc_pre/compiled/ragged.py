"""Linear-time grouping and searching of ragged arrays."""

import numpy as np

from dctc_pre.compiled.jit import inlined, kernel
from dctc_pre.compiled.pointers import Pointer, at
from dctc_pre.support.arrays import Ints


def group_by(keys: Ints, count: int) -> tuple[Ints, Ints]:
    """A stable counting sort: items `order[starts[k]:starts[k + 1]]` have the key k."""
    starts, order = np.zeros(count + 1, dtype=np.int64), np.empty(len(keys), dtype=np.int64)
    _distribute(keys, starts, order)
    return starts, order


def locate(starts: Ints, members: Ints, parts: Ints, items: Ints) -> Ints:
    """The index of each item within its part, whose members ascend; -1 where it is absent."""
    places = np.empty(len(items), dtype=np.int64)
    _bisect(starts, members, parts, items, places)
    return places


@kernel
def _distribute(keys: Ints, starts: Ints, order: Ints) -> None:
    for key in keys:
        if not 0 <= key < len(starts) - 1:
            raise IndexError("a key is out of range")
        starts[key] += 1
    for key in range(1, len(starts)):
        starts[key] += starts[key - 1]
    for item in range(len(keys) - 1, -1, -1):
        starts[keys[item]] -= 1
        order[starts[keys[item]]] = item


@kernel
def _bisect(starts: Ints, members: Ints, parts: Ints, items: Ints, places: Ints) -> None:
    for k in range(len(items)):
        first, count = starts[parts[k]], starts[parts[k] + 1] - starts[parts[k]]
        place = place_in(at(members, first), count, items[k])
        places[k] = place if place < count and members[first + place] == items[k] else -1


@inlined
def place_in(members: Pointer, count: int, item: int) -> int:
    """How many of the ascending members are less than the item."""
    # A large part tends to begin with consecutive integers, which need no bisection.
    if count > 16 and 0 <= item - members[0] < count and members[item - members[0]] == item:
        return int(item - members[0])
    low = 0
    while count > 1:
        half = count >> 1
        low, count = low + half * (members[low + half - 1] < item), count - half
    return low + int(count > 0 and members[low] < item)
