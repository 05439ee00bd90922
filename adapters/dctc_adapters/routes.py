"""From what the user asked for to the path that a solve takes."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from dctc_adapters.conic_engine import ConicEngine
from dctc_adapters.low_rank.engine import LowRankEngine
from dctc_adapters.path import Path
from dctc_adapters.protocol import Adapter, Settings
from dctc_adapters.reference.rehearsal import offer_help
from dctc_adapters.registry import load_adapter
from dctc_pre import InputError, Problem
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.conversion import check_request
from dctc_pre.model.fixed_diagonal import FixedDiagonal, OtherKindError, long_rows
from dctc_pre.planning.engines import AUTO, LOW_RANK, REFERENCE, Forecast, is_worth_weighing
from dctc_pre.planning.ordering import Decomposition, Ordering
from dctc_pre.posing import Posing
from dctc_pre.presolve import Presolved, Style, presolve
from dctc_pre.scales.survey import Survey


class Routes:
    """The conic route is prepared only if it is taken: on a wide graph that alone takes minutes."""

    def __init__(
        self,
        problem: Problem,
        solver: str | Adapter,
        formulation: str,
        ordering: Ordering,
        equalities: str,
        settings: Settings,
    ) -> None:
        is_conic = (formulation, equalities, bool(settings.options)) != (AUTO, "zero", False)
        if solver == LOW_RANK and is_conic:
            raise InputError("the low-rank engine takes no formulation, equalities or options")
        self._asked = REFERENCE if solver == AUTO and is_conic else solver
        conic = REFERENCE if solver in (AUTO, LOW_RANK) else solver
        self._name = conic if isinstance(conic, str) else type(conic).__name__
        self._adapter = load_adapter(conic) if isinstance(conic, str) else conic
        self._adapter.version()
        check_request(problem, formulation, equalities)
        if self._asked in (AUTO, REFERENCE) and settings.threads > 1:
            offer_help()
        self._form, self._survey = (formulation, equalities), Survey.of(problem)
        self._conic_request = REFERENCE, AUTO, ordering, equalities, settings
        self._decomposition = Decomposition(problem, ordering)

    def first(self) -> Path:
        if self._asked == LOW_RANK:
            return self._low_rank()[0]
        if self._asked == AUTO and is_worth_weighing(self._survey.posed, self._decomposition.first):
            with suppress(OtherKindError):
                path, forecast = self._low_rank()
                if forecast.choice == LOW_RANK:
                    return replace(path, successor=self._instead_of)
        return self._conic

    def updated(self, path: Path, problem: Problem) -> Path:
        """New values may leave the low-rank engine's kind, or its tree, and yet suit the other."""
        try:
            return path.updated(problem)
        except InputError:
            if path.successor is None:
                raise
            return self._conic.updated(problem)

    @property
    def tree(self) -> CliqueTree:
        return self._decomposition.best

    @cached_property
    def posing(self) -> Posing:
        return Posing.of(self._presolved.problem, self.tree, *self._form)

    @cached_property
    def _conic(self) -> Path:
        engine = ConicEngine.of(self._name, self.posing, self._adapter)
        return Path.of(replace(self._presolved, tree=self.tree), engine)

    @cached_property
    def _presolved(self) -> Presolved:
        style = Style(getattr(self._adapter, "takes_rotated_cones", False), prices=True)
        return presolve(self._survey, self._decomposition.first, style)

    def _low_rank(self) -> tuple[Path, Forecast]:
        tree = self._decomposition.first
        if len(long_rows(self._survey.outline.problem)):
            presolved = presolve(self._survey, tree, Style(prices=True, null_directions=True))
        else:
            presolved = self._presolved
        forecast = Forecast.of(shape := FixedDiagonal.of(presolved.problem), tree)
        engine = LowRankEngine(shape, forecast, gives_up=self._asked == AUTO)
        return Path.of(replace(presolved, tree=forecast.tree), engine), forecast

    def _instead_of(self, path: Path) -> Path:
        if path.problem is self._survey.posed:
            return self._conic
        # The low-rank engine lets a constraint change its kind, which a conversion does not.
        return Routes(path.problem, *self._conic_request).first()
