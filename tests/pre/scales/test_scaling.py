"""The scaling and its inverse, rotated cones apart and joined, and what counts as dust."""

from dataclasses import replace

import numpy as np
import pytest

from dctc_pre.model.answer import Answer
from dctc_pre.recovery.primal import Primal
from dctc_pre.scales.choice import priced, scaling_for
from dctc_pre.scales.dust import swept
from dctc_pre.scales.rotated import apart, joined, multipliers_apart, multipliers_joined
from dctc_pre.scales.survey import Survey
from support import awkward, units
from support.dense import unit


def any_answer(problem, random):
    factors = [random.standard_normal((n, 2)) for n in problem.orders]
    return Answer(
        factors, *(random.standard_normal(n) for n in (problem.scalars, problem.rows.count))
    )


def lagrangian(problem, answer):
    primal = Primal(problem, *answer[:2])
    rows = primal.values(problem.rows) + np.append(np.zeros(problem.m), problem.cones.offsets)
    return primal.values(problem.objective)[0] + problem.constant - answer.multipliers @ rows


@pytest.mark.parametrize("seed", range(6))
def test_a_scaling_rounds_nothing_and_keeps_the_lagrangian(seed):
    random = np.random.default_rng(seed)
    known = units.all_together(units.feasible(seed), random)
    survey = Survey.of((known.dense if seed else awkward.least_squares(1e6)[0]).problem())
    problem = survey.exact
    scaling = priced(survey.outline, scaling_for(survey.outline, survey.sizes))
    scaled, inner = scaling.applied(problem), any_answer(problem, random)
    outer = scaling.undone(problem, inner)

    for old, new in zip(inner, scaling.scaled(problem, outer), strict=True):
        assert all(map(np.array_equal, old, new))
    assert lagrangian(problem, outer) == pytest.approx(
        scaling.objective * lagrangian(scaled, inner)
    )
    assert 0.1 < np.abs(scaled.objective.values).max() < 2
    assert scaled.rows.norms().max() < 2


def test_cones_apart_are_the_same_cones():
    problem, random = awkward.least_squares(1.0)[0].problem(), np.random.default_rng(0)
    factored, inside = apart(problem), []
    assert factored.cones.shapes.partners.tolist() == [1]
    for _ in range(40):
        answer = any_answer(problem, random)._replace(scalars=random.uniform(-20, 150, 1))
        primal = Primal(problem, *answer[:2])
        misses = [
            p.cones.shapes.outside(primal.values(p.cones.forms) + p.cones.offsets)[0]
            for p in (problem, factored)
        ]
        assert (misses[0] < 0) == (misses[1] < 0)
        inside.append(misses[0] < 0)
        y = multipliers_apart(factored, answer.multipliers)
        assert lagrangian(factored, answer._replace(multipliers=y)) == pytest.approx(
            lagrangian(problem, answer)
        )
        assert multipliers_joined(factored, y) == pytest.approx(answer.multipliers)
        u, v, *r = factored.cones.shapes.into_dual(y)
        assert min(u, v) >= 0 and 2 * u * v >= np.sum(np.square(r))
    assert 0 < sum(inside) < len(inside)
    again = joined(factored).cones
    assert np.array_equal(again.forms.values, problem.cones.forms.values)
    assert np.array_equal(again.offsets, problem.cones.offsets)


def with_bounds(*bounds, factor=1.0):
    """x_0 + x_k = bounds[k], with the last row times a factor."""
    n = len(bounds) + 1
    rows = [(unit(n, 0) + unit(n, k + 1), b, b) for k, b in enumerate(bounds)]
    rows[-1] = tuple(factor * each for each in rows[-1])
    return awkward.dense([1] * n, np.eye(n), rows).problem()


@pytest.mark.parametrize(
    ("problem", "is_dust"),
    [
        (with_bounds(1, 1e-16), [False, True]),
        (with_bounds(1, 1e-16, -1e-15, 1e-17), [False, True, True, True]),
        (with_bounds(1e-9, 1e-25), [False, True]),
        (with_bounds(1, 1e-10), [False, False]),
        (with_bounds(1e-16, 2e-16), [False, False]),
        (with_bounds(1e18, 1e18, 1), [False, False, False]),
        (with_bounds(1, 1, factor=1e-16), [False, False]),
    ],
)
def test_a_bound_is_dust_only_in_both_kinds_of_unit(problem, is_dust):
    assert swept(problem).lower.tolist() == np.where(is_dust, 0, problem.lower).tolist()


@pytest.mark.parametrize(("size", "kept"), [(1, 1), (1e16, 2)])
def test_so_is_a_cost(size, kept):
    dense = awkward.dense([1, 1], np.eye(2), awkward.fixed(2, {(0, 0): 1, (1, 1): size}))
    assert len(swept(replace(dense, C=np.diag([1, 1e-16])).problem()).objective.values) == kept
