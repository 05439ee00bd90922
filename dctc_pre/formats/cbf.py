"""The Conic Benchmark Format."""

import re
from typing import BinaryIO

import numpy as np

from dctc_pre.formats.cone_lists import Listed, sorted_cones
from dctc_pre.model.cones import ConeRows, VectorCones
from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.model.standard_form import StandardForm
from dctc_pre.presolve.inequalities import MatrixInequalities, absorb
from dctc_pre.support import files
from dctc_pre.support.arrays import EPSILON, MAX_SIZE, Floats, Ints, ints, starts_of
from dctc_pre.support.lines import Lines, Table, size_problem, write_lines, write_table

_LINEAR = ("F", "L+", "L-", "L=")
_KIND_OF_CONE = {
    "Q": "soc",
    "QR": "soc",
    "EXP": "exp",
    "EXP*": "dual_exp",
    "POW": "pow",
    "POW*": "dual_pow",
}
_POWER = re.compile(r"@(\d{1,9}):(POW\*?)")
# The numbers on a line of each section.
_COORDINATES = {
    "OBJFCOORD": 4,
    "OBJACOORD": 2,
    "FCOORD": 5,
    "ACOORD": 3,
    "BCOORD": 2,
    "HCOORD": 5,
    "DCOORD": 4,
}
_UNSUPPORTED_SECTIONS = {"INT": "integer variables", "CHANGE": "sequences of problems"}


def read_cbf(path: files.PathLike) -> Problem:
    """The constraints are the linear rows of CON, then the signs of VAR. The cones go by kind."""
    return _File(Lines(path, files.read_text(path), "#")).problem()


def pose_for_cbf(form: StandardForm) -> StandardForm:
    return form.real()


def write_cbf(form: StandardForm, file: BinaryIO) -> None:
    space = form.space

    def section(name: str, *columns: Ints | Floats) -> None:
        if len(columns[0]):
            write_lines(file, name, len(columns[0]))
            write_table(file, *columns)
            write_lines(file, "")

    write_lines(file, "VER", 3, "")
    others = _write_exponents(space.others, file)
    write_lines(file, "OBJSENSE", form.sense.upper(), "")
    section("PSDVAR", space.orders)
    cones = [f"{name} {size}" for name, size in (("F", space.free), ("L+", space.nonneg)) if size]
    # A second-order cone of one variable is a sign.
    cones += [f"{'Q' if size > 1 else 'L+'} {size}" for size in space.soc.tolist()] + others
    if cones:
        write_lines(file, "VAR", f"{space.vector_size} {len(cones)}", *cones, "")
    if len(form.b):
        write_lines(file, "CON", f"{len(form.b)} 1", f"L= {len(form.b)}", "")
    for prefix, forms in (("OBJ", form.objective), ("", form.constraints)):
        block, i, j = space.locate(forms)
        row = [] if prefix else [forms.rows]
        section(
            f"{prefix}FCOORD", *(column[block >= 0] for column in (*row, block, i, j, forms.values))
        )
        section(f"{prefix}ACOORD", *(column[block < 0] for column in (*row, i, forms.values)))
        if prefix and form.constant:
            write_lines(file, "OBJBCOORD", repr(float(form.constant)), "")
    section("BCOORD", np.flatnonzero(form.b), -form.b[form.b != 0])


def _write_exponents(cones: VectorCones, file: BinaryIO) -> list[str]:
    """Write the POWCONES sections, and return each cone's line for VAR."""
    lines = []
    for kind in cones.runs:
        name, exponents = (
            next(n for n in _KIND_OF_CONE if _KIND_OF_CONE[n] == kind),
            cones.run(kind).exponents,
        )
        if exponents.any():
            distinct, places = np.unique(exponents, return_inverse=True)
            weights = (f"2\n{alpha!r}\n{1 - alpha!r}" for alpha in distinct.tolist())
            write_lines(file, f"{name}CONES", f"{len(distinct)} {2 * len(distinct)}", *weights, "")
            lines += [f"@{place}:{name} 3" for place in places.tolist()]
        else:
            lines += [f"{name} 3"] * len(exponents)
    return lines


class _File:
    def __init__(self, lines: Lines) -> None:
        self.lines, self.sense, self.constant = lines, "", 0.0
        self.orders = {"PSDVAR": ints(), "PSDCON": ints()}
        self.cones: dict[str, list[Listed]] = {"VAR": [], "CON": []}
        self.weights: dict[str, list[tuple[float, ...]]] = {"POWCONES": [], "POW*CONES": []}
        self.tables = {name: lines.table(0, width, name) for name, width in _COORDINATES.items()}
        seen: set[str] = set()
        while lines.left or not seen:
            keyword = lines.take("VER").upper()
            if keyword in _UNSUPPORTED_SECTIONS:
                if seen and keyword != "CHANGE" and self._is_empty_section():
                    continue
                raise lines.error(f"{keyword}: {_UNSUPPORTED_SECTIONS[keyword]} are not supported")
            if keyword in seen or (not seen and keyword != "VER"):
                raise lines.error(
                    f"{keyword} stands twice" if seen else "a CBF file begins with VER"
                )
            seen.add(keyword)
            self._section(keyword)
        if (
            not self.sense
            or not seen & {"VAR", "PSDVAR"}
            or not seen & {*_COORDINATES, "OBJBCOORD"}
        ):
            raise lines.error("the file is cut short: it needs OBJSENSE, variables and coordinates")

    def _is_empty_section(self) -> bool:
        """Writers often put in every section. An empty one has only its counts, which are 0."""
        lines = self.lines
        is_empty = bool(lines.left) and set(lines.texts[lines.taken].split()) == {"0"}
        lines.taken += is_empty
        return is_empty

    def _section(self, keyword: str) -> None:
        lines = self.lines
        if keyword == "VER":
            lines.count(lines.take("the version"), "the version", 1, 4)
        elif keyword == "OBJSENSE":
            self.sense = lines.take("MIN or MAX").lower()
            if self.sense not in ("min", "max"):
                raise lines.error("OBJSENSE must be MIN or MAX")
        elif keyword == "OBJBCOORD":
            self.constant = lines.number(lines.take("the constant"))
        elif keyword in self.orders:
            orders = ints(
                [lines.count(lines.take("an order"), "an order", 1) for _ in range(self._count())]
            )
            self._check_size(orders.sum())
            self.orders[keyword] = orders
        elif keyword in self.cones:
            self.cones[keyword] = self._cones()
        elif keyword in self.weights:
            self.weights[keyword] = self._weights()
        elif keyword in _COORDINATES:
            self.tables[keyword] = lines.table(self._count(), _COORDINATES[keyword], keyword)
        else:
            raise lines.error(f"expected a keyword, and found {keyword[:40]!r}")

    def _count(self) -> int:
        return self.lines.count(self.lines.take("a count"), "the count")

    def _check_size(self, size: int) -> None:
        if cause := size_problem(size, len(self.lines.texts)):
            raise self.lines.error(cause)

    def _pair(self, what: str) -> list[str]:
        if len(words := self.lines.take(what).split()) != 2:
            raise self.lines.error(f"expected {what}")
        return words

    def _counts(self, what: str) -> list[int]:
        counts = [self.lines.count(word, "the count") for word in self._pair(what)]
        self._check_size(max(counts))
        return counts

    def _weights(self) -> list[tuple[float, ...]]:
        lines, (count, total) = self.lines, self._counts("a number of cones and of their exponents")
        found = []
        for _ in range(count):
            length = lines.count(lines.take("a number of exponents"), "the number of exponents", 1)
            weights = [lines.number(lines.take("an exponent")) for _ in range(length)]
            if not min(weights) > EPSILON * max(weights) > 0:
                raise lines.error(
                    "a cone's exponents must be positive, and within 15 digits of each other"
                )
            found.append(tuple((np.array(weights) / max(weights)).tolist()))
        if (listed := sum(map(len, found))) != total:
            raise lines.error(
                f"the cones have {listed} exponents in all, and {total} were announced"
            )
        return found

    def _cones(self) -> list[Listed]:
        total, count = self._counts("a size and a number of cones")
        cones = [self._cone(*self._pair("a cone and its size")) for _ in range(count)]
        if (listed := sum(cone.size for cone in cones)) != total:
            raise self.lines.error(
                f"the cones have {listed} members in all, and {total} were announced"
            )
        return cones

    def _cone(self, word: str, size: str) -> Listed:
        lines, name, weights = self.lines, word.upper(), tuple[float, ...]()
        if power := _POWER.fullmatch(name):
            name, given = power[2], self.weights[f"{power[2]}CONES"]
            if int(power[1]) >= len(given):
                raise lines.error(f"{word}: no {name}CONES before this line has such an entry")
            weights = given[int(power[1])]
        elif name not in (*_LINEAR, *_KIND_OF_CONE) or name.startswith("POW"):
            raise lines.error(f"{word[:40]}: such cones are not supported")
        least, most = (
            (3, 3) if name.startswith("EXP") else (len(weights) or 1 + (name == "QR"), MAX_SIZE)
        )
        count = lines.count(size, "the cone's size", least, most)
        return Listed(_KIND_OF_CONE.get(name, name), count, weights, is_rotated=name == "QR")

    def _size(self, section: str) -> int:
        return sum(cone.size for cone in self.cones[section])

    def problem(self) -> Problem:
        orders, scalars, m = self.orders["PSDVAR"], self._size("VAR"), self._size("CON")
        n, tables = int(orders.sum()), self.tables
        if n + scalars == 0:
            raise self.lines.error("the problem has no variables")
        cones = self.cones["CON"] + self.cones["VAR"]
        sources, shapes = sorted_cones(cones)
        count = sources.shape[1] - m  # with the scalars that long power cones need
        own = n + np.arange(count)
        forms = Forms.stack(
            [self._forms("", m), Forms.collect(count, own - n, own, own, np.ones(count))]
        )
        offsets, rows = np.zeros(m + count), tables["BCOORD"].indices(0, "row", 0, m)
        tables["BCOORD"].refuse_repeats(rows)
        offsets[rows] = tables["BCOORD"].values[:, 1]

        kind = np.repeat(
            [*(cone.kind for cone in cones), "F"], [*(cone.size for cone in cones), count - scalars]
        )
        linear = np.isin(kind, _LINEAR[1:])
        problem = Problem(
            orders, np.zeros(len(orders), dtype=bool), count, self._forms("OBJ", 1),
            forms.take(linear),
            np.where(kind == "L-", -np.inf, -offsets)[linear],
            np.where(kind == "L+", np.inf, -offsets)[linear],
            ConeRows(forms.combined(sources), sources @ offsets, shapes),
            self.sense, self.constant,
        )  # fmt: skip
        return absorb(problem, self._inequalities(n, scalars)).problem

    def _forms(self, prefix: str, count: int) -> Forms:
        F = self.tables[f"{prefix}FCOORD"]
        A = self.tables[f"{prefix}ACOORD"]
        orders = self.orders["PSDVAR"]
        first = 0 if prefix else 1
        F_rows, A_rows = (
            np.zeros(len(t.values), np.int64) if prefix else t.indices(0, "row", 0, count)
            for t in (F, A)
        )
        i, j = _places(F, first, first + 1, orders)
        own = orders.sum() + A.indices(first, "variable", 0, self._size("VAR"))
        F.refuse_repeats(F_rows, i, j)
        A.refuse_repeats(A_rows, own)
        values = np.append(F.values[:, -1], A.values[:, -1])
        return Forms.collect(
            count, np.append(F_rows, A_rows), np.append(i, own), np.append(j, own), values
        )

    def _inequalities(self, n: int, scalars: int) -> MatrixInequalities:
        H, D, orders = self.tables["HCOORD"], self.tables["DCOORD"], self.orders["PSDCON"]
        (Hi, Hj), (Di, Dj) = _places(H, 0, 2, orders), _places(D, 0, 1, orders)
        own, size = n + H.indices(1, "variable", 0, scalars), max(1, int(orders.sum()))
        H.refuse_repeats(own, Hi, Hj)
        D.refuse_repeats(Di, Dj)
        entries, entry = np.unique(np.append(Hi * size + Hj, Di * size + Dj), return_inverse=True)
        offsets = np.zeros(len(entries))
        offsets[entry[len(Hi) :]] = D.values[:, -1]
        forms = Forms.collect(len(entries), entry[: len(Hi)], own, own, H.values[:, -1])
        return MatrixInequalities(orders, *np.divmod(entries, size), forms, offsets)


def _places(table: Table, block_column: int, row_column: int, orders: Ints) -> tuple[Ints, Ints]:
    block = table.indices(block_column, "matrix", 0, len(orders))
    i, j = (table.indices(row_column + k, "index", 0, orders[block]) for k in (0, 1))
    return starts_of(orders)[block] + np.maximum(i, j), starts_of(orders)[block] + np.minimum(i, j)
