"""Results in the user's terms: an operating point for a grid, and a cut for a graph."""

from dctc_pre.graphs.rounding import Cut, round_cut
from dctc_pre.power.operating_point import OperatingPoint, operating_point

__all__ = ["Cut", "OperatingPoint", "operating_point", "round_cut"]
