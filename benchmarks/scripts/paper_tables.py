"""Put a sweep of the paper's grids into the manual's tables: `paper_tables.py results/paper`.

The published columns stay as they are.
"""

import csv
import sys
from collections.abc import Iterable
from pathlib import Path

import dctc
from dctc_bench.reporting.comparison import Comparison, compare, own_iterations, own_seconds
from dctc_bench.store import Record, Store

_FOLDER = Path(__file__).resolve().parents[2] / "docs/paper"


def outcome(record: Record) -> str:
    """L / k / T, with any status but `optimal` in place of L."""
    if record["seconds"] is None:
        return str(record["status"])
    digits = f"{record['digits']:.1f}" if record["status"] == "optimal" else record["status"]
    return f"{digits} / {own_iterations(record)} / {own_seconds(record):.2f}"


def solves(comparison: Comparison, case: str) -> dict[str, object]:
    runs = {method: comparison.records[case, method] for method in comparison.methods}
    first = runs["dual-ctc"]
    around = ", ".join(f"{first['timings'][phase]:.2f}" for phase in ("preprocess", "postprocess"))
    sizes = {"n": first["n"], "m": first["m"], "Pre, post": around}
    return sizes | {method: outcome(record) for method, record in runs.items()}


def tree(case: str) -> dict[str, object]:
    cliques = dctc.convert(dctc.problems.maxkcut(case), "dual-ctc").tree
    return {"Bags": len(cliques), "ω": cliques.omega}


def rows_of(name: str) -> list[dict[str, str]]:
    with (_FOLDER / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def save(name: str, rows: list[dict[str, str]], news: Iterable[dict[str, object]]) -> None:
    merged = [row | new for row, new in zip(rows, news, strict=True)]
    with (_FOLDER / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        writer.writerows(merged)


if __name__ == "__main__":
    for comparison in compare(Store(Path(sys.argv[1])).load()[1]):
        rows = rows_of(name := comparison.title.split(",")[0])
        save(name, rows, (solves(comparison, row["Case"]) for row in rows))
    rows = rows_of("trees")
    save("trees", rows, (tree(row["Case"]) for row in rows))
