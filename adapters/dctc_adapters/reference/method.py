"""The interior-point method: homogeneous self-dual, with Nesterov–Todd scaling."""

import math
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np

from dctc_adapters.protocol import Settings
from dctc_adapters.reference.analysis import Analysis
from dctc_adapters.reference.embedding import Iterate, Progress
from dctc_adapters.reference.monitor import Monitor, Snapshot
from dctc_adapters.reference.stepper import Step, Stepper
from dctc_pre import ConicProgram, ConicSolution, Status
from dctc_pre.support.arrays import largest

_HEADER = "iter      primal cost        dual cost    p.res    d.res      gap      κ/τ   step"
_CRAMPED = 0.05  # The direction for large cones has failed once its step is this short.


class InteriorPoint:
    """One solve, for the c and h of a program whose G has been analysed."""

    def __init__(self, analysis: Analysis, program: ConicProgram, settings: Settings) -> None:
        self._analysis, self._settings, point = analysis, settings, analysis.point
        analysis.load(program)
        self._c_unit, self._h_unit = largest(point.c) or 1.0, largest(point.h) or 1.0
        self._unit = self._c_unit * self._h_unit
        point.c /= self._c_unit
        point.h /= self._h_unit
        self._offset = program.offset / self._unit
        self._counts = {"factorizations": 0, "solves": 0}
        self._deadline = time.perf_counter() + (
            math.inf if settings.time_limit is None else settings.time_limit
        )

    def solve(self) -> ConicSolution:
        analysis, warm = self._analysis, self._analysis.warm_start
        start = warm.take() if self._settings.warm_start else None
        with analysis.team.open(), np.errstate(all="ignore"):
            answer = self._run(start, 0)
            if start is not None:
                has_served = Status(answer.status).settled or answer.status == Status.LIMIT
                self._counts["warm_start"] = int(has_served)
                if not has_served:
                    self._log("the warm start is given up for a cold one")
                    answer = self._run(None, answer.iterations)
        nonzeros = analysis.statistics["factor_nonzeros"]
        self._log(f"{answer.message}; {nonzeros:,} nonzeros in the factor")
        answer.statistics.update(analysis.statistics | self._counts)
        return answer

    def _run(self, start: Iterate | None, spent: int) -> ConicSolution:
        """From the iterate, or cold. `spent` iterations have gone before."""
        analysis, most = self._analysis, self._settings.max_iterations
        left = None if most is None else most - spent
        monitor = Monitor(
            replace(self._settings, max_iterations=left), self._deadline, self._snapshot
        )
        analysis.warm_start.take()
        if self._begin(start):
            answer = self._iterate(monitor, is_warm=start is not None)
        else:
            answer = monitor.give_up("the start lies outside the cones", Status.FAILED)
        self._count(self._stepper)
        if start is None:
            analysis.warm_start.cold_iterations = answer.iterations
        return replace(answer, iterations=spent + answer.iterations) if spent else answer

    def _begin(self, start: Iterate | None) -> bool:
        analysis = self._analysis
        analysis.point.load(self._offset)
        self._stepper = analysis.stepper(analysis.prefers_large)
        if analysis.prefers_large:
            self._stepper.cones.confine(analysis.support() | (start is not None and start.s != 0))
        return self._stepper.start(start)

    def _iterate(self, monitor: Monitor, is_warm: bool) -> ConicSolution:
        point, warm, settings = self._analysis.point, self._analysis.warm_start, self._settings
        self._log(_HEADER)
        iteration, step, scratch = 0, None, self._analysis.team.scratch
        # Python's floats raise an error where τ or κ underflows.
        with suppress(ArithmeticError):
            while iteration == 0 or step is not None:
                progress, releases = point.measure(), scratch.releases
                if settings.log:
                    ratio, unit = point.kappa / point.tau, self._unit * settings.objective_unit
                    self._log(_log_line(iteration, progress, unit, ratio, step))
                if settings.repeats:
                    warm.consider(point, progress)
                if answer := monitor.answer(iteration, progress, step):
                    return answer
                if is_warm and warm.is_failing(iteration, progress):
                    return monitor.give_up("is too slow", Status.FAILED)
                if scratch.releases > releases:
                    point.measure()
                self._analysis.team.review()
                iteration, step = iteration + 1, self._step(monitor.aim)
        return monitor.give_up("rounding left no step to take")

    def _step(self, tol: float) -> Step | None:
        """Where the direction for large cones fails, go on with the more accurate one."""
        point = self._analysis.point
        if not self._stepper.cones.large:
            return self._stepper.step(tol)
        before = point.kept()
        step = self._stepper.step(tol)
        if step is not None and not step.is_spoilt and step.length > _CRAMPED:
            return step
        self._log("the large cones go on with the Nesterov–Todd scaling")
        self._count(self._stepper)
        self._stepper = self._analysis.stepper(use_large=False)
        if not self._stepper.start(before):
            return None
        point.measure()
        return self._stepper.step(tol)

    def _log(self, line: str) -> None:
        if self._settings.log:
            self._settings.log(line)

    def _count(self, stepper: Stepper) -> None:
        self._counts["factorizations"] += stepper.normal.factorizations
        self._counts["solves"] += stepper.normal.solves

    def _snapshot(self, status: Status, iteration: int, message: str) -> Snapshot:
        analysis, point = self._analysis, self._analysis.point
        x, z, tau = point.x, point.z, point.tau

        made: list[ConicSolution] = []

        def solution() -> ConicSolution:
            if not made:
                # Checking it takes about as much memory as a step does.
                analysis.team.scratch.release()
                outer = (
                    analysis.outer_x(x, self._h_unit / tau),
                    analysis.outer_z(z, self._c_unit / tau),
                )
                made.append(ConicSolution(*outer, status, iteration, message))
            return made[0]

        return solution


def _log_line(
    iteration: int, progress: Progress, unit: float, ratio: float, step: Step | None
) -> str:
    costs = f"{progress.primal * unit:16.8e} {progress.dual * unit:16.8e}"
    errors = f"{progress.primal_error:8.1e} {progress.dual_error:8.1e} {progress.gap:8.1e}"
    return f"{iteration:4} {costs} {errors} {ratio:8.1e}" + (f" {step.length:6.3f}" if step else "")
