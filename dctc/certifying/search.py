"""Raising the bound: by shrinking the ranges where the rank is worst, and by splitting them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from dctc.certifying.relaxation import Probes, Relaxation, Solved
from dctc.certifying.workers import Workers
from dctc_pre import Result, Status
from dctc_pre.power.box import Box
from dctc_pre.support.arrays import Floats, Ints, sum_by

_PROBES_PER_WORKER = 10  # in a round, after which the cuts are rebuilt
_TOLERANCE = 1e-7
# A narrower range would leave the solver no interior. Per unit, or radians.
_NARROWEST = 1e-4
# An end's promise is the share of its range that it gained when last tried. It grows back by this
# much each round, and by this multiple of the share of the gap that the round closed.
_RECOVERY, _RECOVERY_BY_GAIN = 0.003, 1.0
# Tightening has stalled after this many rounds in which neither ranges nor gap lost this share.
_PATIENCE, _STALLED = 3, 0.01
_FIRST_GAIN = 0.3  # what a first finite end counts as
_VOLTAGE_WEIGHT = 0.3  # A voltage range shrinks more slowly than the others, and matters less.


@dataclass
class Node:
    """A box, with a bound for every feasible point in it that costs no more than the level."""

    box: Box
    bound: float
    result: Result  # the latest that has a point
    promise: Floats = field(repr=False)  # for each quantity, of its lower and its upper end
    idle_rounds: int = 0
    is_spent: bool = False  # It can neither be tightened nor split.


class Search:
    """The nodes hold every feasible point that costs no more than `level`, which only falls."""

    def __init__(
        self, relaxation: Relaxation, root: Solved, order: Ints, workers: Workers, threads: int
    ) -> None:
        self._relaxation, self._order, self._workers, self._threads = (
            relaxation,
            order,
            workers,
            threads,
        )
        promise = np.ones((len(relaxation.quantities), 2))
        self.nodes = [Node(relaxation.first_box, root.bound, root.result, promise)]
        self._proved = -math.inf  # before the level last fell
        self.level, self.probes, self.splits = math.inf, 0, 0

    @property
    def bound(self) -> float:
        """No feasible point costs less."""
        return max(self._proved, min(self.level, *(node.bound for node in self.nodes)))

    @property
    def weakest(self) -> Node:
        return min(self.nodes, key=lambda node: node.bound)

    def lower_level(self, level: float) -> None:
        self._proved, self.level = self.bound, min(self.level, level)

    def step(self, seconds_left: Callable[[], float]) -> None:
        """One round of tightening on the weakest node, or its split.

        Each node is replaced in one assignment, so an interrupt leaves a whole proof.
        """
        node = self.weakest
        if node.idle_rounds < _PATIENCE:
            successors = [self._tightened(node, seconds_left)]
        else:
            successors = [self._solved(half, seconds_left()) for half in self._halves(node)]
        others = [other for other in self.nodes if other is not node]
        kept = [each for each in successors if each.bound < self.level]
        self.nodes = others + kept or successors[:1]

    def _tightened(self, node: Node, seconds_left: Callable[[], float]) -> Node:
        box, count = node.box, self._workers.count
        widths = box.upper - box.lower
        worth = (self._needs(node) * (widths > 2 * _NARROWEST))[:, None] * node.promise
        ends = np.argsort(-worth, axis=None, kind="stable")[: _PROBES_PER_WORKER * count]
        ends = ends[worth.flat[ends] > 0]
        guess = self._relaxation.quantities.at(node.result.factors[0])
        work = Probes(
            self._relaxation.model.network.case,
            self._order,
            box,
            self.level,
            guess,
            ends,
            seconds_left(),
        )
        batches = [work._replace(ends=ends[k::count]) for k in range(min(count, len(ends)))]
        if not batches:
            return replace(node, idle_rounds=_PATIENCE)
        lower, upper, tried = box.lower, box.upper, np.zeros(worth.shape, dtype=bool)
        for smaller, done in self._workers.run(batches):
            self.probes += len(done)
            if smaller is None:
                return replace(node, bound=math.inf)
            lower, upper = np.maximum(lower, smaller.lower), np.minimum(upper, smaller.upper)
            tried.flat[done] = True
        if (lower > upper).any():
            return replace(node, bound=math.inf)
        if not tried.any():
            return node
        spare = (_NARROWEST - (upper - lower)).clip(0) / 2
        smaller = Box(np.maximum(lower - spare, box.lower), np.minimum(upper + spare, box.upper))
        solved = self._solved(replace(node, box=smaller), seconds_left())

        gains, closed = _gains(box, smaller), self._share_closed(node.bound, solved.bound)
        grown = node.promise + _RECOVERY + _RECOVERY_BY_GAIN * closed
        is_idle = gains[tried].mean() < _STALLED and closed < _STALLED
        promise = np.where(tried, gains, grown.clip(max=1.0))
        return replace(solved, promise=promise, idle_rounds=(node.idle_rounds + 1) * is_idle)

    def _solved(self, node: Node, seconds: float) -> Node:
        if node.is_spent:
            return node
        solved = self._relaxation.solve(node.box, seconds, self._threads, self._order, _TOLERANCE)[
            0
        ]
        has_point = solved.result.status in (Status.OPTIMAL, Status.INACCURATE)
        result = solved.result if has_point else node.result
        return replace(node, bound=max(node.bound, solved.bound), result=result)

    def _halves(self, node: Node) -> list[Node]:
        """The range that does most harm is cut between its middle and the relaxation's value."""
        quantities, (lower, upper) = self._relaxation.quantities, node.box
        widths, links = upper - lower, quantities.links
        # A flow's range counts as the angle that would cause it.
        slopes = np.concatenate([np.ones(quantities.active.start), *[np.abs(links.across)] * 2])
        harm = (
            self._needs(node)
            * np.where(np.isfinite(widths) & (widths > 2 * _NARROWEST), widths, 0)
            / slopes
        )
        if not harm.any():
            return [replace(node, is_spent=True)]
        self.splits, k = self.splits + 1, int(harm.argmax())
        value = np.clip(quantities.at(node.result.factors[0])[k], lower[k], upper[k])
        cut = (lower[k] + upper[k]) / 4 + value / 2
        boxes = node.box.with_range(k, lower[k], cut), node.box.with_range(k, cut, upper[k])
        return [
            replace(
                node, box=box, promise=(node.promise + _FIRST_GAIN).clip(max=1.0), idle_rounds=0
            )
            for box in boxes
        ]

    def _needs(self, node: Node) -> Floats:
        """For each quantity, the power that its links gain or lose because X is not of rank one."""
        quantities, U = self._relaxation.quantities, node.result.factors[0]
        links, lengths = quantities.links, np.linalg.norm(U, axis=1)
        W = np.abs((U[links.near] * U[links.far].conj()).sum(axis=1))
        powers = np.abs(links.across) * (lengths[links.near] * lengths[links.far] - W).clip(1e-14)
        at_buses = sum_by(np.append(links.near, links.far), np.tile(powers, 2), len(U))
        # The root spreads the work: one link's range shrinks only as far as its neighbours' allow.
        return np.concatenate([_VOLTAGE_WEIGHT * np.sqrt(at_buses), np.tile(np.sqrt(powers), 3)])

    def _share_closed(self, before: float, after: float) -> float:
        gap = self.level - before
        return min((after - before) / gap, 1.0) if 0 < gap < math.inf else 0.0


def _gains(before: Box, after: Box) -> Floats:
    """The share of its range that each end has gained."""
    old, new = np.transpose(before), np.transpose(after)
    widths = (before.upper - before.lower)[:, None]
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = np.where(
            np.isfinite(widths), np.abs(new - old) / widths, _FIRST_GAIN * (new != old)
        )
    return np.nan_to_num(shares)
