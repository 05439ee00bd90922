"""A way to run a grid, and its check against the case's own tables.

The check shares only the admittances with the relaxation and with any solver.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import spsolve

from dctc_pre.power.cases.columns import POLYNOMIAL, Bus, Cost, DcLine, Gen
from dctc_pre.power.flows import End
from dctc_pre.power.network import Network
from dctc_pre.support.arrays import Floats, Ints, Numbers, ints, largest


class Excess(NamedTuple):
    amount: float  # per unit, or radians
    place: str


@dataclass(frozen=True, eq=False)
class Dispatch:
    """Per unit, for what is in service."""

    network: Network
    voltages: Numbers
    generation: Numbers
    dc_flows: Floats  # rows: P sent, and Q injected at the from end and at the to end

    @classmethod
    def in_case(cls, network: Network) -> "Dispatch":
        """As the case's tables have it.

        pandapower reports no voltage for the buses that its converter adds, such as the open end
        of a line. No current enters there, and that fixes it.
        """
        bus, gen, base = network.bus, network.gen, network.case.base_mva
        voltages = bus[:, Bus.VM] * np.exp(1j * np.radians(bus[:, Bus.VA]))
        if network.case.names and (unknown := voltages == 0).any() and not unknown.all():
            rows = network.ybus[unknown]
            voltages[unknown] = spsolve(rows[:, unknown].tocsc(), -(rows @ voltages))
        return cls(
            network,
            voltages,
            (gen[:, Gen.PG] + 1j * gen[:, Gen.QG]) / base,
            network.dcline[:, [DcLine.PF, DcLine.QF, DcLine.QT]].T / base,
        )

    @property
    def injections(self) -> Numbers:
        """Into the grid, at each bus."""
        return np.asarray(self.voltages * (self.network.ybus @ self.voltages).conj())

    @cached_property
    def mismatch(self) -> Excess:
        network, (sent, Q_from, Q_to), lines = self.network, self.dc_flows, self.network.dcline
        received = (
            sent * (1 - lines[:, DcLine.LOSS1]) - lines[:, DcLine.LOSS0] / network.case.base_mva
        )
        errors = self.injections + network.demand
        np.subtract.at(errors, network.hosts, self.generation)
        np.subtract.at(errors, network.index(lines[:, DcLine.F_BUS]), -sent + 1j * Q_from)
        np.subtract.at(errors, network.index(lines[:, DcLine.T_BUS]), received + 1j * Q_to)
        return _worst(np.abs(errors), "the balance of bus", network.numbers)

    @cached_property
    def violation(self) -> Excess:
        """The largest excess over a limit, or the mismatch."""
        network, v, base = self.network, self.voltages, self.network.case.base_mva
        bus, gen, (f, t) = network.bus, network.gen / base, network.ends
        generators, branches = network.gen_rows + 1, network.branch_rows + 1
        angles, (low, high) = np.angle(v[f] * v[t].conj()), network.angle_limits
        checks: list[tuple[Any, ...]] = [
            (np.abs(v), *bus[:, [Bus.VMIN, Bus.VMAX]].T, "the voltage of bus", network.numbers),
            (self.generation.real, *gen[:, [Gen.PMIN, Gen.PMAX]].T, "P of generator", generators),
            (self.generation.imag, *gen[:, [Gen.QMIN, Gen.QMAX]].T, "Q of generator", generators),
            (angles, low, high, "the angle of branch", branches),
        ]
        for end in End.of(network):
            flows = np.abs(end.own * v[end.near] + end.across * v[end.far])
            flows *= 1.0 if network.case.limits_current else np.abs(v[end.near])
            checks.append((flows, 0 * flows, network.rates, "the rating of branch", branches))
        for k, flows in enumerate(self.dc_flows):
            limits = network.dcline[:, DcLine.PMIN + 2 * k :][:, :2].T / base
            checks.append((flows, *limits, "a limit of DC line", network.dcline_rows + 1))
        found = [_worst(np.maximum(a - x, x - b), name, rows) for x, a, b, name, rows in checks]
        return max(self.mismatch, *found)

    @cached_property
    def cost(self) -> float:
        network, case = self.network, self.network.case
        priced = [(case.gencost[network.gen_rows], self.generation.real)]
        if len(case.gencost) == 2 * len(case.gen):
            priced.append((case.gencost[len(case.gen) + network.gen_rows], self.generation.imag))
        if len(case.dclinecost):
            priced.append((case.dclinecost[network.dcline_rows], self.dc_flows[0]))
        return sum(float(_costs(table, case.base_mva * power).sum()) for table, power in priced)


def _worst(amounts: Floats, name: str, numbers: Ints) -> Excess:
    amounts = np.where(np.isnan(amounts), np.inf, amounts.clip(0))
    return Excess(largest(amounts), f"{name} {numbers[amounts.argmax()]}" if amounts.any() else "")


def _costs(table: Floats, outputs: Floats) -> Floats:
    """A piecewise-linear cost is the largest of its segments' lines, as in MATPOWER."""
    counts, values = ints(table[:, Cost.NCOST]), table[:, Cost.COST :]
    is_polynomial = table[:, Cost.MODEL] == POLYNOMIAL
    costs = np.where(is_polynomial, 0.0, -np.inf)
    for k in range(counts.max(initial=0)):
        rows = is_polynomial & (k < counts)
        costs[rows] = costs[rows] * outputs[rows] + values[rows, k]
        if (rows := ~is_polynomial & (k + 1 < counts)).any():
            p0, cost0, p1, cost1 = values[rows, 2 * k : 2 * k + 4].T
            line = cost0 + (cost1 - cost0) / (p1 - p0) * (outputs[rows] - p0)
            costs[rows] = np.maximum(costs[rows], line)
    return costs
