"""dctc as a solver in CVXPY: `problem.solve(solver=cvxpy_solver())`."""

import functools
from typing import Any

from dctc_adapters.solving import solve
from dctc_pre import Status
from dctc_pre.formats.conic import from_conic
from dctc_pre.model.program import Cones
from dctc_pre.support.arrays import ints
from dctc_pre.support.errors import require

_STATUSES = {
    Status.OPTIMAL: "optimal",
    Status.INACCURATE: "optimal_inaccurate",
    Status.INFEASIBLE: "infeasible",
    Status.UNBOUNDED: "unbounded",
    Status.LIMIT: "user_limit",
    Status.FAILED: "solver_error",
}


def cvxpy_solver(**settings: Any) -> Any:
    """The settings are those of `solve`. Keywords of CVXPY's `solve` add to them.

    `problem.solver_stats.extra_stats` is the checked `Result`.
    """
    return _solver_class()(settings)


@functools.cache
def _solver_class() -> Any:
    constraints = require("cvxpy.constraints", "cvxpy")
    base: Any = require("cvxpy.reductions.solvers.conic_solvers.conic_solver", "cvxpy").ConicSolver

    class Dctc(base):  # type: ignore[misc]
        SUPPORTED_CONSTRAINTS = (*base.SUPPORTED_CONSTRAINTS, constraints.SOC, constraints.SvecPSD)
        PSD_TRIANGLE_KIND = require("cvxpy.utilities.psd_utils", "cvxpy").TriangleKind.LOWER
        PSD_SQRT2_SCALING = True

        def __init__(self, settings: dict[str, Any]) -> None:
            self._settings = settings

        def name(self) -> str:
            return "DCTC"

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
            dims = data[self.DIMS]
            cones = Cones(dims.zero, dims.nonneg, ints(dims.soc), ints(dims.psd))
            problem, undo = from_conic(
                data["c"], data["A"], data["b"], cones, float(data["offset"])
            )
            settings = {"verbose": verbose, **self._settings, **solver_opts}
            settings.pop("use_quad_obj", None)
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
            inverted.attr.update(
                solve_time=result.timings["total"],
                num_iters=result.iterations,
                solver_specific_stats=result,
            )
            return inverted

    return Dctc
