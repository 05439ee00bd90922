"""Double-double arithmetic, as instructions for LLVM.

A *twofold* number is a double-double: the sum of two doubles, the second below the last digit of
the first. That gives about 31 digits. The error of a sum is small relative to its terms, though not
to its result, which is enough for linear algebra. Overflow gives NaN.
"""

from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import cgutils

# Numba marks an instruction without flags as fast-math, and LLVM would then drop the error terms.
_AS_WRITTEN = ("nsz",)
_SPLITTER = 2.0**27 + 1


class Pair(NamedTuple):
    """The high and low doubles, as LLVM vectors. `low` is None for a plain double."""

    high: Any
    low: Any = None


def from_llvm(builder: Any, name: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    signature, symbol = (
        ir.FunctionType(kind, [kind] * len(vectors)),
        f"llvm.{name}.v{kind.count}f64",
    )
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, symbol), vectors)


def can_fuse(context: Any) -> bool:
    """Whether the processor that is compiled for has a fused multiply-add."""
    triple, _, features = context.codegen().magic_tuple()
    return bool("+fma" in features.split(",") or triple.startswith(("aarch64", "arm64")))


class Twofold:
    """Stands in for LLVM's builder, and takes pairs where that takes vectors."""

    def __init__(self, context: Any, builder: Any) -> None:
        self.plain = builder
        self._can_fuse = can_fuse(context)

    def fneg(self, a: Pair) -> Pair:
        return Pair(*(self.plain.fneg(part) for part in a if part is not None))

    def fadd(self, a: Pair, b: Pair) -> Pair:
        """Knuth's two-sum of the high parts, with the low parts added to its error."""
        total = self._add(a.high, b.high)
        of_b = self._subtract(total, a.high)
        of_a = self._subtract(total, of_b)
        lost = self._add(self._subtract(a.high, of_a), self._subtract(b.high, of_b))
        return self._normalised(total, self._add(self._add(a.low, b.low), lost))

    def fmul(self, a: Pair, b: Pair) -> Pair:
        product, lost = self._exact_product(a.high, b.high)
        for high, low in ((a.high, b.low), (b.high, a.low)):
            if low is not None:
                lost = self._multiply_add(high, low, lost)
        return self._normalised(product, lost)

    def fdiv(self, a: Pair, b: Pair) -> Pair:
        """Long division: the quotient of the high parts, corrected by that of the remainder."""
        first = self._divide(a.high, b.high)
        rest = self.fadd(a, self.fneg(self.fmul(Pair(first), b)))
        return self._normalised(first, self._divide(rest.high, b.high))

    def sqrt(self, a: Pair) -> Pair:
        """One step of Newton's method, for a positive number."""
        first = from_llvm(self.plain, "sqrt", a.high)
        rest = self.fadd(a, self.fneg(self._exact_product(first, first)))
        return self._normalised(first, self._divide(rest.high, self._add(first, first)))

    def _exact_product(self, a: Any, b: Any) -> Pair:
        product = self._multiply(a, b)
        lost = self.plain.fneg(product)
        if self._can_fuse:
            return Pair(product, self._multiply_add(a, b, lost))
        # Dekker's product: split each factor into halves, whose products are exact.
        halves = self._halves(b)
        for one in self._halves(a):
            for other in halves:
                lost = self._multiply_add(one, other, lost)
        return Pair(product, lost)

    def _halves(self, a: Any) -> Pair:
        raised = self._multiply(a, a.type([_SPLITTER] * a.type.count))
        high = self._subtract(raised, self._subtract(raised, a))
        return Pair(high, self._subtract(a, high))

    def _normalised(self, large: Any, small: Any) -> Pair:
        high = self._add(large, small)
        return Pair(high, self._subtract(small, self._subtract(high, large)))

    def _multiply_add(self, a: Any, b: Any, c: Any) -> Any:
        if self._can_fuse:
            return from_llvm(self.plain, "fma", a, b, c)
        return self._add(self._multiply(a, b), c)

    def _add(self, a: Any, b: Any) -> Any:
        return self.plain.fadd(a, b, flags=_AS_WRITTEN) if a and b else a or b

    def _subtract(self, a: Any, b: Any) -> Any:
        return self.plain.fsub(a, b, flags=_AS_WRITTEN)

    def _multiply(self, a: Any, b: Any) -> Any:
        return self.plain.fmul(a, b, flags=_AS_WRITTEN)

    def _divide(self, a: Any, b: Any) -> Any:
        return self.plain.fdiv(a, b, flags=_AS_WRITTEN)
