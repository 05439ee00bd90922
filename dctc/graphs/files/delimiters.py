"""Finding a table's delimiter, or that two are about as likely.

`csv.Sniffer` and CleverCSV always choose, and take a decimal comma for the delimiter, as in
`a b 1,5`. Here a candidate must give rows that have the shape of edges.
"""

import re
from collections.abc import Iterable
from itertools import takewhile

from dctc.graphs.files.dialect import DELIMITERS, choose, word_for
from dctc.graphs.files.numerals import is_numeral
from dctc_pre.support.lines import Lines

MOST_TITLES = 20  # lines above a table
BLANK = " "
# In order of preference: a tab is seldom part of a name, and a comma often is.
_MARKS = "\t;|,"
_ENCLOSED = re.compile(r""""[^"]*"|(?<!\S)(?:'[^']*'|\([^()]*\))(?!\S)""")
_REMARK = re.compile(r"[ \t]#[ \t].*")
_DECIMAL_COMMA = re.compile(r"([\t;|] *[-+−]?[0-9.]*),(?=[0-9]+(?:[eE][-+]?[0-9]+)? *(?:[\t;|]|$))")


def find_delimiter(lines: Lines, texts: list[str]) -> str:
    """The mark with the longest run of lines, counted up from the last, as titles may lack it."""
    # Remarks, quoted names and decimal commas hold no delimiter.
    texts = [_DECIMAL_COMMA.sub(r"\1", _ENCLOSED.sub("1", _REMARK.sub("", t))) for t in texts]
    runs = {mark: _run(mark in text for text in reversed(texts)) for mark in _MARKS}
    width, half = len(texts[-1].split()), len(texts) / 2
    by_blanks = _run(_is_edge(text.split(), width) for text in reversed(texts))
    mark = "\t" if runs["\t"] >= half else max(_MARKS, key=runs.__getitem__)
    if runs[mark] < max(1, len(texts) - MOST_TITLES) or runs[mark] < min(half, by_blanks):
        # No mark runs through the table. Take one that most rows have: the others are then refused.
        common = (mark for mark in _MARKS if sum(mark in text for text in texts) > half)
        return BLANK if by_blanks >= half else next(common, BLANK)
    table = texts[len(texts) - runs[mark] :]
    # Tabs that each follow another mark only pad the cells.
    for other in _MARKS[1:] if mark == "\t" else "":
        if all(text.count(other + "\t") == text.count("\t") for text in table):
            return other
    rivals = [other for other in _MARKS[: _MARKS.index(mark)] if runs[other] >= max(half, 2)]
    # Splitting at blanks gives edges too, in all these rows but perhaps a header.
    if by_blanks >= max(1, runs[mark] - 1):
        table = table[-by_blanks:]
        if _means_blank(mark, table):
            return BLANK
        rivals += [BLANK] * _may_mean_blank(mark, table, by_blanks > runs[mark])
    if rivals:
        one, other = (word_for(each, DELIMITERS) for each in (mark, rivals[0]))
        way = choose(f"delimiter={one}", f"delimiter={other}")
        raise lines.error(f"either a {one} or a {other} may part the columns: {way}", 0)
    return mark


def _run(answers: Iterable[bool]) -> int:
    return sum(takewhile(bool, answers))


def _is_edge(words: list[str], width: int) -> bool:
    return len(words) == width and (width == 2 or (width == 3 and is_numeral(words[2])))


def _means_blank(mark: str, table: list[str]) -> bool:
    if mark != "\t":
        # A mark that occurs only in the weights is a decimal comma.
        return not any(mark in "".join(text.split()[:2]) for text in table)
    # Tabs count as blanks if they mix with blanks among numbers, or repeat to align columns.
    if any(" " in cell.strip() for text in table for cell in text.split("\t")):
        return all(is_numeral(word) for text in table for word in text.split())
    return any("\t\t" in text for text in table)


def _may_mean_blank(mark: str, table: list[str], explains_more: bool) -> bool:
    if mark == "\t":
        return all(text.partition("\t")[2].split() == text.split()[2:] for text in table)
    # Names such as 3,4 in every row, or in the last rows only.
    inner = min(sum(mark in name[1:-1] for name in text.split()[:2]) for text in table)
    return inner == 2 or (inner == 1 and explains_more)
