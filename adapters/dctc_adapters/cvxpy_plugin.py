"""dctc as a solver in CVXPY: `problem.solve(solver=cvxpy_solver())`."""

import functools
import inspect
from collections.abc import Mapping
from typing import Any

from dctc_adapters.solving import Solver, solve
from dctc_pre import InputError, Status
from dctc_pre.formats.conic import from_conic
from dctc_pre.model.program import Cones
from dctc_pre.support.arrays import ints
from dctc_pre.support.errors import require, require_choice

_NAME = "DCTC"
_STATUSES = {
    Status.OPTIMAL: "optimal",
    Status.INACCURATE: "optimal_inaccurate",
    Status.INFEASIBLE: "infeasible",
    Status.UNBOUNDED: "unbounded",
    Status.LIMIT: "user_limit",
    Status.FAILED: "solver_error",
}
# Libraries on top of CVXPY pass these, by the names that SCS gave them.
_SYNONYMS = {"eps": "tol", "max_iters": "max_iterations"}
_KNOWN = [*list(inspect.signature(Solver).parameters)[1:], *_SYNONYMS]
_FOR_CVXPY_ITSELF = {"use_quad_obj"}


def cvxpy_solver(**settings: Any) -> Any:
    """The settings are those of `solve`. Keywords of CVXPY's `solve` add to them.

    From the first call on, `solver="DCTC"` names the solver with its default settings.
    `problem.solver_stats.extra_stats` is the checked `Result`.
    """
    return _solver_with(_understood(settings))


def _solver_with(settings: dict[str, Any]) -> Any:
    return _registered_class()(settings)


def _understood(options: Mapping[str, Any]) -> dict[str, Any]:
    given = {name: value for name, value in options.items() if name not in _FOR_CVXPY_ITSELF}
    for name in given:
        require_choice(name, _KNOWN, f"option of {_NAME}")
        if _SYNONYMS.get(name) in given:
            raise InputError(f"{name} is another name for {_SYNONYMS[name]}: give only one")
    return {_SYNONYMS.get(name, name): value for name, value in given.items()}


@functools.cache
def _registered_class() -> Any:
    constraints = require("cvxpy.constraints", "cvxpy")
    base: Any = require("cvxpy.reductions.solvers.conic_solvers.conic_solver", "cvxpy").ConicSolver

    class Dctc(base):  # type: ignore[misc]
        SUPPORTED_CONSTRAINTS = (*base.SUPPORTED_CONSTRAINTS, constraints.SOC, constraints.SvecPSD)
        PSD_TRIANGLE_KIND = require("cvxpy.utilities.psd_utils", "cvxpy").TriangleKind.LOWER
        PSD_SQRT2_SCALING = True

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
            cones = Cones(dims.zero, dims.nonneg, ints(dims.soc), ints(dims.psd))
            problem, undo = from_conic(
                data["c"], data["A"], data["b"], cones, float(data["offset"])
            )
            result = solve(problem, **settings)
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
