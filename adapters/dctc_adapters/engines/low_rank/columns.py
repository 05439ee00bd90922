"""The columns of V: a starting point, and new ones along the slack's negative eigenvectors."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dctc_adapters.engines.low_rank.factor import Factor
from dctc_adapters.engines.low_rank.products import LANES, ritz_pairs, squares, tall
from dctc_adapters.engines.low_rank.surface import Point, Surface
from dctc_adapters.team import Team
from dctc_pre.support.arrays import Numbers

_INVERSE_ITERATIONS, _MOST_BACKTRACKS = 6, 40
_START_NOISE = 1e-8  # the relative size of the noise that keeps a start's rows from vanishing


def random_rows(surface: Surface, columns: int, random: np.random.Generator) -> Numbers:
    """A Gaussian matrix with at least this many columns, so that its rows fill cache lines."""
    rows = tall(np.zeros((len(surface.low), columns), surface.field))
    random.standard_normal(out=rows.view(float))
    return rows


def harmonic_start(
    surface: Surface, factor: Factor, random: np.random.Generator, team: Team
) -> Numbers | None:
    """Fix one group in each component, and minimise over all else as if it were free.

    If the cost is a sum of squares whose minimum is near zero, this is nearly optimal. None if Q is
    not positive definite on the other vertices.
    """
    n, Q = len(surface.low), surface.Q
    graph = sparse.csr_array((np.ones(len(Q.columns)), Q.columns, Q.starts), shape=(n, n))
    components = connected_components(graph, directed=False)[1]
    sizes = np.diff(surface.blocks.starts)
    by_merit = np.argsort(-sizes * ~surface.is_free, kind="stable")
    seeds = by_merit[np.unique(components[by_merit], return_index=True)[1]]
    V = tall(np.zeros((n, sizes.max()), surface.field))
    for k in range(sizes.max()):
        V[surface.blocks.columns[surface.blocks.starts[seeds[sizes[seeds] > k]] + k], k] = 1.0
    if (pinned := factor.holding(squares(V) > 0)) is None:
        return None
    V -= pinned.solved(Q.times(V, team))
    noise = random_rows(surface, sizes.max(), random)[:, : sizes.max()]
    V[:, : sizes.max()] += _START_NOISE * np.sqrt(squares(V) + _START_NOISE)[:, None] * noise
    return tall(surface.nearest(V[:, : sizes.max()] * ~surface.is_free[:, None]))


def principal(surface: Surface, V: Numbers, negligible: float) -> Numbers:
    """V in its principal axes, the longest first, less those that are negligible in every row."""
    lengths = np.where(np.isinf(surface.high), squares(V).clip(np.finfo(float).tiny), surface.high)
    even = V * (~surface.is_idle / np.sqrt(lengths))[:, None]
    axes = np.linalg.eigh(even.conj().T @ even)[1][:, ::-1]
    kept = np.square(np.abs(even @ axes)).max(axis=0) > negligible
    kept[0] = True
    turned: Numbers = V @ axes[:, kept]
    turned[surface.is_idle] = np.sqrt(surface.low[surface.is_idle, None]) * np.eye(1, kept.sum())
    return turned


def widened(
    point: Point, factor: Factor, settled: Callable[[Numbers], Numbers], shift: float,
    random: np.random.Generator, team: Team,
) -> Point:  # fmt: skip
    """A point of lower cost with new columns, for a slack that is indefinite despite this shift.

    With new columns D, the cost changes by ⟨D, S D⟩ to second order. So they are the slack's lowest
    eigenvectors, which inverse iteration finds. Returns `point` itself if none lowers the cost.
    """
    surface = point.surface
    rough = factor.first_passing(point, 64 * shift, 64.0)
    if not np.isfinite(factor.first_passing(point, rough / 32, 2.0)):
        return point
    D = random_rows(surface, LANES, random)
    for _ in range(_INVERSE_ITERATIONS):
        D = tall(np.linalg.qr(factor.solved(surface.W[:, None] * D))[0])
    values, coefficients = ritz_pairs(D, point.slack_times(D), surface.W)
    if not (falling := values < 0).any():
        return point
    D = D @ (coefficients[:, falling] * np.sqrt(values[falling] / values[0]))
    D /= np.sqrt(squares(np.ascontiguousarray(D))[~surface.is_free].max())
    V = principal(surface, point.V, shift)
    old = Point(surface, settled(surface.nearest(np.hstack([V, 0 * D]))), team)
    for halvings in range(_MOST_BACKTRACKS):
        new = settled(surface.nearest(np.hstack([V, D * 0.5**halvings]), point.held))
        if old.change_to(new) < 0:
            return Point(surface, new, team)
    return point
