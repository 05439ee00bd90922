"""SIMD numbers for Numba: several values side by side, so that one instruction serves them all.

Each value is a *lane*. Arithmetic, `abs`, `min`, `max`, `math.sqrt` and `math.copysign` work lane
by lane, and a plain number counts as the same in every lane. A comparison is true if it holds in
all lanes. So one source serves one matrix, or a batch of them. LLVM splits the vectors to suit the
processor.

The values may be *twofold*, that is, double-double. A twofold number with a single lane stands in
for a double, and `float` rounds it to one.
"""

import math
import operator
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    lower_builtin,
    lower_cast,
    lower_getattr,
    models,
    overload_method,
    register_model,
    type_callable,
)

from dctc_pre.compiled.twofold import Pair, Twofold, from_llvm

_INDEX = ir.IntType(32)


class Lanes(types.Type):  # type: ignore[misc]
    """In memory, a complex one has all its real parts and then all its imaginary parts.

    The two doubles of a twofold value stand side by side.
    """

    def __init__(self, width: int, is_complex: bool = False, is_twofold: bool = False) -> None:
        self.width, self.is_complex, self.is_twofold = width, is_complex, is_twofold
        field = "complex" if is_complex else "real"
        super().__init__(f"{'twofold' * is_twofold}{field}{width}lanes")

    def can_convert_from(self, _: Any, other: Any) -> Any:
        is_real = isinstance(other, types.Float | types.Integer)
        return Conversion.safe if is_real and self.width == 1 else None

    def unify(self, context: Any, other: Any) -> Any:
        return self if self.can_convert_from(context, other) else None


@register_model(Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Lanes) -> None:
        # A packed structure may lie at any address.
        vector = ir.VectorType(ir.DoubleType(), kind.width * (1 + kind.is_twofold))
        vectors = [vector] * (1 + kind.is_complex)
        super().__init__(manager, kind, ir.LiteralStructType(vectors, packed=True))


class Parts(NamedTuple):
    """The real and imaginary parts of a number. Each is an LLVM vector, or a `Pair` of them."""

    real: Any
    imag: Any = None


def is_complex(kind: Any) -> bool:
    return kind.is_complex if isinstance(kind, Lanes) else isinstance(kind, types.Complex)


def is_twofold(kind: Any) -> bool:
    return isinstance(kind, Lanes) and kind.is_twofold


def real_numbers(width: int, sample: Any) -> Any:
    """The type of so many lanes, in the precision of the sample."""
    return (
        Lanes(width, False, is_twofold(sample))
        if width > 1 or is_twofold(sample)
        else types.float64
    )


def vector_of(builder: Any, values: list[Any]) -> Any:
    vector = ir.Constant(ir.VectorType(ir.DoubleType(), len(values)), ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, _INDEX(lane))
    return vector


def picked(builder: Any, places: Iterable[int], vector: Any, more: Any = None) -> Any:
    indices = [_INDEX(place) for place in places]
    mask = ir.VectorType(_INDEX, len(indices))(indices)
    return builder.shuffle_vector(vector, more or vector, mask)


def joined(builder: Any, parts: Parts) -> Any:
    vectors = [_interleaved(builder, part) for part in parts if part is not None]
    value = ir.LiteralStructType([part.type for part in vectors], packed=True)(ir.Undefined)
    for k, vector in enumerate(vectors):
        value = builder.insert_value(value, vector, k)
    return value


def _interleaved(builder: Any, part: Any) -> Any:
    if not isinstance(part, Pair):
        return part
    width = part.high.type.count
    places = (k // 2 + k % 2 * width for k in range(2 * width))
    return picked(builder, places, part.high, part.low or part.high.type(None))


def _split(context: Any, builder: Any, kind: Any, value: Any, like: Lanes) -> Parts:
    """The parts of a value, converted to the width and the precision of the type `like`."""
    if is_complex(kind) or isinstance(kind, Lanes):
        parts = [builder.extract_value(value, k) for k in range(1 + is_complex(kind))]
    else:
        parts = [context.cast(builder, value, kind, types.float64)]
    if not isinstance(kind, Lanes):
        parts = [vector_of(builder, [part]) for part in parts]
    width, folds = getattr(kind, "width", 1), 1 + is_twofold(kind)
    places = [[lane % width * folds + fold for lane in range(like.width)] for fold in range(folds)]
    pairs = [Pair(*(picked(builder, each, part) for each in places)) for part in parts]
    return Parts(*(pairs if like.is_twofold else (pair.high for pair in pairs)))


def _common(*kinds: Any) -> Lanes | None:
    lanes = [kind for kind in kinds if isinstance(kind, Lanes)]
    widths = {kind.width for kind in lanes}
    if not lanes or len(widths - {1}) > 1:
        return None
    if not all(isinstance(kind, Lanes | types.Number) for kind in kinds):
        return None
    return Lanes(max(widths), any(map(is_complex, kinds)), any(map(is_twofold, kinds)))


def _define(
    function: Any, arity: int, emit: Callable[..., Any], result: Any = None, twofold: bool = True
) -> None:
    """Define an operation on lanes. `emit` takes a builder or `Twofold`, and operands' `Parts`."""

    def typed(*kinds: Any) -> Any:
        common = _common(*kinds)
        return None if common is None or common.is_twofold > twofold else result or common

    def lowered(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        common = _common(*signature.args)
        assert common
        pairs = zip(signature.args, values, strict=True)
        operands = [_split(context, builder, *pair, common) for pair in pairs]
        value = emit(Twofold(context, builder) if common.is_twofold else builder, *operands)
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
    return lambda builder, *operands: Parts(from_llvm(builder, name, *(a.real for a in operands)))


def _root(builder: Any, a: Parts) -> Parts:
    return (
        Parts(builder.sqrt(a.real)) if isinstance(a.real, Pair) else _from_llvm("sqrt")(builder, a)
    )


def _extreme(relation: str) -> Callable[..., Parts]:
    def emit(builder: Any, a: Parts, b: Parts) -> Parts:
        return Parts(builder.select(builder.fcmp_ordered(relation, a.real, b.real), a.real, b.real))

    return emit


def _everywhere(relation: str) -> Callable[..., Any]:
    def emit(builder: Any, a: Parts, b: Parts) -> Any:
        left, right = a.real, b.real
        if isinstance(builder, Twofold):
            left = _difference(builder, a, b).real.high
            builder, right = builder.plain, left.type(None)
        bits = ir.IntType(left.type.count)
        holds = builder.bitcast(builder.fcmp_ordered(relation, left, right), bits)
        return builder.icmp_unsigned("==", holds, bits(-1))

    return emit


def _rounded(builder: Twofold, a: Parts) -> Any:
    return builder.plain.extract_element(a.real.high, _INDEX(0))


def _widened(context: Any, builder: Any, kind: Any, target: Lanes, value: Any) -> Any:
    real = _split(context, builder, kind, value, target).real
    return joined(builder, Parts(real, Pair(real.high.type(None)) if target.is_complex else None))


def _conjugate(a: Any) -> Any:
    """Stands for the method in compiled code."""


for _functions, _emit in (
    ((operator.add, operator.iadd), _sum),
    ((operator.sub, operator.isub), _difference),
    ((operator.mul, operator.imul), _product),
    ((operator.truediv,), _quotient),
):
    for _function in _functions:
        _define(_function, 2, _emit)
_define(operator.neg, 1, _negative)
_define(math.sqrt, 1, _root)
_define(_conjugate, 1, lambda builder, a: Parts(a.real, a.imag and builder.fneg(a.imag)))
_define(operator.gt, 2, _everywhere(">"), types.boolean)
_define(operator.eq, 2, _everywhere("=="), types.boolean)
_define(math.copysign, 2, _from_llvm("copysign"), twofold=False)
_define(max, 2, _extreme(">"), twofold=False)
_define(min, 2, _extreme("<"), twofold=False)
_define(abs, 1, _from_llvm("fabs"), twofold=False)
_define(float, 1, _rounded, types.float64)
lower_cast(types.Number, Lanes)(_widened)


@overload_method(Lanes, "conjugate", jit_options={"_nrt": False, "forceinline": True})  # type: ignore[untyped-decorator]
def _conjugate_method(a: Any) -> Any:
    def conjugate(a: Any) -> Any:
        return _conjugate(a)

    return conjugate


@infer_getattr
class _Attributes(AttributeTemplate):  # type: ignore[misc]
    key = Lanes

    def resolve_real(self, kind: Lanes) -> Lanes:
        return Lanes(kind.width, False, kind.is_twofold)

    resolve_imag = resolve_real


def _real(_: Any, builder: Any, kind: Lanes, value: Any) -> Any:
    return joined(builder, Parts(builder.extract_value(value, 0)))


def _imag(_: Any, builder: Any, kind: Lanes, value: Any) -> Any:
    if not kind.is_complex:
        return value.type(None)
    return joined(builder, Parts(builder.extract_value(value, 1)))


lower_getattr(Lanes, "real")(_real)
lower_getattr(Lanes, "imag")(_imag)
