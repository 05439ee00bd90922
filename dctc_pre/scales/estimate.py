"""The size that the data suggest for each vertex and scalar.

The matrix tells how the sizes compare, as if all terms of a row were alike, and the bounds tell
how large they are. What no row reaches takes the size at which it matters to the objective.
"""

import numpy as np

from dctc_pre.scales.groups import Groups
from dctc_pre.scales.outline import Outline, terms
from dctc_pre.support.arrays import Floats

# The far side of a range still tells its size if it is within this factor of the near side.
_NARROW = 1e3
_LARGEST = 1e305  # so that a unit made of it is still a float


@np.errstate(all="ignore")
def sizes_from_data(outline: Outline) -> Floats:
    """A bound that X = 0 meets may be as loose as it likes, so it counts only as a last resort."""
    room = outline.room
    forcing = Groups(outline, room > _NARROW * np.maximum(-room[::-1], 0.0))
    known = forcing.balanced()
    found = forcing.spread(known, np.fmin)
    found = forcing.spread(found, np.fmin, by_costs=True)
    if np.isnan(found).any():
        loose = Groups(outline, room == np.inf)
        found = loose.spread(loose.spread(found, np.fmin), np.fmin, by_costs=True)
        # What is left takes the mean size of its part.
        sized = ~np.isnan(found)
        logs = loose.parts.sums(np.log(np.where(sized, found, 1.0))) / loose.parts.sums(sized).clip(
            1
        )
        found = np.where(sized, found, np.exp(logs))
    found = np.where(outline.extents > 0, np.minimum(found, outline.extents), found)

    # The cost t ≥ ‖r‖² squares every error in r. Too small a t does less harm than too large a one.
    rows, C, own = outline.rows, outline.problem.objective, outline.diagonal_costs
    squares = np.zeros(len(found), dtype=bool)
    squares[rows.i[np.isin(rows.rows, np.append(outline.heads, outline.partners))]] = True
    squares &= (own > 0) & np.isnan(known)
    if squares.any() and (others := terms(C, found)[~squares[C.i]].sum()) > 0:
        found[squares] = np.minimum(found[squares], others / own[squares])
    return np.asarray(np.nan_to_num(found, nan=1.0).clip(1 / _LARGEST, _LARGEST))
