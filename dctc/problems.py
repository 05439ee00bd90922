"""Builders for problems on graphs and grids, and for log-determinants."""

from dctc.graphs.examples import k_tree, path, star
from dctc.graphs.graph import Graph
from dctc.graphs.relaxations import maxcut, maxkcut, theta
from dctc.power.model.acopf import acopf
from dctc.power.model.opf import opf
from dctc_pre.determinants import max_det_completion, with_log_det

__all__ = [
    "Graph",
    "acopf",
    "k_tree",
    "max_det_completion",
    "maxcut",
    "maxkcut",
    "opf",
    "path",
    "star",
    "theta",
    "with_log_det",
]
