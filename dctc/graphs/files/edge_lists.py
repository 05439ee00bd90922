"""Edge lists, plain or from a spreadsheet. Names are text, kept in the order of their first use."""

import numpy as np

from dctc.graphs.files.dialect import UNDECODED_NAME
from dctc.graphs.files.listed import graph_of
from dctc.graphs.files.numerals import read_numerals
from dctc.graphs.files.preamble import RAGGED, find_layout
from dctc.graphs.files.sheet import Sheet, identity
from dctc.graphs.graph import Graph
from dctc_pre.support import files
from dctc_pre.support.arrays import Ints, ints
from dctc_pre.support.lines import Lines, is_number, to_float

# Up to this many words among numeric names get a warning: they may be units or missing values.
_MOST_ODD_NAMES = 2


def read_edges(sheet: Sheet, kind: str = "an edge list") -> Graph:
    lines, (header, columns, body) = sheet.lines, find_layout(sheet)
    least, most = max(columns) + 1, len(header) if header else body[0].width
    for row in body:
        if not least <= row.width <= most or not all(row.cells[k] for k in columns):
            raise lines.error(RAGGED, row.line)

    cells = [row.cells[k] for row in body for k in columns[:2]]
    names, ends = number_vertices(lines, cells, np.repeat([row.line for row in body], 2))

    weights, decimal = np.ones(len(body)), "."
    if columns[2:]:
        numerals, places = [row.cells[columns[2]] for row in body], [row.line for row in body]
        weights, decimal = read_numerals(lines, numerals, places, sheet.delimiter, sheet.dialect)
    taken = [repr(header[k]) if header else str(k + 1) for k in columns]
    form = f"{kind} {sheet.describe(decimal)}; the ends are columns {taken[0]} and {taken[1]}"
    form += f", and the weight {taken[2]}" if taken[2:] else ", and every weight is 1"
    tails, heads = ends.reshape(-1, 2).T
    return graph_of(lines, form, names, tails, heads, weights)


def number_vertices(lines: Lines, cells: list[str], places: Ints) -> tuple[list[str], Ints]:
    """The names, and each cell's vertex. `places` are the indices of the cells' lines."""
    vertex_of: dict[str, int] = {}
    names: list[str] = []
    for name in dict.fromkeys(cells):
        if files.UNDECODED.search(name):
            raise lines.error(UNDECODED_NAME, places[cells.index(name)])
        vertex_of[name] = vertex_of.setdefault(identity(name), len(names))
        if vertex_of[name] == len(names):
            names.append(name)
    _warn_of_odd_names(lines, names)
    return names, ints([vertex_of[name] for name in cells])


def _warn_of_odd_names(lines: Lines, names: list[str]) -> None:
    numbers = dict.fromkeys(filter(is_number, names))
    if 0 < len(names) - len(numbers) <= min(_MOST_ODD_NAMES, len(numbers) / 2):
        odd = " and ".join(repr(name[:40]) for name in names if name not in numbers)
        lines.warn(f"all vertices are numbers, except {odd}")
    spellings: dict[float, str] = {}
    for name in numbers:
        value = to_float(name)
        if abs(value) < 2**53 and (other := spellings.setdefault(value, name)) != name:
            lines.warn(f"names are text, so {other} and {name} are different vertices")
            return
