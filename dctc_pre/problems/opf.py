"""The paper's optimal power flow experiment."""

import numpy as np

from dctc_pre.arrays import Floats, ints, sum_by
from dctc_pre.grids import Network, load_case
from dctc_pre.grids.catalog import CaseLike
from dctc_pre.grids.columns import REFERENCE, Bus, Gen
from dctc_pre.model import checks
from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.problems.power import injections, squared_magnitudes

_BAND = np.array([[0.95], [1.05]])


def opf(case: CaseLike) -> Problem:
    """Minimise the net injection at generator buses, in MW, over X = v vᴴ.

    The constraints are |v|² at every bus, then P and then Q at all but the reference buses, per
    unit. Voltages and loads may move 5% from the case's values. Generators keep to their limits.
    """
    network = Network.of(load_case(case))
    n, base = len(network), network.case.base_mva
    hosts = network.index(network.gen[:, Gen.GEN_BUS])
    generates = np.bincount(hosts, minlength=n) > 0
    limited = network.bus[:, Bus.BUS_TYPE] != REFERENCE

    def injection_bounds(demand: Floats, low: Gen, high: Gen) -> Floats:
        crossed = network.gen[:, low] > network.gen[:, high]
        network.case.refuse("gen", crossed, f"has {low.name} above {high.name}", network.gen_rows)
        supply = np.array([sum_by(hosts, network.gen[:, limit], n) for limit in (low, high)]) / base
        return np.where(generates, supply - demand, np.sort(-_BAND * demand, axis=0))[:, limited]

    P, Q = injections(network)
    lower, upper = np.hstack(
        [
            (_BAND * network.bus[:, Bus.VM]) ** 2,
            injection_bounds(network.demand.real, Gen.PMIN, Gen.PMAX),
            injection_bounds(network.demand.imag, Gen.QMIN, Gen.QMAX),
        ]
    )
    supplied = P.take(generates)
    objective = Forms.collect(1, 0 * supplied.rows, supplied.i, supplied.j, base * supplied.values)
    constraints = Forms.stack([squared_magnitudes(n), P.take(limited), Q.take(limited)])
    bounds = checks.bounds(lower, upper, constraints.count)
    return Problem(ints([n]), np.ones(1, dtype=bool), 0, objective, constraints, *bounds)
