"""Builders for the standard problems."""

from dctc_pre.determinants import max_det_completion, with_log_det
from dctc_pre.graphs.examples import k_tree, path, star
from dctc_pre.graphs.graph import Graph
from dctc_pre.graphs.relaxations import maxcut, maxkcut, theta
from dctc_pre.power.acopf import acopf
from dctc_pre.power.opf import opf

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
