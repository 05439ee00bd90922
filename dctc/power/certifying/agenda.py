"""What a round of tightening is to do: which ends it probes, and on how much of the grid.

A *scope* is a size of region, or last the whole grid. A small one is quick, and shows less.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from dctc.power.certifying.probing import Task
from dctc.power.model.box import Quantities
from dctc_pre.support.arrays import Bools, Floats, Ints, inverse, sum_by

# The sizes of region, in buses, for grids above the second figure. Below it the whole grid won.
REGIONS, LARGE_GRID = (150, 500), 1000
_WIDEST_BORDER = 24  # A region's border becomes one dense block.
_INNER = 0.3  # A region serves the buses that lie this share of its middle's depth inside.
# Work is counted in buses. A probe costs some more than it has, and a new task a few probes.
_OVERHEAD, _SETUP_PROBES = 40, 3
_WHOLE = 1.5  # A probe of the whole grid takes more iterations.
# A worker's round is this many probes of the whole grid, within a least and a most of work.
_ROUND, _ROUND_WORK = 20, (4000, 35_000)
# A round that closes less than this share of the gap makes the next longer, up to this many times,
# so that less goes into the solves between rounds.
_BRISK, _LONGEST = 0.2, 2.0
_MEMORY = 0.7  # the weight that earlier rounds keep in a yield
_HOPE = 0.02  # A yield grows by this each round, so that nothing is given up for ever.
_KINDS = 4  # of quantity


class Plan(NamedTuple):
    batches: list[list[Task]]  # one for each worker
    scopes: Ints  # at which each end is probed, if it is


class Agenda:
    """It learns a *yield* for each scope and kind of quantity: its gains over its promises."""

    def __init__(self, quantities: Quantities) -> None:
        n, links = len(quantities.network), quantities.links
        self._sizes = np.array([*(REGIONS if n > LARGE_GRID else ()), n])
        self._costs = np.append(self._sizes[:-1], _WHOLE * n) + _OVERHEAD
        self._budget = self._least_budget = max(
            np.clip(_ROUND * self._costs[-1], *_ROUND_WORK), _SETUP_PROBES * self._costs[-1]
        )
        ends = links.near.astype(np.int32), links.far.astype(np.int32)
        graph = sparse.csr_array((np.ones(len(links.near)), ends), shape=(n, n))
        self._graph = graph + graph.T
        # The two buses of each end, which are the same for a voltage.
        self._homes = np.hstack([[np.arange(n)] * 2, *[links[:2]] * 3]).repeat(2, axis=1)
        self._kinds = np.repeat(np.arange(_KINDS), [2 * n, *[2 * len(links.near)] * 3])
        self._gained = np.linspace(1, 0.5, len(self))[::-1, None].repeat(_KINDS, axis=1)
        self._promised = np.ones_like(self._gained)

    def __len__(self) -> int:
        return len(self._sizes)

    def plan(self, worth: Floats, workers: int, closed: float) -> Plan:
        """`worth` has a row for each scope, with what each end promises to gain there.

        `closed` is the share of the gap that the last round closed.
        """
        self._budget = self._least_budget * _BRISK / np.clip(closed, _BRISK / _LONGEST, _BRISK)
        gains = worth * (self._gained / self._promised)[:, self._kinds]
        net = gains - self._price(gains, workers * self._budget) * self._costs[:, None]
        scopes, is_open = net.argmax(axis=0), net.max(axis=0) > 0
        chosen = np.flatnonzero(is_open)
        chosen = chosen[np.argsort(-gains[scopes[chosen], chosen], kind="stable")]
        tasks = [*self._on_whole(chosen, scopes, workers), *self._on_regions(chosen, scopes)]
        batches: list[list[Task]] = [[] for _ in range(workers)]
        loads = np.zeros(workers)
        for task in sorted(tasks, key=self._work, reverse=True):
            batches[worker := int(loads.argmin())].append(task)
            loads[worker] += self._work(task)
        return Plan([batch for batch in batches if batch], scopes)

    def learn(self, scopes: Ints, ends: Ints, promised: Floats, gained: Floats) -> None:
        cells, unit = _KINDS * scopes + self._kinds[ends], _SETUP_PROBES * promised.mean()
        for total, values in ((self._gained, gained), (self._promised, promised)):
            total.flat[np.unique(cells)] *= _MEMORY
            total += sum_by(cells, values / unit, total.size).reshape(total.shape)
        self._gained += _HOPE * self._promised.clip(max=1.0)

    def _price(self, gains: Floats, budget: float) -> float:
        """The gain that a unit of work must bring, so that the budget is spent."""
        high = float((gains / self._costs[:, None]).max())
        low = 1e-9 * high
        while high > 1.02 * low:
            net = gains - (middle := math.sqrt(low) * math.sqrt(high)) * self._costs[:, None]
            spent = self._costs[net.argmax(axis=0)[net.max(axis=0) > 0]].sum()
            low, high = (middle, high) if spent > budget else (low, middle)
        return low

    def _on_whole(self, chosen: Ints, scopes: Ints, workers: int) -> list[Task]:
        ends = chosen[scopes[chosen] == len(self) - 1]
        if len(ends) < min(_SETUP_PROBES, len(chosen)):
            scopes[ends] -= 1
            return []
        ends = ends[: math.ceil(workers * self._budget / self._costs[-1])]
        count = min(max(round(len(ends) * self._costs[-1] / self._budget), 1), workers)
        return [Task(None, ends[k::count]) for k in range(count)]

    def _on_regions(self, chosen: Ints, scopes: Ints) -> Iterator[Task]:
        """Each is centred on the best end that waits. Too few ends for a task go down a scope."""
        for scope in reversed(range(len(self) - 1)):
            waiting = chosen[scopes[chosen] == scope]
            while len(waiting):
                buses, inner = self._region(self._homes[:, waiting[0]], self._sizes[scope])
                is_served = inner[self._homes[:, waiting]].all(axis=0)
                ends, waiting = waiting[is_served], waiting[~is_served]
                if len(ends) >= _SETUP_PROBES or (scope == 0 and not len(waiting)):
                    yield Task(buses, ends[: int(self._budget / self._costs[scope])])
                elif scope:
                    scopes[ends] -= 1

    def _region(self, middle: Ints, size: int) -> tuple[Bools, Bools]:
        """The nearest buses, with the small pieces that they would cut off. And its inner buses."""
        graph, hops = self._graph, csgraph.dijkstra(self._graph, indices=middle, min_only=True)
        is_reached, places = np.isfinite(hops), inverse(np.argsort(hops, kind="stable"))
        while True:
            buses = is_reached & (places < max(0.75 * size, 2))
            pieces = csgraph.connected_components(graph[~buses][:, ~buses], directed=False)[1]
            buses[~buses] = (np.bincount(pieces)[pieces] <= size / 4) & is_reached[~buses]
            if len(border := np.flatnonzero(buses & (graph @ ~buses > 0))) <= _WIDEST_BORDER:
                break
            size //= 2
        if not len(border):
            return buses, buses
        depths = csgraph.dijkstra(graph, indices=border, min_only=True)
        return buses, buses & (depths >= _INNER * depths[middle].min())

    def _work(self, task: Task) -> float:
        each = self._costs[-1] if task.buses is None else task.buses.sum() + _OVERHEAD
        return float(each * (len(task.ends) + _SETUP_PROBES))
