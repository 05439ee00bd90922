"""Putting off a computation until its argument changes."""

from collections.abc import Callable
from typing import TypeVar

Given = TypeVar("Given")
Found = TypeVar("Found")


def remembering(function: Callable[[Given], Found]) -> Callable[[Given], Found]:
    """Cache the last result, by the identity of the argument."""
    last: list[tuple[Given, Found]] = []

    def remembered(given: Given) -> Found:
        if not (last and last[0][0] is given):
            last.clear()  # Free the old result before the new one is allocated.
            last.append((given, function(given)))
        return last[0][1]

    return remembered
