import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from dctc import problems
from dctc_adapters.engines.low_rank import products
from dctc_adapters.engines.low_rank.columns import random_rows
from dctc_adapters.engines.low_rank.factor import Factor
from dctc_adapters.engines.low_rank.fixed_diagonal import FixedDiagonal
from dctc_adapters.engines.low_rank.forecast import Forecast
from dctc_adapters.engines.low_rank.products import Rows, tall
from dctc_adapters.engines.low_rank.surface import Point, Surface
from dctc_adapters.engines.low_rank.sweeps import Sweeps
from dctc_adapters.engines.low_rank.work import Work
from dctc_adapters.protocol import Settings
from dctc_adapters.team import Team
from dctc_pre.planning.ordering import decompose
from support.diagonals import numbers, random_problem

FIELDS = pytest.mark.parametrize("field", [float, complex])


def start(problem, threads=1):
    shape = FixedDiagonal.of(problem)
    surface = Surface(shape)
    work = Work(Forecast.of(shape, decompose(problem)), Settings())
    work.team = Team(threads)
    V = surface.nearest(random_rows(surface, 16, np.random.default_rng(0)))
    return surface, work, V


@FIELDS
@pytest.mark.parametrize("threads", [1, 3])
def test_a_product_is_scipys(field, threads, monkeypatch):
    monkeypatch.setattr(products, "_WORTH_SHARING", 0)
    random, team = np.random.default_rng(0), Team(threads)
    M = numbers(random, (50, 50), field) * (random.random((50, 50)) < 0.06)
    X, plus = (tall(numbers(random, (50, 13), field)) for _ in range(2))
    expected = plus + M @ X
    with team.open():
        assert Rows.of(sparse.csr_array(M)).times(X, team, plus) == pytest.approx(expected)


@FIELDS
def test_a_sweep_is_the_plain_loop(field):
    surface, work, V = start(random_problem("bounds", field, 1, n=30, density=0.3))
    sweeps, Q, expected = (
        Sweeps(surface, work, ~surface.is_idle),
        surface.matrix.toarray(),
        V.copy(),
    )
    for v in sweeps._graph.vertices:
        pull, ends = Q[v] @ expected - Q[v, v] * expected[v], np.sqrt([surface.low[v], 1.0])
        size = np.linalg.norm(pull)
        length = np.clip(size / Q[v, v].real, *ends) if Q[v, v].real > 0 else 1.0
        row = expected[v] + 1.8 * (-length * pull / size - expected[v])
        expected[v] = row * np.clip(np.linalg.norm(row), *ends) / np.linalg.norm(row)
    with work.team.open():
        sweeps.run(V, 1, 1.8)
    assert pytest.approx(expected) == V


def test_threads_change_no_digit_of_a_sweep():
    problem, found = problems.maxcut(nx.grid_2d_graph(80, 80)), []
    for threads in (1, 2):
        surface, work, V = start(problem, threads)
        with work.team.open():
            Sweeps(surface, work, ~surface.is_idle).run(V, 20, 1.8)
        found.append(V)
    assert np.array_equal(*found)


@FIELDS
@pytest.mark.parametrize(("n", "density"), [(60, 0.03), (120, 0.1)])
def test_the_factor_solves_with_the_shifted_slack(field, n, density):
    surface, work, V = start(random_problem("blocks", field, 0, n, density))
    factor, point = Factor(surface, work.forecast.tree, work), Point(surface, V, work.team)
    S = sparse.coo_array((point.slack, (surface.i, surface.j))).toarray()
    shift = factor.first_passing(point, 1e-3)
    lowest = np.linalg.eigvalsh(S / np.sqrt(np.outer(surface.W, surface.W)))[0]
    assert shift / 4 < -lowest < shift
    assert point.least_curvature >= lowest
    assert (S + shift * np.diag(surface.W)) @ factor.solved(V) == pytest.approx(V, abs=1e-8)


@FIELDS
def test_the_gradient_and_the_hessian_give_the_cost_to_second_order(field):
    surface, work, V = start(random_problem("blocks", field, 2, 30, 0.3))
    point = Point(surface, V, work.team)
    D = point.tangent(random_rows(surface, 16, np.random.default_rng(1)))
    slope, bend = (np.vdot(D, each).real for each in (point.gradient, point.slack_times(D)))
    moved = surface.nearest(V + 1e-4 * D)
    change = np.vdot(moved, surface.matrix @ moved).real - point.cost
    assert point.change_to(moved) == pytest.approx(change)
    assert (change - 2e-4 * slope) / 1e-8 == pytest.approx(bend, rel=1e-2)
