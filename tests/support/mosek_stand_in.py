"""Without a licence, Clarabel stands in for MOSEK's optimizer, and for nothing else.

It solves the data of the real task and puts its answer there, so that Fusion reads it back and
MOSEK measures its violations.
"""

import functools

import clarabel
import mosek
import numpy as np
from scipy import sparse

SOLUTION = mosek.soltype.itr
_CONES = {
    mosek.domaintype.rzero: clarabel.ZeroConeT,
    mosek.domaintype.quadratic_cone: clarabel.SecondOrderConeT,
}
_CLAIMS = {
    "Solved": (mosek.solsta.optimal, mosek.prosta.prim_and_dual_feas),
    "AlmostSolved": (mosek.solsta.unknown, mosek.prosta.unknown),
    "PrimalInfeasible": (mosek.solsta.prim_infeas_cer, mosek.prosta.prim_infeas),
    "DualInfeasible": (mosek.solsta.dual_infeas_cer, mosek.prosta.dual_infeas),
    "MaxIterations": (mosek.solsta.unknown, mosek.prosta.unknown),
}


@functools.cache
def has_licence():
    with mosek.Task() as task:
        try:
            task.optimize()
        except mosek.Error:
            return False
    return True


def stand_in(task, response=None):
    """As `Task.optimize`. `response` overrides the reason for stopping."""
    data = _Data(task)
    settings = clarabel.DefaultSettings()
    settings.verbose = settings.chordal_decomposition_enable = False
    settings.max_iter = task.getintparam(mosek.iparam.intpnt_max_iterations)
    # Like MOSEK's own, these tolerances are the task's.
    settings.tol_feas = task.getdouparam(mosek.dparam.intpnt_co_tol_pfeas) / 10
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas
    no_quadratic = sparse.csc_matrix((len(data.c),) * 2)
    answer = clarabel.DefaultSolver(no_quadratic, data.c, *data.rows(), settings).solve()
    word = str(answer.status)
    data.put(np.array(answer.x), np.array(answer.z), ray=word == "DualInfeasible")
    limited = mosek.rescode.trm_max_iterations if word == "MaxIterations" else mosek.rescode.ok
    response = response or limited
    facts = {
        mosek.iinfitem.optimize_response: int(response),
        mosek.iinfitem.intpnt_iter: answer.iterations,
    }
    task.getsolsta = lambda _: _CLAIMS[word][0]
    task.getprosta = lambda _: _CLAIMS[word][1]
    task.getintinf = facts.__getitem__
    return response


def optimum(task):
    """Of any task with equalities, by MOSEK's optimizer or else by its stand-in."""
    task.optimize() if has_licence() else stand_in(task)
    return task.getprimalobj(mosek.soltype.itr)


def _cone(task, domain, size):
    """Clarabel's, and the matrix that takes MOSEK's rows to its own."""
    kind, kinds = task.getdomaintype(domain), mosek.domaintype
    if kind in _CONES:
        return _CONES[kind](size), np.eye(size)
    if kind == kinds.primal_exp_cone:
        return clarabel.ExponentialConeT(), np.eye(3)[::-1]
    if kind == kinds.dual_exp_cone:
        return clarabel.ExponentialConeT(), np.array([[0, -1, 0], [0, 0, -1], [np.e, 0, 0]])
    weights = np.array(task.getpowerdomainalpha(domain))
    weights /= weights.sum()
    turn = np.eye(3) if kind == kinds.primal_power_cone else np.diag([*1 / weights, 1])
    return clarabel.PowerConeT(weights[0]), turn


class _Data:
    """The unknowns are the task's variables, then the lower triangles of its matrices, by rows."""

    def __init__(self, task):
        self.task, self.m, self.n = task, task.getnumcon(), task.getnumvar()
        self.orders = [task.getdimbarvarj(j) for j in range(task.getnumbarvar())]
        self.starts = np.cumsum([self.n] + [k * (k + 1) // 2 for k in self.orders])
        self.c, self.A = np.zeros(self.starts[-1]), np.zeros((self.m, self.starts[-1]))
        self.c[: self.n] = task.getc()
        i, j, values = map(np.array, task.getatrip())
        self.A[i.astype(int), j.astype(int)] = values
        for *place, value in zip(*task.getbarcblocktriplet()[1:], strict=True):
            self.c[self._place(*place)] += value * (1 if place[1] == place[2] else np.sqrt(2))
        for row, *place, value in zip(*task.getbarablocktriplet()[1:], strict=True):
            self.A[row, self._place(*place)] += value * (1 if place[1] == place[2] else np.sqrt(2))
        self.c *= 1 if task.getobjsense() == mosek.objsense.minimize else -1
        kinds, self.lower, _ = task.getvarboundslice(0, self.n)
        assert set(kinds) <= {mosek.boundkey.fr, mosek.boundkey.lo, mosek.boundkey.fx}
        self.fixed, self.signed = (
            [j for j, kind in enumerate(kinds) if kind == wanted]
            for wanted in (mosek.boundkey.fx, mosek.boundkey.lo)
        )
        kinds, self.b, _ = task.getconboundslice(0, self.m)
        assert set(kinds) <= {mosek.boundkey.fx}
        self.accs = [list(task.getaccafeidxlist(k)) for k in range(task.getnumacc())]
        self.turns = []

    def rows(self):
        """G, h and the cones."""
        task, identity, lower = self.task, np.eye(len(self.c)), np.array(self.lower)
        G = [self.A, identity[self.fixed], -identity[self.signed]]
        h = [self.b, lower[self.fixed], -lower[self.signed]]
        cones = [
            clarabel.ZeroConeT(self.m + len(self.fixed)),
            clarabel.NonnegativeConeT(len(self.signed)),
        ]
        F = np.zeros((task.getnumafe(), len(self.c)))
        for row, column, value in zip(*task.getafeftrip(), strict=True):
            F[row, column] += value
        for row, *place, value in zip(*task.getafebarfblocktriplet()[1:], strict=True):
            F[row, self._place(*place)] += value * (1 if place[1] == place[2] else np.sqrt(2))
        for k, expressions in enumerate(self.accs):
            cone, turn = _cone(task, task.getaccdomain(k), len(expressions))
            G.append(-turn @ F[expressions])
            h.append(turn @ [task.getafeg(index) for index in expressions])
            cones.append(cone)
            self.turns.append(turn.T)
        G.append(-identity[self.n :])
        h.append(np.zeros(len(self.c) - self.n))
        cones += map(clarabel.PSDTriangleConeT, self.orders)
        return sparse.csc_matrix(np.vstack(G)), np.concatenate(h), cones

    def put(self, x, z, ray):
        task, solution = self.task, SOLUTION
        sizes = [self.m, len(self.fixed), len(self.signed), sum(map(len, self.accs))]
        y, on_fixed, on_signs, on_cones, on_matrices = np.split(z, np.cumsum(sizes))
        on_cones = sparse.block_diag(self.turns) @ on_cones if self.turns else on_cones
        bounds = np.zeros(self.n)
        bounds[self.fixed], bounds[self.signed] = -on_fixed, on_signs
        task.putsolutionnew(
            solution,
            [mosek.stakey.fix] * self.m,
            [mosek.stakey.supbas] * self.n,
            [],
            0 * y if ray else self.A @ x,
            x[: self.n],
            -y,
            (-y).clip(0),
            y.clip(0),
            bounds.clip(0),
            (-bounds).clip(0),
            np.zeros(self.n),
            on_cones,
        )
        for j, order in enumerate(self.orders):
            columns, rows = np.triu_indices(order)
            places = self._place(j, rows, columns)
            scale = np.where(rows == columns, 1, np.sqrt(0.5))
            task.putbarxj(solution, j, x[places] * scale)
            task.putbarsj(solution, j, on_matrices[places - self.n] * scale)

    def _place(self, matrix, row, column):
        return self.starts[matrix] + row * (row + 1) // 2 + column
