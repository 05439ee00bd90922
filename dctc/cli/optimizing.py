"""Showing what `dctc optimize` found."""

from dctc.cli.presenting import ROWS_SHOWN, print_pairs
from dctc.cli.terminal import cell, print_table
from dctc.polynomials import Optimum, PolynomialProblem
from dctc.records import optimum_record
from dctc_pre.support.tabular import to_json


def show(source: str, problem: PolynomialProblem, found: Optimum, as_json: bool) -> None:
    if as_json:
        print(to_json(optimum_record(source, problem, found)))
        return
    print_pairs(
        {
            "status": f"{found.status} ({found.message})",
            "value": cell(found.value, ".10g"),
            "bound": cell(found.bound, ".10g"),
            "certified bound": cell(found.certified_bound, ".10g"),
            "order": cell(found.order),
            "relaxations": cell(found.relaxations),
            "seconds": f"{found.seconds:.2f}",
        }
    )
    if point := list((found.point or {}).items()):
        cut = f": the first {ROWS_SHOWN} of {len(point)} (--json lists all)"
        rows = ([cell(name), cell(value, ".8g")] for name, value in point[:ROWS_SHOWN])
        print_table(["variable", "value"], rows, title="point" + cut * (len(point) > ROWS_SHOWN))
