"""The Taylor series of a tree, in ball arithmetic."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from operator import add, mul
from typing import Any

from flint import arb, arb_poly, arb_series, ctx

from bloqs.arithmetic.constants import ball, working_precision
from bloqs.arithmetic.formulas.nodes import Node
from bloqs.arithmetic.formulas.tables import READINGS

# Further than this from a zero, dividing by it loses little.
_NEAR = 4


def _integral(kind: str, slope: Callable[[arb_series], arb_series]) -> Callable[..., arb_series]:
    return lambda u: (u.derivative() * slope(u)).integral() + getattr(u[0], kind)()


def _inverse(u: arb_series) -> arb_series:
    if u[0].contains(0):
        raise ZeroDivisionError
    return u.inv()


def _tanh(u: arb_series) -> arb_series:
    sign = 1 if u[0].mid() > 0 else -1
    return sign * (2 * _inverse(1 + (-2 * sign * u).exp()) - 1)


def _softplus(u: arb_series) -> arb_series:
    return u + (1 + (-u).exp()).log() if u[0].mid() > 0 else (1 + u.exp()).log()


def _composed(outer: arb_series, u: arb_series) -> arb_series:
    """`outer` is a series about u's constant term."""
    return outer(arb_series([0, *u.coeffs()[1:]]))


def _erfinv(u: arb_series) -> arb_series:
    value = u[0].erfinv()
    rise = arb_series([0, *arb_series([value, 1]).erf().coeffs()[1:]])
    return value + _composed(rise.reversion(), u)


# Those that flint's series lack, or spell otherwise.
_SERIES: dict[str, Callable[[arb_series], arb_series]] = {
    "sinpi": arb_series.sin_pi,
    "cospi": arb_series.cos_pi,
    "sinh": lambda u: (u.exp() - (-u).exp()) / 2,
    "cosh": lambda u: (u.exp() + (-u).exp()) / 2,
    "tanh": _tanh,
    "softplus": _softplus,
    "erfinv": _erfinv,
    "loggamma": arb_series.lgamma,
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


def series_of(
    node: Node, cut: Node, variable: arb_series, values: Mapping[Node, Any] | None = None
) -> arb_series | None:
    """If it has one. A kink or a jump takes the one branch that the intervals `values` leave it."""
    return Series({cut: variable}, values).whole(node)


def series_across(
    node: Node, cut: Node, centre: Fraction, reach: Fraction, values: Mapping[Node, Any] | None
) -> arb_series | None:
    """Its coefficients hold those of t ↦ f(u + reach·t), for every u within `reach` of `centre`."""
    anywhere = arb_series([ball(centre) + arb(0, ball(reach).upper()), ball(reach)])
    at_centre = Series({cut: arb_series([ball(centre), ball(reach)])}, values)
    return Series({cut: anywhere}, values, at_centre).whole(node)


def shifted_series(node: Node, about: arb, terms: int) -> arb_series | None:
    """The series of f/(u - p)^k, without dividing, near p.

    Its coefficient j is a mean of f's coefficient j + k, over the way from p to u.
    """
    (u, top), (place, order) = node.args, node.value
    if abs(about - ball(place)) > _NEAR:
        return None
    with working_precision(ctx.prec - 64, terms + order):
        series = series_of(top, u, arb_series([about.union(ball(place)), 1]))
    if series is None or not all(value.is_finite() for value in series.coeffs()):
        return None
    return arb_series(series.coeffs()[order:], prec=terms)


def _tightest(ways: Sequence[arb_series]) -> arb_series:
    """Each coefficient from the series that knows it best."""
    terms = range(min(way.prec for way in ways))
    return arb_series([min((way[j] for way in ways), key=arb.rad) for j in terms], prec=len(terms))


class Series(dict[Node, arb_series]):
    """Maps a node to its series, from those that are `given`."""

    def __init__(
        self,
        given: Mapping[Node, arb_series],
        values: Mapping[Node, Any] | None,
        at_centre: "Series | None" = None,
    ) -> None:
        super().__init__(given)
        self._values, self._at_centre = {} if values is None else values, at_centre

    def whole(self, node: Node) -> arb_series | None:
        try:
            series = self[node]
        except (ArithmeticError, KeyError, ValueError):
            return None
        # A series that had lost terms would read as zero there.
        return series if series.prec == ctx.cap else None

    def __missing__(self, node: Node) -> arb_series:
        series = self._of(node)
        if self._at_centre and node.kind == "add" and sum(bool(a.inputs) for a in node.args) > 1:
            # Terms that cancel do so at the centre, and only Lagrange's remainder needs the rest.
            last, centred = series.prec - 1, self._at_centre[node]
            model = arb_poly([*(centred[j] for j in range(last)), series[last]])
            moved = model(arb_poly([arb(0, 1), 1])).coeffs()
            series = _tightest([series, arb_series(moved, prec=centred.prec)])
        if not series[0].is_finite():
            raise ArithmeticError
        self[node] = series
        return series

    def _of(self, node: Node) -> arb_series:
        kind = node.kind
        if kind == "digamma":
            raise ArithmeticError
        if kind == "input":
            # Any other than the variable is held fixed, somewhere in its interval.
            return arb_series([arb.union(*map(arb, self._values[node]))])
        if not node.args:
            return arb_series([arb.pi() if kind == "pi" else ball(node.value)])
        if kind in ("add", "mul"):
            return reduce(add if kind == "add" else mul, map(self.__getitem__, node.args))
        if kind in ("negative", "floor", "entry"):
            return arb_series([ball(self._constant(node))])
        if kind == "if":
            return self[node.args[1 if self._constant(node.args[0]) else 2]]
        if kind in ("Min", "Max"):
            lower, upper = sorted(node.args, key=self._values.__getitem__)
            if self._values[lower].high > self._values[upper].low:
                raise ArithmeticError
            return self[lower if kind == "Min" else upper]
        return self._of_one(node, self[node.args[0]])

    def _of_one(self, node: Node, u: arb_series) -> arb_series:
        kind = node.kind
        if kind == "Abs":
            low, high = self._values[node.args[0]]
            if low < 0 < high:
                raise ArithmeticError
            return -u if low < 0 else u
        if kind in READINGS:
            table, (low, high) = node.value, self._values[node.args[0]].ends
            if (
                table.index(high) > (index := table.index(low))
                and high > table.positions[index + 1]
            ):
                raise ArithmeticError
            rise = (u - ball(table.positions[index])) * ball(table.slope(kind, index))
            return rise + ball(table.values[index])
        if kind == "deflated":
            return self._deflated(node, u)
        if kind == "pow":
            return _power(u, node.value)
        if kind == "within":
            return u
        return _SERIES[kind](u) if kind in _SERIES else getattr(u, kind)()

    def _constant(self, node: Node) -> Fraction:
        low, high = self._values[node].ends
        if low < high:
            raise ArithmeticError
        return Fraction(low)

    def _deflated(self, node: Node, u: arb_series) -> arb_series:
        (place, order), ways = node.value, []
        if not u[0].overlaps(ball(place)):
            ways.append(self[node.args[1]] * _power(u - ball(place), Fraction(-order)))
        if (shifted := shifted_series(node, u[0], u.prec)) is not None:
            ways.append(_composed(shifted, u))
        return _tightest(ways)
