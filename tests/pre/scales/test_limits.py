"""The limits that single rows imply, beside their NumPy twin."""

import numpy as np
import pytest

from dctc_pre.model.forms import Forms
from dctc_pre.scales.limits import _tightened


def twin(A, lower, upper, low, high):
    """For one row with the dense symmetric matrix A."""
    diagonal, beside = np.diag(A), np.abs(A - np.diag(np.diag(A)))
    spread = (beside * np.sqrt(np.outer(high, high)))[beside > 0].sum()
    ends, present = np.sort([diagonal * low, diagonal * high], axis=0), diagonal != 0
    found = np.array([low, high])
    for k in np.flatnonzero(present):
        least, most = ends[:, present & (np.arange(len(A)) != k)].sum(axis=1)
        own = np.sort(np.array([lower - most - spread, upper - least + spread]) / diagonal[k])
        found[:, k] = max(low[k], own[0]), min(high[k], own[1])
    return found


@pytest.mark.parametrize("seed", range(60))
def test_each_row_is_solved_for_each_of_its_diagonal_entries(seed):
    random = np.random.default_rng(seed)
    stack = random.standard_normal((4, 5, 5)) * (random.random((4, 5, 5)) < 0.08 + 0.4 * np.eye(5))
    stack, low = np.tril(stack), np.zeros(5)
    high, upper, depth = (
        np.where(random.random(n) < 0.3, np.inf, random.random(n)) for n in (5, 4, 4)
    )
    forms = Forms.collect(4, *np.nonzero(stack), stack[np.nonzero(stack)])
    with np.errstate(invalid="ignore"):
        each = [
            twin(A + np.tril(A, -1).T, -d, u, low, high)
            for A, d, u in zip(stack, depth, upper, strict=True)
        ]
    expected = np.max(each, axis=0)[0], np.min(each, axis=0)[1]
    found = _tightened(forms, (-depth, upper), (low, high))
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-11)
    assert (found[0] <= expected[0]).all() and (found[1] >= expected[1]).all()
