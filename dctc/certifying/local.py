"""The exact AC model, solved to a local optimum by Ipopt.

It is the relaxation with X = v vᴴ put back, in polar coordinates. So it has all that `acopf` has.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from dctc_pre.model.forms import Forms
from dctc_pre.power.acopf import AcOpf
from dctc_pre.power.cases.columns import Bus
from dctc_pre.power.dispatch import Dispatch
from dctc_pre.power.operating_point import island_anchors
from dctc_pre.support.arrays import Floats, Numbers, Sparse, starts_of
from dctc_pre.support.errors import require

_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-7,
    "constr_viol_tol": 2e-8,
    "acceptable_constr_viol_tol": 2e-7,
    "acceptable_tol": 1e-5,
    "acceptable_iter": 8,
    "max_iter": 500,
    # Moving a voltage back onto its limit would upset the balance by its branches' admittance.
    "honor_original_bounds": "no",
    "bound_relax_factor": 1e-9,
}
_INTERRUPTED = "NonIpopt_Exception_Thrown"


class Start(NamedTuple):
    magnitudes: Floats
    angles: Floats
    scalars: Floats


class Local(NamedTuple):
    dispatch: Dispatch
    prices: Numbers  # per MWh and MVArh


class LocalSolver:
    def __init__(self, model: AcOpf) -> None:
        self._casadi, self._model, problem = require("casadi", "certify"), model, model.problem
        n, forms, network = problem.n, problem.constraints, model.network
        # A row on one voltage or scalar is a bound. Angles get rows of their own.
        is_bound = np.zeros(problem.m, dtype=bool)
        is_bound[model.bounds] = True
        self._general = ~is_bound
        self._general[model.wedges] = False
        self._limits = np.array([[-np.inf], [np.inf]]).repeat(n + problem.size, axis=1)
        places = forms.take(is_bound).i
        self._limits[:, n + places] = problem.lower[is_bound], problem.upper[is_bound]
        self._limits[:, n : 2 * n] = np.sqrt(self._limits[:, n : 2 * n])
        anchors = island_anchors(network)[1]
        self._limits[:, anchors] = np.radians(network.bus[anchors, Bus.VA])
        self._angled = np.isfinite(network.angle_limits).any(axis=0)

    def flat_start(self) -> Start:
        low, high = self._limits
        n, middle = self._model.problem.n, (low + high.clip(max=1e300)) / 2
        x = np.where(np.isfinite(high - low), middle, np.zeros(len(low)).clip(low, high))
        islands, anchors = island_anchors(self._model.network)
        return Start(
            np.ones(n).clip(low[n : 2 * n], high[n : 2 * n]), x[anchors][islands], x[2 * n :]
        )

    def solve(self, start: Start, seconds: float) -> Local:
        """Wherever Ipopt ends. The caller judges the point."""
        model, problem, n = self._model, self._model.problem, self._model.problem.n
        options = _OPTIONS | {"max_wall_time": min(max(seconds, 1e-3), 1e20)}
        solver = self._casadi.nlpsol(
            "acopf",
            "ipopt",
            self._program,
            {"ipopt": options, "print_time": False, "show_eval_warnings": False},
        )
        cones, (low, high) = len(problem.cones.sizes), model.network.angle_limits[:, self._angled]
        found = solver(
            x0=np.concatenate([start.angles, start.magnitudes, start.scalars]),
            lbx=self._limits[0],
            ubx=self._limits[1],
            lbg=np.concatenate([problem.lower[self._general], low, np.full(cones, -np.inf)]),
            ubg=np.concatenate([problem.upper[self._general], high, np.zeros(cones)]),
        )
        if solver.stats()["return_status"] == _INTERRUPTED:
            raise KeyboardInterrupt
        x, y = np.array(found["x"]).ravel(), np.zeros(problem.m)
        y[self._general] = -np.array(found["lam_g"]).ravel()[: self._general.sum()]
        voltages, scalars = x[n : 2 * n] * np.exp(1j * x[:n]), x[2 * n :]
        dispatch = Dispatch(
            model.network,
            voltages,
            scalars[model.P] + 1j * scalars[model.Q],
            scalars[model.dc_flows],
        )
        return Local(dispatch, model.prices(y))

    @cached_property
    def _program(self) -> dict[str, Any]:
        casadi, problem, n = self._casadi, self._model.problem, self._model.problem.n
        x = casadi.MX.sym("x", n + problem.size)
        angles, magnitudes = x[:n], x[n : 2 * n]
        rows = Forms.stack(
            [problem.objective, problem.constraints.take(self._general), problem.cones.forms]
        )
        matrix, i, j = _on_entries(rows, problem.size)
        products, apart = (
            magnitudes[i.tolist()] * magnitudes[j.tolist()],
            angles[i.tolist()] - angles[j.tolist()],
        )
        entries = casadi.vertcat(
            magnitudes**2, x[2 * n :], products * casadi.cos(apart), products * casadi.sin(apart)
        )

        def times(factor: Sparse, vector: Any) -> Any:
            return casadi.mtimes(casadi.DM(sparse.csc_matrix(factor)), vector)

        # A cone is ‖tail‖² ≤ head². Divided by twice the head, its excess is a length.
        end, offsets, heads = (
            1 + self._general.sum(),
            problem.cones.offsets,
            starts_of(problem.cones.sizes),
        )
        signs = np.where(problem.cones.shapes.signed, -0.5, 0.5) / offsets[heads[:-1]].repeat(
            problem.cones.sizes
        )
        sums = sparse.csr_array((signs, np.arange(len(signs)), heads), (len(heads) - 1, len(signs)))
        f, t = (end[self._angled] for end in self._model.network.ends)
        ends = sparse.eye_array(n, format="csr")
        constraints = casadi.vertcat(
            times(matrix[1:end], entries),
            times(ends[f] - ends[t], angles),
            times(sums, (times(matrix[end:], entries) + casadi.DM(offsets.reshape(-1, 1))) ** 2),
        )
        return {
            "x": x,
            "f": casadi.densify(times(matrix[:1], entries)),
            "g": casadi.densify(constraints),
        }


def _on_entries(forms: Forms, size: int) -> tuple[Sparse, Any, Any]:
    """The forms on X's diagonal, the scalars, and the real and the imaginary parts of X[i, j]."""
    off = forms.i != forms.j
    pairs, pair_of = np.unique((forms.i * size + forms.j)[off], return_inverse=True)
    rows = np.concatenate([forms.rows[~off], forms.rows[off], forms.rows[off]])
    columns = np.concatenate([forms.i[~off], size + pair_of, size + len(pairs) + pair_of])
    values = np.concatenate(
        [forms.values.real[~off], 2 * forms.values.real[off], 2 * forms.values.imag[off]]
    )
    matrix = sparse.csr_array((values, (rows, columns)), (forms.count, size + 2 * len(pairs)))
    matrix.eliminate_zeros()
    return matrix, *np.divmod(pairs, size)
