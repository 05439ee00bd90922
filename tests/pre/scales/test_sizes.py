"""The sizes that the data suggest, and the units made of them."""

import numpy as np
import pytest

from dctc_pre import convert, problems
from dctc_pre.conversion import units_of
from dctc_pre.scales.estimate import sizes_from_data
from dctc_pre.scales.outline import Outline
from dctc_pre.scales.rotated import RotatedCones
from support import awkward, units
from support.dense import inner, unit


def sizes(dense):
    return sizes_from_data(Outline.of(dense.problem()))


def test_sizes_are_handed_on_along_rows():
    assert sizes(awkward.chain(13)[0]) == pytest.approx(10.0 ** np.arange(13), rel=1e-3)
    assert sizes(awkward.two_units(1e9)[0]) == pytest.approx([1e-9, 2.5e8], rel=4)


@pytest.mark.parametrize("seed", range(10))
def test_sizes_are_near_the_solution_in_any_units(seed):
    known = units.all_together(units.feasible(seed), np.random.default_rng(seed))
    n = sum(known.dense.orders)
    assert np.median(np.abs(np.log10(sizes(known.dense)[:n] / np.diag(known.X).real[:n]))) < 1.5


def test_a_coefficient_that_is_noise_is_outvoted():
    random = np.random.default_rng(0)
    rows = [(unit(4, 0) + 1e-14 * unit(4, 1), 1, 1), (unit(4, 2) + unit(4, 3), 1, 1)]
    rows += [(np.diag(random.uniform(0.5, 2, 4) * [1, -1, 1, -1]), 0, np.inf) for _ in range(3)]
    assert np.abs(np.log10(sizes(awkward.dense([1] * 4, unit(4, 3), rows)))).max() < 2


@pytest.mark.parametrize("build", [problems.maxkcut, problems.theta, problems.opf, problems.acopf])
def test_a_problem_in_good_units_keeps_them(build):
    assert units_of(convert(build("case118"))) is None


@pytest.mark.parametrize("boost", [2.0**-20, 8.0])
def test_a_boost_keeps_the_cone_and_the_dual_function(boost):
    dense, _ = awkward.least_squares(1.0)
    problem, random = dense.problem(), np.random.default_rng(0)
    rotated, x, z = RotatedCones.of(problem), random.random(4), random.standard_normal(10)
    boosted = rotated.boosted(problem, np.array([boost])).cones
    before = np.array([inner(M, np.diag(x)) + offset for M, offset in dense.cone_rows])
    after = boosted.forms.evaluate(x[boosted.forms.i]) + boosted.offsets
    assert after[0] ** 2 - after[1] ** 2 == pytest.approx(before[0] ** 2 - before[1] ** 2, rel=1e-3)
    assert after[2:] == pytest.approx(before[2:])
    assert rotated.unboosted(z, np.array([boost])) @ before == pytest.approx(z @ after)
