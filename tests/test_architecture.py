import ast
from pathlib import Path

import networkx as nx

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = [
    ROOT / "dctc",
    ROOT / "dctc_pre",
    ROOT / "adapters/dctc_adapters",
    ROOT / "benchmarks/dctc_bench",
]


def imports():
    graph = nx.DiGraph()
    for package in PACKAGES:
        for path in package.rglob("*.py"):
            module = ".".join(path.relative_to(package.parent).with_suffix("").parts)
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.ImportFrom):
                    graph.add_edge(module, node.module)
                elif isinstance(node, ast.Import):
                    graph.add_edges_from((module, alias.name) for alias in node.names)
    return graph


def test_no_solver_is_imported_before_it_is_used():
    optional = {
        "casadi",
        "clarabel",
        "loky",
        "pandapower",
        "coptpy",
        "cvxpy",
        "distributed",
        "matplotlib",
        "mosek",
        "scs",
        "sksparse",
        "sympy",
    }
    assert not optional & {module.partition(".")[0] for module in imports()}
