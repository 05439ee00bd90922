"""MOSEK, through Fusion.

MOSEK does not dualize a semidefinite program, so it is given the program's conic dual, in matrix
variables. Its equalities are then the columns of G, and its normal matrix is the formulation's.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dctc_adapters.protocol import Settings
from dctc_pre import ConicProgram, ConicSolution, InputError, Status, UnavailableError
from dctc_pre.formulations.embedding import embedded_rows
from dctc_pre.model.cones import VectorCones
from dctc_pre.model.standard_form import StandardForm
from dctc_pre.support import files
from dctc_pre.support.arrays import Floats, Ints, inverse, run_heads
from dctc_pre.support.errors import require, require_choice

# MOSEK solves the dual of our program, so infeasible and unbounded are swapped.
_STATUSES = {
    "optimal": Status.OPTIMAL,
    "prim_infeas_cer": Status.UNBOUNDED,
    "dual_infeas_cer": Status.INFEASIBLE,
    "prim_illposed_cer": Status.FAILED,
    "dual_illposed_cer": Status.FAILED,
}
_LIMIT_CODES = ("trm_max_iterations", "trm_max_time", "trm_user_callback", "trm_objective_range")
# intpntCoTolInfeas keeps its default: a looser one invites false certificates of infeasibility.
_TOLERANCES = ("intpntCoTolPfeas", "intpntCoTolDfeas", "intpntCoTolRelGap")
_LICENCE_CODES = range(1000, 1030)


@dataclass(frozen=True)
class FusionModel:
    model: Any
    variables: list[Any]
    equalities: Any
    form: StandardForm

    def values(self) -> tuple[Floats, Floats]:
        """x in the order of the equalities, and z."""
        full = np.concatenate([variable.level() for variable in self.variables])
        z = self.form.readout.evaluate(full[self.form.space.full_places(self.form.readout)[0]])
        return -np.asarray(self.equalities.dual()), z


class Mosek:
    """Options: `keep_order`, `equalities` (free or cone), `write_task`, and Fusion's own."""

    def version(self) -> str:
        return ".".join(map(str, require("mosek", "mosek").Env.getversion()))

    def solve(self, program: ConicProgram, settings: Settings) -> ConicSolution:
        fusion, options = require("mosek.fusion", "mosek"), dict(settings.options)
        task_file = options.pop("write_task", None)
        with fusion_model(program, options.pop("equalities", "free")) as built:
            _configure(built.model, replace(settings, options=options))
            if task_file is not None:
                _write(built.model, task_file)
            try:
                built.model.solve()
            except fusion.OptimizeError as error:
                raise _explained(error) from error
            return _solution(built, program)


def write_task(program: ConicProgram, path: files.PathLike) -> None:
    """In the format that the extension names, such as `.task` or `.ptf`. It needs no licence."""
    with fusion_model(program) as built:
        _write(built.model, path)


@contextmanager
def fusion_model(program: ConicProgram, equalities: str = "free") -> Iterator[FusionModel]:
    fusion = require("mosek.fusion", "mosek")
    require_choice(equalities, ("free", "cone"), "value of MOSEK's option `equalities`:")
    if equalities == "cone":
        rows, cones = embedded_rows(program.cones, len(program.h))
        form = StandardForm.dual_of(
            replace(program, G=rows @ program.G, h=rows @ program.h, cones=cones)
        )
        form = replace(form, readout=form.readout.combined(rows.T))
    else:
        form = StandardForm.dual_of(program)
    form = form.real().posed_as("min")
    space, Domain = form.space, fusion.Domain

    with fusion.Model("dctc") as model:
        domains = [Domain.unbounded(space.free)] if space.free else []
        domains += [Domain.greaterThan(0.0, space.nonneg)] if space.nonneg else []
        domains += [Domain.inQCone(count, size) for size, count in _runs(space.soc)]
        domains += _asymmetric(Domain, space.others)
        domains += [Domain.inPSDCone(order, count) for order, count in _runs(space.orders)]
        variables = [model.variable(domain) for domain in domains]
        flat = fusion.Var.vstack([fusion.Var.flatten(variable) for variable in variables])

        def expression(forms: Any) -> Any:
            # One triangle is enough, since Fusion folds a matrix variable's mirror images together.
            places = space.full_places(forms)[0].astype(np.int32)
            shape = forms.count, int(space.full_starts()[-1])
            matrix = fusion.Matrix.sparse(
                *shape, forms.rows.astype(np.int32), places, forms.values * forms.multiplicities
            )
            return fusion.Expr.mul(matrix, flat)

        rows = model.constraint(expression(form.constraints), Domain.equalsTo(form.b))
        model.objective(
            fusion.ObjectiveSense.Minimize,
            fusion.Expr.add(expression(form.objective), form.constant),
        )
        yield FusionModel(model, variables, rows, form)


def _asymmetric(Domain: Any, cones: VectorCones) -> list[Any]:
    domains = []
    for kind in list(cones.runs)[1:]:
        for alpha, count in _runs(cones.run(kind).exponents):
            if alpha:
                domain = Domain.inPPowerCone if kind == "pow" else Domain.inDPowerCone
                domains.append(domain(alpha, np.array([count, 3], dtype=np.int32)))
            else:
                domains.append((Domain.inPExpCone if kind == "exp" else Domain.inDExpCone)(count))
    return domains


def _runs(sizes: Ints | Floats) -> list[tuple[Any, int]]:
    heads = np.flatnonzero(run_heads(sizes))
    return list(
        zip(sizes[heads].tolist(), np.diff(np.append(heads, len(sizes))).tolist(), strict=True)
    )


def _configure(model: Any, settings: Settings) -> None:
    fusion, options = require("mosek.fusion", "mosek"), dict(settings.options)
    parameters: dict[str, Any] = {
        "numThreads": settings.threads,
        "intpntMaxIterations": settings.max_iterations,
        "optimizerMaxTime": None if settings.time_limit is None else float(settings.time_limit),
        **dict.fromkeys(_TOLERANCES, settings.tol),
    }
    if options.pop("keep_order", False):
        # There is no way to pass a permutation, but the rows are in its order already.
        major = require("mosek", "mosek").Env.getversion()[0]
        form = "solveForm" if major >= 12 else "intpntSolveForm"
        parameters |= {"intpntOrderMethod": "none", "presolveUse": "off", form: "primal"}
    for name, value in (parameters | options).items():
        try:
            if value is not None:
                model.setSolverParam(name, value)
        except Exception as error:  # Fusion raises several kinds, with no common base.
            raise InputError(f"MOSEK has no parameter {name} = {value!r} ({error})") from None
    model.acceptedSolutionStatus(fusion.AccSolutionStatus.Anything)
    if settings.log:
        model.setLogHandler(_Log(settings.log))


class _Log:
    """MOSEK writes its log in pieces, which this joins into lines."""

    def __init__(self, log: Any) -> None:
        self._log, self._rest = log, ""

    def write(self, text: str) -> None:
        *lines, self._rest = (self._rest + text).split("\n")
        for line in lines:
            self._log(line)

    def flush(self) -> None:
        pass


def _write(model: Any, path: files.PathLike) -> None:
    with files.atomic_path(path) as partial:
        try:
            model.writeTask(str(partial))
        except require("mosek", "mosek").Error as error:
            raise InputError(f"{path}: MOSEK can't write it ({error.msg})") from None


def _explained(error: Exception) -> Exception:
    """Fusion keeps only the text of MOSEK's error, which has its code in brackets."""
    text = " ".join(str(error).split())
    if any(f"({code})" in text for code in _LICENCE_CODES):
        return UnavailableError(
            "MOSEK has no valid licence: put one at ~/mosek/mosek.lic, "
            "or name it in MOSEKLM_LICENSE_FILE"
        )
    return UnavailableError(f"MOSEK can't solve the program: {text}")


def _solution(built: FusionModel, program: ConicProgram) -> ConicSolution:
    mosek, task = require("mosek", "mosek"), built.model.getTask()
    reason = _word(mosek.rescode(task.getintinf(mosek.iinfitem.optimize_response)))
    iterations = task.getintinf(mosek.iinfitem.intpnt_iter)
    # From version 12, a linear task has only the basic solution.
    kind = next(filter(task.solutiondef, (mosek.soltype.itr, mosek.soltype.bas)), None)
    if kind is None:
        status = Status.LIMIT if reason in _LIMIT_CODES else Status.FAILED
        return ConicSolution(
            np.zeros_like(program.c), np.zeros_like(program.h), status, iterations, reason
        )
    word, kinds = _word(task.getsolsta(kind)), require("mosek.fusion", "mosek").SolutionType
    built.model.selectedSolution(kinds.Interior if kind == mosek.soltype.itr else kinds.Basic)
    status = _STATUSES.get(word, Status.LIMIT if reason in _LIMIT_CODES else Status.INACCURATE)
    x, z = built.values()
    return ConicSolution(
        x[inverse(program.permutation)], z, status, iterations, f"{word}, {reason}"
    )


def _word(member: Any) -> str:
    return str(member).rpartition(".")[2]
