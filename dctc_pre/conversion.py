"""A problem as a conic program, and the way back."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dctc_pre.checking.accuracy import Judge
from dctc_pre.checking.certificate import certified_bound
from dctc_pre.checking.verdict import Verdicts
from dctc_pre.chordal.bag_layout import BagLayout
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.formulations.embedding import embed_equalities
from dctc_pre.formulations.split_problem import lay_out
from dctc_pre.model import checks
from dctc_pre.model.answer import Answer
from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.model.program import ConicProgram, ConicSolution, Status
from dctc_pre.model.result import Result
from dctc_pre.planning.choice import FORMULATIONS, Plan, build, plan
from dctc_pre.planning.ordering import Ordering, decompose
from dctc_pre.polish.polishing import polish
from dctc_pre.presolve import Presolved, presolve
from dctc_pre.presolve.rows import drop_idle_bounds
from dctc_pre.presolve.step import Context
from dctc_pre.recovery.completion import complete
from dctc_pre.recovery.dual import Dual
from dctc_pre.scales.choice import first_units, units_from_answer
from dctc_pre.scales.units import Units, prices
from dctc_pre.support.arrays import Floats, Ints, ints, largest
from dctc_pre.support.errors import InputError, require_choice

EQUALITIES = ("zero", "soc")


def convert(
    problem: Problem,
    formulation: str = "auto",
    *,
    ordering: Ordering = "auto",
    equalities: str = "zero",
) -> "Conversion":
    """Pose a problem as a conic program on a tree decomposition of its sparsity graph.

    `ordering` is the name of a method, or the vertices in the order to eliminate them.
    `equalities="soc"` embeds the equalities in a second-order cone, as the paper does.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not {type(problem).__name__}")
    require_choice(formulation, FORMULATIONS, "formulation")
    require_choice(equalities, EQUALITIES, "treatment of equalities")
    tree = decompose(problem, ordering)
    bounded = drop_idle_bounds(problem).problem
    units, sizes = first_units(bounded)
    presolved = presolve(problem, tree, units)
    planned = _with_equalities(plan(presolved.problem, formulation, tree), equalities)
    return Conversion(problem, equalities, tree, presolved, planned, (bounded, sizes))


def restore(
    problem: Problem, formulation: str, equalities: str, tree: CliqueTree, units: Units | None
) -> "Conversion":
    """The conversion that had these bags and units, with nothing left to the cost model."""
    finest = decompose(problem, tree.order[tree.order < problem.n])
    presolved = presolve(problem, finest, units)
    planned = build(presolved.problem, formulation, tree)
    return Conversion(problem, equalities, finest, presolved, _with_equalities(planned, equalities))


def _with_equalities(planned: Plan, equalities: str) -> Plan:
    if equalities == "soc":
        return planned._replace(formulation=embed_equalities(planned.formulation))
    return planned


@dataclass(frozen=True, eq=False, repr=False)
class Conversion:
    problem: Problem
    equalities: str
    _finest: CliqueTree
    _presolved: Presolved
    _plan: Plan
    _sized: tuple[Problem, Floats] | None = None  # a problem, and the sizes that its data suggest

    @property
    def formulation(self) -> str:
        """Never `auto`, but what it chose."""
        return self._plan.name

    @property
    def tree(self) -> CliqueTree:
        return self._plan.layout.tree

    @property
    def omega(self) -> int:
        return self.tree.omega

    @property
    def objective_factor(self) -> float:
        """The problem's optimum is the program's times this."""
        sign = self.problem.sign * (1 if self._plan.formulation.dualized else -1)
        return sign * self._presolved.objective_unit

    @cached_property
    def program(self) -> ConicProgram:
        problem, posed = self._presolved.problem, self._plan.formulation
        c, h, offset = posed.maps.vectors(problem)
        offset += problem.sign * problem.constant * (1 if posed.dualized else -1)
        return ConicProgram(c, posed.G, h, posed.cones, *posed.order, offset, bool(units_of(self)))

    def recover(
        self, solution: ConicSolution, tol: float = 1e-8, feasible: Result | None = None
    ) -> Result:
        """Undo the conversion, and measure the answer on the original problem.

        The status is `optimal` only if that finds −log₁₀(tol) − 1 digits. Unless X = 0 is feasible,
        `unbounded` also needs `feasible`: the result of solving `problem.feasibility()`.
        """
        tol, posed = checks.tolerance(tol), self._plan.formulation
        require_choice(solution.status, list(Status), "status")
        claim = Status(solution.status)
        x = _vector(solution.x, "x", posed.G.shape[1])
        z = _vector(solution.z, "z", posed.G.shape[0])
        # Only one half of a ray means anything.
        x = np.zeros_like(x) if claim == Status.INFEASIBLE else x
        z = np.zeros_like(z) if claim == Status.UNBOUNDED else z
        finite = np.isfinite(x).all() and np.isfinite(z).all()
        if not finite:
            x, z = np.zeros_like(x), np.zeros_like(z)
        if not posed.dualized:
            claim = claim.of_dual

        ray, inner = claim.is_ray, self._presolved.problem
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            entries, multipliers = posed.maps.undo(inner, x, z, ray)
            answer = Answer(
                *complete(inner, self._plan.layout, entries),
                Dual(inner, self._plan.layout).admissible(multipliers),
            )
            del x, z, entries
            answer, verdicts = self._presolved.undo(answer, Context(ray, tol)), self._verdicts
        result = verdicts.on(claim, answer, tol, feasible) if finite else verdicts.refusal(answer)
        return replace(
            result,
            omega=self.omega,
            formulation=self.formulation,
            iterations=solution.iterations,
            message=solution.message,
            statistics=solution.statistics,
        )

    def updated(self, problem: Problem) -> "Conversion":
        """The conversion of `Problem.with_values(...)`, with the same bags, G and permutation."""
        old, objective = self._presolved.problem, problem.objective
        if not np.array_equal(problem.block_starts, old.block_starts) or problem.size != old.size:
            raise InputError("the new problem has other blocks; convert it anew")
        layouts = self._plan.layout, lay_out(old, self._finest)
        held = np.all([layout.holds(objective.i, objective.j) for layout in layouts], axis=0)
        if (outside := np.flatnonzero(~held)).size:
            i, j = objective.i[outside[0]], objective.j[outside[0]]
            raise InputError(f"C[{i}, {j}] lies outside the pattern; convert the problem anew")
        presolved = presolve(problem, self._finest, units_of(self))
        new = presolved.problem
        if not (_same(new.rows, old.rows) and _same_cones(new, old)):
            raise InputError("the new problem has other constraints; convert it anew")
        if (new.hermitian & ~old.hermitian).any():
            raise InputError("the new C makes a real block complex; convert the problem anew")
        if (changed := np.flatnonzero(_kinds(new) != _kinds(old))).size:
            raise InputError(
                f"constraint {changed[0]} changes its kind (equality, range, one-sided or free); "
                "convert the problem anew"
            )
        return replace(self, problem=problem, _presolved=presolved)

    def __repr__(self) -> str:
        return f"Conversion({self.formulation}, bags={len(self.tree)}, omega={self.omega})"

    @cached_property
    def _verdicts(self) -> Verdicts:
        problem, planned, layout = self.problem, self._presolved.problem, self._plan.layout
        finest = lay_out(self.problem, self._finest)
        # The plan's layout has its index maps ready. It serves unless it is far coarser, or lacks
        # something that presolve took out.
        serves = (
            layout.copy_count <= 2 * finest.copy_count
            and np.array_equal(layout.hermitian, lay_out(problem, layout.tree).hermitian)
            and all(
                own.i is inner.i or layout.holds(own.i, own.j).all()
                for own, inner in (
                    (problem.objective, planned.objective),
                    (problem.rows, planned.rows),
                )
            )
        )
        judge, units = _judge(self, layout if serves else finest), units_of(self)
        return Verdicts(judge, units.boosts if units else None)


# What follows serves `solve`, and is no part of the public interface.


def units_of(conversion: Conversion) -> Units | None:
    """None if the program keeps the proportions that the problem was posed in."""
    return conversion._presolved.units


def in_units(conversion: Conversion, units: Units | None) -> Conversion:
    """The same formulation on the same bags, with another G."""
    presolved = presolve(conversion.problem, conversion._finest, units)
    planned = _with_equalities(
        build(presolved.problem, conversion.formulation, conversion.tree), conversion.equalities
    )
    return replace(conversion, _presolved=presolved, _plan=planned)


def polished(conversion: Conversion, result: Result, tol: float, seconds: float) -> Result | None:
    """The verdict on what Newton's method makes of a result. None unless its rank is low."""
    start = Answer.of(conversion.problem, result)
    with np.errstate(all="ignore"):
        units = units_from_answer(conversion.problem, start)
        found = polish(conversion.problem, conversion._finest, start, units, seconds)
        if found is None:
            return None
        verdict = replace(conversion._verdicts, boosts=units.boosts).on(
            Status.INACCURATE, found[0], tol, None
        )
    return replace(
        verdict,
        omega=result.omega,
        formulation=result.formulation,
        message=f"{result.message}; then polished",
        statistics=result.statistics | {"polish_residual": found[1]},
    )


def is_refuted(conversion: Conversion, ray: Result) -> bool:
    """Whether the ray proves infeasibility with rounding allowed for, as in a certified bound."""
    judge = Judge(conversion.problem.feasibility(), conversion._verdicts.judge.layout)
    multipliers = judge.admissible(Answer.of(conversion.problem, ray).multipliers)
    with np.errstate(all="ignore"):
        slack = judge.slack(multipliers)
        shift = judge.dual_violations(slack, largest(slack) or 1.0)[0]
        return (certified_bound(judge, multipliers, shift) or 0.0) > 0


def for_feasibility(conversion: Conversion) -> Conversion:
    """The conversion of `problem.feasibility()`, in the same way."""
    problem = conversion.problem.feasibility()
    units = first_units(drop_idle_bounds(problem).problem)[0]
    return in_units(replace(conversion, problem=problem), units)


def priced_apart(conversion: Conversion) -> Conversion:
    """With each independent part's objective in a unit of its own, and the same G.

    The program then has the problem's solution, but `objective_factor` no longer holds.
    """
    if np.count_nonzero(conversion._finest.parents < 0) == 1:
        return conversion
    # The verdicts' own judge would keep its tables through the solve.
    judge, units = _judge(conversion, conversion._plan.layout), units_of(conversion)
    diagonal = units.vertices if units else judge.data_sizes
    if (found := prices(judge.outline, diagonal)) is None:
        return conversion
    return replace(
        conversion, _presolved=presolve(conversion.problem, conversion._finest, units, found)
    )


def _judge(conversion: Conversion, layout: BagLayout) -> Judge:
    problem, sized = conversion.problem, conversion._sized
    return Judge(problem, layout, sized[1] if sized and sized[0] is problem else None)


def _vector(values: Floats, name: str, length: int) -> Floats:
    is_ready = isinstance(values, np.ndarray) and values.dtype == float
    vector = (values if is_ready else checks.numbers(values, name)).ravel()
    if len(vector) != length or np.iscomplexobj(vector):
        raise InputError(f"the solution's {name} must have {length} real values, not {len(vector)}")
    return vector


def _same(first: Forms, second: Forms) -> bool:
    fields = ("count", "rows", "i", "j", "values")
    return all(np.array_equal(getattr(first, name), getattr(second, name)) for name in fields)


def _same_cones(first: Problem, second: Problem) -> bool:
    one, other = first.cones.shapes.runs, second.cones.shapes.runs
    return list(one) == list(other) and all(np.array_equal(one[k], other[k]) for k in one)


def _kinds(problem: Problem) -> Ints:
    lower, upper = problem.lower, problem.upper
    return ints(np.isfinite(lower) + 2 * np.isfinite(upper) + (lower == upper))
