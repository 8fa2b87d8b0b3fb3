"""The additions that evaluate one segment's polynomial, and the error of their roundings.

The position is t = Σ s_j·2^-j, with s_j = ±1. Row j adds s_j·2^-j·v to the accumulator, where the
slope v starts as c1, and gains s_j·2^(1-j)·q after each of the first rows. With c0 that makes
c0 + c1·t + (t² - κ)·q, where the curvature q = c2 + t·(c3 + …) is found first, by rows too.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

from attrs import frozen

from bloqs.arithmetic.piecewise.shifter import Shifter
from bloqs.arithmetic.words.rounded import Operand
from bloqs.compiler import Wires

# Gives 2^exponent: as a Fraction for the proof, and as a float for the search.
Power = Callable[[int], Any]


class Word(NamedTuple):
    """A register whose bits have the weights 2^low up to 2^(top - 1).

    Its value has that `sign`. With a sign of 0 it has one more bit, and is in two's complement.
    """

    low: int
    top: int
    sign: int = 1

    @property
    def bits(self) -> int:
        return self.top - self.low + (not self.sign)

    def operand(self, wires: Wires) -> Operand:
        return Operand(wires, not self.sign, self.sign < 0)


class Row(NamedTuple):
    """Adds s_digit times a word, rounded by `dropped` bits, with its last place at 2^column."""

    digit: int
    column: int
    dropped: int

    def of(self, units: Any) -> Any:
        """What it makes of a size in the word's units, in its own."""
        return (units + (1 << self.dropped >> 1)) // (1 << self.dropped)


def row(digit: int, last_place: int, column: int) -> Row:
    """For a word whose last bit has the weight 2^last_place in the sum."""
    return Row(digit, max(column, last_place), max(0, column - last_place))


@frozen(cache_hash=True)
class Scheme:
    target: Word
    # c0, c1 and so on.
    words: tuple[Word, ...]
    # Each bit of the position that it gives has a row.
    shifter: Shifter
    # The first `fine_rows` rows are rounded at the first of these, and the others at the second.
    columns: tuple[int, int]
    fine_rows: int
    # Update j is rounded at update_column + j, since only the later rows see it.
    update_count: int
    update_column: int
    # For c2, c3, …: the digits and the column of the product of t that is added to it.
    inner: tuple[tuple[int, int], ...]

    @property
    def degree(self) -> int:
        return len(self.words) - 1

    @cached_property
    def rows(self) -> list[Row]:
        low, digits = self.words[1].low, range(1, self.shifter.bits + 1)
        return [row(j, low - j, self.columns[j > self.fine_rows]) for j in digits]

    @cached_property
    def updates(self) -> list[Row]:
        slope, curvature = self.words[1], self.words[min(2, self.degree)]
        return [
            row(j, curvature.low + 1 - j, max(slope.low, self.update_column + j))
            for j in range(1, self.update_count + 1)
        ]

    @cached_property
    def products(self) -> dict[int, list[Row]]:
        """For each word from c2 on but the last, the rows of t times the next."""
        return {
            k: [row(j, self.words[k + 1].low - j, column) for j in range(1, digits + 1)]
            for k, (digits, column) in enumerate(self.inner, 2)
        }

    def into(self, k: int) -> Row:
        """Adds the sum of a product's rows to its word."""
        return row(0, min(each.column for each in self.products[k]), self.words[k].low)

    @cached_property
    def guard_bits(self) -> int:
        """Below the accumulator. They are dropped in the end, which rounds down."""
        return max(0, self.target.low - min(self.words[0].low, *(r.column for r in self.rows)))

    def floor_error(self, power: Power) -> Any:
        """Half of what that can lose. c0 is raised by as much."""
        return (power(self.target.low) - power(self.target.low - self.guard_bits)) / 2

    def squares(self, power: Power) -> Any:
        """The sum of 4^-j over the updates."""
        one = power(0)
        return (one - power(-2 * self.update_count)) / 3

    def row_error(self, power: Power) -> Any:
        early = self.update_count
        return _each_rounded(self.rows[:early], power) + rounded(self.rows[early:], power)

    def update_error(self, power: Power) -> Any:
        """The rows after update j have weights that add up to less than 2^-j."""
        weighted = (each._replace(column=each.column - each.digit) for each in self.updates)
        return _each_rounded(weighted, power)

    def product_error(self, k: int, power: Power) -> Any:
        return rounded(self.products[k], power) + _each_rounded([self.into(k)], power)


def _each_rounded(rows: Iterable[Row], power: Power) -> Any:
    return sum(power(each.column - 1) for each in rows if each.dropped)


def rounded(rows: Sequence[Row], power: Power) -> Any:
    """For successive rows of one value.

    Let ‖x‖ be the distance to the nearest integer. Then 2‖x‖ + ‖2x‖ ≤ 1, so n rows at one column
    round off at most n/3 + 1/6 of its unit.
    """
    runs = groupby(each.column for each in rows if each.dropped)
    return sum(power(column) * (2 * len([*run]) + 1) / 6 for column, run in runs)
