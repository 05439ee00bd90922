"""The files that dctc reads and writes."""

from dctc.graphs.files.reading import read_graph
from dctc.inputs import read
from dctc_pre.formats import load_result, recover, save_result, write

__all__ = ["load_result", "read", "read_graph", "recover", "save_result", "write"]
