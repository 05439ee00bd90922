"""Edge lists, plain or from a spreadsheet. Names are text, kept in the order of their first use."""

import csv
import re

import numpy as np

from dctc_pre.support import files
from dctc_pre.support.arrays import Floats, Ints, ints
from dctc_pre.support.lines import Lines, is_number

_HEADINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"source|src|tail|(from|f)([ _]?(node|vertex|bus))?|(node|vertex|bus)[ _]?[1a]",
        r"target|dst|head|(to|t)([ _]?(node|vertex|bus))?|(node|vertex|bus)[ _]?[2b]",
        r"weight",
    )
]


def read_edges(lines: Lines) -> tuple[list[str], Ints, Ints, Floats]:
    """The names, and each edge's two ends and weight."""
    rows = _rows(lines)
    columns = _named_columns(rows[0][1]) if rows else None
    header = rows.pop(0)[1] if columns else None
    if not rows:
        raise lines.error("the file holds no edges")
    width = len(header or rows[0][1])
    columns = columns or list(range(min(width, 3)))
    if header and (unused := [name for k, name in enumerate(header) if k not in columns]):
        lines.warn(f"the columns {', '.join(unused)} are not used")

    names: dict[str, int] = {}
    ends, weights = [], []
    for index, cells in rows:
        fits = max(columns) < len(cells) <= width if header else len(cells) == width in (2, 3)
        if not fits or not all(cells[k] for k in columns):
            raise lines.error("every edge needs two names, and either all or none a weight", index)
        ends.append([names.setdefault(cells[k], len(names)) for k in columns[:2]])
        weights.append(lines.number(cells[columns[2]], index) if columns[2:] else 1.0)
    _warn_of_equal_numbers(lines, list(names))
    tails, heads = ints(ends).T
    return list(names), tails, heads, np.array(weights)


def _rows(lines: Lines) -> list[tuple[int, list[str]]]:
    """The cells of each line that has any, with the line's index."""
    # Excel may name its delimiter on a line of its own.
    first = int(lines.texts[0][:-1].lower() == "sep=")
    delimiter = next((mark for mark in ";,\t" if mark in lines.texts[0]), None)
    rows = []
    for index, text in enumerate(lines.texts[first:], first):
        if files.UNDECODED.search(text):
            raise lines.error("a name is not valid UTF-8; save the file as UTF-8 or UTF-16", index)
        try:
            cells = (
                next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
                if delimiter
                else text.partition(" #")[0].split()
            )
        except csv.Error as error:
            raise lines.error(str(error), index) from None
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append((index, cells))
    return rows


def _named_columns(cells: list[str]) -> list[int] | None:
    """Where the two ends and the weight stand, if these cells are a header."""
    tails, heads, weights = (
        [k for k, cell in enumerate(cells) if len(cell) > 1 and heading.fullmatch(cell)][:1]
        for heading in _HEADINGS
    )
    others = [k for k in range(len(cells)) if k not in tails + heads + weights]
    if tails and heads:
        return tails + heads + weights
    return sorted(tails + heads + others) + weights if weights and len(cells) == 3 else None


def _warn_of_equal_numbers(lines: Lines, names: list[str]) -> None:
    spellings: dict[float, str] = {}
    for name in filter(is_number, names):
        value = float(name.lower().replace("d", "e"))
        if abs(value) < 2**53 and (other := spellings.setdefault(value, name)) != name:
            lines.warn(f"names are text, so {other} and {name} are different vertices")
            return
