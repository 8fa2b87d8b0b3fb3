"""Sums of products of fixed-point numbers: the one multiplier that all the functions share.

Read each bit as ±1/2 and every number is symmetric about its centre, so a partial product is an
XNOR and costs no Toffoli (after Litinski, arXiv:2410.00899). What remains is to add the rows,
at one Toffoli a bit. Columns below the output's last place are left out; the part left out of a
row is symmetric about zero and below half a unit.
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import NamedTuple

from attrs import frozen

from bloqs.arithmetic.fixed_point import Format, floor_log2, two_to
from bloqs.arithmetic.words.rows import Row, add_rows
from bloqs.compiler import Builder, Function, Outputs, Wires
from bloqs.engine.gates import X


class Term(NamedTuple):
    """`coefficient` times the operands at `factors`: none, one or two of them."""

    coefficient: Fraction | int
    factors: tuple[int, ...] = ()


class _Expansion(NamedTuple):
    """The sum is `offset` plus the rows read as unsigned numbers, to within `error`."""

    rows: tuple[Row, ...]
    offset: Fraction
    largest: int
    error: Fraction


def _signed_digits(value: Fraction) -> Iterator[tuple[int, bool]]:
    """(exponent, negative) for each digit of a dyadic number's non-adjacent form."""
    size, shift = abs(value.numerator), value.denominator.bit_length() - 1
    differing = (3 * size ^ size) >> 1
    minus = differing & size >> 1
    while differing:
        position = (differing & -differing).bit_length() - 1
        yield position - shift, bool(minus >> position & 1) != (value < 0)
        differing &= differing - 1


@lru_cache(maxsize=1024)
def _expand(
    operands: tuple[Format, ...], terms: tuple[Term, ...], fraction_bits: int
) -> _Expansion:
    unit = two_to(-fraction_bits)
    constant, error = Fraction(0), Fraction(0)
    slopes = [Fraction(0)] * len(operands)
    whole: list[Row] = []
    for coefficient, factors in terms:
        for index, factor in enumerate(factors):
            other = operands[factors[1 - index]].centre if len(factors) == 2 else 1
            slopes[factor] += coefficient * other
        at_centre = Fraction(coefficient)
        for factor in factors:
            at_centre *= operands[factor].centre
        constant += at_centre
        if len(factors) == 2:
            whole += _product_rows(operands, Fraction(coefficient), factors, fraction_bits)
            if factors[0] == factors[1]:
                a = operands[factors[0]]
                constant += coefficient * a.unit**2 * Fraction(4**a.bits - 1, 12)
    for index, (a, slope) in enumerate(zip(operands, slopes, strict=True)):
        if a.bits:
            step = unit * two_to(-floor_log2(a.radius) - 2)
            rounded = round(slope / step) * step
            error += abs(slope - rounded) * a.radius
            whole += [
                Row(index, 0, a.bits, exponent + fraction_bits - a.fraction_bits, negative, None)
                for exponent, negative in _signed_digits(rounded)
            ]
    rows, largest, left_out = [], 0, 0
    depth = max(0, -min((row.column for row in whole), default=0))
    for row in whole:
        operand, _, stop, column, *signs = row
        cut = min(stop, -column) if column < 0 else 0
        left_out += ((1 << cut) - 1) << (column + depth)
        if cut < stop:
            rows.append(Row(operand, cut, stop, column + cut, *signs) if cut else row)  # type: ignore[arg-type]
            largest += ((1 << (stop - cut)) - 1) << (column + cut)
    error += left_out * two_to(-depth - 1) * unit
    return _Expansion(tuple(rows), constant - largest * unit / 2, largest, error)


def _product_rows(
    operands: Sequence[Format], coefficient: Fraction, factors: Sequence[int], fraction_bits: int
) -> Iterator[Row]:
    if coefficient.denominator & (coefficient.denominator - 1):
        raise ValueError(f"the coefficient of a product must be dyadic, not {coefficient}")
    short, long = sorted(factors, key=lambda index: operands[index].bits)
    a, b = operands[short], operands[long]
    for exponent, negative in _signed_digits(coefficient):
        column = exponent + fraction_bits - a.fraction_bits - b.fraction_bits
        for i in range(a.bits):
            if short != long:
                yield Row(long, 0, b.bits, column + i - 1, negative, (short, i))
            elif i:
                # In a square each pair of bits occurs twice.
                yield Row(long, 0, i, column + i, negative, (short, i))


@frozen(cache_hash=True)
class Quadratic(Function):
    """Creates `out`, within `error_bound` of the sum of `terms`, modulo the range of `out`.

    Its registers are x0, x1, … in the formats `operands`. It leaves no junk.
    """

    operands: tuple[Format, ...]
    terms: tuple[Term, ...]
    out_format: Format
    # Whether the adders' carries take bits too: a Toffoli less for each row, for a few Cliffords.
    packed: bool = False

    @staticmethod
    def cheapest(
        operands: tuple[Format, ...], terms: tuple[Term, ...], fraction_bits: int
    ) -> "Quadratic":
        """With the output format that needs no constant added and cannot overflow."""
        sums = _expand(operands, terms, fraction_bits)
        out = Format(max(1, sums.largest.bit_length()), fraction_bits, offset=sums.offset)
        return Quadratic(operands, terms, out)

    @property
    def _expansion(self) -> _Expansion:
        return _expand(self.operands, self.terms, self.out_format.fraction_bits)

    @cached_property
    def error_bound(self) -> Fraction:
        constant = (self._expansion.offset - self.out_format.offset) / self.out_format.unit
        return self._expansion.error + abs(constant - round(constant)) * self.out_format.unit

    def inputs(self) -> Mapping[str, int]:
        return {f"x{index}": operand.bits for index, operand in enumerate(self.operands)}

    def of(self, c: Builder, *operands: Wires) -> Wires:
        return c.compute(self, **{f"x{index}": wires for index, wires in enumerate(operands)})

    def define(self, c: Builder, **registers: Wires) -> Outputs:
        operands = list(registers.values())
        out = c.allocate(self.out_format.bits)
        rows, constant = self._expansion.rows, self.out_format.raw(self._expansion.offset)
        # With its top bit inverted, a two's complement number is an unsigned one plus an offset.
        signs = [x[-1] for x, form in zip(operands, self.operands, strict=True) if form.signed]
        with c.within(lambda: c.each(X, signs)):
            add_rows(c, rows, constant, operands, out, packed=self.packed)
        return {"out": out}

    def __str__(self) -> str:
        product = any(len(term.factors) == 2 for term in self.terms)
        return f"{'Product' if product else 'Scale'}({self.out_format.bits})"
