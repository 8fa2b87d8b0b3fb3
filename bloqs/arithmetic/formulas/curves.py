"""A formula as a function of one of its parts, in the form that a piecewise polynomial needs."""

import heapq
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from operator import add, mul

from attrs import evolve, frozen
from flint import arb, arb_series, ctx

from bloqs.arithmetic.constants import ball, working_precision
from bloqs.arithmetic.fixed_point import bits_for, two_to
from bloqs.arithmetic.formulas.calculus import derivative
from bloqs.arithmetic.formulas.intervals import Enclosures, Interval, Unbounded
from bloqs.arithmetic.formulas.nodes import Node
from bloqs.arithmetic.formulas.ranges import Ranges

_MOST_SPLITS = 1500
_MOST_PRECISION, _SPARE_BITS = 4096, 48


def _integral(kind: str, slope: Callable[[arb_series], arb_series]) -> Callable[..., arb_series]:
    return lambda u: (u.derivative() * slope(u)).integral() + getattr(u[0], kind)()


def _inverse(u: arb_series) -> arb_series:
    if u[0].contains(0):
        raise ZeroDivisionError
    return u.inv()


def _tanh(u: arb_series) -> arb_series:
    sign = 1 if u[0].mid() > 0 else -1
    return sign * (2 * _inverse(1 + (-2 * sign * u).exp()) - 1)


# Those that flint's series lack, or spell otherwise.
_SERIES: dict[str, Callable[[arb_series], arb_series]] = {
    "sinpi": arb_series.sin_pi,
    "cospi": arb_series.cos_pi,
    "sinh": lambda u: (u.exp() - (-u).exp()) / 2,
    "cosh": lambda u: (u.exp() + (-u).exp()) / 2,
    "tanh": _tanh,
    "asinh": _integral("asinh", lambda u: (u * u + 1).rsqrt()),
    "acosh": _integral("acosh", lambda u: (u * u - 1).rsqrt()),
    "atanh": _integral("atanh", lambda u: _inverse(1 - u * u)),
}


def _power(u: arb_series, exponent: Fraction) -> arb_series:
    if exponent.denominator > 2:
        return (u.log() * ball(exponent)).exp()
    if exponent.denominator == 2:
        u = u.sqrt() if exponent > 0 else u.rsqrt()
    elif exponent < 0:
        u = _inverse(u)
    result = arb_series([1])
    for digit in f"{abs(exponent.numerator):b}":
        result = result * result * u if digit == "1" else result * result
    return result


class _Series(dict[Node, arb_series]):
    """Maps a node to its series. A kink takes the one branch that `values` leave it."""

    def __init__(self, cut: Node, variable: arb_series, values: Enclosures) -> None:
        super().__init__({cut: variable})
        self._values = values

    def __missing__(self, node: Node) -> arb_series:
        series = self[node] = self._of(node)
        if not series[0].is_finite():
            raise ArithmeticError
        return series

    def _of(self, node: Node) -> arb_series:
        kind = node.kind
        if not node.args:
            return arb_series([arb.pi() if kind == "pi" else ball(node.value)])
        if kind in ("add", "mul"):
            return reduce(add if kind == "add" else mul, map(self.__getitem__, node.args))
        if kind in ("Min", "Max"):
            lower, upper = sorted(node.args, key=self._values.__getitem__)
            if self._values[lower].high > self._values[upper].low:
                raise ArithmeticError
            return self[lower if kind == "Min" else upper]
        u = self[node.args[0]]
        if kind in ("Abs", "acot"):
            low, high = self._values[node.args[0]]
            if low < 0 < high or (kind == "acot" and low < 0 == high):
                raise ArithmeticError
            sign = -1 if low < 0 else 1
            return sign * u if kind == "Abs" else sign * arb.pi() / 2 - u.atan()
        if kind == "pow":
            return _power(u, node.value)
        return _SERIES[kind](u) if kind in _SERIES else getattr(u, kind)()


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
            while curve.precision < _MOST_PRECISION:
                with working_precision(curve.precision):
                    least, greatest = curve._over(Interval(point, point))[node].ends
                if greatest - least <= tolerance * two_to(-_SPARE_BITS):
                    break
                curve = evolve(curve, precision=2 * curve.precision)
        return curve

    def remainder(self, centre: Fraction, reach: Fraction, terms: int) -> arb | None:
        # Lagrange's form: the next coefficient, somewhere in the interval.
        with working_precision(max(ctx.prec - 64, self.precision), terms + 1):
            anywhere = ball(centre) + arb(0, ball(reach).upper())
            series = self._series(centre, reach, arb_series([anywhere, ball(reach)]))
            return None if series is None else series[terms].abs_upper()

    def taylor(self, centre: Fraction, reach: Fraction, radius: Fraction, terms: int) -> list[arb]:
        with working_precision(max(ctx.prec - 64, self.precision), terms + 1):
            series = self._series(centre, reach, arb_series([ball(centre), ball(radius)]))
            return [arb.nan()] if series is None else series.coeffs()[:terms]

    def enclosure(self, low: Fraction, high: Fraction) -> arb | None:
        with working_precision(max(ctx.prec - 64, self.precision)):
            least, greatest = self._over(Interval.of(low, high))[self.node]
            return arb((least + greatest) / 2) + arb(0, arb((greatest - least) / 2).upper())

    def slack_for(self, error: Fraction) -> Fraction:
        """About how far `cut` may be off before `node` is off by `error`. The fit proves it."""
        whole = self.ranges[self.cut]
        pieces = [self._rated(whole, error)]
        for _ in range(_MOST_SPLITS):
            slack, settled, (low, high) = pieces[0]
            if settled:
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

    def _series(self, centre: Fraction, reach: Fraction, variable: arb_series) -> arb_series | None:
        values = self._over(Interval.of(centre - reach, centre + reach))
        try:
            series = _Series(self.cut, variable, values)[self.node]
        except (ArithmeticError, ValueError):
            return None
        # A series that had lost terms would read as zero there.
        return series if series.prec == variable.prec else None
