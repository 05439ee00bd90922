"""The paper's optimal power flow experiment."""

import numpy as np

from dctc.power.cases.catalog import CaseLike, load_case
from dctc.power.cases.columns import REFERENCE, Bus, Gen
from dctc.power.model.assembler import Assembler, each
from dctc.power.model.flows import generator_limits, injections
from dctc.power.model.network import Network
from dctc_pre.model.problem import Problem
from dctc_pre.support.arrays import sum_by

_BAND = np.array([[0.95], [1.05]])  # the limits on a voltage or a load, over the case's value


def opf(case: CaseLike) -> Problem:
    """Minimise the net injection at generator buses, in MW, over X = v vᴴ.

    The constraints are |v|² at every bus, then P and then Q at all but the reference buses, per
    unit. Voltages and loads may move 5% from the case's values. Generators keep to their limits.
    """
    network = Network.of(load_case(case))
    n, model = len(network), Assembler(len(network))
    generates = np.bincount(network.hosts, minlength=n) > 0
    limited = network.bus[:, Bus.BUS_TYPE] != REFERENCE
    P, Q = injections(network)

    model.pay(P.take(generates).scaled(network.case.base_mva))
    model.constrain(each(np.arange(n)), *(_BAND * network.bus[:, Bus.VM]) ** 2)
    for power, demand, limits in (
        (P, network.demand.real, generator_limits(network, Gen.PMIN, Gen.PMAX)),
        (Q, network.demand.imag, generator_limits(network, Gen.QMIN, Gen.QMAX)),
    ):
        supply = np.array([sum_by(network.hosts, limit, n) for limit in limits])
        bounds = np.where(generates, supply - demand, np.sort(-_BAND * demand, axis=0))
        model.constrain(power.take(limited), *bounds[:, limited])
    return model.problem()
