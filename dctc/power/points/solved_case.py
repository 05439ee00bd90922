"""A case with a dispatch in its tables, as a MATPOWER file."""

import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from dctc.power.cases.columns import Branch, Bus, DcLine, Gen
from dctc.power.points.branch_flows import end_powers
from dctc.power.points.dispatch import Dispatch
from dctc_pre.support import files
from dctc_pre.support.arrays import Floats, Numbers
from dctc_pre.support.errors import InputWarning

# What an earlier solve by MATPOWER left in the case. It would not belong to this dispatch.
_OLD_RESULTS = {
    "cost", "et", "f", "iterations", "lin", "mu", "nle", "nli", "nln", "om", "order", "qdc", "raw",
    "success", "var", "x",
}  # fmt: skip
_COLUMNS_OF = {"bus": Bus, "gen": Gen, "branch": Branch, "dcline": DcLine}
_MATLAB_NAME = re.compile("[A-Za-z][A-Za-z0-9_]*")
_CONTROL = re.compile("([\x00-\x08\x0a-\x1f])")


def write_solved(dispatch: Dispatch, prices: Numbers, remark: str, path: Path) -> None:
    case = dispatch.network.case
    others = {key: value for key, value in case.other_values.items() if key not in _OLD_RESULTS}
    fields = {"version": "2", "baseMVA": case.base_mva, **_tables(dispatch, prices), **others}
    lines = [f"function mpc = {_function_name(path)}", f"% {remark}"]
    lines += [case.heading] * bool(case.heading)
    lost = []
    for name, value in _flattened("mpc", fields | {"f": dispatch.cost, "success": 1}):
        if (literal := _literal(value)) is None:
            lost.append(name)
            continue
        if columns := _COLUMNS_OF.get(name.removeprefix("mpc.")):
            lines.append("\n%\t" + "\t".join(each.name for each in list(columns)[: value.shape[1]]))
        lines.append(f"{name} = {literal};")
    with files.atomic_write(path) as file:
        # Names in a legacy code page get their own bytes back.
        file.write(("\n".join(lines) + "\n").encode("utf-8", "surrogateescape"))
    if lost:
        cause = f"leaves out {', '.join(lost)}, which is neither text nor a table of numbers"
        warnings.warn(f"{path} {cause}", InputWarning, stacklevel=2)


def _tables(dispatch: Dispatch, prices: Numbers) -> dict[str, Floats]:
    """The case's tables with the results in them. Elements out of service get zeros."""
    network, v = dispatch.network, dispatch.voltages
    case, base = network.case, network.case.base_mva
    has_prices = bool(np.isfinite(prices).all())
    bus = _resized(case.bus[:, : Bus.LAM_P], Bus.MU_VMAX if has_prices else Bus.LAM_P)
    results = [np.abs(v), np.angle(v, deg=True), prices.real, prices.imag]
    for column, values in zip((Bus.VM, Bus.VA, Bus.LAM_P, Bus.LAM_Q), results, strict=True):
        if column < bus.shape[1]:
            bus[network.bus_rows, column] = values

    gen, power = _resized(case.gen, Gen.MU_PMAX), base * dispatch.generation
    gen[:, [Gen.PG, Gen.QG]] = 0.0
    gen[network.gen_rows[:, None], [Gen.PG, Gen.QG, Gen.VG]] = np.column_stack(
        [power.real, power.imag, np.abs(v[network.hosts])]
    )

    branch = _resized(case.branch[:, : Branch.PF], Branch.MU_SF)
    sent, back = base * end_powers(network, v)
    branch[network.branch_rows, Branch.PF :] = np.column_stack(
        [sent.real, sent.imag, back.real, back.imag]
    )

    dcline = _resized(case.dcline, len(DcLine))
    P, Q_from, Q_to = base * dispatch.dc_flows
    lines = network.dcline
    received = P * (1 - lines[:, DcLine.LOSS1]) - lines[:, DcLine.LOSS0]
    dcline[:, DcLine.PF : DcLine.VF] = 0.0
    dcline[network.dcline_rows, DcLine.PF : DcLine.PMIN] = np.column_stack(
        [P, received, Q_from, Q_to, np.abs(v[network.index(lines[:, :2])])]
    )
    optional = {"gencost": case.gencost, "dcline": dcline, "dclinecost": case.dclinecost}
    return {"bus": bus, "gen": gen, "branch": branch} | {
        k: t for k, t in optional.items() if len(t)
    }


def _resized(table: Floats, width: int) -> Floats:
    return np.pad(table[:, :width], ((0, 0), (0, max(width - table.shape[1], 0))))


def _function_name(path: Path) -> str:
    name = re.sub(r"[^A-Za-z0-9_]", "_", path.name.partition(".")[0])
    return name if _MATLAB_NAME.fullmatch(name) else f"case_{name}"


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    if not isinstance(value, Mapping):
        yield name, value
        return
    for key, each in value.items():
        yield from _flattened(f"{name}.{key}", each if _MATLAB_NAME.fullmatch(str(key)) else None)


def _literal(value: Any) -> str | None:
    if isinstance(value, str):
        return _quoted(value)
    if isinstance(value, list) and all(isinstance(each, str) for each in value):
        return "{\n" + "".join(f"\t{_quoted(each)};\n" for each in value) + "}"
    if not isinstance(value, np.ndarray | int | float):
        return None
    table = np.atleast_2d(value)
    if table.dtype.kind not in "biuf" or table.ndim > 2:
        return None
    rows = ["\t".join(map(_number, row)) for row in table.astype(float).tolist()]
    return rows[0] if table.size == 1 else "[\n" + "".join(f"\t{row};\n" for row in rows) + "]"


def _number(value: float) -> str:
    """With as many digits as read back to the same number."""
    return repr(value + 0.0).removesuffix(".0").replace("inf", "Inf").replace("nan", "NaN")


def _quoted(text: str) -> str:
    """A MATLAB string. A raw line end would close it, and let the rest of a name run as code."""
    pieces = _CONTROL.split(text.replace("'", "''"))
    parts = [f"char({ord(piece)})" if k % 2 else f"'{piece}'" for k, piece in enumerate(pieces)]
    return parts[0] if len(parts) == 1 else f"[{' '.join(parts)}]"
