"""The inputs that count: the values that the registers can hold, in a box."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

import mpmath
from flint import fmpq

from bloqs.arithmetic.formulas.intervals import Box, Interval
from bloqs.arithmetic.formulas.nodes import Node, shortened_text

# How often a side with no unit may be halved, beyond the bits of an input.
_EXTRA_HALVINGS = 32


class Grid:
    """An input takes the values from its low end in steps of its unit, or all if it has none."""

    def __init__(self, box: Box, input_bits: int, units: Mapping[Node, Fraction]) -> None:
        self.box, self.input_bits, self.units = dict(box), input_bits, units
        self._units = {leaf: fmpq(*unit.as_integer_ratio()) for leaf, unit in units.items()}

    def around(self, node: Node) -> Box:
        return {leaf: self.box[leaf] for leaf in node.inputs}

    def at_or_below(self, leaf: Node, value: fmpq) -> fmpq:
        low, unit = self.box[leaf].low, self._units.get(leaf)
        return low + ((value - low) / unit).floor() * unit if unit else value

    def split(self, leaf: Node, side: Interval) -> tuple[Interval, Interval]:
        middle = self.at_or_below(leaf, side.middle)
        return Interval(side.low, middle), Interval(middle + self._units.get(leaf, 0), side.high)

    def halves(self, box: Box) -> Iterator[Box]:
        leaf, side = max(box.items(), key=lambda item: self._share(*item))
        return ({**box, leaf: half} for half in self.split(leaf, side)[::-1])

    def is_finest(self, box: Box) -> bool:
        finest = fmpq(1, 2 ** (self.input_bits + _EXTRA_HALVINGS))
        return all(self._share(*item) <= finest for item in box.items())

    def middle(self, box: Box) -> Box:
        return {leaf: Interval(*[self.at_or_below(leaf, s.middle)] * 2) for leaf, s in box.items()}

    def simplest(self, box: Box) -> Box:
        """The point with the fewest binary digits, where a formula is likeliest to fail exactly."""
        point = {}
        for leaf, (low, high) in box.items():
            value = fmpq(0) if low <= 0 <= high else low
            if value and low < high:
                # The box is narrower than this step, and wider than a quarter of it.
                step = fmpq(2) ** ((high - low).p.bit_length() - (high - low).q.bit_length() + 1)
                multiples = ((low / size).ceil() * size for size in (step, step / 2, step / 4))
                value = next(multiple for multiple in multiples if multiple <= high)
            point[leaf] = Interval(*[self.at_or_below(leaf, value)] * 2)
        return point

    def _share(self, leaf: Node, side: Interval) -> fmpq:
        return side.width / (self.box[leaf].width or 1)


def place(word: str, point: Box) -> str:
    values = ", ".join(f"{leaf} = {decimal(side.ends[0])}" for leaf, side in point.items())
    return f" {word} {shortened_text(values, 200)}" if values else ""


def decimal(value: Fraction) -> str:
    return str(mpmath.nstr(mpmath.mpf(value.numerator) / value.denominator, 9)).removesuffix(".0")
