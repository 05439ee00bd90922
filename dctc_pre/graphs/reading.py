"""Graph files: Gset and rudy, DIMACS, Matrix Market and edge lists."""

import re
from collections.abc import Hashable, Sequence

import numpy as np

from dctc_pre.graphs.edge_lists import read_edges
from dctc_pre.graphs.graph import Graph
from dctc_pre.support import files
from dctc_pre.support.arrays import Floats, Ints, run_heads
from dctc_pre.support.errors import InputError
from dctc_pre.support.lines import Lines, is_number, size_problem

_EDGE_LISTS = (".edges", ".edgelist", ".el", ".csv", ".tsv")
_GSETS = ("", ".gset", ".rudy", ".rud", ".mc", ".sparse")
_DIMACS = re.compile(r"^[ \t]*p[ \t]+[A-Za-z]+[ \t]+\S+[ \t]+\S+[ \t]*$", re.MULTILINE)


def read_graph(path: files.PathLike) -> Graph:
    """The format is told by the contents, and where they leave a doubt by the extension."""
    text, suffix = files.read_text(path), files.suffix(path)
    if text.lstrip()[:14].lower() == "%%matrixmarket" or suffix == ".mtx":
        return _matrix_market(path, text)
    if _DIMACS.search(text) or suffix in (".col", ".clq", ".dimacs"):
        return _dimacs(Lines(path, text, "cC#%"))
    lines = Lines(path, text, "#%")
    if not lines.left:
        raise lines.error("the file holds no edges")
    first = lines.texts[0].split()
    if suffix not in _EDGE_LISTS and len(first) == 2 and all(map(is_number, first)):
        widths = {len(line.split()) for line in lines.texts[1:3]}
        if 3 in widths or suffix in _GSETS[1:]:
            return _gset(lines)
        if first[1] == str(lines.left - 1):
            raise lines.error(
                "this may be a header or an edge: name the file .gset or .edges to say which", 0
            )
    return _graph(lines, *read_edges(lines))


def _size(lines: Lines, token: str) -> int:
    n = lines.count(token, "the number of vertices", least=1)
    if cause := size_problem(n, lines.left):
        raise lines.error(cause)
    return n


def _numbered_edges(lines: Lines, n: int, count: int, width: int) -> tuple[Ints, Ints, Floats]:
    table = lines.table(count, width, "edges")
    if lines.left:
        raise lines.error(f"the header announces {count} edges, and there are more", lines.taken)
    tails, heads = (table.indices(column, "vertex", 1, n) for column in (0, 1))
    return tails, heads, table.values[:, 2] if width == 3 else np.ones(count)


def _width(lines: Lines) -> int:
    return 2 if lines.left and len(lines.texts[lines.taken].split()) == 2 else 3


def _gset(lines: Lines) -> Graph:
    vertices, edges = lines.take("the header").split()
    n, count = _size(lines, vertices), lines.count(edges, "the number of edges")
    return _graph(lines, range(1, n + 1), *_numbered_edges(lines, n, count, _width(lines)))


def _dimacs(lines: Lines) -> Graph:
    header = lines.take("the line `p edge N M`").split()
    if len(header) != 4 or header[0] != "p":
        raise lines.error("expected the line `p edge N M`")
    n, count = _size(lines, header[2]), lines.count(header[3], "the number of edges")
    for index in range(1, len(lines.texts)):
        if lines.texts[index][0] not in "ea" or not lines.texts[index][1:]:
            raise lines.error("expected an edge, `e I J`; vertex weights are not supported", index)
        lines.texts[index] = lines.texts[index][1:]
    # Some collections list each edge both ways, and count it once.
    listed = 2 * count if lines.left == 2 * count else count
    return _graph(lines, range(1, n + 1), *_numbered_edges(lines, n, listed, _width(lines)))


def _matrix_market(path: files.PathLike, text: str) -> Graph:
    lines, banner = Lines(path, text, "%"), text.lstrip().partition("\n")[0].lower().split()
    if banner[:3] != ["%%matrixmarket", "matrix", "coordinate"] or len(banner) != 5:
        raise lines.error("expected `%%MatrixMarket matrix coordinate FIELD SYMMETRY`")
    if banner[3] not in ("real", "integer", "pattern") or banner[4] not in ("general", "symmetric"):
        raise lines.error(f"a {banner[3][:20]} {banner[4][:20]} matrix is no adjacency matrix")
    header = lines.take("the sizes").split()
    if len(header) != 3 or lines.number(header[0]) != lines.number(header[1]):
        raise lines.error("expected the rows, the columns and the entries of a square matrix")
    n, count = _size(lines, header[0]), lines.count(header[2], "the number of entries")
    return _graph(
        lines,
        range(1, n + 1),
        *_numbered_edges(lines, n, count, 2 if banner[3] == "pattern" else 3),
    )


def _graph(
    lines: Lines, names: Sequence[Hashable], tails: Ints, heads: Ints, weights: Floats
) -> Graph:
    """An edge that is listed both ways counts once. Repeats in one direction add up."""
    forward, backward = (
        Graph.from_edges(names, tails[way], heads[way], weights[way])
        for way in (tails > heads, tails < heads)
    )
    if repeats := int((tails != heads).sum()) - len(forward.i) - len(backward.i):
        lines.warn(f"{repeats} edges repeat, and their weights add up")
    i, j = np.append(forward.i, backward.i), np.append(forward.j, backward.j)
    order = np.lexsort((j, i))
    i, j, weights = i[order], j[order], np.append(forward.weights, backward.weights)[order]
    first = run_heads(i, j)
    if (clash := np.flatnonzero(~first[1:] & (weights[1:] != weights[:-1]))).size:
        k = clash[0]
        raise InputError(
            f"{lines.path}: the edge between {names[i[k]]} and {names[j[k]]} is listed both ways, "
            f"with the weights {weights[k]} and {weights[k + 1]}; the graph must be undirected"
        )
    return Graph(names, i[first], j[first], weights[first])
