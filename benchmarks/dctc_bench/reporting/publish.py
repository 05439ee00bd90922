"""Printing the tables, and writing the report's files."""

import sys
from pathlib import Path

from dctc.cli.terminal import print_table
from dctc_bench.config import CERTIFY, OPTIMIZE
from dctc_bench.reporting.certificates import certificate_figures, certificate_table
from dctc_bench.reporting.comparison import by_remedies, compare
from dctc_bench.reporting.figures import figures
from dctc_bench.reporting.optima import optimum_table
from dctc_bench.reporting.page import page
from dctc_bench.reporting.tables import LEGEND, Table, comparison_table, exponent_table, to_latex
from dctc_bench.store import Record
from dctc_pre import UnavailableError
from dctc_pre.support import files
from dctc_pre.support.tabular import to_csv

_CSV_COLUMNS = (
    "case", "problem", "k", "formulation", "solver_label", "options", "status", "objective",
    "dual_objective", "certified_bound", "digits", "pinf", "dinf", "gap", "iterations", "n", "m",
    "omega", "preprocess", "solve", "postprocess", "seconds", "peak_memory_mb", "threads",
    "message", "gap_percent", "remedies", "remedy_iterations", "remedy_seconds", "bound", "order",
)  # fmt: skip


def publish(title: str, records: list[Record], folder: Path) -> None:
    certified = [record for record in records if record["problem"] == CERTIFY]
    optimized = [record for record in records if record["problem"] == OPTIMIZE]
    comparisons = compare([each for each in records if each["problem"] not in (CERTIFY, OPTIMIZE)])
    tables = [comparison_table(comparison) for comparison in comparisons]
    tables += [certificate_table(certified)] * bool(certified)
    tables += [optimum_table(optimized)] * bool(optimized)
    for table in tables:
        _print(table)
    print(f"\n{LEGEND}" * bool(comparisons))
    try:
        drawn, note = [figures(comparison) for comparison in comparisons], ""
        drawn += [certificate_figures(certified)] * bool(certified)
        drawn += [{}] * bool(optimized)
    except UnavailableError as error:
        drawn, note = [{} for _ in tables], f"The report has no figures, since {error}."
        print(note, file=sys.stderr)
    if (exponents := exponent_table(comparisons)).rows:
        tables.append(exponents)
        drawn.append({})

    flat = list(map(_flattened, records))
    files.write_text(
        folder / "results.csv",
        to_csv(_CSV_COLUMNS, ([row.get(name) for name in _CSV_COLUMNS] for row in flat)),
    )
    files.write_text(folder / "tables.tex", "\n".join(map(to_latex, tables)))
    files.write_text(
        folder / "report.html", page(title, list(zip(tables, drawn, strict=True)), records, note)
    )
    print(
        f"The report is {folder / 'report.html'}, beside results.jsonl, results.csv and tables.tex."
    )


def _flattened(record: Record) -> Record:
    remedies = {
        "remedies": "; ".join(remedy["name"] for remedy in record.get("remedies", ())),
        "remedy_iterations": int(by_remedies(record, "iterations")),
        "remedy_seconds": by_remedies(record, "seconds"),
    }
    parts: Record = record.get("accuracy", {}) | record.get("timings", {})
    return record | parts | (remedies if "remedies" in record else {})


def _print(table: Table) -> None:
    """A group's heading stands over its last column."""
    header = [
        f"{heading if index == len(columns) - 1 else ''}\n{name}"
        for heading, columns in table.groups
        for index, name in enumerate(columns)
    ]
    print_table(header, table.rows, title=table.title)
