"""The size that the data suggest for each vertex and scalar.

Bounds are the only data that carry a size. They hand it to the vertices in their rows, and those
to their other rows, as if all terms of a row were alike. What no row reaches takes the size at
which it matters to the objective.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dctc_pre.scales.fitting import fit
from dctc_pre.scales.outline import Outline, Parts, terms
from dctc_pre.scales.propagation import LEAST, MEAN, MOST, Rules, Web, spread
from dctc_pre.support.arrays import Bools, Floats, Ints, ints, largest_by, least_by, sum_by

# The far side of a range still tells its size if it is within this factor of the near side.
_NARROW = 1e3
_ALIKE = 1e2  # Sizes within this factor are not worth a fit.


@dataclass(frozen=True)
class Estimator:
    """Takes its sizes from the sides of conditions that are not `idle`."""

    outline: Outline
    idle: Bools

    @cached_property
    def parts(self) -> Parts:
        return self.outline.parts(self.idle)

    @cached_property
    def homogeneous(self) -> Bools:
        """Marks the parts whose bounds are all zero, so that any multiple of an X is as good."""
        outline, parts = self.outline, self.parts
        sized = np.zeros(parts.total, dtype=bool)
        sized[parts.of_condition[outline.condition_of[self._bounds > 0]]] = True
        return ~sized

    def typical(self, rule: int, seeds: Floats, known: Floats | None = None) -> Floats:
        """NaN for a vertex that neither the data nor a seed reaches."""
        known = self._fixed if known is None else np.where(np.isnan(known), self._fixed, known)
        if not np.isnan(known).any():
            return known
        return np.asarray(np.exp(self._spread(known, (rule, MOST), 0 * self._shares, seeds)[0]))

    def reached(self, rule: int) -> Floats:
        """By the rows alone, and NaN for the other vertices."""
        if not np.isnan(self._fixed).any():
            return self._fixed
        rules = Rules(rule, MOST, self._is_open, np.full(self._groups, -np.inf), np.zeros(0))
        return np.asarray(np.exp(spread(self.web, np.log(self._fixed), self._sources, rules)[0]))

    def drifted(self, known: Floats) -> Floats:
        """With a size for each unknown vertex that has a cost of its own.

        The known vertices pull on it. Where such vertices hang together, as the positions along a
        path do, each passes its pull on, and the squares add up like the steps of a random walk.
        """
        C, own = self.outline.problem.objective, self.outline.diagonal_costs
        loose, sizes = np.isnan(known) & (own > 0), np.nan_to_num(known)
        if not loose.any():
            return known
        parts, ends, others = self.parts, np.append(C.i, C.j), np.append(C.j, C.i)
        pulls = sum_by(ends, np.tile(np.abs(C.values), 2) * np.sqrt(sizes[others]), len(own))
        drift = parts.sums(np.divide(pulls**2, own, out=0 * own, where=loose))
        dearest = largest_by(parts.of_vertex[C.i], terms(C, sizes), parts.total)[parts.of_vertex]
        level = np.maximum(drift, dearest)
        return np.divide(level, own, out=known.copy(), where=loose & (level > 0))

    def fitted(self, start: Floats) -> Floats:
        """A search trusts the first entry that it meets, which may be noise. A fit hears all."""
        movable = np.isnan(self._fixed) & ~np.isnan(start)
        if not movable.any() or np.nanmax(start) < _ALIKE * np.nanmin(start):
            return start
        return np.exp(fit(self.web, np.log(start), movable, self._sources, self._is_open))

    def ceiling(self, seeds: Floats) -> Floats:
        """Sizes that err on the large side."""
        return self.typical(MOST, seeds)

    def floor(self, diagonal: Floats, seeds: Floats) -> Floats:
        """Sizes that err on the small side: the least at which a vertex tells on any of its rows.

        The answer's diagonal keeps a tiny coefficient from dragging its row down.
        """
        if not np.isnan(self._fixed).any():
            return self._fixed
        rows, groups = self.outline.rows, self._group_of[self.outline.rows.rows]
        least = np.maximum(self._shares, largest_by(groups, terms(rows, diagonal), self._groups))
        logs, group_logs = self._spread(self._fixed, (LEAST, LEAST), least, seeds)
        # A row that was reached late has its say now.
        found = np.exp(logs)
        room = np.nan_to_num(np.exp(group_logs[groups]) / terms(rows, found), nan=np.inf)
        room = least_by(np.append(rows.i, rows.j), np.tile(room, 2), len(found))
        return np.where(np.isnan(self._fixed), found * room.clip(max=1.0), found)

    def _spread(
        self, known: Floats, choices: tuple[int, int], least: Floats, seeds: Floats
    ) -> tuple[Floats, Floats]:
        """Along the rows, then along the objective too, and last from the seeds."""
        with np.errstate(divide="ignore"):
            rules = Rules(*choices, self._is_open, np.log(least), np.zeros(0))
        logs, groups = spread(self.web, np.log(known), self._sources, rules)
        if np.isnan(logs).any():
            rules = rules._replace(is_open=self.is_open_or_objective, seeds=np.log(seeds))
            logs, groups = spread(self.web, logs, groups, rules)
        return logs, groups

    @cached_property
    def _groups(self) -> int:
        return self.outline.conditions + 2 * len(self.outline.rotated) + self.parts.total

    @cached_property
    def _is_open(self) -> Bools:
        """Marks the groups of the rows that are not idle."""
        is_open = np.zeros(self._groups, dtype=bool)
        is_open[: self.outline.conditions] = ~self.outline.wholly(self.idle)
        is_open[self._group_of] = is_open[self.outline.condition_of]
        return is_open

    @cached_property
    def is_open_or_objective(self) -> Bools:
        return self._is_open | (np.arange(self._groups) >= self._groups - self.parts.total)

    @cached_property
    def _shares(self) -> Floats:
        """Each group's bound, shared out among the entries of its row."""
        shares = self._bounds / np.maximum(self.outline.rows.lengths, 1)
        return largest_by(self._group_of, shares, self._groups)

    @cached_property
    def _sources(self) -> Floats:
        return np.asarray(np.log(np.where(self._shares > 0, self._shares, np.nan)))

    @cached_property
    def pinned(self) -> Floats:
        """The size that a bound gives to a diagonal entry in its own row, and 0 without one."""
        rows = self.outline.rows
        on = (rows.i == rows.j) & (self._bounds[rows.rows] > 0)
        offers = self._bounds[rows.rows[on]] / rows.magnitudes[on]
        found = least_by(rows.i[on], offers, self.outline.problem.size)
        return np.where(np.isnan(self._fixed), np.where(found < np.inf, found, 0.0), self._fixed)

    @cached_property
    def _bounds(self) -> Floats:
        """The magnitude of each row's bound, or offset. One that excludes X = 0 comes first."""
        outline, m = self.outline, self.outline.problem.m
        room = np.where(self.idle, 0.0, outline.room)[:, :m]
        bounds = np.abs(outline.offsets) * ~outline.wholly(self.idle)[outline.condition_of]
        bounds[:m] = np.where(room.min(axis=0) < 0, -room.min(axis=0), room.max(axis=0))
        return np.asarray(bounds)

    @cached_property
    def _fixed(self) -> Floats:
        """What two sides say of a single vertex outranks all else."""
        return _confined(self.outline, self.outline.wholly(~self.idle))

    @cached_property
    def _group_of(self) -> Ints:
        """A condition is one group, but for the two factors of a rotated cone."""
        outline, rotated = self.outline, self.outline.rotated
        groups = outline.condition_of.copy()
        groups[np.append(rotated.heads, rotated.partners)] = outline.conditions + np.arange(
            2 * len(rotated)
        )
        return groups

    @cached_property
    def web(self) -> Web:
        """The last groups are the objectives of the parts."""
        outline, rotated, groups = self.outline, self.outline.rotated, self._group_of
        rows, C = outline.rows, outline.problem.objective
        first = outline.conditions + 2 * len(rotated)
        entries = (
            np.append(groups[rows.rows], first + self.parts.of_vertex[C.i]),
            np.append(rows.i, C.i),
            np.append(rows.j, C.j),
            np.log(np.append(rows.magnitudes, C.magnitudes)),
        )
        triples = outline.problem.m + rotated.cones, groups[rotated.heads], groups[rotated.partners]
        shape = (self._groups, outline.problem.size)
        return Web.of(shape, entries, ints(np.column_stack(triples)))


def sizes_from_data(outline: Outline) -> Floats:
    """A bound that X = 0 meets may be as loose as it likes, so it counts only as a last resort."""
    room = outline.room
    loose = room > _NARROW * np.maximum(-room[::-1], 0.0)
    forcing = Estimator(outline, loose)
    found = forcing.typical(
        MEAN, np.zeros(0), forcing.drifted(forcing.fitted(forcing.reached(MEAN)))
    )
    if np.isnan(found).any():
        found = Estimator(outline, room == np.inf).typical(LEAST, np.ones(len(found)), found)
    return np.asarray(np.fmin(found, _confined(outline, outline.wholly(np.isfinite(room)))))


def _confined(outline: Outline, chosen: Bools) -> Floats:
    """For each vertex, the least magnitude within which a chosen constraint holds it, or NaN."""
    problem, forms = outline.problem, outline.problem.constraints
    extent = np.maximum(np.abs(problem.lower), np.abs(problem.upper))
    single = (forms.lengths == 1) & chosen[: problem.m] & (extent > 0)
    entries = forms.where(single[forms.rows] & (forms.i == forms.j))
    found = np.full(problem.size, np.nan)
    np.fmin.at(found, entries.i, extent[entries.rows] / entries.magnitudes)
    return found
