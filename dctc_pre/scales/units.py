"""Units in which a problem's unknowns, rows and costs are all of size 1.

They are powers of two, so that a change to them rounds nothing.
"""

from dataclasses import dataclass

import numpy as np

from dctc_pre.scales.outline import Outline, sizes, terms
from dctc_pre.support.arrays import Floats, largest, largest_by

# A solver copes with sizes that differ by less than this, and with bounds less far off.
_WIDE, _FAR, _ADRIFT = 1e6, 1e5, 1e2
# The parts of a problem are priced apart if their objectives differ by more than this.
_UNEQUAL = 1e2


@dataclass(frozen=True)
class Units:
    vertices: Floats  # of X's diagonal and the scalars; powers of four, since U takes their roots
    conditions: Floats
    boosts: Floats  # of the rotated cones
    # The further unit of each side of a condition that is far off. Presolve finds them.
    far: Floats | None = None

    @classmethod
    def of(cls, outline: Outline, diagonal: Floats) -> "Units":
        vertices, rotated = power_of_two(np.sqrt(diagonal)) ** 2, outline.rotated
        boosts = power_of_two(_boosts(outline, vertices))
        rows = largest_by(outline.rows.rows, terms(outline.rows, vertices), outline.rows.count)
        rows[np.append(rotated.heads, rotated.partners)] *= np.append(1 / boosts, boosts)
        conditions = largest_by(outline.condition_of, rows, outline.conditions)
        # An empty row has only its bound to go by.
        forced = np.maximum(-outline.room.min(axis=0), 0.0)
        return cls(vertices, power_of_two(np.where(conditions > 0, conditions, forced)), boosts)


def is_awkward(outline: Outline, diagonal: Floats) -> bool:
    """Whether a problem whose unknowns have these sizes needs units of its own."""
    bound, priced = np.zeros((2, len(diagonal)), dtype=bool)
    for marks, forms in ((bound, outline.rows), (priced, outline.problem.objective)):
        marks[forms.i] = marks[forms.j] = True
    if not (touched := bound | priced).any():
        return False
    # A solver is slow to reach a solution far larger than its start, which it takes from bounds.
    adrift = bound.any() and largest(diagonal[priced & ~bound]) > _ADRIFT * largest(diagonal[bound])
    far = outline.beyond(diagonal, _FAR) & np.isfinite(outline.room)
    return bool(
        adrift
        or diagonal[touched].max() > _WIDE * diagonal[touched].min()
        or (far & (outline.reach(diagonal) > 0)).any()
        or largest(np.log(_boosts(outline, diagonal))) > np.log(_WIDE) / 2
    )


def prices(outline: Outline, diagonal: Floats) -> tuple[Floats, Floats] | None:
    """The unit of the objective in each vertex's and each condition's part, if they are unequal.

    Parts share nothing, so each may have its objective in its own unit. A condition that
    is left out of them is taken to be idle, and its multiplier to be zero.
    """
    idle = outline.beyond(diagonal, _UNEQUAL)
    parts, C = outline.parts(idle), outline.problem.objective
    dearest = largest_by(parts.of_vertex[C.i], terms(C, diagonal), parts.total)
    if not (dearest[dearest > 0] * _UNEQUAL < largest(dearest)).any():
        return None
    units = power_of_two(dearest / largest(dearest))
    return units[parts.of_vertex], units[parts.of_condition] * ~outline.wholly(idle)


def power_of_two(values: Floats) -> Floats:
    """The nearest, and 1 for zero."""
    return np.asarray(np.exp2(np.round(np.log2(np.where(values > 0, values, 1.0)))))


def _boosts(outline: Outline, diagonal: Floats) -> Floats:
    rows = sizes(outline.rows, diagonal) + np.abs(outline.offsets)
    return np.asarray(np.sqrt(rows[outline.rotated.heads] / rows[outline.rotated.partners]))
