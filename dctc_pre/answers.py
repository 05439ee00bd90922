"""Results in the user's terms: an operating point for a grid, a cut for a graph, and so on."""

from dctc_pre.determinants import inverse_of_completion
from dctc_pre.graphs.rounding import Cut, round_cut
from dctc_pre.power.operating_point import OperatingPoint, operating_point

__all__ = ["Cut", "OperatingPoint", "inverse_of_completion", "operating_point", "round_cut"]
