"""The low-rank engine as a unit of the table."""

from dataclasses import replace

import numpy as np

from dctc_adapters import samples
from dctc_adapters.engines.low_rank.engine import LowRankEngine
from dctc_adapters.engines.low_rank.fixed_diagonal import FixedDiagonal, long_rows
from dctc_adapters.engines.low_rank.forecast import NAME, Forecast
from dctc_adapters.path import Path
from dctc_adapters.unit import Offer, OtherKindError, Request, Solve, Unit
from dctc_pre.presolve import Style

_TAKES = (
    "the low-rank engine takes problems whose constraints only fix or bound the diagonal of X, or "
    "fix blocks on it"
)


def _offer(request: Request) -> Offer:
    try:
        has_balance = len(long_rows(request.survey.outline.problem)) > 0
        style = Style(prices=True, null_directions=True) if has_balance else Style.fullest()
        presolved = request.presolved(style)
        shape = FixedDiagonal.of(presolved.problem)
    except OtherKindError as error:
        raise OtherKindError(error.cause, _TAKES) from None
    forecast = Forecast.of(shape, request.decomposition.first)

    def path(patience: float) -> Path:
        engine = LowRankEngine(shape, forecast, 1e9 * patience)
        return Path.of(replace(presolved, tree=forecast.tree), engine)

    return Offer(1e-9 * forecast.time if forecast.moving else np.inf, path)


def _rehearse(solve: Solve) -> None:
    for phase in (1.0, 1 + 1j):
        problem = samples.cut(60, 0.1, phase)
        solve(problem, solver=NAME)
        # A free vertex calls for Newton's method.
        C, bounds = problem.objective, np.append(np.ones(59), np.inf)
        costs = np.append(C.i, 59), np.append(C.j, 59), np.append(C.values, 1.0)
        solve(problem.with_values(costs, bounds.clip(None, 0.5), bounds), solver=NAME)


LOW_RANK = Unit(
    NAME, "the low-rank engine", "low rank", _offer, rehearsals={"the low-rank engine": _rehearse}
)
