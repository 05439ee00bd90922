"""Text formats that dctc does not read, and that might otherwise pass for an edge list."""

import re

from dctc_pre.support.errors import InputError

_AS_GRAPHML = "export it as GraphML, GML or an edge list"
_FOR_JSON = f"if it holds a graph, {_AS_GRAPHML}. A polynomial problem is for `dctc optimize`"
_HEAD_CHARACTERS = 4096
_COMMENTS = r"(?:\s*+(?:[%#]|//)[^\n]*+)*+\s*+"
# How each begins, what it is, and what the user can do.
_FORMATS = [
    (_COMMENTS + r"(?i:\*(network|vertices)\b)", "a Pajek network", _AS_GRAPHML),
    (_COMMENTS + r"(strict )?(di)?graph\b[^\n[]*\{(?!['}])", "a Graphviz file", _AS_GRAPHML),
    (r"\s*(?=<).*<gexf\b", "a GEXF file", _AS_GRAPHML),
    (r">>(graph|sparse)6<<", "in graph6 or sparse6", _AS_GRAPHML),
    (r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:', "JSON", _FOR_JSON),
    (r"(\*[^\n]*\n)*+NAME\b.*\nROWS *\n", "an MPS file", "convert it to CBF, or use CVXPY"),
    (r"%PDF-\d", "a PDF document", "save the table as CSV"),
]


def refuse_foreign(text: str, name: str) -> None:
    for beginning, kind, remedy in _FORMATS:
        if re.match(beginning, text[:_HEAD_CHARACTERS], re.DOTALL):
            raise InputError(f"{name} is {kind}, which dctc does not read: {remedy}")
