"""dctc as a solver in CVXPY: `problem.solve(solver=cvxpy_solver())`."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from dctc_adapters.solving.solver import Solver, takes_over
from dctc_pre import InputError, Problem, Result, Status
from dctc_pre.formats.conic import from_conic
from dctc_pre.formulations.base import RowList, selection, stacked
from dctc_pre.model.cones import VectorCones
from dctc_pre.model.program import Cones
from dctc_pre.support.arrays import Floats, ints, inverse
from dctc_pre.support.errors import require, require_choice

_NAME = "DCTC"
_STATUSES = {
    Status.OPTIMAL: "optimal",
    Status.INACCURATE: "optimal_inaccurate",
    Status.INFEASIBLE: "infeasible",
    Status.UNBOUNDED: "unbounded",
    Status.LIMIT: "user_limit",
}
# Libraries on top of CVXPY pass these, by the names that SCS gave them.
_SYNONYMS = {"eps": "tol", "max_iters": "max_iterations"}
_KNOWN = [*list(inspect.signature(Solver).parameters)[1:], *_SYNONYMS]
_FOR_CVXPY_ITSELF = {"use_quad_obj"}
_last: list[Any] = []  # the solver that was made last


def cvxpy_solver(**settings: Any) -> Any:
    """The settings are those of `solve`. Keywords of CVXPY's `solve` add to them.

    From the first call on, `solver="DCTC"` names the solver with its default settings.
    `problem.solver_stats.extra_stats` is the checked `Result`.
    """
    # CVXPY keeps its cache of a model only while it is given the same object.
    settings = _understood(settings)
    alike = [solver for solver in _last if _are_alike(solver._settings, settings)]
    _last[:] = chosen = alike or [_solver_with(settings)]
    return chosen[0]


def _solver_with(settings: dict[str, Any]) -> Any:
    return _registered_class()(settings)


def _understood(options: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if name not in _FOR_CVXPY_ITSELF}
    for name in given:
        require_choice(name, _KNOWN, f"option of {_NAME}")
        if _SYNONYMS.get(name) in given:
            raise InputError(f"{name} is another name for {_SYNONYMS[name]}: give only one")
    return {_SYNONYMS.get(name, name): value for name, value in given.items()}


class _Kept:
    """A model's solver, in CVXPY's cache. A copy of the model starts anew."""

    def __init__(self, solver: Solver, settings: dict[str, Any], result: Result) -> None:
        self.solver, self.settings, self.was_optimal = solver, settings, result.status == "optimal"

    def __reduce__(self) -> tuple[Any, ...]:
        return type(None), ()


def _solved(
    problem: Problem, settings: dict[str, Any], cache: dict[str, Any], is_warm: bool
) -> Result:
    """A kept solver also keeps the first problem's units. If those fail, a new one takes over."""
    kept: _Kept | None = cache.pop(_NAME, None)
    spent = 0
    if kept and _are_alike(kept.settings, settings) and takes_over(kept.solver, problem):
        result = kept.solver.solve(warm_start=is_warm and kept.was_optimal)
        if result.status.settled or result.status == Status.LIMIT:
            cache[_NAME] = _Kept(kept.solver, settings, result)
            return result
        spent = result.iterations
    result = (solver := Solver(problem, **settings)).solve()
    cache[_NAME] = _Kept(solver, settings, result)
    return replace(result, iterations=spent + result.iterations)


def _failure(result: Result) -> Exception:
    """CVXPY's own error would only say to try another solver."""
    message = f"{_NAME} found no answer that passes its check: {result.message}"
    error = require("cvxpy.error", "cvxpy").SolverError(message)
    error.result = result
    return error  # type: ignore[no-any-return]


def _are_alike(one: dict[str, Any], other: dict[str, Any]) -> bool:
    return one.keys() == other.keys() and all(
        np.array_equal(one[name], other[name]) for name in one
    )


def _posed(data: Any, dims: Any) -> tuple[Problem, Callable[[Result], tuple[Floats, Floats]]]:
    """CVXPY has the matrices before the exponential cones, and each of those reversed.

    The bounds of variables become further rows.
    """
    G, h, count = sparse.csr_array(data["A"]), data["b"], len(data["b"])
    for sign, bounds in ((-1.0, data["lower_bounds"]), (1.0, data["upper_bounds"])):
        if bounds is not None and len(columns := np.flatnonzero(sign * bounds < np.inf)):
            G, h = (
                stacked(G, sign * selection(columns, G.shape[1])),
                np.append(h, sign * bounds[columns]),
            )
    linear, powers = dims.zero + dims.nonneg, count - 3 * len(dims.p3d)
    ends = [linear, linear + sum(dims.soc), powers - 3 * dims.exp, powers, count]
    first, soc, psd, exp, power, added = np.split(np.arange(len(h)), ends)
    rows = np.concatenate([first, added, soc, exp.reshape(-1, 3)[:, ::-1].ravel(), power, psd])
    vectors = VectorCones.of(ints(dims.soc), dims.exp, np.array(dims.p3d, dtype=float))
    cones = Cones(dims.zero, dims.nonneg + len(added), psd=ints(dims.psd)).with_vectors(vectors)
    G = RowList.joined([RowList.of(G, rows)], G.shape[1])
    problem, undo = from_conic(data["c"], G, h[rows], cones, float(data["offset"]))

    def undone(result: Result) -> tuple[Floats, Floats]:
        x, z = undo(result)
        return x, z[inverse(rows)[:count]]

    return problem, undone


@functools.cache
def _registered_class() -> Any:
    constraints = require("cvxpy.constraints", "cvxpy")
    base: Any = require("cvxpy.reductions.solvers.conic_solvers.conic_solver", "cvxpy").ConicSolver

    class Dctc(base):  # type: ignore[misc]
        SUPPORTED_CONSTRAINTS = (
            *base.SUPPORTED_CONSTRAINTS,
            constraints.SOC,
            constraints.SvecPSD,
            constraints.ExpCone,
            constraints.PowCone3D,
        )
        BOUNDED_VARIABLES = True
        EXP_CONE_ORDER = (0, 1, 2)
        PSD_TRIANGLE_KIND = require("cvxpy.utilities.psd_utils", "cvxpy").TriangleKind.LOWER
        PSD_SQRT2_SCALING = False

        def __init__(self, settings: dict[str, Any]) -> None:
            self._settings = settings

        def __reduce__(self) -> tuple[Any, ...]:
            return _solver_with, (self._settings,)

        def name(self) -> str:
            return _NAME

        def import_solver(self) -> None:
            """It is imported already."""

        def cite(self, data: Any) -> str:
            return "R. Y. Zhang and J. Lavaei, Mathematical Programming, 2020"

        def apply(self, problem: Any) -> tuple[Any, Any]:
            """The objective's constant goes along, since the gap is measured against the whole."""
            data, inverse_data = super().apply(problem)
            data["offset"], inverse_data["offset"] = inverse_data["offset"], 0.0
            return data, inverse_data

        def solve_via_data(
            self,
            data: Any,
            warm_start: bool,
            verbose: bool,
            solver_opts: Any,
            solver_cache: Any = None,
        ) -> dict[str, Any]:
            settings = {"verbose": verbose, **self._settings, **_understood(solver_opts or {})}
            dims = data[self.DIMS]
            problem, undo = _posed(data, dims)
            cache = {} if solver_cache is None else solver_cache
            result = _solved(problem, settings, cache, warm_start)
            if result.status == Status.FAILED:
                raise _failure(result)
            x, z = undo(result)
            return {
                "status": _STATUSES[result.status],
                "value": result.objective,
                "primal": x,
                "eq_dual": z[: dims.zero],
                "ineq_dual": z[dims.zero :],
                "result": result,
            }

        def invert(self, solution: dict[str, Any], inverse_data: Any) -> Any:
            inverted, result = super().invert(solution, inverse_data), solution["result"]
            if result.status == Status.INFEASIBLE:
                # The duals hold the proof. CVXPY sorts them out only for a solution.
                as_solved = solution | {"status": _STATUSES[Status.OPTIMAL]}
                inverted.dual_vars = super().invert(as_solved, inverse_data).dual_vars
            inverted.attr.update(
                solve_time=result.timings["total"],
                num_iters=result.iterations,
                solver_specific_stats=result,
            )
            return inverted

    # CVXPY finds a solver by name only in these tables, and `perspective` always asks by name.
    tables = require("cvxpy.reductions.solvers.defines", "cvxpy")
    tables.SOLVER_MAP_CONIC[_NAME] = Dctc({})
    for names in (tables.CONIC_SOLVERS, tables.INSTALLED_SOLVERS, tables.INSTALLED_CONIC_SOLVERS):
        names.append(_NAME)
    return Dctc
