"""Polynomial optimization against SCIP, on one thread: `polynomials.py SECONDS FILE.json …`.

It needs pyscipopt. Both stop at the same gap, and neither's time includes reading the file.
"""

import importlib
import math
import sys
import time
from pathlib import Path
from typing import Any

from dctc.cli.terminal import cell, print_table
from dctc.polynomials import PolynomialProblem, optimize, read

GAP = 1e-4


def by_scip(problem: PolynomialProblem, seconds: float) -> tuple[str, float | None, float]:
    scip, system = importlib.import_module("pyscipopt"), problem._system
    model, p = scip.Model(), system.polynomials
    model.hideOutput()
    model.setParams({"limits/time": seconds, "limits/gap": GAP, "limits/absgap": GAP})
    x = [model.addVar(lb=None) for _ in problem.variables]
    rows: list[Any] = [scip.Expr() for _ in range(p.count)]
    for row, value, factors in zip(p.rows, p.values.tolist(), p.factors, strict=True):
        rows[row] += math.prod((x[k] for k in factors if k >= 0), start=value)
    for row, is_equal in zip(rows[1:], system.equal[1:], strict=True):
        model.addCons(row == 0 if is_equal else row >= 0)
    cost = rows[0]
    if p.degrees[0] > 1:  # SCIP takes only a linear objective.
        model.addCons((cost := model.addVar(lb=None)) >= rows[0])
    model.setObjective(cost)
    began = time.perf_counter()
    model.optimize()
    status = {"gaplimit": "optimal"}.get(model.getStatus(), model.getStatus())
    value = problem._sign * model.getObjVal() if model.getNSols() else None
    return status, value, time.perf_counter() - began


def compared(path: str, seconds: float) -> list[str]:
    problem = read(path)
    ours = optimize(problem, gap=GAP, time_limit=seconds, threads=1)
    status, value, taken = by_scip(problem, seconds)
    return [
        *map(cell, (Path(path).stem, len(problem.variables), ours.status, ours.value, ours.order)),
        *(cell(ours.relaxations), cell(ours.seconds, ".3f"), status, cell(value), f"{taken:.3f}"),
    ]


if __name__ == "__main__":
    limit, paths = float(sys.argv[1]), sys.argv[2:]
    optimize(read(paths[0]), time_limit=limit, threads=1)  # This loads the kernels.
    header = ["problem", "n", "dctc", "value", "order", "relaxations", "s", "SCIP", "value", "s"]
    print_table(header, [compared(path, limit) for path in paths])
