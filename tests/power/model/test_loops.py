"""The rows of the voltage law, against a linear program over their angles."""

import numpy as np
import pytest
from scipy.optimize import linprog

from dctc.grids import Network, load_case
from dctc.power.model.box import Box, Quantities
from dctc.power.model.loops import loop_rows


def grid(n, pairs):
    bus = [[k + 1, 1, 0, 0, 0, 0, 1, 1, 0, 1, 1, 1.1, 0.9] for k in range(n)]
    branch = [[f + 1, t + 1, 0, 0.1, 0, 0, 0, 0, 0, 0, 1, 0, 0] for f, t in pairs]
    return Quantities(
        Network.of(load_case({"baseMVA": 1, "bus": bus, "gen": [], "branch": branch}))
    )


def admits(quantities, box, magnitudes, angles):
    """Whether some scalars meet the rows, at these magnitudes and these angles of the links."""
    n, (f, t) = len(magnitudes), quantities.links[:2]
    X = np.zeros((n, n), dtype=complex)
    X[f, t] = magnitudes[f] * magnitudes[t] * np.exp(1j * angles)
    count, forms, lower, upper = loop_rows(quantities, box, n)
    on_X, on_scalars = forms.where(forms.i < n), forms.where(forms.i >= n)
    given, A = on_X.evaluate((X + X.conj().T)[on_X.i, on_X.j]), np.zeros((forms.count, count + 1))
    A[on_scalars.rows, on_scalars.i - n] = on_scalars.values.real
    sides = np.append(upper - given, given - lower).clip(max=1e9)
    return not count or linprog(0 * A[0], np.vstack([A, -A]), sides, bounds=(None, None)).success


def box_about(quantities, magnitudes, angles, below, above):
    at = np.concatenate([magnitudes, angles, 0 * angles, 0 * angles])
    return Box(at - below, at + above)


@pytest.mark.parametrize("seed", range(40))
def test_any_voltages_meet_the_rows_of_any_box_around_them(seed):
    """The angles are random, so they wind round some loops. Some grids fall into islands."""
    random = np.random.default_rng(seed)
    n = random.integers(4, 40)
    quantities = grid(
        n, [random.choice(n, 2, replace=False) for _ in range(random.integers(n, 2 * n))]
    )
    v = random.uniform(0.9, 1.1, n) * np.exp(1j * random.uniform(-np.pi, np.pi, n))
    angles = quantities.at(v[:, None])[quantities.angles]
    widths = random.choice([1e-3, 0.1, 0.6]) * random.uniform(-1, 1, (2, len(quantities))).clip(0)
    assert admits(quantities, box_about(quantities, abs(v), angles, *widths), abs(v), angles)


@pytest.mark.parametrize(("n", "half"), [(6, 0.1), (16, 0.45)])
def test_a_ring_may_wind_but_its_angles_must_add_up(n, half):
    quantities, ones = grid(n + 1, [*((k, (k + 1) % n) for k in range(n)), (0, n)]), np.ones(n + 1)
    widths = np.where(np.arange(len(quantities)) <= n, 0.01, half)
    box = box_about(quantities, ones, 0 * ones, widths, widths)
    can_wind = n * half > 2 * np.pi
    assert loop_rows(quantities, box, n + 1).scalars == (0 if can_wind else n)
    assert admits(quantities, box, ones, min(2 * np.pi / n, half / 2 + can_wind) * ones) == can_wind
