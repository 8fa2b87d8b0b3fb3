"""Non-restoring division."""

from collections.abc import Mapping
from fractions import Fraction

from attrs import frozen

from bloqs.arithmetic.fixed_point import Format, copy_aligned
from bloqs.arithmetic.words.add import AddOrSubtract, subtract
from bloqs.arithmetic.words.rounded import Operand, add_rounded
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
    dropped = 0

    @property
    def input_formats(self) -> Mapping[str, Format]:
        return dict.fromkeys("ab", Format(self.bits))

    @property
    def domain(self) -> dict[str, tuple[Fraction, Fraction]]:
        return {"b": (Fraction(1), Format(self.bits).magnitude)}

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
        shift = self.precision - self.dropped
        work = copy_aligned(c, a, self.bits + 1 + shift, shift)
        subtract(c, b, work[shift:])
        c.gate(X, work[-1])
        for low in reversed(range(-self.dropped, shift)):
            sign = low + self.bits
            window, was_positive = work[max(0, low) : sign + 1], [work[sign + 1]]
            if low >= 0:
                c.call(
                    AddOrSubtract(self.bits, self.bits + 1), subtract=was_positive, a=b, b=window
                )
            else:
                add_rounded(c, Operand(b, negative=True), window, dropped=-low, digit=was_positive)
            c.gate(X, work[sign])
        return {"out": work[-self.precision - 1 :]}

    def __str__(self) -> str:
        return f"Divide({self.bits})"


@frozen(cache_hash=True)
class ShortDivide(Divide):
    """Does without the `dropped` lowest bits of the remainder, for up to half of the Toffolis.

    Each of the last steps then rounds off half a unit of what is left, so each bit of the quotient
    is right for a dividend that is off by at most `slip`. The remainder stays in its window if
    b + 2·slip ≤ 2^bits.
    """

    dropped: int = size(0)

    @property
    def slip(self) -> Fraction:
        """In units of b times the last place of the quotient."""
        return Fraction(self.dropped << self.dropped, 2)
