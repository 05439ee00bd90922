"""The first-order method as an engine, and as a unit of the table."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from dctc_adapters import remedies, samples
from dctc_adapters.engines.first_order.affine import Affine
from dctc_adapters.engines.first_order.forecast import NAME, Forecast
from dctc_adapters.engines.first_order.iteration import Iteration, State
from dctc_adapters.engines.first_order.method import Run
from dctc_adapters.engines.first_order.splitting import Splitting
from dctc_adapters.path import Attempt, Path
from dctc_adapters.protocol import Allowance, Settings
from dctc_adapters.team import WORTH_A_THREAD, Team
from dctc_adapters.unit import Offer, Request, Solve, Unit
from dctc_pre import Problem
from dctc_pre.chordal.bag_layout import BagLayout
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.model.answer import Answer, Finding
from dctc_pre.presolve import Style
from dctc_pre.support import memory


def _is_near_but_unsettled(attempt: Attempt) -> bool:
    """A problem of this engine's size is not polished for spare digits."""
    return not attempt.result.status.settled and remedies.POLISH.applies(attempt)


@dataclass
class FirstOrderEngine:
    splitting: Splitting
    affine: Affine
    forecast: Forecast
    tree: CliqueTree  # before its bags were merged
    patience: float = math.inf  # It gives up after work that is predicted to take so many seconds.
    last: State | None = None

    name = NAME
    remedies = (
        remedies.PURIFY,
        remedies.FEASIBLE_POINT,
        remedies.POLISH._replace(applies=_is_near_but_unsettled),
        remedies.HAND_OVER,
        remedies.RESCALE_FIRST,
        remedies.FIT_UNITS,
        remedies.RESCALE._replace(most_runs=1),
    )

    @classmethod
    def of(cls, problem: Problem, tree: CliqueTree, patience: float) -> "FirstOrderEngine":
        forecast = Forecast.of(problem, tree)
        memory.require_room(forecast.bytes, "even the first-order engine", advice=_ADVICE)
        splitting = Splitting.of(problem, forecast.layout)
        return cls(splitting, Affine(splitting.A, splitting.G), forecast, tree, patience)

    @property
    def layout(self) -> BagLayout:
        return self.forecast.layout

    def updated(self, problem: Problem) -> "FirstOrderEngine":
        if (splitting := self.splitting.updated(problem)) is None:
            return self.anew(problem)
        return replace(self, splitting=splitting)

    def anew(self, problem: Problem) -> "FirstOrderEngine":
        return self.of(problem, self.tree, self.patience)

    def solve(
        self, settings: Settings, score: Callable[[Finding], float], start: Answer | None = None
    ) -> Finding:
        allowance, is_warm = Allowance(settings), settings.warm_start and self.last is not None
        team = Team(settings.threads if 1e9 * self.forecast.longest_step > WORTH_A_THREAD else 1)
        state = self.last if is_warm else start and State(*self.splitting.start(start))
        with team.open(), np.errstate(all="ignore"):
            iteration = Iteration(self.splitting, self.affine, team, state)
            run = Run(iteration, self.forecast, allowance.remaining(), score, team)
            finding = run.until_settled(self.patience)
        allowance.log(finding.message)
        self.last = iteration.state if settings.repeats and not finding.claim.is_ray else None
        finding.statistics["factor_nonzeros"] = self.affine.nonzeros
        if is_warm:
            finding.statistics["warm_start"] = 1
        return finding


_ADVICE = (
    "it takes some 200 bytes for each entry of a dense block, so make the largest block smaller "
    "or sparser, as by setting negligible data to zero"
)


def _offer(request: Request) -> Offer:
    tree = request.decomposition.first

    def path(patience: float) -> Path:
        presolved = request.presolved(Style.fullest())
        return Path.of(presolved, FirstOrderEngine.of(presolved.problem, tree, patience))

    return Offer(Forecast.of(request.problem, tree).seconds, path)


def _rehearse(solve: Solve) -> None:
    for phase in (1.0, 1 + 1j):
        for n, density in ((10, 0.5), (40, 0.5), (70, 0.5), (1500, 0.0)):
            solve(samples.cut(n, density, phase), solver=NAME, max_iterations=200)
    places = np.arange(3)
    ties = [0, 0, 1, 1], [0, 1, 1, 2], [0, 1, 1, 2], np.ones(4)
    cost, cone = ([0], [0], [1.0]), (places, places, places, np.ones(3))
    solve(
        Problem.from_triplets(3, cost, ties, [1, 1], [1, 1], cones=cone, cone_sizes=[3]),
        solver=NAME,
    )
    solve(samples.exponential(), solver=NAME, max_iterations=20)


FIRST_ORDER = Unit(
    NAME,
    "the first-order engine",
    "first order",
    _offer,
    rehearsals={"the first-order engine": _rehearse},
)
