"""A pandapower network as a case, by pandapower's own converter and in its own model."""

import copy
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dctc_pre.power.cases.case import Case, Names
from dctc_pre.power.cases.columns import Branch, Bus, Gen
from dctc_pre.support import files
from dctc_pre.support.errors import InputError, InputWarning, require

# Elements that its converter would leave out, or put in tables that MATPOWER doesn't have.
_FOREIGN = (
    "dcline", "svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "line_dc",
    "load_dc", "source_dc",
)  # fmt: skip
_ASYMMETRIES = ("branch_r_asym", "branch_x_asym", "branch_g_asym", "branch_b_asym")
_AT_BUSES = ("load", "sgen", "gen", "ext_grid", "storage", "shunt", "ward", "xward", "motor")
# The kinds of element that become generators, and the converter's index of each.
_GENERATORS = {name: name for name in ("ext_grid", "gen")} | {
    name: f"{name}_controllable" for name in ("sgen", "load", "storage")
}
_UNLIMITED = 1e8  # MW, MVAr or MVA. It writes a missing limit as 1e9.


def is_network(value: Any) -> bool:
    return any(kind.__name__ == "pandapowerNet" for kind in type(value).__mro__)


def is_network_file(path: Path) -> bool:
    return files.suffix(path) == ".json" and b"pandapowerNet" in files.read_bytes(path)[:1000]


def read_network(path: Path) -> Case:
    pandapower = require("pandapower", "pandapower")
    try:
        network = pandapower.from_json_string(files.read_bytes(path).decode(), convert=True)
    except Exception as error:  # It has no error type of its own.
        raise InputError(f"{path}: pandapower can't read it ({error})") from error
    return from_network(network, str(path))


def from_network(network: Any, name: str | None = None) -> Case:
    """The network stays as it is."""
    name, net = name or network.name or "the network", copy.deepcopy(network)
    if foreign := [
        f"{kind} {_listed(rows)}" for kind in _FOREIGN if len(rows := _in_service(net, kind))
    ]:
        raise InputError(f"{name}: the model can't hold {'; '.join(foreign)}")
    is_solved = len(net.res_bus) == len(net.bus) and net.res_bus.vm_pu.notna().any()
    to_ppc = require("pandapower.converter.pypower", "pandapower").to_ppc
    try:
        ppc = to_ppc(net, init="flat", mode="opf")
    except Exception as error:
        raise InputError(f"{name}: pandapower can't convert it ({error})") from error
    if any(key in ppc for key in _ASYMMETRIES):
        raise InputError(f"{name}: the model can't hold a branch that differs between its two ends")
    _warn_of_omissions(net, name, len(ppc["bus"]))

    bus, gen, branch = (np.array(ppc[key].real, dtype=float) for key in ("bus", "gen", "branch"))
    numbers, bus_names = _buses(net, len(bus))
    bus[:, Bus.BUS_I], gen[:, Gen.GEN_BUS] = numbers, numbers[gen[:, Gen.GEN_BUS].astype(int)]
    branch[:, :2] = numbers[branch[:, :2].astype(int)]
    limits = gen[:, (columns := [Gen.QMAX, Gen.QMIN, Gen.PMAX, Gen.PMIN])]
    gen[:, columns] = np.where(np.abs(limits) > _UNLIMITED, np.copysign(np.inf, limits), limits)
    branch[~(branch[:, Branch.RATE_A] < _UNLIMITED), Branch.RATE_A] = 0.0
    elements = _generators(net, ppc)
    if is_solved:
        _copy_results(net, elements, bus, gen)
    fields = {"baseMVA": ppc["baseMVA"], "bus": bus[:, : Bus.LAM_P], "gen": gen[:, : Gen.PC1]}
    fields |= {"branch": branch[:, : Branch.PF], "gencost": ppc["gencost"]}
    conductances = ppc["branch_g"].real[ppc["internal"]["branch_is"]] if "branch_g" in ppc else None
    names = Names(
        bus_names,
        [f"{kind} {row}" if kind else "" for kind, row in elements],
        [_text(net[kind].name[row]) if kind else "" for kind, row in elements],
    )
    case = Case.from_fields(fields, name)
    return replace(case, limits_current=True, conductances=conductances, names=names)


def _in_service(net: Any, kind: str) -> Any:
    return net[kind].index[net[kind].in_service.astype(bool)] if kind in net else ()


def _listed(rows: Any) -> str:
    return ", ".join(map(str, rows[:5])) + (f" and {len(rows) - 5} more" if len(rows) > 5 else "")


def _text(name: Any) -> str:
    return "" if name is None or name != name else str(name)


def _warn_of_omissions(net: Any, name: str, buses: int) -> None:
    omitted, places = [], net._pd2ppc_lookups["bus"]
    for kind in _AT_BUSES:
        table = net[kind].loc[_in_service(net, kind)]
        table = table[net.bus.in_service.loc[table.bus].to_numpy(dtype=bool)]
        if len(rows := table.index[places[table.bus.to_numpy(dtype=int)] >= buses]):
            omitted.append(f"{kind} {_listed(rows)}, which no branch joins to a slack")
    shares = net.load.loc[_in_service(net, "load")].filter(regex="^const_[iz]").fillna(0)
    if len(rows := shares.index[(shares != 0).any(axis=1)]):
        omitted.append(f"how load {_listed(rows)} varies with the voltage")
    if len(rows := _in_service(net, "controller")):
        omitted.append(f"controller {_listed(rows)}")
    for each in omitted:
        warnings.warn(f"{name}: the model leaves out {each}", InputWarning, stacklevel=2)


def _buses(net: Any, count: int) -> tuple[Any, list[str]]:
    """Closed switches make several buses one, which takes the least of their indices.

    The converter's own buses, such as a transformer's star point, follow the network's last.
    """
    indices = np.sort(net.bus.index.to_numpy(dtype=np.int64))
    places = net._pd2ppc_lookups["bus"][indices]
    indices, places = indices[places < count], places[places < count]
    numbers = np.full(count, -1)
    numbers[places[::-1]] = indices[::-1]
    numbers[numbers < 0] = net.bus.index.max() + 1 + np.arange((numbers < 0).sum())
    names: list[list[str]] = [[] for _ in range(count)]
    for place, index, name in zip(places, indices, net.bus.name.loc[indices], strict=True):
        names[place].append(_text(name) or str(index))
    return numbers, [" + ".join(each) for each in names]


def _generators(net: Any, ppc: Any) -> list[tuple[str, int]]:
    """The kind and the index of the element behind each generator."""
    kept = ppc["internal"]["gen_is"]
    elements = [("", 0)] * len(kept)
    for kind, key in _GENERATORS.items():
        lookup = net._pd2ppc_lookups.get(key)
        for row in () if lookup is None else np.flatnonzero(np.asarray(lookup) >= 0):
            elements[lookup[row]] = kind, int(row)
    return [element for element, is_kept in zip(elements, kept, strict=True) if is_kept]


def _copy_results(net: Any, elements: list[tuple[str, int]], bus: Any, gen: Any) -> None:
    """The state in which pandapower's last solve left the network."""
    state = net.res_bus.reindex(bus[:, Bus.BUS_I].astype(int))[["vm_pu", "va_degree"]].to_numpy()
    # A voltage of 0 stands for one that the results don't hold.
    bus[:, [Bus.VM, Bus.VA]] = np.nan_to_num(state.astype(float))
    for row, (kind, index) in zip(gen, elements, strict=True):
        if kind and index in net[f"res_{kind}"].index:
            sign = -1 if kind in ("load", "storage") else 1
            row[[Gen.PG, Gen.QG]] = sign * net[f"res_{kind}"].loc[index, ["p_mw", "q_mvar"]]
