"""The boxes that together hold every point that may beat the best."""

import heapq
import math
from dataclasses import dataclass, field

from dctc.polynomials.bounding import Bounds
from dctc.polynomials.system import Box

PATIENCE = 12  # divisions in a row that may leave a part's bound as it was


@dataclass(order=True, frozen=True)
class Part:
    bounds: Bounds
    patience: int  # what is left of it. Among equal bounds, the deepest part is first.
    box: Box = field(compare=False)


class Parts:
    """The least bound first. Ctrl-C between any two lines finds every point covered."""

    def __init__(self, box: Box) -> None:
        self._heap = [Part(Bounds(), PATIENCE, box)]
        self._finished = self._in_hand = Bounds.proved(math.inf)

    @property
    def bound(self) -> float:
        return min(self._finished.trusted, self._in_hand.trusted, self._next_bound)

    @property
    def certified_bound(self) -> float:
        waiting = (part.bounds.certified for part in self._heap)
        return min(self._finished.certified, self._in_hand.certified, *waiting)

    @property
    def can_rise(self) -> bool:
        """Whether the least bound is that of a part that may still be divided."""
        return self._next_bound < self._finished.trusted

    @property
    def _next_bound(self) -> float:
        return self._heap[0].bounds.trusted if self._heap else math.inf

    def take(self) -> Part:
        self._in_hand = self._heap[0].bounds
        return heapq.heappop(self._heap)

    def put_back(self, bounds: Bounds, patience: int, boxes: list[Box]) -> None:
        """The pieces of the part that was taken. With none, its bounds are final."""
        if not boxes:
            self._finished = self._finished.lowered(bounds)
        for box in boxes:
            heapq.heappush(self._heap, Part(bounds, patience, box))
        self._in_hand = Bounds.proved(math.inf)
