"""The field's file formats, and dctc's own."""

from dctc_pre.formats.reading import read
from dctc_pre.formats.results import load_result, save_result
from dctc_pre.formats.writing import recover, write
from dctc_pre.graphs.files.reading import read_graph

__all__ = ["load_result", "read", "read_graph", "recover", "save_result", "write"]
