"""The circuit: one lookup of a segment's coefficients, then Horner's rule."""

from collections.abc import Mapping
from fractions import Fraction
from itertools import count

from attrs import field, frozen

from bloqs.arithmetic.fixed_point import Format, copy_aligned
from bloqs.arithmetic.piecewise.shifter import Shifter, as_address
from bloqs.arithmetic.words.add import add
from bloqs.arithmetic.words.lookup import SegmentLookup
from bloqs.arithmetic.words.quadratic import Quadratic
from bloqs.compiler import Builder, Function, Outputs, Wires


def covering(low: int, high: int) -> tuple[int, int]:
    """Bits and centre of the narrowest word for [low, high] whose centre has few digits.

    Each digit of the centre is one more row in a product.
    """
    for bits in count(max(1, (high - low).bit_length())):
        for coarseness in (1, 2, 3):
            grid = 1 << max(0, bits - coarseness)
            centre = (low + high + grid) // (2 * grid) * grid
            if 2 * max(high - centre, centre - low) < 1 << bits:
                return bits, centre
    raise AssertionError


@frozen(cache_hash=True)
class PiecewisePolynomial(Function):
    """Creates `out`, in two's complement, within `error_bound` of the function that was fitted.

    A segment is an aligned run of 2^b values of x. The low b bits of x, shifted up, are the
    position t in (-1, 1). `table` holds a word for each Horner step, highest degree first, and
    then the steps of that shift.
    """

    in_format: Format
    # Whether x is first reflected about the centre of its format, for an even function.
    mirrored: bool
    shifter: Shifter
    table: SegmentLookup
    # The format of each partial result, and the product of t with each but the last.
    partials: tuple[Format, ...] = field(repr=False)
    products: tuple[Quadratic, ...] = field(repr=False)
    error_bound: Fraction = field(repr=False)
    part_names = ("polynomial",)

    @property
    def out_format(self) -> Format:
        return self.partials[-1]

    @property
    def degree(self) -> int:
        return len(self.products)

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.in_format.bits}

    def define(self, c: Builder, x: Wires) -> Outputs:
        with c.within(lambda: as_address(c, x, self.in_format, mirrored=self.mirrored)) as address:
            entry, words = c.value_of(self.table, address=address[self.table.unread_bits :]), []
            for form in self.partials:
                words.append(entry[: form.bits])
                entry = entry[form.bits :]
            widest, lowest = self.shifter.widest, self.shifter.lowest
            if entry:
                address = [*address[:lowest], *copy_aligned(c, address, widest - lowest, -lowest)]
            position = self.shifter.position(c, entry, address)
            term: Wires = ()
            for product, partial in zip(self.products, words, strict=False):
                add(c, term, partial)
                term = product.of(c, position, partial)
        add(c, term, words[-1])
        return {"out": words[-1]}

    def __str__(self) -> str:
        return f"Polynomial(degree {self.degree})"
