"""Draw the manual's figures: `make figures`. The second is measured, and takes two minutes."""

import importlib
import sys
import tempfile
import timeit
from pathlib import Path
from typing import Any

import matplotlib
import networkx as nx
import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import minimize
from speed_entrants import PEERS, ROOT, THREADS, run_peer

import dctc
from dctc_pre.formulations.normal_matrix import normal_pattern

_BLUE, _ORANGE, _GREY = "#1f4e79", "#c55a11", "#7f7f7f"
_GRAPH_FAMILIES: dict[str, tuple[Any, tuple[int, ...]]] = {
    "Narrow: MAXCUT at treewidth 4": (
        dctc.problems.k_tree,
        (100, 300, 1000, 3000, 10_000, 30_000, 100_000),
    ),
    "Wide: MAXCUT on random graphs of mean degree 6": (
        lambda n: nx.gnm_random_graph(n, 3 * n, seed=0),
        (100, 200, 400, 800, 1600, 3200, 6400, 12_800),
    ),
}
_LONGEST_SECONDS = 2.0  # seconds, after which a solver is given no larger problem


def method() -> Figure:
    """A triangle, with several more on each of two of its sides."""
    graph = nx.cycle_graph(3)
    graph.add_edges_from((k, end) for k in range(3, 10) for end in (0, 1 + (k > 7)))
    problem = dctc.problems.maxcut(graph)
    figure = Figure(figsize=(11, 3.2), layout="constrained")
    pattern, tree, *normals = figure.subplots(1, 4)
    _spy(pattern, nx.to_numpy_array(graph) + np.eye(len(graph)) > 0, "The pattern of the data")
    pattern.set(xticks=range(len(graph)), yticks=range(len(graph)))

    conversions = {name: dctc.convert(problem, name) for name in ("ctc", "dual-ctc")}
    cliques = conversions["ctc"].tree
    bags = nx.Graph(cliques.to_networkx())
    labels = {j: " ".join(map(str, sorted(cliques.bag(j)))) for j in bags}
    style = {"node_color": "#dbe7f3", "node_size": 900, "font_size": 8, "edge_color": _GREY}
    nx.draw_networkx(bags, nx.kamada_kawai_layout(bags), ax=tree, labels=labels, **style)
    tree.set(title=f"Its clique tree: {len(bags)} bags, ω = {cliques.omega}")
    tree.margins(0.08)
    tree.axis("off")

    for axes, conversion, word in zip(normals, conversions.values(), ("not ", ""), strict=True):
        program = conversion.program
        groups = normal_pattern(program.G, program.cones)
        coupled = np.eye(groups.size, dtype=bool)
        for members in np.split(groups.members, groups.starts[1:-1]):
            coupled[np.ix_(members, members)] = True
        coupled = coupled[np.ix_(program.permutation, program.permutation)]
        _spy(axes, coupled, f"Normal matrix\n{word}dualized: {coupled.mean():.0%} full")
    return figure


def _spy(axes: Any, entries: Any, title: str) -> None:
    axes.imshow(entries, cmap="Blues", vmin=0, vmax=1.15, interpolation="none")
    axes.set(title=title, xticks=[], yticks=[])


def growth() -> Figure:
    def by_dctc(problem: dctc.Problem) -> float:
        def solve() -> None:
            assert dctc.solve(problem, threads=THREADS).status == "optimal"

        first = timeit.timeit(solve, number=1)
        return min(
            [first, *timeit.repeat(solve, number=1, repeat=2 * (first < 4 * _LONGEST_SECONDS))]
        )

    def by_clarabel(problem: dctc.Problem) -> float:
        """By its own clock, so that dctc's work around it is not held against it."""
        results = [dctc.solve(problem, "condensed", "clarabel", threads=1) for _ in range(3)]
        assert results[0].status == "optimal"
        return min(result.statistics["solver_seconds"] for result in results)

    def by_peers(problem: dctc.Problem) -> float:
        with tempfile.TemporaryDirectory() as folder:
            dctc.write(problem, file := Path(folder) / "problem.dat-s")
            return float(min(run_peer(name, file, 20)["seconds"] for name in PEERS))

    entrants: dict[str, tuple[Any, str]] = {
        "the fastest of CSDP, SDPA and DSDP": (by_peers, _GREY),
        "Clarabel, on dctc's conversion": (by_clarabel, _ORANGE),
        "dctc": (by_dctc, _BLUE),
    }
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (title, (graph, sizes)) in zip(panels, _GRAPH_FAMILIES.items(), strict=True):
        for name, (measure, colour) in entrants.items():
            seconds: list[float] = []
            for n in sizes:
                if max(seconds, default=0) < _LONGEST_SECONDS:
                    seconds.append(measure(dctc.problems.maxcut(graph(n))))
            print(name, *(f"{value:.3g}" for value in seconds))
            axes.loglog(sizes[: len(seconds)], seconds, "o-", color=colour, label=name)
        axes.set(xlabel="n, the order of X", title=title)
        axes.grid(alpha=0.25)
    panels[0].set(ylabel="seconds")
    figure.legend(
        *axes.get_legend_handles_labels(), frameon=False, loc="outside lower center", ncols=3
    )
    return figure


def polynomial() -> Figure:
    """The tutorial's feasible set, with a local optimum and the bound of each order."""
    sympy = importlib.import_module("sympy")
    x, y = sympy.symbols("x y")
    roofs = [2 * x**2 * (x - 2) ** 2 + 2, 4 * (x - 1) ** 2 * (x - 3) ** 2]
    limits = [x >= 0, x <= 3, y >= 0, y <= 4, *(y <= roof for roof in roofs)]
    problem = dctc.polynomials.PolynomialProblem(x + y, limits, "max")
    height, grid = sympy.lambdify(x, roofs), np.linspace(0, 3, 301)
    figure = Figure(figsize=(6, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.fill_between(grid, np.min(height(grid), axis=0).clip(0, 4), color=_BLUE, alpha=0.2, lw=0)
    for order in (2, 3):
        found = dctc.polynomials.optimize(problem, order)
        assert found.bound is not None
        axes.plot(grid, found.bound - grid, "--", color=_GREY, lw=1)
        axes.annotate(f" order {order}: {found.bound:.2f}", (3, found.bound - 3), va="center")
    assert found.point is not None
    room = {"type": "ineq", "fun": lambda v: np.array(height(v[0])) - v[1]}
    local = minimize(lambda v: -v.sum(), [0.5, 1], bounds=[(0, 3), (0, 4)], constraints=room).x
    axes.plot(*np.transpose([[0.5, 1], local]), "o:", color=_ORANGE, markevery=[1], label="SLSQP")
    axes.plot(found.point[x], found.point[y], "*", color=_BLUE, ms=14, label="dctc")
    axes.set(xlabel="x", ylabel="y", xlim=(0, 3), ylim=(0, 4.3), title="The largest x + y")
    axes.legend(frameon=False, loc="upper left", ncols=2)
    return figure


if __name__ == "__main__":
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "", "axes.titlesize": 10})
    for draw in (method, growth, polynomial):
        if draw.__name__ in sys.argv[1:] or not sys.argv[1:]:
            draw().savefig(
                ROOT / "docs" / "figures" / f"{draw.__name__}.svg", metadata={"Date": None}
            )
