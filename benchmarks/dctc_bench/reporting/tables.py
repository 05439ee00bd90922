"""The comparison tables, like the paper's Table 4, as cells of text; and their LaTeX."""

from typing import NamedTuple

from dctc.cli.terminal import cell, printable
from dctc_bench.reporting.comparison import (
    CONFIDENCE,
    Comparison,
    Fit,
    by_remedies,
    fit,
    iterations_per_digit,
    own_iterations,
    own_seconds,
    time_per_iteration,
)
from dctc_bench.store import Record

LEGEND = (
    "L: digits on the original problem, with * where that is short of the tolerance. "
    "k, T: iterations and seconds of the first solve. +k, +T: those of any remedies after it. "
    "pre, post: seconds to convert and to recover, for the slowest method."
)
_LATEX = {char: f"\\{char}" for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "*": "{*}", "ω": r"$\omega$", "±": r"$\pm$", "–": "--", "′": "'",
}  # fmt: skip


class Table(NamedTuple):
    title: str
    groups: list[tuple[str, list[str]]]  # a heading over each run of columns
    rows: list[list[str]]


def comparison_table(comparison: Comparison) -> Table:
    """Between solvers, the whole time and the peak memory are shown too."""
    wide = len({record["solver"] for record in comparison.records.values()}) > 1
    mended = {method for (_, method), run in comparison.records.items() if run.get("remedies")}
    columns = {
        method: ["L", "k", "T", *["+k", "+T"] * (method in mended), *["total", "MB"] * wide]
        for method in comparison.methods
    }
    groups = [("", ["case", "n", "m", "ω", "pre"])]
    groups += [(printable(method), columns[method]) for method in comparison.methods] + [
        ("", ["post", "objective"])
    ]
    rows = []
    for case in comparison.cases:
        measured = comparison.of_case(case)
        best = max(measured, key=lambda record: record["digits"], default={})
        pre, post = (
            max((r["timings"][phase] for r in measured), default=None)
            for phase in ("preprocess", "postprocess")
        )
        row = [
            cell(case),
            cell(best.get("n")),
            cell(best.get("m")),
            cell(min((r["omega"] for r in measured), default=None)),
            cell(pre, ".2f"),
        ]
        for method in comparison.methods:
            cells = _method_cells(comparison.records.get((case, method)))
            row += [cells.get(name, "") for name in columns[method]]
        objective = (
            cell(best["objective"], ".8g")
            if best.get("objective") is not None
            else best.get("status", "–")
        )
        rows.append([*row, cell(post, ".2f"), objective])
    return Table(comparison.title, groups, rows)


def _method_cells(record: Record | None) -> dict[str, str]:
    if record is None or record["seconds"] is None:
        return {"T": record["status"] if record else ""}
    mark = "" if record["status"] in ("optimal", "infeasible", "unbounded") else "*"
    cells = {
        "L": mark + cell(record["digits"], ".1f"),
        "k": cell(own_iterations(record)),
        "T": cell(own_seconds(record), ".2f"),
        "total": cell(record["seconds"], ".2f"),
        "MB": cell(record["peak_memory_mb"], ".0f"),
    }
    if record.get("remedies"):
        cells["+k"] = cell(by_remedies(record, "iterations"), ".0f")
        cells["+T"] = cell(by_remedies(record, "seconds"), ".2f")
    return cells


def exponent_table(comparisons: list[Comparison]) -> Table:
    rows = []
    for comparison in comparisons:
        for method in comparison.methods:
            records = comparison.solved_by(method)
            sizes = [record["n"] for record in records]
            speed, count = (
                fit(sizes, list(map(f, records)))
                for f in (time_per_iteration, iterations_per_digit)
            )
            if speed and count:
                numbers = [
                    f"{speed.factor:.2e}",
                    *_power(speed),
                    f"{count.factor:.2f}",
                    *_power(count),
                ]
                rows.append(
                    [
                        printable(f"{comparison.title}: {method}"),
                        f"{speed.least_n:.0f}–{speed.most_n:.0f}",
                        *numbers,
                    ]
                )
    groups = [
        ("", ["method", "n"]),
        ("T / k", ["factor", "exponent", "±"]),
        ("k / L", ["factor", "exponent", "±"]),
    ]
    return Table(f"Fitted powers of n, with {CONFIDENCE:.0%} confidence intervals", groups, rows)


def _power(line: Fit) -> list[str]:
    return [f"{line.exponent:.2f}", cell(line.doubt, ".2f")]


def to_latex(table: Table) -> str:
    """It needs the booktabs package."""

    def line(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    names = [name for _, columns in table.groups for name in columns]
    headings = [
        rf"\multicolumn{{{len(columns)}}}{{c}}{{{_latex(name)}}}" for name, columns in table.groups
    ]
    lines = [r"\begin{table}", r"\centering", rf"\caption{{{_latex(table.title)}}}"]
    lines += [rf"\begin{{tabular}}{{l{'r' * (len(names) - 1)}}}", r"\toprule", line(headings)]
    lines += [
        line(list(map(_latex, names))),
        r"\midrule",
        *(line(list(map(_latex, row))) for row in table.rows),
    ]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])


def _latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in text)
