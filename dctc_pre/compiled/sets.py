"""Disjoint sets. Each item links to an earlier one of its set, or to itself if it is the first."""

from dctc_pre.compiled.jit import kernel, subroutine
from dctc_pre.support.arrays import Ints


@subroutine
def find(link: Ints, item: int) -> int:
    """The representative of an item's set, halving the path to it."""
    while link[item] != item:
        link[item] = link[link[item]]
        item = link[item]
    return item


@kernel
def join(link: Ints, ones: Ints, others: Ints) -> None:
    for k in range(len(ones)):
        a, b = find(link, ones[k]), find(link, others[k])
        link[max(a, b)] = min(a, b)


@kernel
def number_sets(link: Ints) -> int:
    """Replace each link by the number of its set. Returns how many there are."""
    count = 0
    for item in range(len(link)):
        is_first = link[item] == item
        link[item] = count if is_first else link[link[item]]
        count += is_first
    return count
