"""Clarabel, with its own chordal decomposition off unless the options turn it on."""

import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from dctc_adapters.external.output import Log, pass_on
from dctc_adapters.external.real_rows import real_program
from dctc_adapters.protocol import Settings
from dctc_pre import ConicProgram, ConicSolution, InputError, Status
from dctc_pre.support.arrays import largest
from dctc_pre.support.errors import require

_LARGEST_COST = 100.0  # c is scaled to this, as Clarabel's gap is absolute for objectives below 1.
_LOG_POLL_SECONDS = 0.05
_STATUSES = {
    "Solved": Status.OPTIMAL,
    "AlmostSolved": Status.INACCURATE,
    "InsufficientProgress": Status.INACCURATE,
    "PrimalInfeasible": Status.INFEASIBLE,
    "AlmostPrimalInfeasible": Status.INFEASIBLE,
    "DualInfeasible": Status.UNBOUNDED,
    "AlmostDualInfeasible": Status.UNBOUNDED,
    "MaxIterations": Status.LIMIT,
    "MaxTime": Status.LIMIT,
}


class Clarabel:
    def version(self) -> str:
        return str(require("clarabel", "clarabel").__version__)

    def solve(self, program: ConicProgram, settings: Settings) -> ConicSolution:
        """A balanced program skips Clarabel's equilibration, which leaves power flow few digits."""
        unit = (largest(program.c) or 1.0) / _LARGEST_COST
        found = self._solve(replace(program, c=program.c / unit), settings)
        return replace(found, z=found.z * unit)

    def _solve(self, program: ConicProgram, settings: Settings) -> ConicSolution:
        clarabel = require("clarabel", "clarabel")
        real, ours = real_program(program, by_rows=True), program.cones
        cones = [clarabel.ZeroConeT(ours.zero), clarabel.NonnegativeConeT(ours.nonneg)]
        cones += map(clarabel.SecondOrderConeT, ours.soc.tolist())
        cones += map(clarabel.PSDTriangleConeT, real.cones.psd.tolist())
        cones += [clarabel.ExponentialConeT()] * real.exponentials
        cones += map(clarabel.PowerConeT, real.powers)
        no_quadratic = sparse.csc_matrix((len(real.c),) * 2)
        own = _own_settings(clarabel, settings, program.balanced)
        try:
            solver = clarabel.DefaultSolver(no_quadratic, real.c, real.G, real.h, cones, own)
        except Exception as error:  # It has no error type of its own.
            raise InputError(f"Clarabel refuses its options or the program: {error}") from error
        try:
            answer = _watched(solver, settings.log)
        except BaseException as error:
            # A panic in its Rust code arrives as a class that no module exports.
            if type(error).__name__ != "PanicException":
                raise
            nothing = np.nan * program.c, np.nan * program.h
            return ConicSolution(*nothing, Status.FAILED, message=f"Clarabel panicked: {error}")
        word = str(answer.status)
        return ConicSolution(
            *real.undo(answer.x, answer.z),
            _STATUSES.get(word, Status.FAILED),
            answer.iterations,
            word,
            {"solver_seconds": answer.solve_time},
        )


def _watched(solver: Any, log: Log) -> Any:
    """Solve in another thread, so that this one can pass on the log and take Ctrl-C.

    Clarabel would swallow an exception in its callback, and so the callback only reads a flag.
    """
    is_over = threading.Event()
    solver.set_termination_callback(lambda _: is_over.is_set())
    with ThreadPoolExecutor(1) as pool:
        try:
            return _logged(solver, pool, log) if log else pool.submit(solver.solve).result()
        finally:
            is_over.set()


def _logged(solver: Any, pool: ThreadPoolExecutor, log: Log) -> Any:
    """Clarabel prints its log to a file, which is read as it grows."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "log").touch()
        solver.print_to_file(str(path))
        with path.open(encoding="utf-8", errors="replace") as printed:
            answer, rest, is_running = pool.submit(solver.solve), "", True
            while is_running:
                is_running = bool(wait([answer], _LOG_POLL_SECONDS).not_done)
                lines, _, rest = (rest + printed.read()).rpartition("\n")
                pass_on(lines, log)
            return answer.result()


def _own_settings(clarabel: Any, settings: Settings, is_balanced: bool) -> Any:
    values = {
        "verbose": settings.log is not None,
        "chordal_decomposition_enable": False,
        "equilibrate_enable": not is_balanced,
        "direct_solve_method": "faer",
        "max_threads": settings.threads,
        "max_iter": settings.max_iterations,
        "time_limit": settings.time_limit,
        **dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), settings.tol),
        # Clarabel's test of a certificate of infeasibility is looser than our checker's.
        "tol_infeas_rel": 1e-4 * settings.tol,
        **settings.options,
    }
    own = clarabel.DefaultSettings()
    for name, value in values.items():
        try:
            if value is not None:
                setattr(own, name, value)
        except (AttributeError, TypeError, OverflowError) as error:
            raise InputError(f"Clarabel has no option {name} = {value!r} ({error})") from None
    return own
