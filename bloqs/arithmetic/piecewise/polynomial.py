"""The circuit: one lookup of a segment's coefficients, then Horner's rule."""

from collections.abc import Collection, Iterator, Mapping
from fractions import Fraction
from itertools import count
from math import gcd
from typing import NamedTuple

from attrs import field, frozen

from bloqs.arithmetic.fixed_point import Format, copy_aligned, flip_if
from bloqs.arithmetic.words.add import add
from bloqs.arithmetic.words.lookup import SegmentLookup
from bloqs.arithmetic.words.quadratic import Quadratic
from bloqs.arithmetic.words.select import swap_if
from bloqs.compiler import Builder, Function, LibraryCircuit, Outputs, Wires
from bloqs.engine.gates import X


def shift_steps(widths: Collection[int]) -> tuple[int, ...]:
    """Few steps, largest first, of which some add up to each width's distance from the widest."""
    stride = gcd(*(max(widths) - width for width in widths))
    steps, spread = [], (max(widths) - min(widths)) // (stride or 1)
    while spread:
        steps.append((spread - spread // 2) * stride)
        spread //= 2
    return tuple(steps)


class Shifter(NamedTuple):
    """Brings `bits` bits of a segment's position up to the place below bit `widest`."""

    widest: int
    bits: int
    steps: tuple[int, ...]

    @property
    def lowest(self) -> int:
        """The lowest bit of the address that can be brought up."""
        return max(0, self.widest - sum(self.steps) - self.bits)

    def swaps(self) -> Iterator[tuple[range, range]]:
        """For each step, the bits that it exchanges. From the top down, the top ones sink."""
        for done, step in enumerate(self.steps, 1):
            needed = self.widest - self.bits - sum(self.steps[done:])
            last = max(self.lowest + step, needed) - 1
            yield range(self.widest - 1, last, -1), range(self.widest - 1 - step, last - step, -1)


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
        with c.within(lambda: self.address(c, x)) as address:
            word, product = self.horner(c, address, in_place=False)
        add(c, product, word)
        return {"out": word}

    def address(self, c: Builder, x: Wires) -> Wires:
        """Makes x, or its distance from the centre, an unsigned number."""
        if self.in_format.signed != self.mirrored:
            c.each(X, x[-1:])
        if self.mirrored:
            flip_if(c, x[-1], x[:-1])
        return x[:-1] if self.mirrored else x

    def horner(self, c: Builder, address: Wires, *, in_place: bool) -> tuple[Wires, Wires]:
        """The constant term and the last product, which are yet to be added."""
        entry, words = c.value_of(self.table, address=address[self.table.unread_bits :]), []
        for form in self.partials:
            words.append(entry[: form.bits])
            entry = entry[form.bits :]
        taken = entry
        widest, lowest = self.shifter.widest, self.shifter.lowest
        if taken and not in_place:
            address = [*address[:lowest], *copy_aligned(c, address, widest - lowest, -lowest)]
        for flag, pairs in zip(taken, self.shifter.swaps(), strict=True):
            swap_if(c, flag, *([address[place] for place in places] for places in pairs))
        position = address[widest - self.shifter.bits : widest]
        term: Wires = ()
        for product, partial in zip(self.products, words, strict=False):
            add(c, term, partial)
            term = product.of(c, position, partial)
        return words[-1], term

    def __str__(self) -> str:
        return f"Polynomial(degree {self.degree})"


@frozen(cache_hash=True)
class PolynomialAddends(LibraryCircuit):
    """Consumes x, and creates the value of a piecewise polynomial for an accumulator.

    That is the signed `word` plus, if `split`, the unsigned `product`. Both spare work that the
    adjoint would have to undo: x is shifted in place, and the last addition is the accumulator's.
    """

    polynomial: PiecewisePolynomial
    split: bool

    def inputs(self) -> Mapping[str, int]:
        return self.polynomial.inputs()

    def consumed(self) -> tuple[str, ...]:
        return ("x",)

    def define(self, c: Builder, x: Wires) -> Outputs:
        word, product = self.polynomial.horner(c, self.polynomial.address(c, x), in_place=True)
        if self.split:
            return {"word": word, "product": product}
        add(c, product, word)
        return {"word": word}

    def __str__(self) -> str:
        return str(self.polynomial)
