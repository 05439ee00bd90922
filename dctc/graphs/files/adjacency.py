"""An adjacency matrix as a table, perhaps with the vertices' names above it and beside it."""

from collections.abc import Hashable, Sequence
from itertools import dropwhile
from typing import NamedTuple

import numpy as np

from dctc.graphs.files.delimiters import MOST_TITLES
from dctc.graphs.files.dialect import UNDECODED_NAME, choose
from dctc.graphs.files.headings import is_known_header, is_weight, named_ends, paired_ends
from dctc.graphs.files.listed import graph_of
from dctc.graphs.files.numerals import is_numeral, read_numerals
from dctc.graphs.files.sheet import Row, Sheet, identity
from dctc.graphs.graph import Graph
from dctc_pre.support import files
from dctc_pre.support.arrays import Floats
from dctc_pre.support.errors import InputError

_WIDEST_LIST = 3  # A table of this few columns may be an edge list too.


class _Square(NamedTuple):
    above: list[str] | None
    beside: list[str] | None
    rows: list[Row]  # without the names

    @property
    def is_labelled(self) -> bool:
        """With the same names on both sides, in any order."""
        sides = [sorted(map(identity, side or ())) for side in (self.above, self.beside)]
        return bool(sides[0]) and sides[0] == sides[1]


def read_matrix(sheet: Sheet) -> Graph | None:
    """None if the table is no matrix. An empty cell is 0."""
    lines, is_asked = sheet.lines, sheet.dialect.layout == "matrix"
    if (square := _square(sheet.rows)) is None:
        if is_asked:
            raise lines.error("the table is no square matrix", 0)
        return None
    n, cells = len(square.rows), [cell or "0" for row in square.rows for cell in row.cells]
    is_certain = is_asked or square.is_labelled
    if not (is_certain or (all(map(is_numeral, set(cells))) and _is_matrix(sheet, square))):
        return None
    places = np.repeat([row.line for row in square.rows], n).tolist()
    values, decimal = read_numerals(lines, cells, places, sheet.delimiter, sheet.dialect)
    names: Sequence[Hashable] = square.beside or square.above or range(1, n + 1)
    if any(files.UNDECODED.search(str(name)) for name in names):
        raise lines.error(UNDECODED_NAME, square.rows[0].line)
    if len({identity(str(name)) for name in names}) < n:
        raise lines.error("two vertices of the matrix have the same name", square.rows[0].line)
    matrix = values.reshape(n, n)
    if square.is_labelled and square.above:
        columns = {identity(name): k for k, name in enumerate(square.above)}
        matrix = matrix[:, [columns[identity(str(name))] for name in names]]
    if not (_is_undirected(matrix) or _clashes(matrix)):
        lines.warn("the matrix is not symmetric, but its edges are taken to have no direction")
    tails, heads = np.nonzero(matrix)
    form = f"an adjacency matrix {sheet.describe(decimal)}"
    try:
        return graph_of(lines, form, names, tails, heads, matrix[tails, heads])
    except InputError as error:
        way = choose("source=COLUMN --dialect target=COLUMN")
        raise InputError(f"{error}" + f"; if it lists edges, {way}" * (not is_certain)) from None


def _square(rows: list[Row]) -> _Square | None:
    if len(rows) > len(rows[-1].cells) + MOST_TITLES:
        return None
    # Each line may end in a delimiter.
    width = min(len(rows[-1].cells), max(row.width for row in rows))
    rows = [Row(row.line, row.cells[: max(width, row.width)]) for row in rows]
    # Above the matrix, titles fill one cell or are of another width than the names.
    rows = list(dropwhile(lambda r: len(r.cells) not in (width, width - 1) or r.width < 2, rows))
    if len(rows) < 2 or any(len(row.cells) != width for row in rows[1:]):
        return None
    top, firsts = rows[0].cells, [row.cells[0] for row in rows]
    inner = [Row(row.line, row.cells[1:]) for row in rows]
    names = [*map(identity, top[1 - width :])]
    if len(rows) == width and names == [*map(identity, firsts[1:])]:
        # With a number in the corner, it is a symmetric matrix without names.
        has_corner = len(top) < width or not is_numeral(top[0])
        if has_corner and (width > _WIDEST_LIST or not top[0] or len(top) < width):
            return _Square(top[1 - width :], firsts[1:], inner[1:])
    # R names the columns V1, V2, … or X1, X2, … and numbers the rows.
    has_corner = len(top) < width or not top[0] or (width > 4 and not is_numeral(top[0]))
    if len(rows) == width > 2 and has_corner and not (named_ends(top) or any(map(is_weight, top))):
        return _Square(top[1 - width :], firsts[1:], inner[1:])
    if len(top) != width:
        return None
    if len(rows) == width:
        return _Square(None, None, rows)
    heads_edges = is_known_header(top) or (width <= _WIDEST_LIST and paired_ends(top))
    if len(rows) == width + 1 and top[0] and not heads_edges:
        is_heading = not any(map(is_numeral, top)) or width > _WIDEST_LIST
        return _Square(top, None, rows[1:]) if is_heading else None
    are_counted = width > 4 and firsts == [str(k) for k in range(1, width)]
    if len(rows) == width - 1 > 2 and (are_counted or not any(map(is_numeral, firsts))):
        return _Square(None, firsts, inner)
    return None


def _is_matrix(sheet: Sheet, square: _Square) -> bool:
    """Whether a square of numbers without matching labels is a matrix, and not an edge list."""
    is_small = len(square.rows) <= _WIDEST_LIST
    if not (is_small or square.beside):
        return True
    matrix: Floats = np.array([[_rough_value(cell) for cell in row.cells] for row in square.rows])
    if is_small:
        return _is_small_matrix(sheet, matrix)
    # Numbers in the first column may be the row numbers of an edge list.
    is_numbered = is_numeral((square.beside or [""])[0])
    return not (is_numbered and matrix.diagonal().any() and _clashes(matrix))


def _is_small_matrix(sheet: Sheet, matrix: Floats) -> bool:
    """Read as a list, an adjacency matrix would repeat an edge, or have a loop or a weight of 0."""
    is_hollow, has_loops = not matrix.diagonal().any(), (matrix[:, 0] == matrix[:, 1]).any()
    # Both readings of a single edge agree.
    if _clashes(matrix) or (is_hollow and len(matrix) == 2 and matrix.max() == 1):
        return False
    if is_hollow and len(matrix) > 2 and _is_undirected(matrix):
        return True
    are_names = (matrix[:, :2] == matrix[:, :2].round()).all()
    way = choose("layout=edges", "layout=matrix")
    if is_hollow or (np.array_equal(matrix, matrix.T) and (has_loops or not are_names)):
        raise sheet.lines.error(f"this may be an edge list or an adjacency matrix: {way}", 0)
    if has_loops or not matrix[:, 2:].all() or (len(matrix) > 2 and np.ptp(matrix[:, :2]) < 2):
        sheet.lines.warn(f"this is read as an edge list, but may be a matrix: {way}")
    return False


def _is_undirected(matrix: Floats) -> bool:
    """Symmetric, or with one triangle left out."""
    is_triangular = not np.triu(matrix, 1).any() or not np.tril(matrix, -1).any()
    return is_triangular or np.array_equal(matrix, matrix.T)


def _clashes(matrix: Floats) -> bool:
    """Whether an edge would have two weights."""
    return bool(((matrix != matrix.T) & (matrix != 0) & (matrix.T != 0)).any())


def _rough_value(cell: str) -> float:
    """Good enough to compare cells, before the decimal mark is known."""
    try:
        return float(cell.replace(",", ".").replace("−", "-") or 0)
    except ValueError:
        return float(hash(cell))
