"""Showing the cost and the bound as they improve."""

import sys
from collections.abc import Callable

from dctc.power.certifying.certificate import Progress


def progress_printer() -> Callable[[Progress], None]:
    """Prints a table to standard error: a line whenever it would show a change."""
    last = [""]

    def show(now: Progress) -> None:
        cost, bound = (f"{value:16.8g}" if value is not None else f"{'–':>16}" for value in now[1:])
        gap = "–" if now.gap_percent is None else f"{now.gap_percent:.3f}"
        if not last[0]:
            print(f"{'seconds':>8}{'cost':>16}{'bound':>16}{'gap, %':>10}", file=sys.stderr)
        if last[0] != (shown := cost + (bound if gap == "–" else gap)):
            print(f"{now.seconds:8.1f}{cost}{bound}{gap:>10}", file=sys.stderr, flush=True)
        last[0] = shown

    return show
