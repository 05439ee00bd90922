"""Numbers that hold several values side by side, so that one instruction serves them all.

Each value is a *lane*. Arithmetic, `abs`, `min`, `max`, `math.sqrt` and `math.copysign` work lane
by lane, and a plain number counts as the same in every lane. A comparison is true if it holds in
all lanes. So one source serves one matrix, or a batch of them. LLVM splits the vectors to suit the
processor.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    lower_builtin,
    lower_getattr,
    models,
    overload_method,
    register_model,
    type_callable,
)

_INDEX = ir.IntType(32)


class Lanes(types.Type):  # type: ignore[misc]
    """In memory, a complex one has all its real parts and then all its imaginary parts."""

    def __init__(self, width: int, is_complex: bool = False) -> None:
        self.width, self.is_complex = width, is_complex
        super().__init__(f"{'complex' if is_complex else 'real'}{width}lanes")


@register_model(Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Lanes) -> None:
        # A packed structure may lie at any address.
        vectors = [ir.VectorType(ir.DoubleType(), kind.width)] * (1 + kind.is_complex)
        super().__init__(manager, kind, ir.LiteralStructType(vectors, packed=True))


class Parts(NamedTuple):
    """LLVM's vectors."""

    real: Any
    imag: Any = None


def is_complex(kind: Any) -> bool:
    return kind.is_complex if isinstance(kind, Lanes) else isinstance(kind, types.Complex)


def vector_of(builder: Any, values: list[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(ir.DoubleType(), len(values)), ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, _INDEX(lane))
    return vector


def joined(builder: Any, parts: Parts) -> Any:
    vectors = [part for part in parts if part is not None]
    value = ir.LiteralStructType([part.type for part in vectors], packed=True)(ir.Undefined)
    for k, vector in enumerate(vectors):
        value = builder.insert_value(value, vector, k)
    return value


def _split(context: Any, builder: Any, kind: Any, value: Any, width: int) -> Parts:
    if is_complex(kind) or isinstance(kind, Lanes):
        parts = [builder.extract_value(value, k) for k in range(1 + is_complex(kind))]
    else:
        parts = [context.cast(builder, value, kind, types.float64)]
    if isinstance(kind, Lanes):
        return Parts(*parts)
    everywhere = ir.VectorType(_INDEX, width)(None)
    singles = [vector_of(builder, [part]) for part in parts]
    return Parts(*(builder.shuffle_vector(single, single, everywhere) for single in singles))


def _define(function: Any, arity: int, emit: Callable[..., Any], result: Any = None) -> None:
    """`emit` takes the builder and the operands' `Parts`."""

    def typed(*kinds: Any) -> Any:
        widths = {kind.width for kind in kinds if isinstance(kind, Lanes)}
        if len(widths) != 1 or not all(isinstance(kind, Lanes | types.Number) for kind in kinds):
            return None
        return result or Lanes(widths.pop(), any(map(is_complex, kinds)))

    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        width = next(kind.width for kind in signature.args if isinstance(kind, Lanes))
        pairs = zip(signature.args, values, strict=True)
        value = emit(builder, *(_split(context, builder, *pair, width) for pair in pairs))
        return value if result else joined(builder, value)

    if arity == 1:
        type_callable(function)(lambda _: lambda a: typed(a))
        lower_builtin(function, Lanes)(lowered)
        return
    type_callable(function)(lambda _: lambda a, b: typed(a, b))
    for kinds in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(function, *kinds)(lowered)


def _negative(builder: Any, a: Parts) -> Parts:
    return Parts(*(builder.fneg(part) for part in a if part is not None))


def _sum(builder: Any, a: Parts, b: Parts) -> Parts:
    imag = builder.fadd(a.imag, b.imag) if a.imag and b.imag else a.imag or b.imag
    return Parts(builder.fadd(a.real, b.real), imag)


def _difference(builder: Any, a: Parts, b: Parts) -> Parts:
    return _sum(builder, a, _negative(builder, b))


def _product(builder: Any, a: Parts, b: Parts) -> Parts:
    by_real = Parts(*(builder.fmul(part, b.real) for part in a if part is not None))
    if b.imag is None:
        return by_real
    turned = builder.fmul(a.real, b.imag)
    if a.imag is None:
        return Parts(by_real.real, turned)
    return _sum(builder, by_real, Parts(builder.fneg(builder.fmul(a.imag, b.imag)), turned))


def _quotient(builder: Any, a: Parts, b: Parts) -> Parts:
    if b.imag is not None:
        raise TypeError("lanes can be divided by real numbers only")
    return Parts(*(builder.fdiv(part, b.real) for part in a if part is not None))


def _from_llvm(name: str) -> Callable[..., Parts]:
    def emit(builder: Any, *operands: Parts) -> Parts:
        kind = operands[0].real.type
        signature = ir.FunctionType(kind, [kind] * len(operands))
        symbol = f"llvm.{name}.v{kind.count}f64"
        function = cgutils.get_or_insert_function(builder.module, signature, symbol)
        return Parts(builder.call(function, [operand.real for operand in operands]))

    return emit


def _extreme(relation: str) -> Callable[..., Parts]:
    def emit(builder: Any, a: Parts, b: Parts) -> Parts:
        return Parts(builder.select(builder.fcmp_ordered(relation, a.real, b.real), a.real, b.real))

    return emit


def _everywhere(relation: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Parts, b: Parts) -> Any:
        bits = ir.IntType(a.real.type.count)
        holds = builder.bitcast(builder.fcmp_ordered(relation, a.real, b.real), bits)
        return builder.icmp_unsigned("==", holds, bits(-1))

    return emit


def _conjugate(a: Any) -> Any:
    """Stands for the method in compiled code."""


for _functions, _emit in (
    ((operator.add, operator.iadd), _sum),
    ((operator.sub, operator.isub), _difference),
    ((operator.mul, operator.imul), _product),
    ((operator.truediv,), _quotient),
    ((math.copysign,), _from_llvm("copysign")),
    ((max,), _extreme(">")),
    ((min,), _extreme("<")),
):
    for _function in _functions:
        _define(_function, 2, _emit)
_define(operator.neg, 1, _negative)
_define(abs, 1, _from_llvm("fabs"))
_define(math.sqrt, 1, _from_llvm("sqrt"))
_define(_conjugate, 1, lambda builder, a: Parts(a.real, a.imag and builder.fneg(a.imag)))
_define(operator.gt, 2, _everywhere(">"), types.boolean)


@overload_method(Lanes, "conjugate", jit_options={"_nrt": False, "forceinline": True})  # type: ignore[untyped-decorator]
def _conjugate_method(a: Any) -> Any:
    def conjugate(a: Any) -> Any:
        return _conjugate(a)

    return conjugate


@infer_getattr
class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = Lanes

    def resolve_real(self, kind: Lanes) -> Lanes:
        return Lanes(kind.width)

    resolve_imag = resolve_real


def _real(_: Any, builder: Any, kind: Lanes, value: Any) -> Any:
    return joined(builder, Parts(builder.extract_value(value, 0)))


def _imag(_: Any, builder: Any, kind: Lanes, value: Any) -> Any:
    if not kind.is_complex:
        return value.type(None)
    return joined(builder, Parts(builder.extract_value(value, 1)))


lower_getattr(Lanes, "real")(_real)
lower_getattr(Lanes, "imag")(_imag)
