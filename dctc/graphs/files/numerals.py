"""Numbers in a table, whose decimal mark is told from all of them together."""

import re
from collections.abc import Sequence

import numpy as np

from dctc.graphs.files.dialect import Dialect, choose
from dctc_pre.support.arrays import Floats
from dctc_pre.support.lines import Lines

_GAPS = " '’\u2009\u202f"  # thousands separators, besides the point or comma


def _numeral(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{other}{_GAPS}][0-9]{{3}})+)"
    return re.compile(rf"[-+−]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eEdD][-+]?[0-9]+)?")


_NUMERALS = {".": _numeral(".", ","), ",": _numeral(",", ".")}
_TO_PYTHON = {
    mark: str.maketrans(f"{mark}−dD", ".-ee", other + _GAPS) for mark, other in (".,", ",.")
}


def is_numeral(cell: str) -> bool:
    return bool(_NUMERALS["."].fullmatch(cell) or _NUMERALS[","].fullmatch(cell))


def read_numerals(
    lines: Lines, cells: Sequence[str], indices: Sequence[int], delimiter: str, dialect: Dialect
) -> tuple[Floats, str]:
    """The values and the decimal mark. `indices` are those of the cells' lines."""
    spellings = list(dict.fromkeys(cells))

    def refusal(cell: str, cause: str) -> Exception:
        return lines.error(f"{cell[:40]!r} {cause}", indices[cells.index(cell)])

    marks = [dialect.decimal] if dialect.decimal else list(_NUMERALS)
    misfits = {
        mark: next((cell for cell in spellings if not _NUMERALS[mark].fullmatch(cell)), None)
        for mark in marks
    }
    marks = [mark for mark in marks if misfits[mark] is None]
    if not marks:
        if (bad := next((cell for cell in spellings if not is_numeral(cell)), None)) is not None:
            raise refusal(bad, "is not a number")
        last = max(filter(None, misfits.values()), key=spellings.index)
        raise refusal(last, "has another decimal mark than the rest of the file")
    marked = [cell for cell in spellings if "." in cell or "," in cell]
    if len(marks) == 2 and marked:
        # Every mark has three digits after it, so it may separate thousands. The delimiter decides,
        # since the locales that use a decimal comma write semicolons.
        is_point = "." in marked[0]
        is_uniform = len(marked) == len(spellings)
        if (delimiter == ";" and not is_uniform) if is_point else delimiter != ";":
            way = choose("decimal=point", "decimal=comma")
            raise refusal(marked[0], f"may be a fraction or a number of thousands: {way}")
        marks = ["." if is_point else ","]
    values = {cell: float(cell.translate(_TO_PYTHON[marks[0]])) for cell in spellings}
    numbers = np.array([values[cell] for cell in cells], dtype=float)
    if not np.isfinite(numbers).all():
        raise refusal(cells[np.isfinite(numbers).argmin()], "is too large a number")
    return numbers, marks[0]
