"""Non-restoring square root."""

from collections.abc import Mapping
from fractions import Fraction
from functools import partial

from attrs import field, frozen

from bloqs.arithmetic.fixed_point import Format, copy_aligned, flip_if
from bloqs.arithmetic.words.add import adder, subtract
from bloqs.arithmetic.words.rounded import Operand, add_rounded
from bloqs.compiler import Builder, Function, Outputs, Wires, size
from bloqs.engine.gates import X


@frozen(cache_hash=True)
class SquareRoot(Function):
    """Creates `out = sqrt(x)`, rounded down, for about w²/2 Toffolis if it has w bits.

    Args:
        bits: The width of x.
        precision: The fraction bits of the root.
        in_place: Consume x, which saves its copy.

    Registers:
        x: An unsigned integer.
        out: The root.
        junk: What is left of the remainder.
    """

    bits: int = size()
    precision: int = size(0, default=0)
    in_place: bool = field(default=False, kw_only=True)

    @property
    def input_formats(self) -> Mapping[str, Format]:
        return {"x": Format(self.bits)}

    @property
    def out_format(self) -> Format:
        return Format((self.bits + 1) // 2 + self.precision, self.precision)

    @property
    def error_bound(self) -> Fraction:
        return self.out_format.unit

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.bits}

    def consumed(self) -> tuple[str, ...]:
        return ("x",) if self.in_place else ()

    def define(self, c: Builder, x: Wires) -> Outputs:
        radicand = x if self.in_place else copy_aligned(c, x, self.bits)
        work = [*c.allocate(2 * self.precision), *radicand, *c.allocate(1 + self.bits % 2)]
        return {"out": root_in_place(c, work, self.out_format.bits)}

    def __str__(self) -> str:
        return f"SquareRoot({self.bits})"


def root_in_place(c: Builder, work: Wires, digits: int) -> Wires:
    """`work` is a radicand of 2·digits bits below a zero, or just the top of that.

    The remainder is a window that slides down it. Each step leaves its sign behind, which inverted
    is a bit of the root. What a step would add below the end of `work` is rounded.
    """
    with c.constant(1, 1) as was_negative:
        subtract(c, was_negative, work[-3:])
        c.gate(X, work[-1])
        for step in range(1, digits):
            root, window = work[-step:], work[-2 * step - 3 : -step]
            # Subtract 4·root + 1, or add 4·root + 3 to a negative remainder.
            addend, missing = [*was_negative, *root], step + 2 - len(window)
            with c.within(partial(flip_if, c, root[0], [*was_negative, *window])):
                if missing < 0:
                    # Adding the 1 carries exactly where the lowest bit is set.
                    c.call(
                        adder(step + 1, step + 2, True), carry=window[:1], a=addend, b=window[1:]
                    )
                    c.gate(X, window[0])
                else:
                    add_rounded(c, Operand(addend), window, dropped=missing)
            c.gate(X, window[-1])
    return work[-digits:]


def square_root(c: Builder, radicand: Wires, fraction_bits: int, precision: int) -> Wires:
    """Consumes a radicand of `fraction_bits`, and gives its root floored to `precision` bits."""
    surplus = fraction_bits - 2 * precision
    x = radicand[surplus:] if surplus >= 0 else [*c.allocate(-surplus), *radicand]
    return c.compute(SquareRoot(len(x), in_place=True), x=x)
