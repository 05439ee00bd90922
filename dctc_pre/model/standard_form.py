"""Equalities on variables that lie in cones: what SeDuMi, CSDP, MOSEK and COPT work on."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from dctc_pre.model import triangles
from dctc_pre.model.cones import VectorCones
from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.model.program import Cones, ConicProgram
from dctc_pre.support.arrays import Bools, Floats, Ints, ints, part_of, ranges, starts_of


@dataclass(frozen=True)
class Space:
    """The variables, as one block-diagonal matrix Z. The vector parts are diagonal entries."""

    free: int = 0
    nonneg: int = 0
    soc: Ints = field(default_factory=ints)
    orders: Ints = field(default_factory=ints)
    hermitian: Bools = field(default_factory=lambda: np.zeros(0, dtype=bool))
    others: VectorCones = field(default_factory=VectorCones)  # after the second-order cones

    @cached_property
    def starts(self) -> Ints:
        """The first index of each matrix. The vector variables come before them."""
        return (
            self.free
            + self.nonneg
            + int(self.soc.sum() + self.others.sizes.sum())
            + starts_of(self.orders)
        )

    @property
    def vector_size(self) -> int:
        return int(self.starts[0])

    def locate(self, forms: Forms) -> tuple[Ints, Ints, Ints]:
        """Each entry's matrix, -1 for a vector variable, and its row and column there."""
        block = np.searchsorted(self.starts, forms.i, side="right") - 1
        first = np.where(block < 0, 0, self.starts[block])
        return block, forms.i - first, forms.j - first

    def full_starts(self) -> Ints:
        """Where each matrix begins when they follow the vector variables in full, by columns."""
        return self.vector_size + starts_of(self.orders**2)

    def full_places(self, forms: Forms) -> tuple[Ints, Ints]:
        """The places of each entry and of its mirror image in that layout."""
        block, i, j = self.locate(forms)
        first = np.append(self.full_starts()[:-1], 0)[block]
        order = np.append(self.orders, 0)[block]
        return first + i + j * order, first + j + i * order


@dataclass(frozen=True)
class StandardForm:
    """Optimise ⟨C, Z⟩ + constant subject to ⟨A_k, Z⟩ = b_k, with Z in the cones of the space.

    `readout` gives a conic program's z as linear forms in Z. Each change of variables updates it.
    """

    space: Space
    objective: Forms
    constraints: Forms
    b: Floats
    sense: str = "min"
    constant: float = 0.0
    readout: Forms = field(default_factory=Forms.empty)

    @classmethod
    def dual_of(cls, program: ConicProgram) -> "StandardForm":
        """Maximise offset − hᵀz subject to −Gᵀz = c, with the rows in the program's permutation.

        The multipliers of its rows are x, so a solver's normal matrix is the program's.
        """
        space, z = cone_space(program.cones)
        objective = z.combined(sparse.csr_array(-program.h[None, :]))
        constraints = z.combined(-program.G[:, program.permutation].T)
        return cls(
            space, objective, constraints, program.c[program.permutation], "max", program.offset, z
        )

    @classmethod
    def of(cls, problem: Problem) -> "StandardForm":
        """With a slack for each bound and each cone row. Rows with no bound are left out.

        A diagonal block becomes nonnegative variables.
        """
        lower, upper, m = problem.lower, problem.upper, problem.m
        bounded = np.append(
            np.isfinite(lower) | np.isfinite(upper), np.ones(problem.cones.forms.count, bool)
        )
        loose = np.flatnonzero(bounded[:m] & (lower < upper))
        ranged = np.flatnonzero(np.isfinite(lower[loose]) & np.isfinite(upper[loose]))
        in_matrix = np.repeat(problem.coupled, problem.orders)
        singles, signed = int((~in_matrix).sum()), len(loose) + len(ranged)
        matrices = problem.orders[problem.coupled], problem.hermitian[problem.coupled]
        soc, others = _parted(problem.cones.shapes)
        space = Space(problem.scalars, singles + signed, soc, *matrices, others)
        place = np.append(np.empty(problem.n, dtype=np.int64), np.arange(problem.scalars))
        place[np.flatnonzero(in_matrix)] = np.arange(space.vector_size, space.starts[-1])
        place[np.flatnonzero(~in_matrix)] = problem.scalars + np.arange(singles)
        slack = np.arange(problem.scalars + singles, space.vector_size)
        first, second, in_cones = np.split(slack, [len(loose), signed])
        count = problem.rows.count
        signs = np.append(
            np.where(np.isfinite(lower[loose]), -1.0, 1.0), np.full(len(in_cones), -1.0)
        )
        slacked = np.append(first, in_cones)
        rows = problem.rows.moved(place) + Forms.collect(
            count, np.append(loose, np.arange(m, count)), slacked, slacked, signs
        )
        pairs = np.append(first[ranged], second)
        widths = Forms.collect(
            len(ranged), np.tile(np.arange(len(ranged)), 2), pairs, pairs, np.ones(len(pairs))
        )
        b = np.append(np.where(np.isfinite(lower), lower, upper), -problem.cones.offsets)[bounded]
        return cls(
            space,
            problem.objective.moved(place),
            Forms.stack([rows.take(bounded), widths]),
            np.append(b, upper[loose[ranged]] - lower[loose[ranged]]),
            problem.sense,
            problem.constant,
        )

    def real(self) -> "StandardForm":
        if not self.space.hermitian.any():
            return self
        space = self.space
        return self._changed(embedded_space(space), lambda forms: embedded(forms, space))

    def posed_as(self, sense: str) -> "StandardForm":
        """The same solutions. The optimum changes its sign if the sense does."""
        if sense == self.sense:
            return self
        return replace(
            self, objective=self.objective.scaled(-1.0), sense=sense, constant=-self.constant
        )

    def without_constant(self) -> "StandardForm":
        """The constant becomes the cost of one more variable, which a last row sets to 1."""
        if self.constant == 0:
            return self
        space = self.space
        one = space.free + space.nonneg
        place = np.arange(space.starts[-1])
        place[one:] += 1
        moved = self._changed(
            replace(space, nonneg=space.nonneg + 1), lambda forms: forms.moved(place)
        )
        unit = Forms.collect(1, [0], [one], [one], [1.0])
        return replace(
            moved,
            objective=moved.objective + unit.scaled(self.constant),
            constant=0.0,
            constraints=Forms.stack([moved.constraints, unit]),
            b=np.append(self.b, 1.0),
        )

    def semidefinite(self) -> "StandardForm":
        """With nonnegative variables and matrices only.

        A free variable is a difference. A second-order cone is (tr Y, 2 Y[1:, 0]) for Y ⪰ 0.
        """
        old = self.space
        hermitian = np.append(np.zeros(len(old.soc), dtype=bool), old.hermitian)
        space = Space(
            0, 2 * old.free + old.nonneg, ints(), np.append(old.soc, old.orders), hermitian
        )
        heads = old.free + old.nonneg + starts_of(old.soc)
        head = np.arange(old.starts[-1])
        head[heads[0] : heads[-1]] = np.repeat(heads[:-1], old.soc)
        repeats = np.ones(old.starts[-1], dtype=np.int64)
        repeats[heads[:-1]] = old.soc

        def change(forms: Forms) -> Forms:
            copies, free = repeats[forms.i], forms.where(forms.i < old.free)
            i, j = ranges(forms.i, copies), ranges(head[forms.j], copies)
            kept = Forms.collect(
                forms.count,
                np.repeat(forms.rows, copies),
                old.free + i,
                old.free + j,
                np.repeat(forms.values, copies),
            )
            return kept + free.scaled(-1.0)

        return self._changed(space, change)

    def _changed(self, space: Space, change: Callable[[Forms], Forms]) -> "StandardForm":
        return replace(
            self,
            space=space,
            objective=change(self.objective),
            constraints=change(self.constraints),
            readout=change(self.readout),
        )


def cone_space(cones: Cones) -> tuple[Space, Forms]:
    """The variables for the dual cones of a program, and each row of z as a form in them."""
    orders = np.append(cones.psd, cones.hermitian)
    (soc, others), hermitian = _parted(cones.vectors.dual), np.arange(len(orders)) >= len(cones.psd)
    space = Space(cones.zero, cones.nonneg, soc, orders, hermitian, others)
    if not space.starts[-1]:
        return space, Forms.empty()
    dims = triangles.dimension(orders, space.hermitian)
    block = part_of(starts_of(dims))
    i, j, imaginary = triangles.entries(
        ranges(0 * dims, dims), orders[block], space.hermitian[block]
    )
    values = np.where(i == j, 1.0, 1 / triangles.ROOT_TWO) * np.where(imaginary, 1j, 1)
    vector, count = np.arange(space.vector_size), space.vector_size + len(block)
    i, j = np.append(vector, space.starts[block] + i), np.append(vector, space.starts[block] + j)
    return space, Forms.collect(
        count, np.arange(count), i, j, np.append(np.ones(len(vector)), values)
    )


def _parted(shapes: VectorCones) -> tuple[Ints, VectorCones]:
    shapes.refuse("the standard form", ("exponential", "power"))
    return shapes.runs["soc"], replace(shapes, runs={**shapes.runs, "soc": ints()})


def embedded_space(space: Space) -> Space:
    return replace(
        space, orders=space.orders * (1 + space.hermitian), hermitian=np.zeros_like(space.hermitian)
    )


def embedded(forms: Forms, space: Space) -> Forms:
    """Each complex entry a + ib as the real 2 × 2 block [a, −b; b, a], halved."""
    doubled = np.append(
        np.zeros(space.vector_size, dtype=bool), np.repeat(space.hermitian, space.orders)
    )
    place = starts_of(1 + doubled)
    plain = forms.where(~doubled[forms.i]).moved(place)
    complex_ = forms.where(doubled[forms.i]).moved(place)
    i, j, a, b = complex_.i, complex_.j, complex_.values.real / 2, complex_.values.imag / 2
    return Forms.collect(
        forms.count,
        np.concatenate([plain.rows, np.tile(complex_.rows, 4)]),
        np.concatenate([plain.i, i, i + 1, i + 1, i]),
        np.concatenate([plain.j, j, j + 1, j, j + 1]),
        np.concatenate([plain.values.real, a, a, b, -b]),
    )
