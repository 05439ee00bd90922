"""What a network holds that bears on its power flow or its cost, and that the model lacks."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from dctc.power.cases.pandapower.costs import PRICED
from dctc.power.cases.pandapower.tables import (
    UNITS,
    column,
    controllable,
    flags,
    in_service,
    listed,
)
from dctc.power.cases.pandapower.units import dispatched
from dctc.power.cases.pandapower.wiring import Wiring
from dctc_pre.support.errors import InputError

_FOREIGN = (
    "svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "line_dc", "load_dc",
    "source_dc",
)  # fmt: skip
_AT_BUSES = (
    *UNITS, "shunt", "ward", "xward", "motor", "asymmetric_load", "asymmetric_sgen", "dcline",
)  # fmt: skip
_RATED = {"line": "max_i_ka", "trafo": "sn_mva", "trafo3w": "sn_hv_mva"}
_OMITTED_OPTIONS = {
    "tdpf": (True, "how the lines warm up (the option tdpf)"),
    "trafo_loading": ("power", "the option trafo_loading, and limits a transformer's current"),
}


def refuse_foreign(net: Any) -> None:
    tables = {kind: in_service(net, kind) for kind in _FOREIGN if kind in net}
    if found := [listed(kind, table.index) for kind, table in tables.items() if len(table)]:
        raise InputError(f"the model can't hold {'; '.join(found)}")


def omissions(net: Any, wiring: Wiring) -> list[str]:
    """Each ends the sentence "the model leaves out …"."""
    options = net.get("user_pf_options") or {}
    found = [
        text.format(listed(kind, rows)) for kind, rows, text in _doubts(net, wiring) if len(rows)
    ]
    return found + [
        text for key, (value, text) in _OMITTED_OPTIONS.items() if options.get(key) == value
    ]


def _doubts(net: Any, wiring: Wiring) -> Iterator[tuple[str, Any, str]]:
    for kind in _AT_BUSES:
        table = in_service(net, kind).drop(wiring.live(net, kind).index)
        if kind != "dcline":
            table = table[flags(net.bus.loc[table.bus], "in_service")]
        yield kind, table.index, "{}, which no branch joins to a slack"
    loads = wiring.live(net, "load")
    if (net.get("user_pf_options") or {}).get("voltage_depend_loads", True):
        varies = loads.filter(regex="^const_[iz]").fillna(0).ne(0).any(axis=1)
        yield "load", loads.index[varies.to_numpy()], "how {} varies with the voltage"
    yield "controller", in_service(net, "controller").index, "{}"
    for kind in ("gen", "sgen"):
        table = dispatched(net, wiring, kind)
        has_curve = flags(table, "reactive_capability_curve")
        yield kind, table.index[has_curve], "the capability curve of {}"
    for kind in ("gen", "sgen", "load", "storage"):
        rows = _held_beyond_limits(kind, wiring.live(net, kind))
        yield kind, rows, "the limits of {}, which is not controllable and is set beyond them"
    for kind, rating in _RATED.items():
        table = in_service(net, kind)
        percent = column(table, "max_loading_percent", np.inf)
        is_void = np.isfinite(percent) & ~(percent.clip(max=1) * column(table, rating, 0.0) > 0)
        yield kind, table.index[is_void], "the limit of {}, since pandapower reads 0 as none"
    is_rated = flags(net.switch, "closed") & np.isfinite(column(net.switch, "in_ka", np.inf))
    yield "switch", net.switch.index[is_rated], "the rated current of {}"
    yield from _unused_costs(net)


def _held_beyond_limits(kind: str, table: Any) -> Any:
    table = table[~controllable(kind, table)]
    beyond = np.zeros(len(table), dtype=bool)
    for name in ("p_mw",) if kind == "gen" else ("p_mw", "q_mvar"):
        power = column(table, name, 0.0) * column(table, "scaling", 1.0)
        beyond |= power < column(table, f"min_{name}", -np.inf)
        beyond |= power > column(table, f"max_{name}", np.inf)
    return table.index[beyond]


def _unused_costs(net: Any) -> Iterator[tuple[str, Any, str]]:
    for name in ("poly_cost", "pwl_cost"):
        table = net[name]
        exists = [(table.et == kind) & table.element.isin(net[kind].index) for kind in PRICED]
        yield name, table.index[~np.any(exists, axis=0)], "{}, whose element does not exist"
    ways = [flags(net.poly_cost, f"redispatch_{way}_eur_per_mw") for way in ("up", "down")]
    yield "poly_cost", net.poly_cost.index[np.any(ways, axis=0)], "the prices for redispatch in {}"
