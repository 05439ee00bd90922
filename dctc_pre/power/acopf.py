"""The AC optimal power flow of MATPOWER and PGLib-OPF, relaxed from v vᴴ to X ⪰ 0."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.power.assembler import Assembler, summed, with_constraints
from dctc_pre.power.box import Quantities
from dctc_pre.power.cases.catalog import CaseLike, load_case
from dctc_pre.power.cases.columns import Branch, Bus, DcLine, Gen
from dctc_pre.power.cuts import standard_cuts
from dctc_pre.power.flows import End, generator_limits, injections, real_parts
from dctc_pre.power.generation_costs import Priced, add_costs
from dctc_pre.power.network import Network
from dctc_pre.support.arrays import Floats, Ints, Numbers, sum_by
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
    dc_flows: Ints  # among the scalars; rows as in `Dispatch`
    bounds: Ints  # the constraints on one voltage or scalar. Those on voltages come first.
    wedges: slice  # the constraints on angles

    def prices(self, y: Floats) -> Numbers:
        """Per MWh in the real part, and per MVArh in the imaginary."""
        return (y[self.P_balance] + 1j * y[self.Q_balance]) / self.network.case.base_mva

    def with_cuts(self) -> "AcOpf":
        """They follow the other constraints."""
        quantities = Quantities(self.network)
        forms, bounds = standard_cuts(quantities, quantities.first_box())
        return replace(self, problem=with_constraints(self.problem, (forms, -np.inf, bounds)))


def acopf(case: CaseLike, cuts: bool = False) -> Problem:
    """Minimise the cost of generation. X and the scalars are per unit.

    `cuts` adds linear constraints that every X of rank one meets, which raises the bound.
    """
    model = build_acopf(case)
    return (model.with_cuts() if cuts else model).problem


def build_acopf(case: CaseLike) -> AcOpf:
    network = Network.of(load_case(case))
    _warn_of_omissions(network)
    return acopf_of(network)


def acopf_of(network: Network) -> AcOpf:
    model, n = Assembler(len(network)), len(network)
    _limit_voltages(model, network)
    P, Q = _add_generators(model, network)
    dc_flows, dc_P, dc_Q, dc_losses = _add_dc_lines(model, network)
    net_P, net_Q = injections(network)
    demand_P, demand_Q = network.demand.real + dc_losses, network.demand.imag
    P_balance = model.constrain(
        summed(n, network.hosts, P) + dc_P + net_P.scaled(-1.0), demand_P, demand_P
    )
    Q_balance = model.constrain(
        summed(n, network.hosts, Q) + dc_Q + net_Q.scaled(-1.0), demand_Q, demand_Q
    )
    _limit_flows(model, network)
    wedges = _limit_angles(model, network)
    places = (P - n, Q - n, P_balance, Q_balance, dc_flows - n, model.bounds, wedges)
    return AcOpf(network, model.problem(), *places)


def _limit_voltages(model: Assembler, network: Network) -> None:
    low, high = network.bus[:, Bus.VMIN].clip(0), network.bus[:, Bus.VMAX]
    network.case.refuse(
        "bus", (low > high) | np.isinf(low), "has VMIN above VMAX", network.bus_rows
    )
    model.bound(np.arange(len(network)), low**2, high**2)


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


def _add_dc_lines(model: Assembler, network: Network) -> tuple[Ints, Forms, Forms, Floats]:
    """Their scalars, what they supply to each bus, and the fixed losses that they take there."""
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
        np.array([sent, Q_from, Q_to]),
        P,
        summed(n, f, Q_from) + summed(n, t, Q_to),
        sum_by(t, lines[:, DcLine.LOSS0], n) / case.base_mva,
    )


def _limit_flows(model: Assembler, network: Network) -> None:
    rated = np.isfinite(network.rates)
    for end in (each.take(rated) for each in End.of(network)):
        if network.case.limits_current:
            model.constrain(end.squared_currents(), -np.inf, network.rates[rated] ** 2)
        else:
            P, Q = end.powers()
            model.cones((Forms.empty(P.count), network.rates[rated]), (P, 0.0), (Q, 0.0))


def _limit_angles(model: Assembler, network: Network) -> slice:
    """The angle of X[f, t] lies in a wedge, which is convex if it spans 180° at most."""
    low, high = network.branch[:, [Branch.ANGMIN, Branch.ANGMAX]].T
    convex = np.isfinite(network.angle_limits).any(axis=0) & (high - low <= 180)
    (f, t), sides = (end[convex] for end in network.ends), []
    for angle, turn in ((low, -1j), (high, 1j)):
        rotation = turn * np.exp(-1j * np.radians(angle[convex]))
        sides.append(real_parts(len(f), np.arange(len(f)), f, t, rotation))
    return model.constrain(Forms.stack(sides), 0.0, np.inf)


def _warn_of_omissions(network: Network) -> None:
    gen, (low, high) = network.gen, network.branch[:, [Branch.ANGMIN, Branch.ANGMAX]].T
    if fields := [name for name in network.case.other_fields if name not in _DESCRIPTIVE]:
        _warn(network, f"the fields {', '.join(fields)}")
    if gen.shape[1] > Gen.PC2 and (curves := int((gen[:, Gen.PC1] != gen[:, Gen.PC2]).sum())):
        _warn(network, f"the capability curves (PC1, PC2) of {curves} generators")
    is_load = (gen[:, Gen.PMIN] < 0) & (gen[:, Gen.PMAX] == 0)
    if loads := int((is_load & (gen[:, [Gen.QMIN, Gen.QMAX]] != 0).any(axis=1)).sum()):
        _warn(network, f"the constant power factor of {loads} dispatchable loads")
    if wide := int((np.isfinite(network.angle_limits).any(axis=0) & (high - low > 180)).sum()):
        _warn(network, f"ANGMIN and ANGMAX of {wide} branches, which span more than 180°")


def _warn(network: Network, omitted: str) -> None:
    warnings.warn(f"{network.case.name}: acopf leaves out {omitted}", InputWarning, stacklevel=2)
