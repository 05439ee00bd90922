"""The rest of a stalled solve, by the same method in double-double arithmetic."""

from dataclasses import replace

import numpy as np

from dctc_adapters.engines.reference.adapter import Reference, analysed
from dctc_adapters.engines.reference.embedding import Iterate
from dctc_adapters.engines.reference.method import InteriorPoint
from dctc_adapters.engines.reference.monitor import Thrifty
from dctc_adapters.engines.reference.stall import Growth
from dctc_adapters.protocol import Settings
from dctc_pre import ConicProgram, ConicSolution
from dctc_pre.compiled.precision import TWOFOLD, widened


class Finish(Reference):
    def __init__(self, start: Iterate | None = None, drift: Growth | None = None) -> None:
        self._start, self._drift = start, drift

    def solve(self, program: ConicProgram, settings: Settings) -> ConicSolution:
        settings = replace(settings, repeats=False)
        method = _Resumed(analysed(program, settings, TWOFOLD), program, settings)
        found = method.after(self._start, self._drift)
        return replace(found, message=f"{found.message} in double-double arithmetic")


class _Resumed(InteriorPoint):
    def after(self, start: Iterate | None, drift: Growth | None) -> ConicSolution:
        analysis = self._analysis
        if start:
            start = Iterate(widened(start.x), widened(start.s), widened(start.z), *start[3:])
        with analysis.team.open(), np.errstate(all="ignore"):
            # Rounding may have taken that iterate out of the cones.
            if not self._begin(start):
                self._begin(None)
            found = self._iterate(Thrifty(self._settings, self._clock, self._snapshot))
        self._count(self._stepper)
        statistics = analysis.statistics | self._counts
        return replace(found, statistics=statistics, diagnosis=self._grown(found, drift))
