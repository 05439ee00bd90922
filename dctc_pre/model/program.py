"""The conic program that a solver sees, and the solver's answer."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple, overload

import numpy as np

from dctc_pre.model import triangles
from dctc_pre.model.cones import Runs, VectorCones
from dctc_pre.model.diagnosis import Diagnosis
from dctc_pre.support.arrays import Floats, Ints, Sparse, ints


class Status(StrEnum):
    """One of `optimal`, `infeasible`, `unbounded`, `inaccurate`, `limit` and `failed`."""

    OPTIMAL = "optimal"
    INACCURATE = "inaccurate"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LIMIT = "limit"
    FAILED = "failed"

    @property
    def is_ray(self) -> bool:
        return self in (Status.INFEASIBLE, Status.UNBOUNDED)

    @property
    def of_dual(self) -> "Status":
        """What this status says about the dual problem."""
        swapped = {Status.INFEASIBLE: Status.UNBOUNDED, Status.UNBOUNDED: Status.INFEASIBLE}
        return swapped.get(self, self)

    @property
    def settled(self) -> bool:
        """Whether it is one of the first three, which the checker has proved."""
        return self == Status.OPTIMAL or self.is_ray


class Cone(NamedTuple):
    kind: str
    dim: int  # rows of G
    order: int  # of the matrix; `dim` for a cone of vectors


@dataclass(frozen=True, eq=False)
class Cones(Sequence[Cone]):
    """A product of cones, in the order of the fields. It reads as a list of `Cone`."""

    zero: int = 0
    nonneg: int = 0
    soc: Ints = field(default_factory=ints)  # dimensions
    psd: Ints = field(default_factory=ints)  # orders
    hermitian: Ints = field(default_factory=ints)  # orders
    # The second-order cones that are meant to enter the normal matrix as sparse plus low rank.
    low_rank: Ints = field(default_factory=ints)
    # The dimensions of further kinds of `dctc_pre.model.cones`. Their rows follow those of `soc`.
    others: Runs = field(default_factory=dict)
    # Marks rotated cones, as in `VectorCones`. Only an adapter that asks for them gets any.
    partners: Ints = field(default_factory=ints)
    exponents: Floats = field(default_factory=lambda: np.zeros(0))  # one for each of `others`

    def with_vectors(self, vectors: VectorCones) -> "Cones":
        others = dict(vectors.runs)
        return replace(
            self, soc=others.pop("soc"), others=others, partners=vectors.partners,
            exponents=vectors.exponents,
        )  # fmt: skip

    @cached_property
    def kinds(self) -> tuple[str, ...]:
        return ("zero", "nonneg", *self.vectors.runs, "psd", "hermitian")

    @cached_property
    def vectors(self) -> VectorCones:
        return VectorCones({"soc": ints(self.soc), **self.others}, self.partners, self.exponents)

    @property
    def vector_rows(self) -> slice:
        return slice(self.zero + self.nonneg, self.rows("psd").start)

    def dims(self, kind: str) -> Ints:
        """The rows of each cone of one kind."""
        if kind in self.vectors.runs:
            return self.vectors.runs[kind]
        sizes = getattr(self, kind)
        if kind in ("zero", "nonneg"):
            return ints([sizes] if sizes else [])
        return ints(triangles.dimension(sizes, kind == "hermitian") if len(sizes) else sizes)

    def rows(self, kind: str) -> slice:
        index = self.kinds.index(kind)
        return slice(*self._row_starts[index : index + 2])

    @property
    def degree(self) -> int:
        """The barrier parameter ν."""
        return int(self.nonneg + self.vectors.degree + self.psd.sum() + self.hermitian.sum())

    def __len__(self) -> int:
        return len(self._table[0])

    @overload
    def __getitem__(self, index: int) -> Cone: ...
    @overload
    def __getitem__(self, index: slice) -> list[Cone]: ...
    def __getitem__(self, index: int | slice) -> Cone | list[Cone]:
        if isinstance(index, slice):
            return [self[k] for k in range(len(self))[index]]
        kind, dim, order = self._table[:, index].tolist()
        return Cone(self.kinds[kind], dim, order)

    def __iter__(self) -> Iterator[Cone]:
        return (Cone(self.kinds[kind], dim, order) for kind, dim, order in self._table.T.tolist())

    @cached_property
    def _row_starts(self) -> list[int]:
        return list(accumulate((int(self.dims(kind).sum()) for kind in self.kinds), initial=0))

    @cached_property
    def _table(self) -> Ints:
        dims = [self.dims(kind) for kind in self.kinds]
        kinds = np.repeat(np.arange(len(self.kinds)), [len(sizes) for sizes in dims])
        orders = np.concatenate([*dims[:-2], self.psd, self.hermitian])
        return np.array([kinds, np.concatenate(dims), orders])


@dataclass(frozen=True, eq=False)
class ConicProgram:
    """Minimise cᵀx + offset subject to Gx + s = h and s in the cones.

    Its dual maximises offset − hᵀz subject to Gᵀz + c = 0 and z in the dual cones.
    `permutation[t]` is the column of G to eliminate t-th from the normal matrix, and block b is
    `permutation[block_starts[b]:block_starts[b + 1]]`. Where `block_parents` is not None, the
    normal matrix joins each block to its parent only, so the factor has no block fill.

    `cones` lists them in row order: "zero", "nonneg", "soc", then "exp" and "pow" and their duals
    "dual_exp" and "dual_pow", then "psd" and "hermitian". Each has a `kind`, a `dim` (its rows) and
    an `order`. `cones.exponents` has the α of each exponential or power cone, which is 0 for the
    first.

    A matrix cone's rows are its lower triangle by columns, with the entries below the diagonal
    multiplied by √2. In a Hermitian cone each of those takes two rows: the real part, then the
    imaginary part.
    """

    c: Floats
    G: Sparse
    h: Floats
    cones: Cones
    permutation: Ints
    block_starts: Ints
    block_parents: Ints | None = None
    offset: float = 0.0
    balanced: bool = False  # Its rows and columns are in their best units, so leave them so.


@dataclass(frozen=True, eq=False)
class ConicSolution:
    """What a solver claims. `infeasible` comes with a ray in z, and `unbounded` with one in x.

    `diagnosis` is for dctc's own engines. Leave it out.
    """

    x: Floats
    z: Floats
    status: Status | str = Status.OPTIMAL
    iterations: int = 0
    message: str = ""
    statistics: dict[str, float] = field(default_factory=dict)
    diagnosis: Diagnosis = field(default=Diagnosis(), repr=False, kw_only=True)
