"""A table of values, which a formula reads entry by entry or along straight lines."""

from bisect import bisect_right
from fractions import Fraction

from attrs import field, frozen

MOST_ENTRIES = 4096
# The kinds of node that read one: name[u] and name(u).
READINGS = ("entry", "interpolated")


@frozen(cache_hash=True)
class Table:
    """`values` at rising `positions`."""

    name: str
    positions: tuple[Fraction, ...] = field(repr=False)
    values: tuple[Fraction, ...] = field(repr=False)

    def index(self, place: Fraction) -> int:
        """Of the entry at or below `place`."""
        return max(0, bisect_right(self.positions, place) - 1)

    def slope(self, kind: str, index: int) -> Fraction:
        """From this entry to the next."""
        if kind == "entry" or index + 1 == len(self.values):
            return Fraction(0)
        rise = self.values[index + 1] - self.values[index]
        return rise / (self.positions[index + 1] - self.positions[index])

    def at(self, kind: str, place: Fraction) -> Fraction:
        index = self.index(place)
        return self.values[index] + self.slope(kind, index) * (place - self.positions[index])

    def slopes(self, low: Fraction, high: Fraction) -> list[Fraction]:
        return [self.slope("interpolated", k) for k in range(self.index(low), self.index(high) + 1)]

    def extremes(self, kind: str, low: Fraction, high: Fraction) -> tuple[Fraction, Fraction]:
        between = self.values[self.index(low) + 1 : self.index(high) + 1]
        values = self.at(kind, low), self.at(kind, high), *between
        return min(values), max(values)
