"""Results in the user's terms: an operating point for a grid, a cut for a graph, and so on."""

from dctc.graphs.rounding import Cut, round_cut
from dctc.power.points.operating_point import OperatingPoint, operating_point
from dctc_pre.determinants import inverse_of_completion

__all__ = ["Cut", "OperatingPoint", "inverse_of_completion", "operating_point", "round_cut"]
