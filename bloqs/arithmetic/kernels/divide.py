"""Non-restoring division."""

from collections.abc import Mapping
from fractions import Fraction

from attrs import frozen

from bloqs.arithmetic.fixed_point import Format, copy_aligned
from bloqs.arithmetic.words.add import AddOrSubtract, subtract
from bloqs.compiler import Builder, Function, Outputs, Wires, size
from bloqs.engine.gates import X


@frozen(cache_hash=True)
class Divide(Function):
    """Creates `out = a/b`, rounded down, for `bits · (precision + 1)` Toffolis.

    Args:
        bits: The width of a and of b.
        precision: The fraction bits of the quotient.

    Registers:
        a: The unsigned dividend, below 2b.
        b: The unsigned divisor.
        out: The quotient, with one whole bit.
        junk: What is left of the remainder.
    """

    bits: int = size()
    precision: int = size(0)

    @property
    def input_formats(self) -> Mapping[str, Format]:
        return dict.fromkeys("ab", Format(self.bits))

    @property
    def out_format(self) -> Format:
        return Format(self.precision + 1, self.precision)

    @property
    def error_bound(self) -> Fraction:
        return self.out_format.unit

    def inputs(self) -> Mapping[str, int]:
        return {"a": self.bits, "b": self.bits}

    def define(self, c: Builder, a: Wires, b: Wires) -> Outputs:
        # The remainder is a window that slides down this register. Each step leaves its sign
        # behind, which inverted is a bit of the quotient.
        work = copy_aligned(c, a, self.bits + 1 + self.precision, shift=self.precision)
        subtract(c, b, work[self.precision :])
        c.gate(X, work[-1])
        for low in reversed(range(self.precision)):
            sign = low + self.bits
            step = AddOrSubtract(self.bits, self.bits + 1)
            c.call(step, subtract=[work[sign + 1]], a=b, b=work[low : sign + 1])
            c.gate(X, work[sign])
        return {"out": work[self.bits :]}

    def __str__(self) -> str:
        return f"Divide({self.bits})"
