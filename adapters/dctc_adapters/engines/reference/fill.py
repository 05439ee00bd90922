"""Checking the paper's guarantee on the matrix that is factored."""

import numpy as np

from dctc_pre.chordal.elimination import eliminate
from dctc_pre.chordal.pattern import Pattern
from dctc_pre.support.arrays import Ints, part_of


def block_fill(pattern: Pattern, block_starts: Ints, block_parents: Ints) -> int:
    """The blocks of the factor that lie outside the diagonal and the edges of the block tree."""
    count = len(block_parents)
    of_blocks = Pattern(count, pattern.starts, part_of(block_starts)[pattern.members])
    factor = eliminate(of_blocks, np.arange(count))
    return (
        factor.nonzeros
        - count
        - int(((factor.parents == block_parents) & (block_parents >= 0)).sum())
    )
