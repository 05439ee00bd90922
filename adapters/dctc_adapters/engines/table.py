"""The engines that `solve` and `inspect` choose among. No other module names one."""

from dctc_adapters.engines.first_order.engine import FIRST_ORDER
from dctc_adapters.engines.low_rank.unit import LOW_RANK
from dctc_adapters.engines.reference.bounding import Bound, Bounder
from dctc_adapters.engines.reference.unit import REFERENCE

__all__ = ["ENGINES", "Bound", "Bounder"]

# The first takes every problem, and every formulation.
ENGINES = [
    REFERENCE,
    LOW_RANK,
    FIRST_ORDER,
]
