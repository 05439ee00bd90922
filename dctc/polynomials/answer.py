"""What `optimize` returns, and what it shows on the way."""

import sys
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Progress(NamedTuple):
    seconds: float
    value: float | None
    bound: float | None
    order: int | None
    relaxations: int


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best point that was found, and how much better any other can be.

    Attributes:
        status: "optimal" for a checked point within the asked gap of the bound, and "feasible" for
            any other checked point. Without a point it is "infeasible" if there is a certificate
            that none exists, and else "unknown".
        value: The objective at `point`, or None.
        point: A float for each of the problem's variables, or None.
        bound: No point is better. It is None if no relaxation gave one, or if there is no point.
        certified_bound: The same for the exact data, with all rounding included. It is None unless
            the constraints bound every variable.
        order: The highest order of a relaxation that was solved, or None.
        relaxations: How many were solved.
        seconds: The time that `optimize` took.
        message: Why it stopped.
        history: The `seconds`, `value`, `bound`, `order` and `relaxations` at each improvement.
    """

    status: str
    value: float | None
    point: dict[Any, float] | None = field(repr=False)
    bound: float | None
    certified_bound: float | None
    order: int | None
    relaxations: int
    seconds: float
    message: str
    history: tuple[Progress, ...] = field(repr=False)

    @property
    def gap(self) -> float | None:
        """|value − bound| / max(1, |value|), or None without both."""
        if self.value is None or self.bound is None:
            return None
        return abs(self.value - self.bound) / max(1.0, abs(self.value))


def print_progress(now: Progress, last: Progress | None) -> None:
    """A line of a table on standard error, if it would show a change."""
    if last is None:
        header = f"{'seconds':>8}{'value':>16}{'bound':>16}{'order':>7}{'relaxations':>13}"
        print(header, file=sys.stderr)
    if last is None or _figures(last) != _figures(now):
        line = f"{now.seconds:8.1f}{_figures(now)}{now.order or '–':>7}{now.relaxations:>13}"
        print(line, file=sys.stderr, flush=True)


def _figures(now: Progress) -> str:
    return "".join(f"{'–':>16}" if v is None else f"{v:16.8g}" for v in (now.value, now.bound))
