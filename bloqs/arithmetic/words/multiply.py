"""Products and squares of fractions, exact or truncated."""

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property
from itertools import count

from attrs import Factory, frozen

from bloqs.arithmetic.fixed_point import Format, two_to
from bloqs.arithmetic.words.quadratic import Quadratic, Term
from bloqs.compiler import Builder, Function, Outputs, Wires, size


class _RoundedProduct(Function):
    precision: int

    @cached_property
    def _product(self) -> Quadratic:
        widths = list(self.inputs().values())
        operands = tuple(Format(bits, bits) for bits in widths)
        factors = (0, len(operands) - 1)
        half = two_to(-self.precision - 1)
        exact = self.precision >= widths[0] + widths[-1]
        terms = (Term(1, factors), Term(0 if exact else half))
        # The product rounds up to 1 only if the output is coarser than the operands.
        whole_bits = int(
            operands[0].magnitude * operands[-1].magnitude + 2 * half >= 1 and not exact
        )
        for bits in count(self.precision + 1):
            product = Quadratic(operands, terms, Format(bits + whole_bits, bits))
            if product.error_bound <= (0 if exact else half):
                return product
        raise AssertionError

    @property
    def input_formats(self) -> dict[str, Format]:
        return {name: Format(bits, bits) for name, bits in self.inputs().items()}

    @property
    def out_format(self) -> Format:
        inner = self._product.out_format
        return Format(inner.bits - inner.fraction_bits + self.precision, self.precision)

    @property
    def error_bound(self) -> Fraction:
        """The worst difference between `out` and the true product."""
        return self._product.error_bound + self._product.terms[1].coefficient

    def define(self, c: Builder, **operands: Wires) -> Outputs:
        return {"out": self._product.of(c, *operands.values())[-self.out_format.bits :]}


@frozen(cache_hash=True)
class Multiply(_RoundedProduct):
    """Creates `out ≈ a·b`, for about w²/2 Toffolis if all three have w bits.

    Args:
        a_bits: The width of a.
        b_bits: The width of b, by default the same.
        precision: The fraction bits of the product, whose error is at most 2^-precision. From
            `a_bits + b_bits` on, which is the default, it is exact.

    Registers:
        a: A fraction in [0, 1).
        b: Another.
        out: The product, in `out_format`.
        junk: Its guard bits.

    References:
        Litinski, arXiv:2410.00899.
    """

    a_bits: int = size()
    b_bits: int = size(default=Factory(lambda self: self.a_bits, takes_self=True))
    precision: int = size(default=Factory(lambda self: self.a_bits + self.b_bits, takes_self=True))

    def inputs(self) -> Mapping[str, int]:
        return {"a": self.a_bits, "b": self.b_bits}

    def __str__(self) -> str:
        return f"Multiply({self.a_bits}×{self.b_bits})"


@frozen(cache_hash=True)
class Square(_RoundedProduct):
    """Creates `out ≈ x²`, at half the cost of `Multiply`.

    Args:
        bits: The width of x.
        precision: As in `Multiply`. By default the square is exact.

    Registers:
        x: A fraction in [0, 1).
        out: The square, in `out_format`.
        junk: Its guard bits.
    """

    bits: int = size()
    precision: int = size(default=Factory(lambda self: 2 * self.bits, takes_self=True))

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.bits}

    def __str__(self) -> str:
        return f"Square({self.bits})"
