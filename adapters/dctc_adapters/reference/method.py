"""The interior-point method: homogeneous self-dual, with Nesterov–Todd scaling."""

from contextlib import suppress

import numpy as np

from dctc_adapters.equilibration import equilibrate
from dctc_adapters.protocol import Settings
from dctc_adapters.reference.cones.product import Product
from dctc_adapters.reference.embedding import Embedding, Progress
from dctc_adapters.reference.fill import block_fill
from dctc_adapters.reference.monitor import Monitor
from dctc_adapters.reference.normal.system import Backend, NormalSystem
from dctc_adapters.reference.stepper import Step, Stepper
from dctc_adapters.reference.team import Team
from dctc_pre import ConicProgram, ConicSolution, InputError, Status
from dctc_pre.chordal.elimination import eliminate
from dctc_pre.formulations.normal_matrix import normal_pattern
from dctc_pre.planning.prediction import predict_from
from dctc_pre.support import memory
from dctc_pre.support.arrays import largest

_HEADER = "iter      primal cost        dual cost    p.res    d.res      gap      κ/τ   step"
# What counts as an objective of zero shrinks by this, where the problem asks for more digits.
_FINER = 1e-3


class InteriorPoint:
    """Holds all that depends on G alone, so that it can solve for many c and h."""

    def __init__(
        self, program: ConicProgram, backend: Backend, threads: int, memory_limit: float | None
    ) -> None:
        cones, columns = program.cones, np.arange(program.G.shape[1])
        if not np.array_equal(np.sort(program.permutation), columns):
            raise InputError("the program's permutation must list each column of G once")
        # From here on, a column's number is its place in the elimination order.
        G = program.G.tocsr()[:, program.permutation]
        G.sum_duplicates()
        G.eliminate_zeros()
        pattern = normal_pattern(G, cones)
        elimination = eliminate(pattern, columns)
        prediction = predict_from(G, cones, pattern, elimination)
        memory.require_room(prediction.bytes, "the solve", memory_limit)
        self._statistics = {
            "factor_nonzeros": prediction.nonzeros,
            "factor_flops": prediction.flops,
        }
        if program.block_parents is not None:
            self._statistics["block_fill"] = block_fill(
                pattern, program.block_starts, program.block_parents
            )

        G, self._row_scales, self._column_scales = equilibrate(G, program)
        self._team = Team(threads)
        scaling = Product(cones, self._team)
        self._normal = NormalSystem(G, cones, elimination, scaling, backend, self._team)
        self._point = Embedding(G, self._team)
        self._stepper = Stepper(self._point, scaling, self._normal)

    def solve(self, program: ConicProgram, settings: Settings) -> ConicSolution:
        point, log = self._point, settings.log
        c, h = program.c[program.permutation] * self._column_scales, program.h * self._row_scales
        c_unit, h_unit = largest(c) or 1.0, largest(h) or 1.0
        unit = c_unit * h_unit
        point.load(c / c_unit, h / h_unit, program.offset / unit, min(1.0, 1 / unit))

        def snapshot(status: Status, iteration: int, message: str) -> ConicSolution:
            x = np.empty_like(point.x)
            x[program.permutation] = point.x * self._column_scales * (h_unit / point.tau)
            z = point.z * self._row_scales * (c_unit / point.tau)
            return ConicSolution(x, z, status, iteration, message)

        with self._team.open(), np.errstate(all="ignore"):
            answer = self._iterate(Monitor(settings, snapshot), settings, unit)
        if log:
            log(f"{answer.message}; {self._statistics['factor_nonzeros']:,} nonzeros in the factor")
        counts = {"factorizations": self._normal.factorizations, "solves": self._normal.solves}
        answer.statistics.update(self._statistics | counts)
        return answer

    def _iterate(self, monitor: Monitor, settings: Settings, unit: float) -> ConicSolution:
        point, log = self._point, settings.log
        if log:
            log(_HEADER)
        self._stepper.start()
        iteration, step = 0, None
        # Python's floats raise an error where τ or κ underflows.
        with suppress(ArithmeticError):
            while iteration == 0 or step is not None:
                progress = point.measure()
                if log:
                    log(_log_line(iteration, progress, unit, point.kappa / point.tau, step))
                if answer := monitor.answer(iteration, progress, step):
                    return answer
                if monitor.misled:
                    point.unit *= _FINER
                iteration, step = iteration + 1, self._stepper.step(settings.tol)
        return monitor.give_up(iteration, "rounding left no step to take")


def _log_line(
    iteration: int, progress: Progress, unit: float, ratio: float, step: Step | None
) -> str:
    costs = f"{progress.primal * unit:16.8e} {progress.dual * unit:16.8e}"
    errors = f"{progress.primal_error:8.1e} {progress.dual_error:8.1e} {progress.gap:8.1e}"
    return f"{iteration:4} {costs} {errors} {ratio:8.1e}" + (f" {step.length:6.3f}" if step else "")
