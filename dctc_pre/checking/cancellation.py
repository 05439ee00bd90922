"""How much of an answer's size its data account for.

A long step along a direction that changes no row makes all terms huge, and a residual relative to
them would hide any violation. So the rows are joined into *clusters*, by the unknowns whose terms
are of like size with them. A cluster's *share* is the largest part of any of its rows that a bound
makes up, directly or through another cluster. The rest of its terms cancel each other.
"""

from typing import NamedTuple

import numpy as np

from dctc_pre.checking.residuals import ratios
from dctc_pre.compiled.sets import join, number_sets
from dctc_pre.scales.outline import Outline, terms
from dctc_pre.support.arrays import Floats, largest_by

_LIKE_SIZE = 1e-2  # A term is of like size with its row down to this share of the largest there.
_MOST_CANCELLED = 1e4  # Terms excuse a residual up to this multiple of what the bounds account for.


class Cancellation(NamedTuple):
    shares: Floats  # of each row's cluster. It is 1 where no bound takes part at all.
    driven: Floats  # each unknown's magnitude times its share, and 0 if no bound takes part

    @classmethod
    def of(cls, outline: Outline, magnitudes: Floats, bounds: Floats) -> "Cancellation":
        """Of the unknowns, and of each row's bound."""
        rows, size, hubs = outline.rows, len(magnitudes), len(magnitudes) + outline.condition_of
        found = terms(rows, magnitudes)
        peaks = np.maximum(bounds, largest_by(rows.rows, found, rows.count))
        parts, labels = ratios(found, peaks[rows.rows]), np.arange(size + outline.conditions)
        # An X_ij accounts for neither X_ii nor X_jj, since one may be huge and the other tiny.
        is_major = (parts >= _LIKE_SIZE) & (rows.i == rows.j)
        join(labels, rows.i[is_major], hubs[rows.rows[is_major]])
        count, clusters = number_sets(labels), labels[hubs]
        shares = largest_by(clusters, ratios(bounds, peaks), count)
        is_driven = (shares >= _LIKE_SIZE)[labels[:size]]
        inputs = ~is_major & (is_driven[rows.i] | is_driven[rows.j])
        shares = np.maximum(shares, largest_by(clusters[rows.rows[inputs]], parts[inputs], count))
        return cls(np.where(shares > 0, shares, 1.0)[clusters], magnitudes * shares[labels[:size]])

    @property
    def counted(self) -> Floats:
        """The part of each row's terms that may excuse a residual."""
        return np.minimum(self.shares * _MOST_CANCELLED, 1.0)
