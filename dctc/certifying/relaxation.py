"""The relaxation of a case within a box, and the certified bounds that it gives."""

import math
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dctc_adapters import Solver, solve
from dctc_pre import Problem, Result, Status
from dctc_pre.checking.certificate import is_refuted
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.model.forms import Forms
from dctc_pre.planning.ordering import Ordering, decompose
from dctc_pre.power.acopf import AcOpf, acopf_of
from dctc_pre.power.assembler import with_constraints
from dctc_pre.power.box import Box, Quantities
from dctc_pre.power.cases.case import Case
from dctc_pre.power.cuts import flow_cuts, standard_cuts, wedges
from dctc_pre.power.network import Network
from dctc_pre.support.arrays import Floats, Ints

# A range needs few digits, and any iterate gives a bound.
_PROBE_TOLERANCE, _PROBE_ITERATIONS = 1e-5, 35
_MOST_ITERATIONS = 130  # of all attempts at a bound together. Later ones only chase digits.
_ROUNDING = 1e-12
_REACHED = 0.01  # A point this share of a range from its end shows that the end will hardly move.


class Solved(NamedTuple):
    result: Result
    bound: float  # certified: −∞ if there is none, and ∞ if the box is proved empty


class Probes(NamedTuple):
    """Work for one process: to move some ends of the ranges inward."""

    case: Case
    order: Ints
    box: Box
    level: float  # Only points that cost no more than this matter.
    guess: Floats  # each quantity at some good point
    ends: Ints  # 2 k for the lower end of quantity k, and 2 k + 1 for the upper
    seconds: float


class Relaxation:
    def __init__(self, model: AcOpf) -> None:
        self.model, self.quantities = model, Quantities(model.network)
        self.first_box = self.quantities.first_box()

    def within(self, box: Box) -> Problem:
        """It holds every feasible point in the box."""
        problem, quantities = self.model.problem, self.quantities
        lower, upper = problem.lower.copy(), problem.upper.copy()
        lower[quantities.voltages], upper[quantities.voltages] = (
            s[quantities.voltages] ** 2 for s in box
        )
        moved = (box.lower > self.first_box.lower) | (box.upper < self.first_box.upper)
        cuts = [standard_cuts(quantities, box), flow_cuts(quantities, box)]
        cuts.append(wedges(quantities, box, moved[quantities.angles]))
        moved[: quantities.active.start] = False
        flows = quantities.forms(np.zeros(len(quantities.links.near))).take(moved)
        return with_constraints(
            replace(problem, lower=lower, upper=upper),
            *((forms, -np.inf, bounds) for forms, bounds in cuts),
            (flows, box.lower[moved], box.upper[moved]),
        )

    def solve(
        self, box: Box, seconds: float, threads: int, ordering: Ordering = "auto", tol: float = 1e-8
    ) -> tuple[Solved, Ints]:
        """With the order in which its vertices were eliminated, for later solves."""
        problem = self.within(box)
        tree = decompose(problem, ordering)
        order = tree.order[tree.order < problem.n]
        result = solve(
            problem, "condensed" if not isinstance(ordering, str) else "auto", tol=tol,
            ordering=order, time_limit=_limit(seconds), threads=threads,
            max_iterations=_MOST_ITERATIONS,
        )  # fmt: skip
        return Solved(result, _bound(problem, tree, result)), order


def probe(work: Probes) -> tuple[Box | None, Ints]:
    """The smaller box, or None if it is proved empty, and the ends that there was time for."""
    deadline = time.monotonic() + work.seconds
    relaxation = Relaxation(acopf_of(Network.of(work.case)))
    prober, reached = _Prober(relaxation, work), np.zeros((len(work.guess), 2), dtype=bool)
    widths = np.nan_to_num(work.box.upper - work.box.lower, posinf=0.0)
    for count, (quantity, side) in enumerate(zip(*np.divmod(work.ends, 2), strict=True)):
        if time.monotonic() > deadline:
            return prober.box, work.ends[:count]
        if not reached[quantity, side]:
            prober.tighten(quantity, side)
            if prober.is_empty:
                return None, work.ends
            if prober.last_values is not None:
                reached |= (np.abs(np.array(work.box) - prober.last_values) <= _REACHED * widths).T
    return prober.box, work.ends


class _Prober:
    """Minimises one form after another over the same set, so it is analysed once.

    It starts cold each time: a start from another objective costs more iterations than it saves.
    """

    def __init__(self, relaxation: Relaxation, work: Probes) -> None:
        self._quantities = quantities = relaxation.quantities
        self.box, self.is_empty = Box(work.box.lower.copy(), work.box.upper.copy()), False
        self.last_values: Floats | None = None
        problem, (low, high) = relaxation.within(work.box), (s[quantities.angles] for s in work.box)
        with np.errstate(invalid="ignore"):
            self._centres = np.where(
                np.isfinite(low), (low + high) / 2, work.guess[quantities.angles]
            )
        self._forms = quantities.forms(self._centres)
        if math.isfinite(work.level):
            most = (
                work.level
                - problem.constant
                + _ROUNDING * (abs(work.level) + abs(problem.constant))
            )
            problem = with_constraints(problem, (problem.objective, -np.inf, most))
        self._problem, self._tree = problem, decompose(problem, work.order)
        self._solver = Solver(
            replace(problem, constant=0.0), "condensed", tol=_PROBE_TOLERANCE, ordering=work.order,
            max_iterations=_PROBE_ITERATIONS, time_limit=_limit(work.seconds), threads=1,
        )  # fmt: skip

    def tighten(self, quantity: int, side: int) -> None:
        quantities, sign = self._quantities, 1 - 2 * side
        is_angle = quantities.angles.start <= quantity < quantities.angles.stop
        if is_angle and math.isinf(self.box.lower[quantity]) and not self._confine(quantity):
            return
        # sign · the form is at least this.
        least = self._least(self._forms, quantity, sign)
        if not math.isfinite(least):
            return
        if is_angle:
            end = self._angle(quantity, least, sign)
        else:
            end = (
                sign * least
                if quantity >= quantities.angles.stop
                else math.sqrt(max(sign * least, 0.0))
            )
        end -= sign * _ROUNDING * (1 + abs(end))
        self.box[side][quantity] = sign * max(sign * end, sign * self.box[side][quantity])

    def _confine(self, quantity: int) -> bool:
        """A sine tells an angle only within 90° of the centre, where the cosine is positive."""
        turned = self._quantities.forms(self._centres - math.pi / 2)
        if not 0 < self._least(turned, quantity, 1) < math.inf:
            return False
        centre = self._centres[quantity - self._quantities.angles.start]
        self.box.lower[quantity], self.box.upper[quantity] = (
            centre - math.pi / 2,
            centre + math.pi / 2,
        )
        return True

    def _angle(self, quantity: int, least: float, sign: int) -> float:
        """From sign · |v_f| |v_t| sin(angle − centre) ≥ least."""
        link, links = quantity - self._quantities.angles.start, self._quantities.links
        magnitudes = self.box.upper if least > 0 else self.box.lower
        product = magnitudes[links.near[link]] * magnitudes[links.far[link]]
        sine = least / product if product > 0 else -1.0
        return float(self._centres[link] + sign * math.asin(min(max(sine - _ROUNDING, -1.0), 1.0)))

    def _least(self, forms: Forms, quantity: int, sign: int) -> float:
        form = forms.where(forms.rows == quantity)
        result = self._solver.solve((form.i, form.j, sign * form.values))
        bound = _bound(self._problem, self._tree, result)
        self.is_empty = bound == math.inf
        is_point = result.status == Status.OPTIMAL
        self.last_values = self._quantities.at(result.factors[0]) if is_point else None
        return bound


def _bound(problem: Problem, tree: CliqueTree, result: Result) -> float:
    if result.status == Status.INFEASIBLE and is_refuted(problem, tree, result):
        return math.inf
    return -math.inf if result.certified_bound is None else result.certified_bound


def _limit(seconds: float) -> float | None:
    return max(seconds, 0.0) if math.isfinite(seconds) else None
