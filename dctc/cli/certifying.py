"""Running `dctc certify`, and showing its certificate."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

from dctc.certifying.certificate import Certificate
from dctc.cli.presenting import print_pairs, print_tables, save_answer
from dctc.cli.terminal import cell
from dctc.records import certificate_record
from dctc_pre import InputError
from dctc_pre.support.errors import require
from dctc_pre.support.tabular import to_json

_CONNECTING = 20  # seconds


def cluster(scheduler: str | None) -> Any:
    """A context that gives a Dask client, or None."""
    if scheduler is None:
        return nullcontext()
    try:
        return require("distributed", "cluster").Client(scheduler, timeout=_CONNECTING)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler} ({error})") from None


def show(source: str, certificate: Certificate, as_json: bool, answer: Path | None) -> None:
    point = certificate.point
    if answer:
        summary = {key: value for key, value in certificate.summary().items() if key != "history"}
        save_answer(point, answer, certificate.status, summary)
    if as_json:
        print(to_json(certificate_record(source, certificate)))
        return
    gap = certificate.gap_percent
    lines = {
        "status": f"{certificate.status} ({certificate.message})",
        "cost": cell(certificate.cost, ".10g"),
        "certified bound": cell(certificate.certified_bound, ".10g"),
        "gap": "–" if gap is None else f"{gap:.4f}%",
    }
    if point and certificate.cost is None:
        lines["cost"] = f"{point.cost:.10g}, but the dispatch is not feasible"
    if point:
        lines["mismatch"] = f"{point.mismatch:.1e} per unit"
        lines["worst constraint"] = f"missed by {point.violation:.1e} per unit"
    print_pairs(lines | {"seconds": f"{certificate.seconds:.2f}"})
    if point:
        print_tables(point)
