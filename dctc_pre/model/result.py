"""The answer to a problem, in the user's terms."""

from dataclasses import dataclass, field
from typing import NamedTuple

from dctc_pre.model.program import Status
from dctc_pre.support.arrays import Floats, Numbers


class Accuracy(NamedTuple):
    """Decimal digits of primal feasibility, dual feasibility and duality gap."""

    pinf: float
    dinf: float
    gap: float

    @property
    def digits(self) -> float:
        return min(self)


class RemedyRun(NamedTuple):
    """What was done after a solve fell short, and its share of the result's iterations and time."""

    name: str
    iterations: int
    seconds: float


@dataclass(frozen=True, eq=False)
class Result:
    """A solution, checked on the original problem.

    For `infeasible`, `y` and `cone_duals` are the ray that proves it. For `unbounded`, `factors`
    and `scalars` are, and `feasible_point` holds a point to start from.

    The status rests on `scaled_accuracy`, which is the same in any units. `accuracy` has the
    DIMACS measures, which are not.
    """

    status: Status
    objective: float
    dual_objective: float
    accuracy: Accuracy
    factors: list[Numbers] = field(repr=False)  # one U per block, with X = U Uᴴ
    scalars: Floats = field(repr=False)
    y: Floats = field(repr=False)
    cone_duals: Floats = field(repr=False)
    certified_bound: float | None = None
    omega: int = 0
    formulation: str = ""
    solver: str = ""
    iterations: int = 0
    message: str = ""  # why the solver stopped, in its own words
    timings: dict[str, float] = field(default_factory=dict)
    statistics: dict[str, float] = field(default_factory=dict, repr=False)
    scaled_accuracy: Accuracy | None = None  # None only in a solution saved in format 1
    feasible_point: "Result | None" = field(default=None, repr=False)
    x: Floats | None = field(default=None, repr=False)  # the variables, if the problem is an LMI
    remedies: tuple[RemedyRun, ...] = ()  # in the order in which they ran
