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

    Attributes:
        status: What the checker found. It compares equal to a string, such as "optimal".
        objective: Computed from `factors` and `scalars`.
        dual_objective: Computed from `y` and `cone_duals`.
        certified_bound: A bound on the optimum that holds whatever the status, or None.
        factors: One U for each block, with X = U Uᴴ, at most ω columns, and rows in your order.
        x: The variables of an LMI, and otherwise None.
        scalars: The free scalars.
        y: A multiplier for each constraint: the optimum's derivative by the active bound. When
            minimising, C − Σ y_k A_k ⪰ 0, and y_k is positive if `lower[k]` is the active one. When
            maximising, Σ y_k A_k − C ⪰ 0, and y_k is positive if `upper[k]` is.
        cone_duals: A multiplier for each row of the cones.
        omega: The size of the largest bag.
        formulation: The one that was used, never "auto".
        solver: The one that gave the answer.
        iterations: Of the first solve and all remedies.
        message: Why the solver stopped.
        statistics: The solver's own counts.
        remedies: What was done after the first solve fell short: each one's `name`, `iterations`
            and `seconds`.
        timings: Seconds for "preprocess", "solve", "postprocess" and "total".
    """

    status: Status
    objective: float
    dual_objective: float
    accuracy: Accuracy
    factors: list[Numbers] = field(repr=False)
    scalars: Floats = field(repr=False)
    y: Floats = field(repr=False)
    cone_duals: Floats = field(repr=False)
    certified_bound: float | None = None
    omega: int = 0
    formulation: str = ""
    solver: str = ""
    iterations: int = 0
    message: str = ""
    timings: dict[str, float] = field(default_factory=dict)
    statistics: dict[str, float] = field(default_factory=dict, repr=False)
    scaled_accuracy: Accuracy | None = None  # None only in a solution saved in format 1
    feasible_point: "Result | None" = field(default=None, repr=False)
    x: Floats | None = field(default=None, repr=False)  # the variables, if the problem is an LMI
    remedies: tuple[RemedyRun, ...] = ()  # in the order in which they ran
