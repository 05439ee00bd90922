"""The interior-point method on one matrix G."""

import time

import numpy as np

from dctc_adapters.protocol import Settings
from dctc_adapters.reference.cones.product import Product
from dctc_adapters.reference.embedding import Embedding, Progress
from dctc_adapters.reference.equilibration import equilibrate
from dctc_adapters.reference.normal.system import Backend, NormalSystem
from dctc_adapters.reference.stepper import Stepper, K
from dctc_adapters.reference.team import Team
from dctc_pre import ConicProgram, ConicSolution, Status
from dctc_pre.arrays import largest
from dctc_pre.chordal.elimination import eliminate
from dctc_pre.formulations.normal_matrix import normal_pattern


class InteriorPoint:
    def __init__(self, program: ConicProgram, backend: Backend, threads: int) -> None:
        self._team = team = Team(threads)
        G = program.G[:, program.permutation]
        G.sort_indices()
        G, self._row_scales, self._column_scales = equilibrate(G, program.cones)
        elimination = eliminate(normal_pattern(G, program.cones), np.arange(G.shape[1]))
        cones = Product(program.cones, team)
        self._normal = NormalSystem(G, program.cones, elimination, cones, backend, team)
        self._point = Embedding(G, team)
        self._stepper = Stepper(self._point, cones, self._normal)

    def solve(self, program, settings):
        point = self._point
        c, h = program.c[program.permutation] * self._column_scales, program.h * self._row_scales
        cu, hu = largest(c) or 1.0, largest(h) or 1.0
        if K("HS",0)==1: hu=1.0
        cu*=K("CU",1); hu*=K("HU",1)
        point.load(c / cu, h / hu, program.offset / cu / hu, min(1.0, 1 / cu / hu))
        def sol(status, k):
            x = np.empty_like(c)
            x[program.permutation] = point.x * self._column_scales * (hu / point.tau)
            return ConicSolution(x, point.z * self._row_scales * (cu / point.tau), status, k, statistics={"solves": self._normal.solves})
        best, since, step = np.inf, 0, None
        with self._team.open():
            self._stepper.start()
            for k in range(150):
                p = point.measure()
                if settings.log:
                    settings.log(f"{k:3} {p.primal*cu*hu:.8e} {p.dual*cu*hu:.8e} p{p.primal_error:.1e} d{p.dual_error:.1e} g{p.gap:.1e} tau {point.tau:.1e} kap {point.kappa:.0e} inf {p.infeasible_error:.0e} {p.unbounded_error:.0e} " + (" ".join("%.2g"%v for v in step) if step else "") + f" {self._normal.solves}")
                since += 1
                if p.error < best:
                    if p.error < 0.8*best: since = 0
                    best, kept = p.error, sol(Status.INACCURATE, k)
                    if p.error < settings.tol and settings.accept(s := sol(Status.OPTIMAL, k)):
                        return s
                if p.infeasible_error < settings.tol: return sol(Status.INFEASIBLE, k)
                if p.unbounded_error < settings.tol: return sol(Status.UNBOUNDED, k)
                if best < 1e-5 and since > 5: break
                step = self._stepper.step(settings.tol)
                if step is None or step.length < 1e-5: break
        return kept
