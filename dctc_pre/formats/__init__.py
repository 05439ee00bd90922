"""The file formats of conic programs, and saved results."""

from dctc_pre.formats.reading import read
from dctc_pre.formats.results import load_result, save_result
from dctc_pre.formats.writing import recover, write

__all__ = ["load_result", "read", "recover", "save_result", "write"]
