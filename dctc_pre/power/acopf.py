"""The AC optimal power flow of MATPOWER and PGLib-OPF, relaxed from v vᴴ to X ⪰ 0."""

import warnings
from dataclasses import dataclass

import numpy as np

from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.power.assembler import Assembler, each, summed
from dctc_pre.power.cases.catalog import CaseLike, load_case
from dctc_pre.power.cases.columns import Branch, Bus, DcLine, Gen
from dctc_pre.power.flows import generator_limits, injections, powers, real_parts
from dctc_pre.power.generation_costs import Priced, add_costs
from dctc_pre.power.network import Network
from dctc_pre.support.arrays import Floats, Ints, sum_by
from dctc_pre.support.errors import InputError, InputWarning

# Fields of a case that describe it, and constrain nothing.
_DESCRIPTIVE = {
    "areas",
    "bus_name",
    "genfuel",
    "gentype",
    "gen_name",
    "branch_name",
    "f",
    "et",
    "success",
}


@dataclass(frozen=True)
class AcOpf:
    """The problem, and where the grid's quantities stand in it."""

    network: Network
    problem: Problem
    P: Ints  # each generator's place among the scalars
    Q: Ints
    P_balance: slice  # among the constraints
    Q_balance: slice


def acopf(case: CaseLike) -> Problem:
    """Minimise the cost of generation. X and the scalars are per unit."""
    return build_acopf(case).problem


def build_acopf(case: CaseLike) -> AcOpf:
    network = Network.of(load_case(case))
    model, n = Assembler(len(network)), len(network)
    _warn_of_omissions(network)

    _limit_voltages(model, network)
    P, Q = _add_generators(model, network)
    dc_P, dc_Q, dc_losses = _add_dc_lines(model, network)
    net_P, net_Q = injections(network)
    demand_P, demand_Q = network.demand.real + dc_losses, network.demand.imag
    P_balance = model.constrain(
        summed(n, network.hosts, P) + dc_P + net_P.scaled(-1.0), demand_P, demand_P
    )
    Q_balance = model.constrain(
        summed(n, network.hosts, Q) + dc_Q + net_Q.scaled(-1.0), demand_Q, demand_Q
    )
    _limit_flows(model, network)
    _limit_angles(model, network)
    return AcOpf(network, model.problem(), P - n, Q - n, P_balance, Q_balance)


def _limit_voltages(model: Assembler, network: Network) -> None:
    low, high = network.bus[:, Bus.VMIN].clip(0), network.bus[:, Bus.VMAX]
    network.case.refuse(
        "bus", (low > high) | np.isinf(low), "has VMIN above VMAX", network.bus_rows
    )
    model.constrain(each(np.arange(len(network))), low**2, high**2)


def _add_generators(model: Assembler, network: Network) -> tuple[Ints, Ints]:
    case = network.case
    count, costs = len(case.gen), len(case.gencost)
    if costs == 0:
        raise InputError(
            f"{case.name}: the generator costs (gencost) are missing, and acopf needs them"
        )
    if costs not in (count, 2 * count):
        raise InputError(f"{case.name}: gencost has {costs} rows for {count} generators")
    outputs = []
    for first, columns in ((0, (Gen.PMIN, Gen.PMAX)), (count, (Gen.QMIN, Gen.QMAX))):
        limits = generator_limits(network, *columns)
        outputs.append(model.scalars(*limits))
        if first < costs:
            add_costs(model, case, "gencost", Priced(outputs[-1], limits, first + network.gen_rows))
    return outputs[0], outputs[1]


def _add_dc_lines(model: Assembler, network: Network) -> tuple[Forms, Forms, Floats]:
    """What they supply to each bus, and the fixed losses that they take there."""
    case, lines, n = network.case, network.dcline, len(network)
    f, t = network.index(lines[:, DcLine.F_BUS]), network.index(lines[:, DcLine.T_BUS])
    limits = (
        lines[:, DcLine.PMIN : DcLine.LOSS0].T.reshape(3, 2, -1) / case.base_mva
        if len(lines)
        else np.zeros((3, 2, 0))
    )
    case.refuse(
        "dcline",
        (limits[:, 0] > limits[:, 1]).any(axis=0),
        "has a lower limit above its upper",
        network.dcline_rows,
    )
    sent, Q_from, Q_to = (model.scalars(*pair) for pair in limits)
    if len(case.dclinecost):
        if len(case.dclinecost) != len(case.dcline):
            raise InputError(
                f"{case.name}: dclinecost has {len(case.dclinecost)} rows "
                f"for {len(case.dcline)} lines"
            )
        add_costs(model, case, "dclinecost", Priced(sent, limits[0], network.dcline_rows))
    P = summed(n, f, sent, -1.0) + summed(n, t, sent, 1 - lines[:, DcLine.LOSS1])
    return (
        P,
        summed(n, f, Q_from) + summed(n, t, Q_to),
        sum_by(t, lines[:, DcLine.LOSS0], n) / case.base_mva,
    )


def _limit_flows(model: Assembler, network: Network) -> None:
    rates = network.branch[:, Branch.RATE_A] / network.case.base_mva
    network.case.refuse("branch", rates < 0, "has a negative RATE_A", network.branch_rows)
    rated = (rates > 0) & np.isfinite(rates)
    f, t = (end[rated] for end in network.ends)
    ff, ft, tf, tt = (admittance[rated] for admittance in network.admittances)
    rows = np.tile(np.arange(len(f)), 2)
    for near, far, own, across in ((f, t, ff, ft), (t, f, tt, tf)):
        P, Q = powers(len(f), rows, np.tile(near, 2), np.append(near, far), np.append(own, across))
        model.cones((Forms.empty(len(f)), rates[rated]), (P, 0.0), (Q, 0.0))


def _limit_angles(model: Assembler, network: Network) -> None:
    """The angle of X[f, t] lies in a wedge, which is convex if it spans 180° at most."""
    low, high = network.branch[:, [Branch.ANGMIN, Branch.ANGMAX]].T
    network.case.refuse("branch", low > high, "has ANGMIN above ANGMAX", network.branch_rows)
    limited = ((low != 0) | (high != 0)) & ((low > -360) | (high < 360))
    convex = limited & (high - low <= 180)
    if wide := int((limited & ~convex).sum()):
        _warn(network, f"ANGMIN and ANGMAX of {wide} branches, which span more than 180°")
    f, t = (end[convex] for end in network.ends)
    for angle, turn in ((low, -1j), (high, 1j)):
        rotation = turn * np.exp(-1j * np.radians(angle[convex]))
        model.constrain(real_parts(len(f), np.arange(len(f)), f, t, rotation), 0.0, np.inf)


def _warn_of_omissions(network: Network) -> None:
    gen = network.gen
    if fields := [name for name in network.case.other_fields if name not in _DESCRIPTIVE]:
        _warn(network, f"the fields {', '.join(fields)}")
    if gen.shape[1] > Gen.PC2 and (curves := int((gen[:, Gen.PC1] != gen[:, Gen.PC2]).sum())):
        _warn(network, f"the capability curves (PC1, PC2) of {curves} generators")
    is_load = (gen[:, Gen.PMIN] < 0) & (gen[:, Gen.PMAX] == 0)
    if loads := int((is_load & (gen[:, [Gen.QMIN, Gen.QMAX]] != 0).any(axis=1)).sum()):
        _warn(network, f"the constant power factor of {loads} dispatchable loads")


def _warn(network: Network, omitted: str) -> None:
    warnings.warn(f"{network.case.name}: acopf leaves out {omitted}", InputWarning, stacklevel=2)
