"""Voltages, dispatch and prices from the relaxation of an optimal power flow."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from dctc_pre.compiled.ragged import group_by
from dctc_pre.model.result import Result
from dctc_pre.power.acopf import AcOpf, build_acopf
from dctc_pre.power.cases.catalog import CaseLike, load_case
from dctc_pre.power.cases.columns import REFERENCE, Bus
from dctc_pre.power.dispatch import Dispatch
from dctc_pre.power.network import Network
from dctc_pre.power.opf import opf
from dctc_pre.recovery.primal import Primal, violations
from dctc_pre.support.arrays import Floats, Ints, Numbers, Sparse, largest, run_heads
from dctc_pre.support.errors import InputError

FEASIBLE = 1e-5  # per unit
MEETS_BOUND = 1e-5  # relative


@dataclass(frozen=True)
class OperatingPoint:
    """In MATPOWER's units. Buses and generators are those in service, in the case's order."""

    buses: Ints  # their numbers
    voltages: Numbers  # per unit
    injections: Numbers  # net, in MVA, from those voltages
    prices: Numbers | None  # per MWh in the real part, per MVArh in the imaginary; acopf only
    generators: Ints  # their rows in the case, from 1; acopf only
    generator_buses: Ints
    dispatch: Numbers  # MVA
    rank_ratio: float  # the second eigenvalue of X over the first, on the worst island
    mismatch: float  # the largest error in a bus's power, per unit
    violation: float  # the largest excess over any constraint, per unit
    cost: float
    bound: float | None
    # Further columns of the tables: names, where the case has them, and a dispatch's DC lines.
    further: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False)

    @property
    def globally_optimal(self) -> bool:
        """The point is feasible, and no feasible point costs less."""
        if self.bound is None or max(self.mismatch, self.violation) > FEASIBLE:
            return False
        return bool(abs(self.cost - self.bound) <= MEETS_BOUND * max(abs(self.cost), 1))

    def summary(self) -> dict[str, Any]:
        names = ("rank_ratio", "mismatch", "violation", "globally_optimal")
        return {name: getattr(self, name) for name in names} | {"point_cost": self.cost}

    def tables(self) -> dict[str, dict[str, list[Any]]]:
        buses = {
            "bus": self.buses,
            "vm": np.abs(self.voltages),
            "va_degrees": np.angle(self.voltages, deg=True),
            "p_mw": self.injections.real,
            "q_mvar": self.injections.imag,
        }
        tables: dict[str, dict[str, Any]] = {"buses": buses}
        if self.prices is not None:
            buses |= {"price_p": self.prices.real, "price_q": self.prices.imag}
            tables["generators"] = {
                "generator": self.generators,
                "bus": self.generator_buses,
                "p_mw": self.dispatch.real,
                "q_mvar": self.dispatch.imag,
            }
        for name, columns in self.further.items():
            tables[name] = tables.get(name, {}) | columns
        return {
            name: {key: column.tolist() for key, column in table.items()}
            for name, table in tables.items()
        }


def operating_point(case: CaseLike | AcOpf, result: Result) -> OperatingPoint:
    """From a result of `opf` or `acopf` on this case."""
    if not isinstance(case, AcOpf):
        case = build_acopf(case) if len(result.scalars) else load_case(case)
    network = case.network if isinstance(case, AcOpf) else Network.of(case)
    if isinstance(case, AcOpf) and len(result.y) > case.problem.m:
        case = case.with_cuts()
    problem = case.problem if isinstance(case, AcOpf) else opf(case)
    if (
        [len(U) for U in result.factors] != [problem.n]
        or len(result.y) != problem.m
        or result.status.is_ray
    ):
        raise InputError(f"the result is no solution of opf or acopf on {network.case.name}")
    U, base = result.factors[0], network.case.base_mva
    (magnitudes, angles), island = voltages_of(network, U), island_anchors(network)[0]
    v = magnitudes * np.exp(1j * angles)
    power = v * (network.ybus @ v).conj()
    point = Primal(problem, [v[:, None]], result.scalars)
    excess = violations(problem, point.values(problem.rows))

    if isinstance(case, AcOpf):
        # A cut is no limit of the grid. They are the last constraints, after the wedges.
        excess[case.wedges.stop : problem.m] = 0.0
        mismatch = largest(excess[case.P_balance] + 1j * excess[case.Q_balance])
        prices = case.prices(result.y)
        dispatch = base * (result.scalars[case.P] + 1j * result.scalars[case.Q])
        generators = network.gen_rows + 1, network.numbers[network.hosts], dispatch
    else:
        mismatch = largest(power - (U * (network.ybus @ U).conj()).sum(axis=1))
        prices, generators = None, (island[:0], island[:0], power[:0])
    cost = float(point.values(problem.objective)[0]) + problem.constant
    return OperatingPoint(
        network.numbers, v, base * power, prices, *generators, rank_ratio(U, island), mismatch,
        largest(excess), cost, result.certified_bound, _names(network, isinstance(case, AcOpf)),
    )  # fmt: skip


def point_of(
    dispatch: Dispatch, prices: Numbers, ratio: float, bound: float | None
) -> OperatingPoint:
    network, base = dispatch.network, dispatch.network.case.base_mva
    further = _names(network, True)
    if len(network.dcline):
        flows = dict(
            zip(("p_from_mw", "q_from_mvar", "q_to_mvar"), base * dispatch.dc_flows, strict=True)
        )
        further["dclines"] = {"dcline": network.dcline_rows + 1, **flows}
    return OperatingPoint(
        network.numbers, dispatch.voltages, base * dispatch.injections, prices,
        network.gen_rows + 1, network.numbers[network.hosts], base * dispatch.generation, ratio,
        dispatch.mismatch.amount, dispatch.violation.amount, dispatch.cost, bound, further,
    )  # fmt: skip


def _names(network: Network, with_generators: bool) -> dict[str, dict[str, Any]]:
    if (names := network.case.names) is None:
        return {}
    buses, elements, generators = (np.array(each, dtype=object) for each in names)
    columns: dict[str, dict[str, Any]] = {"buses": {"name": buses[network.bus_rows]}}
    if with_generators:
        rows = network.gen_rows
        columns["generators"] = {"element": elements[rows], "name": generators[rows]}
    return columns


def island_anchors(network: Network) -> tuple[Ints, Ints]:
    """Each bus's island, and each island's first reference bus, or else its first bus."""
    island = csgraph.connected_components(_strengths(network), directed=False)[1].astype(np.int64)
    by_rank = np.lexsort((network.bus[:, Bus.BUS_TYPE] != REFERENCE, island))
    return island, by_rank[run_heads(island[by_rank])]


def _strengths(network: Network) -> Sparse:
    Y = sparse.triu(abs(network.ybus) + abs(network.ybus.T), 1, format="coo")
    Y.eliminate_zeros()
    return Y


def voltages_of(network: Network, U: Numbers) -> tuple[Floats, Floats]:
    """Magnitudes from the diagonal of X, and angles along the tree of the strongest branches.

    Each island's anchor keeps the case's angle.
    """
    n, Y, anchors = len(network), _strengths(network), island_anchors(network)[1]
    # One more vertex joins the anchors, so that a single search reaches every island.
    # Older versions of SciPy's graph routines take only 32-bit indices.
    ends = np.hstack([[Y.row, Y.col], [anchors, np.full_like(anchors, n)]]).astype(np.int32)
    lengths = sparse.csr_array(
        (np.append(1 / Y.data, np.ones(len(anchors))), tuple(ends)), shape=(n + 1, n + 1)
    )
    parents = csgraph.breadth_first_order(
        csgraph.minimum_spanning_tree(lengths), n, directed=False
    )[1]
    parents[n] = n

    angles = np.append(np.angle((U * U[parents[:n] % n].conj()).sum(axis=1)), 0.0)
    angles[anchors] = np.radians(network.bus[anchors, Bus.VA])
    while (parents != n).any():
        angles, parents = angles + angles[parents], parents[parents]
    return np.linalg.norm(U, axis=1), angles[:n]


def rank_ratio(U: Numbers, island: Ints) -> float:
    starts, order = group_by(island, int(island.max()) + 1)
    ratios = [0.0]
    for buses in np.split(order, starts[1:-1]):
        values = np.append(np.linalg.svd(U[buses], compute_uv=False), 0.0)
        ratios.append(float(values[1] / max(values[0], 1e-300)) ** 2)
    return max(ratios)
