"""Builders for the standard problems."""

from dctc_pre.graphs.examples import k_tree, path, star
from dctc_pre.graphs.graph import Graph
from dctc_pre.graphs.relaxations import maxcut, maxkcut, theta
from dctc_pre.power.acopf import acopf
from dctc_pre.power.opf import opf

__all__ = ["Graph", "acopf", "k_tree", "maxcut", "maxkcut", "opf", "path", "star", "theta"]
