"""Raw pointers for kernels.

A pointer is a view with no shape and no check for negative indices. It is free to make, loops
over it vectorise, and LAPACK takes it as it is. Matrices behind pointers are stored by columns.
"""

from typing import Any, TypeAlias

from numba import types
from numba.extending import intrinsic

Pointer: TypeAlias = Any


def _address(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        return context.make_array(kind)(context, builder, value).data
    return value


def _at(_: Any, data: Any, offset: Any) -> Any:
    """`at(data, k)` points to item k of a contiguous array, or k items past a pointer."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        base = _address(context, builder, data, arguments[0])
        return builder.gep(base, [arguments[1]], inbounds=True)

    return types.CPointer(data.dtype)(data, types.int64), generate


def _as_reals(_: Any, pointer: Any) -> Any:
    """The same memory as real numbers: a complex number is its two parts."""
    result = types.CPointer(types.float64)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(result))

    return result(pointer), generate


def _parts(_: Any, data: Any) -> Any:
    """1 for real data and 2 for complex data, known when compiling."""

    def generate(context: Any, *_: Any) -> Any:
        return context.get_constant(types.int64, 2 if data.dtype == types.complex128 else 1)

    return types.int64(data), generate


def _zero(_: Any, data: Any) -> Any:
    """Zero, as a number of the data's type."""

    def generate(context: Any, *_: Any) -> Any:
        return context.get_constant(data.dtype, 0)

    return data.dtype(data), generate


at = intrinsic(_at)
as_reals = intrinsic(_as_reals)
parts = intrinsic(_parts)
zero = intrinsic(_zero)
