"""The sizes that the data suggest, and the units made of them."""

import numpy as np
import pytest

from dctc_pre.scales.survey import Survey
from support import awkward, units
from support.dense import unit


def sizes(dense):
    return Survey.of(dense.problem()).sizes


def test_an_entry_off_the_diagonal_hands_a_size_on():
    assert np.log10(sizes(awkward.two_units(1e6)[0])) == pytest.approx([-6, 6], abs=1)


def test_a_state_that_may_die_away_does_not_take_its_units_with_it():
    steps = [(unit(60, k + 1) - 0.3 * unit(60, k), 0, np.inf) for k in range(59)]
    assert sizes(awkward.dense([1] * 60, np.eye(60), [(unit(60, 0), 1, 1), *steps])).min() > 1e-6


@pytest.mark.parametrize("seed", range(10))
def test_sizes_are_near_the_solution_in_any_units(seed):
    known = units.all_together(units.feasible(seed), np.random.default_rng(seed))
    n = sum(known.dense.orders)
    assert np.median(np.abs(np.log10(sizes(known.dense)[:n] / np.diag(known.X).real[:n]))) < 2


def test_a_coefficient_that_is_noise_is_outvoted():
    random = np.random.default_rng(0)
    rows = [(unit(4, 0) + 1e-14 * unit(4, 1), 1, 1), (unit(4, 2) + unit(4, 3), 1, 1)]
    rows += [(np.diag(random.uniform(0.5, 2, 4) * [1, -1, 1, -1]), 0, np.inf) for _ in range(3)]
    # Taken at its word, the first row would make the second unknown 1e14.
    assert np.abs(np.log10(sizes(awkward.dense([1] * 4, unit(4, 3), rows)))).max() < 4
