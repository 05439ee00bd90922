"""A further kind of cone needs a `Kind`, a family and a line in each of two tables, and no more.

The kind here is the orthant, so that the same problem with plain bounds gives the right answer.
"""

from dataclasses import replace

import numpy as np
import pytest

import dctc
from dctc_adapters.reference.cones import product
from dctc_adapters.reference.cones.linear import Linear
from dctc_pre.model import cones
from dctc_pre.model.forms import Forms
from dctc_pre.planning.choice import FORMULATIONS
from dctc_pre.support.arrays import starts_of
from support.planted import planted


class Orthant:
    dual = "orthant"

    def degree(self, sizes):
        return sizes.sum()

    def centre(self, sizes):
        return np.ones(sizes.sum())

    def outside(self, sizes, vectors):
        return np.maximum.reduceat(-vectors, starts_of(sizes)[:-1])

    def rounding(self, sizes, terms):
        return self.outside(sizes, -terms)

    def into_dual(self, sizes, vectors):
        return vectors.clip(0)

    signed = raisable = centre


class OrthantFamily:
    """`Linear` on its own rows. It serves as its part of the normal matrix too."""

    def __init__(self, shapes):
        self._own = shapes.rows("orthant")
        self._linear = Linear(0, shapes.dims("orthant").sum())

    def __getattr__(self, name):
        def cut(value):
            return value[self._own] if isinstance(value, np.ndarray) else value

        return lambda *values: getattr(self._linear, name)(*map(cut, values))

    def normal_rows(self, G):
        self.rows = G[self._own]
        return self

    def update(self, weights, values):
        weights[:] = self._linear.inverse**2

    def prepare(self, solve):
        """The rows leave nothing out."""

    correct = prepare


@pytest.fixture(autouse=True)
def _tables(monkeypatch):
    monkeypatch.setitem(cones.KINDS, "orthant", Orthant())
    monkeypatch.setitem(product.FAMILIES, "orthant", OrthantFamily)


def with_orthant(problem):
    """The constraints with a lower bound alone become one cone."""
    moved, old = np.isinf(problem.upper), problem.cones
    rows = cones.ConeRows(
        Forms.stack([old.forms, problem.constraints.take(moved)]),
        np.append(old.offsets, -problem.lower[moved]),
        cones.VectorCones({"soc": old.sizes, "orthant": np.array([moved.sum()])}),
    )
    kept = {"lower": problem.lower[~moved], "upper": problem.upper[~moved]}
    return replace(problem, constraints=problem.constraints.take(~moved), cones=rows, **kept)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_every_formulation_solves_with_it(formulation):
    known = planted(3, kinds="==>>><", cones=(3,))
    result = dctc.solve(with_orthant(known.dense.problem()), formulation)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(known.optimum, rel=1e-6)
    np.testing.assert_allclose(result.cone_duals[3:], known.y[2:5], atol=1e-3)


def test_its_infeasibility_is_proved():
    rows = ([0, 0, 1, 2], [0, 1, 0, 1], [0, 1, 0, 1], [1.0] * 4)
    problem = dctc.Problem.from_triplets(2, ([1], [0], [1.0]), rows, [1, 2, 0], [1, np.inf, np.inf])
    assert dctc.solve(with_orthant(problem)).status == "infeasible"


@pytest.mark.parametrize("solver", ["scs", "clarabel"])
def test_other_solvers_refuse_it_by_name(solver):
    problem = with_orthant(planted(3, kinds="==>>").dense.problem())
    with pytest.raises(dctc.InputError, match="orthant"):
        dctc.solve(problem, solver=solver)
