"""Records arranged for comparing: cases down, methods across."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from dctc_bench.store import Record

_SOLVED_STATUSES = ("optimal", "inaccurate")
# Below this size, fixed costs hide how the time grows.
SMALLEST_FITTED = 100
CONFIDENCE = 0.95


class Fit(NamedTuple):
    """value ≈ factor · n^exponent."""

    factor: float
    exponent: float
    doubt: float | None  # half the exponent's confidence interval. Two runs give none.
    least_n: float
    most_n: float


@dataclass(frozen=True)
class Comparison:
    """All runs of one problem."""

    title: str
    cases: list[str]
    methods: list[str]
    records: dict[tuple[str, str], Record]

    def of_case(self, case: str) -> list[Record]:
        """The case's records that have measurements."""
        found = (self.records.get((case, method)) for method in self.methods)
        return [record for record in found if record and record["seconds"] is not None]

    def solved_by(self, method: str) -> list[Record]:
        found = (self.records.get((case, method)) for case in self.cases)
        return [
            record
            for record in found
            if record
            and record["status"] in _SOLVED_STATUSES
            and own_iterations(record)
            and record["digits"]
        ]


def compare(records: list[Record]) -> list[Comparison]:
    by_title: dict[str, list[Record]] = {}
    for record in records:
        title = (record["problem"] or "unread") + (
            f", k = {record['k']}" if record["problem"] == "maxkcut" else ""
        )
        by_title.setdefault(title, []).append(record)
    return [_comparison(title, group) for title, group in by_title.items()]


def _comparison(title: str, records: list[Record]) -> Comparison:
    """A method's name has only the parts that tell it from the others."""
    parts = [
        (
            r["formulation"],
            r["solver_label"],
            ", ".join(f"{k}={v}" for k, v in r["options"].items()),
            f"{r.get('threads')} threads",
        )
        for r in records
    ]
    varying = [k for k in range(4) if len({part[k] for part in parts}) > 1] or [0]
    table: dict[tuple[str, str], Record] = {}
    for record, part in zip(records, parts, strict=True):
        method = " ".join(filter(None, (part[k] for k in varying))) or "default"
        while (record["case"], method) in table:
            method += "′"
        table[record["case"], method] = record
    cases, methods = (list(dict.fromkeys(names)) for names in zip(*table, strict=True))
    return Comparison(title, cases, methods, table)


def by_remedies(record: Record, field: str) -> float:
    """The remedies' total `iterations` or `seconds`. A stored record may lack the list."""
    return float(sum(remedy[field] for remedy in record.get("remedies", ())))


def own_iterations(record: Record) -> int:
    """The iterations of the first solve, without those of remedies."""
    return int(record["iterations"] - by_remedies(record, "iterations"))


def own_seconds(record: Record) -> float:
    return float(record["timings"]["solve"] - by_remedies(record, "seconds"))


def time_per_iteration(record: Record) -> float:
    return own_seconds(record) / own_iterations(record)


def iterations_per_digit(record: Record) -> float:
    return float(own_iterations(record) / record["digits"])


def fit(sizes: list[int], values: list[float]) -> Fit | None:
    """By least squares on the logarithms, over the larger sizes if there are two of them."""
    n, y = np.array(sizes, dtype=float), np.array(values)
    if len(np.unique(n[n >= SMALLEST_FITTED])) >= 2:
        n, y = n[n >= SMALLEST_FITTED], y[n >= SMALLEST_FITTED]
    if len(n) < 2 or n.max() < 1.5 * n.min():
        return None
    line, doubt = stats.linregress(np.log(n), np.log(y)), None
    if len(n) > 2:
        doubt = float(line.stderr * stats.t.ppf((1 + CONFIDENCE) / 2, len(n) - 2))
    return Fit(float(np.exp(line.intercept)), float(line.slope), doubt, n.min(), n.max())
