"""Coordinate descent with over-relaxation, on vertices that are in no fixed block.

With the other rows fixed, the best row u of V points against its *pull* g = Σ_{j≠v} Q_vj V_j, and
its norm minimises Q_vv ‖u‖² − 2 ‖g‖ ‖u‖ within its bounds. A *sweep* updates each row once, with
the relaxation factor 2 − *damping*. Its *distance* is how far the rows were from their best.

A balance aᵀV = 0 is kept by an augmented Lagrangian: the cost gains 2⟨ν, aᵀV⟩ + ρ ‖aᵀV‖², and after
each sweep ν moves by `following` · ρ aᵀV.
"""

import math
from typing import NamedTuple

import numpy as np

from dctc_adapters.engines.low_rank.products import LANES, Rows, add_row, reals, tall
from dctc_adapters.engines.low_rank.surface import Point, Surface
from dctc_adapters.engines.low_rank.work import Work
from dctc_adapters.team import WORTH_A_PART
from dctc_pre.compiled.jit import inlined, kernel, subroutine
from dctc_pre.compiled.pointers import Pointer, at, zero
from dctc_pre.compiled.ragged import group_by
from dctc_pre.compiled.tasks import job, spread
from dctc_pre.compiled.views import aligned, eights, separated
from dctc_pre.support.arrays import Bools, Floats, Ints, Numbers, sizes_of

_PULL_GUARD = 1e-150  # keeps a zero pull or a zero row from causing a division by zero
_PENALTY = 3.0  # ρ (Σ |a_v|)², divided by the sum of |Q_ij| off the diagonal
# If a run of sweeps leaves over `_SWINGING` of the distance, `following` shrinks by `_EASING`.
# Without a balance, the damping does so if it leaves over `_SLOW`.
_FIRST_FOLLOWING, _LEAST_FOLLOWING, _SWINGING = 0.3, 0.1, 0.9
_BALANCED_DAMPING = 0.3
_FIRST_DAMPING, _LEAST_DAMPING, _EASING = 0.2, 1e-3, 0.6
_RUN_DECAY, _SLOW = 3.0, 0.3  # A run cuts the distance to exp(−_RUN_DECAY) at best.
_PATIENCE = 1000  # Sweeps are slow if one digit takes the time of this many Hessian products.
_CLOCK_INTERVAL = 2e7  # nanoseconds between checks of the time limit and of Ctrl-C
_FEW_CROSSING, _BEYOND_CACHES = 0.1, 8e6  # the share of edges between threads; V's bytes


class _Graph(NamedTuple):
    edges: Rows  # Q without its diagonal
    vertices: Ints  # by colour
    facts: Floats  # for each vertex: Q_vv + ρ a_v², its least length, its greatest, and √ρ a_v
    balance: Floats  # ν / √ρ + √ρ aᵀV, and then √ρ aᵀV. It has no columns if there is no balance.
    following: float  # the step of ν, over ρ


class Sweeps:
    """Vertices of one colour share no edge, so threads can share them with the same result."""

    def __init__(self, surface: Surface, work: Work, moving: Bools) -> None:
        self._surface, self._work, self._damping = surface, work, _FIRST_DAMPING
        diagonal, n = surface.matrix.diagonal().real, len(surface.low)
        apart = (surface.i != surface.j) & (surface.costs != 0)
        i, j = surface.i[apart], surface.j[apart]
        edges = Rows(i.searchsorted(np.arange(n + 1)), j, surface.Q.values[apart])
        colours = np.zeros(n, dtype=np.int64)
        _colour(edges.starts, j, np.full(n + 1, -1), colours)
        self._starts, order = group_by(colours[moving], int(colours.max()) + 1)
        self._root, a = 1.0, np.zeros(n)  # √ρ, and the balance
        if surface.balance is not None:
            a, self._damping = surface.balance, _BALANCED_DAMPING
            pulls = np.abs(surface.costs[apart]).sum() or surface.total_weight
            self._root = math.sqrt(_PENALTY * pulls) / float(np.abs(a).sum())
        ends, rooted = (np.sqrt(surface.low), np.sqrt(surface.high)), self._root * a
        facts = np.column_stack([diagonal + rooted**2, *ends, rooted])
        vertices, threads = np.flatnonzero(moving)[order], work.team.size
        self._graph = _Graph(edges, vertices, facts, np.zeros((2, 0)), _FIRST_FOLLOWING)
        self._crossing = np.count_nonzero(i * threads // n != j * threads // n) / (len(i) or 1)
        self._idle = 0.0  # the work since the sweeps last gained a digit
        self._last_digit = math.inf

    def advanced(self, point: Point) -> Point:
        """Run enough sweeps to measure their rate of convergence, and adapt the damping to it.

        At best a sweep multiplies the error by 1 − damping. If the observed rate is far slower,
        less damping is better (Young, 1954).
        """
        V, work = tall(point.V), self._work
        each, left = work.forecast.sweep_time(V.shape[1]), math.ceil(_RUN_DECAY / self._damping)
        distances: list[float] = []
        if self._surface.balance is not None:
            excess = self._root * point.imbalance
            balance = np.array([point.nu / self._root + excess, excess])
            self._graph = self._graph._replace(balance=reals(balance))
        while left and not (distances and work.is_late):
            count = min(left, math.ceil(_CLOCK_INTERVAL / each))
            distances += self.run(V, count, 2 - self._damping).tolist()
            left, self._idle = left - count, self._idle + count * each
        if self._surface.balance is not None:
            # Less damping would make V and ν oscillate. If they do anyway, shorten ν's step.
            if distances[-1] > _SWINGING * distances[0]:
                following = max(_EASING * self._graph.following, _LEAST_FOLLOWING)
                self._graph = self._graph._replace(following=following)
        elif distances[-1] > _SLOW * distances[0]:
            self._damping = max(_EASING * self._damping, _LEAST_DAMPING)
        if distances[-1] < 0.1 * self._last_digit:
            self._idle, self._last_digit = 0.0, distances[-1]
        return Point(self._surface, V, work.team)

    def is_slow(self, columns: int) -> bool:
        return self._idle > _PATIENCE * self._work.forecast.newton_product_time(columns)

    def run(self, V: Numbers, count: int, relaxation: float) -> Floats:
        """Sweep in place. Returns how far the rows were from their best places, in each sweep."""
        rows, team, each = reals(V), self._work.team, self._work.forecast.sweep_time(V.shape[1])
        # A row that one core writes and another reads costs more than a sweep spends on it.
        is_shared = self._crossing < _FEW_CROSSING or V.nbytes > _BEYOND_CACHES
        is_shared &= self._surface.balance is None  # Every row changes the imbalance.
        is_long = each * sizes_of(self._starts) / len(V) > 2 * WORTH_A_PART
        colours = self._starts, np.where(is_long & is_shared, team.size, 1)
        pulls = aligned((team.size, rows.shape[1] + LANES))
        distances = np.zeros((count, team.size, LANES))
        if colours[1].max() > 1:
            team.wake()
        _sweep(team.board, self._graph, colours, relaxation, rows, pulls, distances)
        self._work.swept(count, V.shape[1])
        return np.asarray(np.sqrt(distances.sum(axis=(1, 2))))


@kernel
def _colour(starts: Ints, neighbours: Ints, taken_for: Ints, colours: Ints) -> None:
    for vertex in range(len(colours)):
        for k in range(starts[vertex], starts[vertex + 1]):
            if neighbours[k] < vertex:
                taken_for[colours[neighbours[k]]] = vertex
        while taken_for[colours[vertex]] == vertex:
            colours[vertex] += 1


@kernel
def _sweep(
    board: Ints,
    graph: _Graph,
    colours: tuple[Ints, Ints],
    relaxation: float,
    V: Floats,
    pulls: Floats,
    distances: Floats,
) -> None:
    starts, parts = colours
    for sweep in range(len(distances)):
        found = at(distances, sweep * distances.shape[1] * LANES)
        for colour in range(len(parts)):
            span = starts[colour], starts[colour + 1] - starts[colour], parts[colour]
            work = job(_relax, (span, graph, relaxation, V, pulls, found))
            spread((at(board, 0), 0), work, parts[colour])
        for t in range(graph.balance.shape[1]):
            graph.balance[0, t] += graph.following * graph.balance[1, t]


@subroutine
def _relax(
    worker: int,
    part: int,
    span: tuple[int, int, int],
    graph: _Graph,
    relaxation: float,
    V: Floats,
    pulls: Floats,
    distances: Pointer,
) -> None:
    (first, count, parts), width = span, V.shape[1]
    pull, lines = at(pulls, worker * pulls.shape[1]), width // LANES
    g, distance = eights(pull, 0), eights(distances, part * LANES)[0]
    nothing, is_balanced = zero(g), graph.balance.shape[1] > 0
    price, excess = eights(graph.balance, 0), eights(graph.balance, graph.balance.shape[1])
    for k in range(first + count * part // parts, first + count * (part + 1) // parts):
        vertex = graph.vertices[k]
        u, facts = eights(V, vertex * width), at(graph.facts, 4 * vertex)
        for line in range(lines):
            g[line] = facts[3] * (price[line] - facts[3] * u[line]) if is_balanced else nothing
        add_row(graph.edges, vertex, V, pull)
        gg = gu = uu = nothing
        for line in range(lines):
            own = u[line]
            g[line] = pulled = g[line] - _PULL_GUARD * own  # With no pull, u keeps its direction.
            gg, gu, uu = gg + pulled * pulled, gu + pulled * own, uu + own * own
        strength = max(math.sqrt(_total(gg)), _PULL_GUARD * _PULL_GUARD)
        best = max(strength / facts[0], facts[1]) if strength < facts[0] * facts[2] else facts[2]
        # The best row is −towards · g. The step goes past it, and then back within the bounds.
        towards, stay = best / strength, 1.0 - relaxation
        move = relaxation * towards
        length = (relaxation * best) ** 2 + stay * (stay * _total(uu) - 2.0 * move * _total(gu))
        length = math.sqrt(max(length, _PULL_GUARD * _PULL_GUARD))
        back = min(max(length, facts[1]), facts[2]) / length
        for line in range(lines):
            miss = u[line] + towards * g[line]
            distance += miss * miss
            new = (back * stay) * u[line] - (back * move) * g[line]
            if is_balanced:
                price[line] += facts[3] * (new - u[line])
                excess[line] += facts[3] * (new - u[line])
            u[line] = new
    eights(distances, part * LANES)[0] = distance


@inlined
def _total(lanes: float) -> float:
    a, b, c, d, e, f, g, h = separated(lanes)
    return float(((a + e) + (c + g)) + ((b + f) + (d + h)))
