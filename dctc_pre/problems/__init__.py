"""Builders for the standard problems."""

from dctc_pre.problems.acopf import acopf
from dctc_pre.problems.cuts import maxcut, maxkcut, theta
from dctc_pre.problems.examples import k_tree, path, star
from dctc_pre.problems.graphs import Graph
from dctc_pre.problems.opf import opf

__all__ = ["Graph", "acopf", "k_tree", "maxcut", "maxkcut", "opf", "path", "star", "theta"]
