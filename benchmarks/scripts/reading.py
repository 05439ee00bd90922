"""Time each reader on a file, and on one with ten times the data."""

import math
import tempfile
import timeit
from pathlib import Path

import networkx as nx
import numpy as np

from dctc import problems, read
from dctc.cli.terminal import print_table
from dctc_pre import convert, write

_SIZES = (10_000, 100_000)
_NETWORKX = {".edgelist": nx.write_edgelist, ".gml": nx.write_gml, ".graphml": nx.write_graphml}


def write_sample(path: Path, n: int) -> None:
    graph = problems.k_tree(n)
    edges = list(zip((graph.i + 1).tolist(), (graph.j + 1).tolist(), graph.weights, strict=True))
    plain = "".join(f"{i} {j} {weight}\n" for i, j, weight in edges)
    if path.suffix == ".m":
        buses = "".join(f"{bus} 1 1 1 0 0 1 1 0 1 1 1.1 0.9;\n" for bus in range(1, n + 1))
        lines = "".join(f"{i} {j} 0.01 {x} 0 0 0 0 0 0 1 -360 360;\n" for i, j, x in edges)
        tables = f"mpc.bus = [{buses}];\nmpc.gen = [];\nmpc.branch = [{lines}];"
        path.write_text(f"mpc.baseMVA = 100;\n{tables}")
    elif path.suffix in (".gset", ".edges"):
        path.write_text(f"{n} {len(edges)}\n" * (path.suffix == ".gset") + plain)
    elif path.suffix == ".csv":
        rows = plain.replace(" ", ";").replace(".", ",")
        path.write_text(f"A title;;\nvon;nach;Gewicht\n{rows}")
    elif path.suffix == ".mtx":
        banner = "%%MatrixMarket matrix coordinate real symmetric"
        path.write_text(f"{banner}\n{n} {n} {len(edges)}\n{plain}")
    elif path.suffix in _NETWORKX:
        weighted = ((i, j, {"weight": float(weight)}) for i, j, weight in edges)
        _NETWORKX[path.suffix](nx.Graph(weighted), path)
    elif path.suffix in (".dat", ".tsv"):
        order = math.isqrt(10 * n)
        lower = np.tril(np.random.default_rng(0).random((order, order)), -1)
        head = f"0\n1\n{order}" * (path.suffix == ".dat")
        np.savetxt(path, lower + lower.T, "%.6f", "\t", header=head, comments="")
    else:
        # SeDuMi stores a block in full, so these get the many small blocks of a converted program.
        write(convert(problems.maxcut(graph), "condensed"), path)


def measure(path: Path) -> list[str]:
    seconds = []
    for n in _SIZES:
        write_sample(path, n)
        seconds.append(min(timeit.repeat(lambda: read(path), number=1, repeat=2)))
    size = f"{path.stat().st_size / 1e6:.0f}"
    return [path.suffix, size, *(f"{value:.2f}" for value in (*seconds, seconds[1] / seconds[0]))]


if __name__ == "__main__":
    suffixes = [".dat-s", ".dat", ".cbf", ".mat", ".m", ".gset", ".edges", ".csv", ".tsv", ".mtx"]
    suffixes += _NETWORKX
    with tempfile.TemporaryDirectory() as scratch:
        rows = (measure(Path(scratch, f"sample{suffix}")) for suffix in suffixes)
        print_table(["format", "larger file, MB", "smaller, s", "larger, s", "ratio"], rows)
