"""A formula as a function of one of its parts, in the form that a piecewise polynomial needs."""

import heapq
from fractions import Fraction

from attrs import evolve, frozen
from flint import arb, arb_series, ctx

from bloqs.arithmetic.constants import ball, working_precision
from bloqs.arithmetic.fixed_point import bits_for, two_to
from bloqs.arithmetic.formulas.calculus import derivative
from bloqs.arithmetic.formulas.intervals import Enclosures, Interval, Unbounded
from bloqs.arithmetic.formulas.nodes import Node
from bloqs.arithmetic.formulas.ranges import Ranges
from bloqs.arithmetic.formulas.series import series_across, series_of

_MOST_SPLITS = 1500
_MOST_PRECISION, _SPARE_BITS = 4096, 48


@frozen(eq=False)
class Curve:
    """`node` as a function of `cut`. What it says holds at the values that `cut` can take."""

    node: Node
    cut: Node
    ranges: Ranges
    # The least precision for flint, enough for any cancellation between the parts.
    precision: int

    @staticmethod
    def within(tolerance: Fraction, node: Node, cut: Node, ranges: Ranges) -> "Curve":
        """With a precision that gives the values at a few points to well within `tolerance`."""
        size, (low, high) = ranges[node].magnitude, ranges[cut]
        curve = Curve(node, cut, ranges, max(64, bits_for(tolerance / size)))
        for point in (low, (2 * low + high) / 3, high):
            trial = curve
            # No precision helps at a pole between two inputs.
            while trial.precision <= _MOST_PRECISION:
                with working_precision(trial.precision):
                    least, greatest = trial._over(Interval(point, point))[node].ends
                if greatest - least <= tolerance * two_to(-_SPARE_BITS):
                    curve = trial
                    break
                trial = evolve(trial, precision=2 * trial.precision)
        return curve

    def remainder(self, centre: Fraction, reach: Fraction, terms: int) -> arb | None:
        # Lagrange's form: the next coefficient, somewhere in the interval.
        with working_precision(max(ctx.prec - 64, self.precision), terms + 1):
            values = self._around(centre, reach)
            series = series_across(self.node, self.cut, centre, reach, values)
            return None if series is None else series[terms].abs_upper()

    def taylor(self, centre: Fraction, reach: Fraction, radius: Fraction, terms: int) -> list[arb]:
        with working_precision(max(ctx.prec - 64, self.precision), terms + 1):
            variable = arb_series([ball(centre), ball(radius)])
            series = series_of(self.node, self.cut, variable, self._around(centre, reach))
            return [arb.nan()] if series is None else series.coeffs()[:terms]

    def enclosure(self, low: Fraction, high: Fraction) -> arb | None:
        with working_precision(max(ctx.prec - 64, self.precision)):
            if self.ranges.excludes({self.cut: Interval.of(low, high)}):
                return arb(0)
            least, greatest = self._over(Interval.of(low, high))[self.node]
            return arb((least + greatest) / 2) + arb(0, arb((greatest - least) / 2).upper())

    def slack_for(self, error: Fraction) -> Fraction:
        """About how far `cut` may be off before `node` is off by `error`. The fit proves it."""
        whole = self.ranges[self.cut]
        pieces = [self._rated(whole, error)]
        for _ in range(_MOST_SPLITS * 4 // max(4, min(100, self.node.size - self.cut.size))):
            slack, settled, (low, high) = pieces[0]
            if settled or (self.node.jumps and (high - low) * 2**self.precision < whole.width):
                break
            heapq.heappop(pieces)
            for half in ((low, (low + high) / 2), ((low + high) / 2, high)):
                heapq.heappush(pieces, self._rated(Interval(*half), error))
        return slack

    def _rated(self, piece: Interval, error: Fraction) -> tuple[Fraction, bool, Interval]:
        """The slack that `piece` allows, and whether halving it would change little."""
        values, slope = self._over(piece), derivative(self.node, self.cut)
        (low, high), (least, greatest) = piece.ends, values[self.node].ends
        slack = (high - low) / 2 if greatest - least <= error else Fraction(0)
        try:
            steepest = values[slope].magnitude
            typical = self._over(Interval(piece.middle, piece.middle))[slope].magnitude
        except Unbounded:
            return slack, slack > 0, piece
        by_slope = error / max(steepest, error / (high - low + 1))
        return max(slack, by_slope), slack > 0 or 8 * steepest <= 9 * typical, piece

    def _over(self, piece: Interval) -> Enclosures:
        return Enclosures({self.cut: piece.within(self.ranges[self.cut])}, self.ranges)

    def _around(self, centre: Fraction, reach: Fraction) -> Enclosures:
        return self._over(Interval.of(centre - reach, centre + reach))
