"""Showing an inspection."""

from typing import Any

import numpy as np

from dctc.cli.terminal import cell, print_table
from dctc_adapters.solving.forecasts import Forecasts
from dctc_pre.inspection import Candidate, Inspection
from dctc_pre.support.memory import OWN_BYTES
from dctc_pre.support.tabular import to_json

_ROWS_NAMED = 12


def show(inspection: Inspection, forecasts: Forecasts, as_json: bool) -> None:
    problem, tree, straying = inspection.problem, inspection.tree, inspection.straying_rows.tolist()
    sizes, counts = (array.tolist() for array in np.unique(tree.sizes, return_counts=True))
    candidates = [_fields(candidate) for candidate in inspection.candidates]
    if as_json:
        overview = {"n": problem.n, "m": problem.m, "omega": tree.omega, "bags": len(tree)}
        details = {"bag_sizes": dict(zip(sizes, counts, strict=True)), "straying_rows": straying}
        engines = {"solver": forecasts.solver, "predicted_seconds": forecasts.seconds}
        print(to_json(overview | details | {"formulations": candidates} | engines))
        return

    print(f"{problem}\n{len(tree)} bags, ω = {tree.omega}")
    print(
        "bags by size: "
        + ", ".join(f"{size}: {count}" for size, count in zip(sizes, counts, strict=True))
    )
    header = [
        "formulation",
        "unknowns",
        "factor nonzeros",
        "flops per factorization",
        "memory, GB",
        "no-fill guarantee",
    ]
    print_table(header, map(_row, candidates))
    if straying:
        named = ", ".join(map(str, straying[:_ROWS_NAMED])) + (
            ", …" if len(straying) > _ROWS_NAMED else ""
        )
        print(
            f"\n{len(straying)} rows touch more than a bag and its parent, "
            f"and break dual-ctc's guarantee: {named}"
        )
    else:
        print("\nEvery row lies in a bag and its parent, so dual-ctc has the guarantee.")
    times = ", ".join(f"{name} {each:.2g} s" for name, each in forecasts.seconds.items())
    print(f"solver auto → {forecasts.solver}. Predicted, roughly: {times}.")
    for title, cause in forecasts.refusals.items():
        print(f"{title.capitalize()} does not apply: {cause}.")


def _fields(candidate: Candidate) -> dict[str, Any]:
    fields: dict[str, Any] = {"name": candidate.name, "chosen": candidate.chosen}
    if candidate.formulation and candidate.prediction:
        fields["unknowns"] = candidate.formulation.G.shape[1]
        fields["guarantee"] = candidate.formulation.order.block_parents is not None
        fields |= candidate.prediction._asdict()
        fields["bytes"] += OWN_BYTES
    return fields


def _row(fields: dict[str, Any]) -> list[str]:
    name = (
        fields["name"]
        if fields["name"] == fields["chosen"]
        else f"{fields['name']} → {fields['chosen']}"
    )
    if "flops" not in fields:
        return [name, "too large"]
    sizes = [f"{fields['unknowns']:,}", f"{fields['nonzeros']:,}", f"{fields['flops']:.2e}"]
    return [name, *sizes, f"{fields['bytes'] / 1e9:.3g}", cell(fields["guarantee"])]
