import networkx as nx
import numpy as np
import pytest
from scipy import linalg

from dctc import problems
from dctc_adapters import solve
from dctc_pre import InputError
from support.dense import one_block

# From an independent solver, at a tolerance of 1e-9: n, and each problem's m and optimum.
GRIDS = {
    "case9": (9, {"maxkcut": (18, 108.26945), "theta": (10, 6), "opf": (25, 301.56123)}),
    "case33bw": (33, {"maxkcut": (65, 974.31163), "theta": (33, 17), "opf": (97, 3.6916567)}),
    "case57": (57, {"maxkcut": (135, 815.44611), "theta": (79, 27), "opf": (169, 416.99705)}),
    "case300": (
        300,
        {"maxkcut": (709, 20118.751), "theta": (410, 164.31767), "opf": (898, 15384.643)},
    ),
}
DECOMPOSED = ["ctc", "dual-ctc", "dual-ctc-aux", "condensed"]


@pytest.mark.parametrize("formulation", DECOMPOSED)
@pytest.mark.parametrize("kind", ["maxkcut", "theta", "opf"])
@pytest.mark.parametrize("case", GRIDS)
def test_grids(case, kind, formulation):
    n, (m, optimum) = GRIDS[case][0], GRIDS[case][1][kind]
    problem = getattr(problems, kind)(case)
    result = solve(problem, formulation)
    assert (problem.n, problem.m) == (n + (kind == "theta"), m)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-6)
    assert result.factors[0].shape[1] <= result.omega


@pytest.mark.parametrize("formulation", DECOMPOSED)
def test_case9target_is_infeasible(formulation):
    result = solve(problems.opf("case9target"), formulation)
    assert (result.status, result.objective) == ("infeasible", np.inf)


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (problems.theta(nx.cycle_graph(5)), np.sqrt(5)),
        (problems.theta(nx.petersen_graph()), 4),
        (problems.theta(nx.empty_graph(3)), 3),
        (problems.maxcut(nx.cycle_graph(5)), 2.5 * (1 + np.cos(np.pi / 5))),
        (problems.maxkcut(nx.petersen_graph(), k=2), 12.5),
        (problems.maxkcut(nx.petersen_graph(), k=3), 15),
        (problems.maxkcut(nx.to_scipy_sparse_array(nx.complete_graph(8)), k=4), 24),
        (problems.maxcut(nx.MultiGraph([("a", "b"), ("a", "b"), ("b", "b")])), 2),
        (problems.star(50), 2),
    ],
)
def test_closed_forms(problem, optimum):
    assert solve(problem).objective == pytest.approx(optimum, rel=1e-7)


def test_the_path_is_an_eigenvalue_problem():
    problem, (C, A) = problems.path(60), np.zeros((2, 61, 61))
    for matrix, forms in ((C, problem.objective), (A, problem.constraints)):
        matrix[forms.i, forms.j] = matrix[forms.j, forms.i] = forms.values
    least = linalg.eigvalsh(C, A)[0]
    assert solve(problem).objective == pytest.approx(least, rel=1e-7)
    assert solve(one_block(C, [A], [1]).problem()).y == pytest.approx([least], rel=1e-7)


def test_a_k_tree_has_its_width():
    graph = problems.k_tree(60, width=3)
    assert nx.chordal_graph_treewidth(nx.Graph(zip(graph.i, graph.j, strict=True))) == 3


@pytest.mark.parametrize(
    ("graph", "k", "message"),
    [
        (nx.DiGraph([(0, 1)]), 3, "directed"),
        (nx.Graph([(0, 1, {"weight": np.nan})]), 3, r"edge \(0, 1\) has the weight nan"),
        (np.triu(np.ones((3, 3))), 3, "not symmetric"),
        (nx.Graph(), 3, "number of vertices"),
        (nx.path_graph(3), 1, "k must be"),
        ("case1354pegas", 3, "did you mean case1354pegase"),
    ],
)
def test_bad_graphs_are_named(graph, k, message):
    with pytest.raises(InputError, match=message):
        problems.maxkcut(graph, k)
