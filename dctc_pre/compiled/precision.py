"""Arrays of twofold (double-double) numbers, and the choice between them and doubles."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import typeof_impl
from numpy.typing import DTypeLike

from dctc_pre.compiled.jit import kernel
from dctc_pre.compiled.lanes import Lanes
from dctc_pre.support.arrays import Floats, Numbers

_REAL = np.dtype([("high", float), ("low", float)])
_COMPLEX = np.dtype([("real", _REAL), ("imag", _REAL)])
_OPERATIONS = (np.add, np.subtract, np.multiply, np.divide)


class Precision(NamedTuple):
    real: DTypeLike
    complex: DTypeLike
    rounding: float  # the unit roundoff, divided by that of doubles

    def field(self, hermitian: bool) -> DTypeLike:
        return self.complex if hermitian else self.real


DOUBLE, TWOFOLD = Precision(float, complex, 1.0), Precision(_REAL, _COMPLEX, 2.0**-51)


class TwofoldArray(np.ndarray[Any, Any]):
    """If real, it can be assigned doubles and supports + − × ÷ and @. Other ufuncs are refused."""

    __numba_array_subtype_dispatch__ = True

    def __setitem__(self, key: Any, values: Any) -> None:
        if self.dtype != _REAL:
            raise TypeError("only kernels write complex twofold numbers")
        super().__setitem__(key, widened(values))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        out = options.pop("out", None)
        if method != "__call__" or options or ufunc not in (*_OPERATIONS, np.matmul):
            return NotImplemented
        if ufunc is np.matmul:
            found = _inner(*operands)
        else:
            a, b = np.broadcast_arrays(*(widened(each) for each in operands), subok=True)
            found = a.copy()
            _operate(_OPERATIONS.index(ufunc), found.ravel(), b.copy().ravel())
        if out is None:
            return found
        out[0][...] = found
        return out[0]


def is_twofold(array: Any) -> bool:
    return isinstance(array, TwofoldArray)


def typed(array: Numbers) -> Numbers:
    """View an array as a `TwofoldArray` if its items are twofold."""
    return array.view(TwofoldArray) if array.dtype.names else array


def rounded(array: Numbers) -> Floats:
    """The nearest doubles of real numbers. Doubles come back as they are, and are not copied."""
    return np.array(np.asarray(array)["high"]) if is_twofold(array) else array


def widened(values: Any) -> Any:
    """Real numbers as twofold ones."""
    if (values := np.asarray(values)).dtype.names:
        return typed(values)
    wide = np.zeros(values.shape, _REAL)
    np.copyto(wide["high"], values)
    return typed(wide)


def _inner(a: Numbers, b: Numbers) -> Numbers:
    """a @ b, of vectors, or of a vector and a matrix."""
    terms = a * b.T
    sums = typed(np.zeros(terms.shape[:-1], _REAL))
    _sum_rows(terms.ravel(), sums.ravel())
    return sums


@kernel
def _operate(operation: int, a: Numbers, b: Numbers) -> None:
    for k in range(len(a)):
        if operation < 2:
            a[k] += -b[k] if operation else b[k]
        else:
            a[k] = a[k] * b[k] if operation == 2 else a[k] / b[k]


@kernel
def _sum_rows(terms: Numbers, sums: Numbers) -> None:
    for k in range(len(terms)):
        sums[k * len(sums) // len(terms)] += terms[k]


@typeof_impl.register(TwofoldArray)  # type: ignore[untyped-decorator]
def _type_of(array: TwofoldArray, _: Any) -> Any:
    layout = "C" if array.flags.c_contiguous else "A"
    return types.Array(Lanes(1, array.dtype == _COMPLEX, is_twofold=True), array.ndim, layout)
