"""The engine that poses a problem as a conic program, and hands that to an adapter."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from dctc_adapters import remedies
from dctc_adapters.path import Path, Remedy
from dctc_adapters.protocol import Adapter, Settings
from dctc_adapters.unit import Request
from dctc_pre import ConicProgram, ConicSolution, Problem, Status
from dctc_pre.chordal.bag_layout import BagLayout
from dctc_pre.model.answer import Answer, Finding
from dctc_pre.planning.choice import FOR_PROGRAM, Room
from dctc_pre.posing import Posing
from dctc_pre.presolve import Style
from dctc_pre.support.lazy import remembering

_REMEDIES = (
    remedies.WHOLE_PROBLEM,
    remedies.PURIFY,
    remedies.FEASIBLE_POINT,
    remedies.POLISH,
    remedies.RESCALE_FIRST,
    remedies.FIT_UNITS,
    remedies.RESCALE,
)


def style_for(adapter: Adapter) -> Style:
    return replace(Style.fullest(), rotated_cones=getattr(adapter, "takes_rotated_cones", False))


def conic_path(
    request: Request,
    name: str,
    adapter: Adapter,
    remedies: Sequence[Remedy] = _REMEDIES,
    room: Room = FOR_PROGRAM,
) -> Path:
    presolved, tree = request.presolved(style_for(adapter)), request.decomposition.best
    posing = Posing.of(presolved.problem, tree, request.formulation, request.equalities, room)
    engine = ConicEngine(name, remedies, posing, adapter, copy.copy(adapter))
    return Path.of(replace(presolved, tree=tree), engine)


@dataclass(frozen=True)
class ConicEngine:
    name: str
    remedies: Sequence[Remedy]
    posing: Posing
    adapter: Adapter
    unused: Adapter  # An adapter may keep work on its G, so another G gets a copy of this.

    def __post_init__(self) -> None:
        self.posing.program  # noqa: B018 (built here, so that it counts as preprocessing)

    @property
    def layout(self) -> BagLayout:
        return self.posing.plan.layout

    def updated(self, problem: Problem) -> "ConicEngine":
        return replace(self, posing=self.posing.updated(problem))

    def anew(self, problem: Problem) -> "ConicEngine":
        return replace(self, posing=self.posing.anew(problem), adapter=copy.copy(self.unused))

    def solve(
        self, settings: Settings, score: Callable[[Finding], float], start: Answer | None = None
    ) -> Finding:
        """It takes no start: an interior-point method does better from the centre of the cone."""
        program = self.posing.program
        if 0 in program.G.shape:
            return self.posing.finding(_solve_padded(self.adapter, program, settings))
        answer = remembering(self.posing.answer, key=_what_is_read)

        def finding(solution: ConicSolution) -> Finding:
            return self.posing.finding(solution, answer(solution))

        settings = replace(settings, digits=lambda solution: score(finding(solution)))
        return finding(self.adapter.solve(program, settings))


def _what_is_read(solution: ConicSolution) -> tuple[object, ...]:
    if not isinstance(solution.x, np.ndarray) or solution.x.flags.writeable:
        return solution, None, None, None  # Its solver may use the arrays again.
    rays = (solution.status == Status.INFEASIBLE, solution.status == Status.UNBOUNDED)
    return solution.x, solution.z, *rays


def _solve_padded(adapter: Adapter, program: ConicProgram, settings: Settings) -> ConicSolution:
    """Most solvers refuse a program with no rows or no columns.

    So add a variable that nothing else touches, and a first row that sets it to zero.
    """
    width = len(program.c)
    padded = ConicProgram(
        np.append(program.c, 0.0),
        sparse.block_array([[None, sparse.eye_array(1)], [program.G, None]], format="csr"),
        np.append(0.0, program.h),
        replace(program.cones, zero=program.cones.zero + 1),
        np.append(program.permutation, width),
        np.append(program.block_starts, width + 1),
        offset=program.offset,
    )
    found = adapter.solve(padded, settings)
    return replace(found, x=found.x[:width], z=found.z[1:])
