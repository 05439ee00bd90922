"""Files of kinds that dctc does not read: what each is, and how to get its contents out."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from dctc_pre.support.errors import InputError

_AS_CSV = "save the table as CSV"
_UNPACK = "unpack it, and name the file inside"
_AS_GRAPHML = "export it as GraphML, GML or an edge list"
_HEAD = 4096  # characters or bytes that tell a file's kind


class _Kind(NamedTuple):
    signature: str  # a pattern for its beginning, with each byte as a character
    name: str
    remedy: str


_BINARY = [
    _Kind(
        r"PK\003\004.*(xl/|\[Content_Types])", "an Excel workbook or another Office file", _AS_CSV
    ),
    _Kind(r"PK\003\004.*opendocument", "an OpenDocument file", _AS_CSV),
    _Kind(r"PK\003\004.*\.npy", "a NumPy archive", "write its matrix with scipy.io.mmwrite"),
    _Kind(r"PK\003\004", "a zip archive", _UNPACK),
    _Kind(r"\xd0\xcf\x11\xe0", "an Excel workbook or another Office file", _AS_CSV),
    _Kind(r"\x93NUMPY", "a NumPy array", "write it with scipy.io.mmwrite"),
    _Kind(r"PAR1[\0-\x1f]", "a Parquet table", _AS_CSV),
    _Kind(r"ARROW1\0", "an Arrow or Feather table", _AS_CSV),
    _Kind(r"SQLite format 3\0", "an SQLite database", _AS_CSV),
    _Kind(r"\x89HDF\r\n", "an HDF5 file", _AS_CSV),
    _Kind(r"MATLAB \d\.\d MAT-file", "a MATLAB file", "give it the extension .mat"),
    _Kind(r"(RDX\d\n)?X\n\0\0\0", "an R data file", "save the table with write.csv"),
    _Kind(r"\x80[\2-\5]", "a Python pickle", f"load it in Python, or {_AS_CSV}"),
    _Kind(r"%PDF-\d", "a PDF document", _AS_CSV),
    _Kind(r".{257}ustar[\0 ]", "a tar archive", _UNPACK),
    _Kind(r"7z\xbc\xaf|Rar!\x1a", "an archive", _UNPACK),
    _Kind(r"\x28\xb5\x2f\xfd", "compressed with Zstandard", "unpack it with unzstd"),
]
_COMMENTS = r"(?:\s*+(?:[%#]|//)[^\n]*+)*+\s*+"
# Any of these might pass for an edge list, or be refused for the wrong cause.
_TEXTUAL = [
    _Kind(_COMMENTS + r"(?i:\*(network|vertices)\b)", "a Pajek network", _AS_GRAPHML),
    _Kind(_COMMENTS + r"(strict )?(di)?graph\b[^\n[]*\{(?!['}])", "a Graphviz file", _AS_GRAPHML),
    _Kind(r"\s*(?=<).*<gexf\b", "a GEXF file", _AS_GRAPHML),
    _Kind(r">>(graph|sparse)6<<", "in graph6 or sparse6", _AS_GRAPHML),
    _Kind(r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:', "JSON", f"if it holds a graph, {_AS_GRAPHML}"),
    _Kind(r"(\*[^\n]*\n)*+NAME\b.*\nROWS *\n", "an MPS file", "convert it to CBF, or use CVXPY"),
]


def refuse_binary(data: bytes, name: str) -> None:
    _refuse(_BINARY, data[:_HEAD].decode("latin-1"), name)


def refuse_textual(text: str, name: str) -> None:
    _refuse(_TEXTUAL, text[:_HEAD], name)


def _refuse(kinds: Iterable[_Kind], head: str, name: str) -> None:
    for kind in kinds:
        if re.match(kind.signature, head, re.DOTALL):
            raise InputError(f"{name} is {kind.name}, which dctc does not read: {kind.remedy}")
