"""COPT. Like MOSEK it is given the program's conic dual, so that its normal matrix is ours."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from dctc_adapters.external.interrupts import own_interrupts
from dctc_adapters.external.output import printed_to, sifted_out
from dctc_adapters.external.primal_kinds import with_primal_kinds
from dctc_adapters.external.rays import with_ray
from dctc_adapters.protocol import Settings
from dctc_pre import ConicProgram, ConicSolution, InputError, Status, UnavailableError
from dctc_pre.model import triangles
from dctc_pre.model.forms import Forms
from dctc_pre.model.standard_form import Space, StandardForm
from dctc_pre.support.arrays import Ints, Sparse, inverse, starts_of
from dctc_pre.support.errors import require

# COPT solves the dual of our program, so infeasible and unbounded are swapped.
_STATUSES = {
    "OPTIMAL": Status.OPTIMAL,
    "IMPRECISE": Status.INACCURATE,
    "INFEASIBLE": Status.UNBOUNDED,
    "UNBOUNDED": Status.INFEASIBLE,
    "INF_OR_UNB": Status.INFEASIBLE,
    "TIMEOUT": Status.LIMIT,
    "ITERLIMIT": Status.LIMIT,
    "NUMERICAL": Status.FAILED,
    "UNFINISHED": Status.FAILED,
}
_LICENCE_CODE = 4
# What its search for a licence prints, whatever the settings.
_NOTICES = re.compile(
    rb"[-0-9]{10} [:0-9]{8} \[(?:INFO|WARN)\] .*(?i:licen[sc]e|COPT).*\s*"
    rb"|(?:No license found|Please apply for a license).*\s*"
)


class Copt:
    def version(self) -> str:
        constants = require("coptpy", "copt").COPT
        return f"{constants.VERSION_MAJOR}.{constants.VERSION_MINOR}.{constants.VERSION_TECHNICAL}"

    def solve(self, program: ConicProgram, settings: Settings) -> ConicSolution:
        """COPT gives no ray for a semidefinite program, so a second solve asks for one."""
        with printed_to(settings.log):
            return with_ray(program, lambda posed: _solve(posed, settings))


def _solve(program: ConicProgram, settings: Settings) -> ConicSolution:
    copt = require("coptpy", "copt")
    program.cones.vectors.refuse("COPT", known=("exponential",))
    posed, turn = with_primal_kinds(program, head_last=False)
    form = StandardForm.dual_of(posed).real().posed_as("min")
    space = form.space
    try:
        with sifted_out(_NOTICES):
            model = copt.Envr().createModel()
        _configure(model, settings)
        cones = {
            "f": space.free,
            "l": space.nonneg,
            "q": space.soc.tolist(),
            "ed": len(space.others.sizes),
            "s": space.orders.tolist(),
        }
        c, A = _matrix(form.objective, space).toarray()[0], _matrix(form.constraints, space)
        row_numbers = np.asarray(model.loadConeMatrix(c, A, form.b, cones))
        with own_interrupts():
            model.solve()
    except copt.CoptError as error:
        if error.retcode != _LICENCE_CODE:
            raise UnavailableError(f"COPT can't solve the program: {error.message}") from error
        raise UnavailableError(
            f"this program, with {len(form.b):,} constraints and {len(program.h):,} variables, is "
            "beyond COPT's size limit without a licence (2,000 of each): get a licence, or use "
            "another solver"
        ) from error

    if model.status == copt.COPT.INTERRUPTED:
        raise KeyboardInterrupt
    word = next(
        (name for name in _STATUSES if getattr(copt.COPT, name, None) == model.status), "UNFINISHED"
    )
    solution = ConicSolution(0 * program.c, 0 * program.h, _STATUSES[word], model.barrieriter, word)
    if not model.haslpsol or _STATUSES[word].is_ray:
        return solution
    values = np.append(
        model.getValues() if model.cols else [], model.getPsdValues() if model.psdcols else []
    )
    plain = model.getDuals() if model.rows else []
    with_matrices = model.getPsdDuals() if model.psdconstrs else []
    # Rows count from 1, and those with matrix terms from −1 downwards.
    y = np.concatenate([[0.0], plain, with_matrices[::-1]])[row_numbers]
    z = form.readout.evaluate(values[_places(form.readout, space)[0]])
    return replace(solution, x=-y[inverse(program.permutation)], z=turn.T @ z)


def _configure(model: Any, settings: Settings) -> None:
    # COPT accepts no tolerance outside this range.
    tol = float(np.clip(settings.tol / 10, 1e-9, 1e-4))
    parameters = {
        "Logging": int(settings.log is not None),
        "Threads": settings.threads,
        "BarIterLimit": settings.max_iterations,
        "TimeLimit": settings.time_limit,
        "FeasTol": tol,
        "DualTol": tol,
        **settings.options,
    }
    for name, value in parameters.items():
        try:
            if value is not None:
                model.setParam(name, value)
        except (
            require("coptpy", "copt").CoptError,
            AttributeError,
            TypeError,
            ValueError,
        ) as error:
            raise InputError(f"COPT has no parameter {name} = {value!r} ({error})") from None


def _places(forms: Forms, space: Space) -> tuple[Ints, int]:
    """Each entry's index among COPT's variables (unscaled triangles by columns), and the total."""
    block, i, j = space.locate(forms)
    starts = space.vector_size + starts_of(triangles.dimension(space.orders, False))
    within = triangles.place(i, j, np.append(space.orders, 0)[block], False)
    return np.where(block < 0, i, starts[block] + within), int(starts[-1])


def _matrix(forms: Forms, space: Space) -> Sparse:
    places, width = _places(forms, space)
    return sparse.csc_matrix((forms.values, (forms.rows, places)), shape=(forms.count, width))
