"""What is done when an attempt falls short. Each engine lists the remedies that suit it."""

from dctc_adapters.remedies.points import HAND_OVER, POLISH, WHOLE_PROBLEM
from dctc_adapters.remedies.rays import FEASIBLE_POINT, PURIFY
from dctc_adapters.remedies.units import FIT_UNITS, RESCALE, RESCALE_FIRST

__all__ = [
    "FEASIBLE_POINT",
    "FIT_UNITS",
    "HAND_OVER",
    "POLISH",
    "PURIFY",
    "RESCALE",
    "RESCALE_FIRST",
    "WHOLE_PROBLEM",
]
