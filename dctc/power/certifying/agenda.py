"""Planning a round of tightening: which ends of ranges to probe, and on how much of the grid.

A *scope* is one of the sizes of region, or the whole grid, which comes last. A probe of a small
scope is cheap, and gains less. Each round spends a budget of work on the best expected gains.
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

# The sizes of region, in buses. Up to LARGE_GRID buses, probing the whole grid was faster.
REGIONS, LARGE_GRID = (150, 500), 1000
_WIDEST_BORDER = 24  # buses. A region's border becomes one dense block.
# A region probes only buses whose distance from its border is at least this share of its centre's.
_LEAST_DEPTH = 0.3
# Work is counted in buses. A probe costs its buses plus an overhead, and a new task a few probes.
_PROBE_OVERHEAD, _SETUP_PROBES = 40, 3
_WHOLE_GRID_FACTOR = 1.5  # A probe of the whole grid takes more iterations.
# A worker's budget for a round is this many probes of the whole grid, clipped to this range.
_ROUND_PROBES, _ROUND_WORK = 20, (4000, 35_000)
# After a round that closes less than this share of the gap, the budget grows by up to this factor.
# Less time then goes into the solves between rounds.
_GOOD_PROGRESS, _MOST_STRETCH = 0.2, 2.0
_YIELD_DECAY = 0.7  # the weight that earlier rounds keep in a yield
_YIELD_RECOVERY = 0.02  # A yield grows by this each round, so that no scope is given up for ever.
_QUANTITY_KINDS = 4  # voltage, angle, P and Q


class Plan(NamedTuple):
    batches: list[list[Task]]  # one for each worker
    scopes: Ints  # at which each end is probed, if it is


class Agenda:
    """It learns a *yield* for each scope and kind of quantity: actual over expected gains."""

    def __init__(self, quantities: Quantities) -> None:
        n, links = len(quantities.network), quantities.links
        self._sizes = np.array([*(REGIONS if n > LARGE_GRID else ()), n])
        self._costs = np.append(self._sizes[:-1], _WHOLE_GRID_FACTOR * n) + _PROBE_OVERHEAD
        budget = np.clip(_ROUND_PROBES * self._costs[-1], *_ROUND_WORK)
        self._budget = self._least_budget = max(budget, _SETUP_PROBES * self._costs[-1])
        ends = links.near.astype(np.int32), links.far.astype(np.int32)
        graph = sparse.csr_array((np.ones(len(links.near)), ends), shape=(n, n))
        self._graph = graph + graph.T
        # The two buses of each end, which are the same for a voltage.
        self._homes = np.hstack([[np.arange(n)] * 2, *[links[:2]] * 3]).repeat(2, axis=1)
        self._kinds = np.repeat(np.arange(_QUANTITY_KINDS), [2 * n, *[2 * len(links.near)] * 3])
        self._gained = np.linspace(1, 0.5, len(self))[::-1, None].repeat(_QUANTITY_KINDS, axis=1)
        self._promised = np.ones_like(self._gained)

    def __len__(self) -> int:
        return len(self._sizes)

    def plan(self, worth: Floats, workers: int, closed: float) -> Plan:
        """`worth` has a row for each scope, with each end's expected gain there.

        `closed` is the share of the gap that the last round closed.
        """
        progress = np.clip(closed, _GOOD_PROGRESS / _MOST_STRETCH, _GOOD_PROGRESS)
        self._budget = self._least_budget * _GOOD_PROGRESS / progress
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
        cells, unit = _QUANTITY_KINDS * scopes + self._kinds[ends], _SETUP_PROBES * promised.mean()
        for total, values in ((self._gained, gained), (self._promised, promised)):
            total.flat[np.unique(cells)] *= _YIELD_DECAY
            total += sum_by(cells, values / unit, total.size).reshape(total.shape)
        self._gained += _YIELD_RECOVERY * self._promised.clip(max=1.0)

    def _price(self, gains: Floats, budget: float) -> float:
        """The least gain per unit of work at which the chosen probes just spend the budget."""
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
        """Centre a region on the best end left. If it serves too few, they get a smaller scope."""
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
        """Marks the nearest buses with any small parts that they cut off, and the inner ones."""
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
        return buses, buses & (depths >= _LEAST_DEPTH * depths[middle].min())

    def _work(self, task: Task) -> float:
        each = self._costs[-1] if task.buses is None else task.buses.sum() + _PROBE_OVERHEAD
        return float(each * (len(task.ends) + _SETUP_PROBES))
