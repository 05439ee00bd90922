"""Time the building of MOSEK's Fusion model, which needs no licence."""

import time

from dctc import problems
from dctc.cli.terminal import print_table
from dctc_adapters.external.mosek import fusion_model
from dctc_pre import convert


def measure(case: str, formulation: str) -> list[str]:
    program, times = convert(problems.opf(case), formulation).program, []
    for _ in range(3):
        began = time.perf_counter()
        with fusion_model(program):
            times.append(time.perf_counter() - began)
    nonzeros, seconds = program.G.nnz, min(times)
    return [formulation, case, f"{nonzeros:,}", f"{seconds:.2f}", f"{1e6 * seconds / nonzeros:.2f}"]


if __name__ == "__main__":
    rows = (
        measure(f"case{size}pegase", formulation)
        for formulation in ("condensed", "dual-ctc-aux")
        for size in (1354, 2869, 9241, 13659)
    )
    print_table(["formulation", "case", "nonzeros of G", "seconds", "µs per nonzero"], rows, left=2)
