"""The engine that poses a problem as a conic program, and hands that to an adapter."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from dctc_adapters.protocol import Adapter, Settings
from dctc_pre import ConicProgram, ConicSolution, Problem
from dctc_pre.chordal.bag_layout import BagLayout
from dctc_pre.model.answer import Finding
from dctc_pre.posing import Posing
from dctc_pre.support.lazy import remembering


@dataclass(frozen=True)
class ConicEngine:
    name: str
    posing: Posing
    adapter: Adapter
    unused: Adapter  # An adapter may keep work on its G, so another G gets a copy of this.

    @classmethod
    def of(cls, name: str, posing: Posing, adapter: Adapter) -> "ConicEngine":
        posing.program  # noqa: B018 (built here, so that it counts as preprocessing)
        return cls(name, posing, adapter, copy.copy(adapter))

    @property
    def layout(self) -> BagLayout:
        return self.posing.plan.layout

    def updated(self, problem: Problem) -> "ConicEngine":
        engine = self.of(self.name, self.posing.updated(problem), self.adapter)
        return replace(engine, unused=self.unused)

    def anew(self, problem: Problem) -> "ConicEngine":
        return self.of(self.name, self.posing.anew(problem), copy.copy(self.unused))

    def solve(self, settings: Settings, score: Callable[[Finding], float]) -> Finding:
        program = self.posing.program
        if 0 in program.G.shape:
            return self.posing.finding(_solve_padded(self.adapter, program, settings))
        finding = remembering(self.posing.finding)
        settings = replace(settings, digits=lambda solution: score(finding(solution)))
        found = finding(solution := self.adapter.solve(program, settings))
        # A solution may have been measured before its solver knew these.
        found.statistics.update(self.posing.statistics(solution))
        return found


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
