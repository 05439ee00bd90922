"""From what the user asked for to the path that a solve takes."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from dctc_adapters.conic_engine import ConicEngine
from dctc_adapters.low_rank.engine import LowRankEngine
from dctc_adapters.path import Path
from dctc_adapters.protocol import Adapter, Settings
from dctc_adapters.reference import Reference
from dctc_adapters.reference.adapter import room_for
from dctc_adapters.reference.on_face import PlainFaceFirst
from dctc_adapters.reference.rehearsal import offer_help
from dctc_adapters.registry import load_adapter
from dctc_pre import InputError, Problem
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.conversion import check_request
from dctc_pre.faces.sieve import has_hollow_vertex
from dctc_pre.formulations.split_problem import lay_out
from dctc_pre.model.fixed_diagonal import FixedDiagonal, OtherKindError, long_rows
from dctc_pre.planning.choice import Room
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
        # A subclass may have options, and a way to solve, of its own.
        self._is_bundled = type(self._adapter) is Reference
        self._room = room_for(settings) if self._is_bundled else Room()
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
        """New values may leave the low-rank engine's kind, or its tree, and yet suit the other.

        They may also move the face that presolve found.
        """
        try:
            return path.updated(problem)
        except InputError:
            if path.successor is not None:
                return self.updated(self._conic, problem)
            if not path.presolved.style.faces or path.engine.name == LOW_RANK:
                raise
        return path.without_faces().updated(problem)

    def with_same_pattern(self, path: Path, problem: Problem) -> Path:
        """Any values may be new. Where those of the rows are, only the bags are kept."""
        old, sizes = path.problem, ("orders", "hermitian", "size", "m")
        if not (
            all(np.array_equal(getattr(old, name), getattr(problem, name)) for name in sizes)
            and old.rows.has_pattern_of(problem.rows)
            and old.cones.shapes.equals(problem.cones.shapes)
        ):
            raise InputError("the new problem has another pattern")
        if np.array_equal(old.rows.values, problem.rows.values):
            return self.updated(path, problem)
        C = problem.objective
        if (
            path.engine.name == LOW_RANK
            or not lay_out(old, path.presolved.tree).holds(C.i, C.j).all()
        ):
            raise InputError("the new problem needs a route of its own")
        return path.anew(Survey.of(problem))

    @property
    def tree(self) -> CliqueTree:
        return self._decomposition.best

    @cached_property
    def posing(self) -> Posing:
        return Posing.of(self._presolved.problem, self.tree, *self._form, self._room)

    @cached_property
    def _conic(self) -> Path:
        is_hollow = self._is_bundled and has_hollow_vertex(self._presolved.problem)
        adapter = PlainFaceFirst() if is_hollow else self._adapter
        engine = ConicEngine.of(self._name, self.posing, adapter)
        return Path.of(replace(self._presolved, tree=self.tree), engine)

    @cached_property
    def _presolved(self) -> Presolved:
        style = Style(getattr(self._adapter, "takes_rotated_cones", False), prices=True, faces=True)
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
