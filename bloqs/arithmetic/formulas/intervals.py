"""Interval arithmetic on a tree. The ends are rationals, so that an end point stays exact."""

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from flint import arb, ctx, fmpq

from bloqs.arithmetic.formulas.nodes import Node
from bloqs.arithmetic.formulas.series import shifted_series
from bloqs.arithmetic.formulas.symbolic import exact_value
from bloqs.arithmetic.formulas.tables import READINGS

# No part of a formula may pass 2^LARGEST_BITS, and smaller ones than its inverse round outward.
LARGEST_BITS = 1 << 16
_ZERO, _ONE = fmpq(0), fmpq(1)
# An interval that is any wider is not so for rounding alone.
_ROUNDING = fmpq(1, 1 << 16)


class Interval(NamedTuple):
    low: fmpq
    high: fmpq

    @staticmethod
    def of(low: Fraction, high: Fraction) -> "Interval":
        return Interval(*(fmpq(end.numerator, end.denominator) for end in (low, high)))

    @property
    def ends(self) -> tuple[Fraction, Fraction]:
        return _fraction(self.low), _fraction(self.high)

    @property
    def magnitude(self) -> Fraction:
        return _fraction(max(-self.low, self.high))

    @property
    def least_size(self) -> Fraction:
        return _fraction(max(self.low, -self.high, _ZERO))

    @property
    def middle(self) -> fmpq:
        return (self.low + self.high) / 2

    @property
    def width(self) -> fmpq:
        return self.high - self.low

    def hull(self, other: "Interval") -> "Interval":
        return Interval(min(self.low, other.low), max(self.high, other.high))

    def within(self, other: "Interval") -> "Interval":
        return Interval(*(min(max(end, other.low), other.high) for end in self))


Box = Mapping[Node, Interval]
_UNIT = Interval(-_ONE, _ONE)


class Unbounded(ArithmeticError):
    """No interval could be found for `node`."""

    def __init__(self, node: Node, cause: str, *, overflows: bool = False) -> None:
        super().__init__(cause)
        self.node, self.overflows = node, overflows


class Rule(NamedTuple):
    """What an operation needs of its argument."""

    allows: Callable[[Interval], bool]
    # Whether every value in an interval breaks the rule.
    forbids: Callable[[Interval], bool]
    words: str
    # If the operation stays bounded up to its limits: the nearest interval that it allows.
    clamp: Callable[[Interval], Interval] | None = None


def _at_least(limit: fmpq, words: str) -> Rule:
    def clamp(u: Interval) -> Interval:
        return Interval(max(u.low, limit), max(u.high, limit))

    return Rule(lambda u: u.low >= limit, lambda u: u.high < limit, words, clamp)


def between(low: Fraction, high: Fraction, words: str) -> Rule:
    least, greatest = Interval.of(low, high)
    return Rule(
        lambda u: u.low >= least and u.high <= greatest,
        lambda u: u.low > greatest or u.high < least,
        words,
    )


_POSITIVE = Rule(lambda u: u.low > 0, lambda u: u.high <= 0, "must be positive")
_NOT_NEGATIVE = _at_least(_ZERO, "must not be negative")
_NOT_ZERO = Rule(lambda u: u.low > 0 or u.high < 0, lambda u: not any(u), "must not be zero")
_UP_TO_ONE = between(Fraction(-1), Fraction(1), "must be in [-1, 1]")._replace(
    clamp=lambda u: u.within(_UNIT)
)
_BELOW_ONE = Rule(
    lambda u: u.low > -1 and u.high < 1,
    lambda u: u.low >= 1 or u.high <= -1,
    "must be strictly between -1 and 1",
)
_RULES = {
    "log": _POSITIVE,
    "loggamma": _POSITIVE,
    "digamma": _POSITIVE,
    "asin": _UP_TO_ONE,
    "acos": _UP_TO_ONE,
    "acosh": _at_least(_ONE, "must be at least 1"),
    "atanh": _BELOW_ONE,
    "erfinv": _BELOW_ONE,
    "required": _POSITIVE._replace(words="must hold where no earlier condition does"),
    "steady": Rule(lambda u: not u.width, lambda u: False, "must not jump"),
    "tan": Rule(
        lambda u: _NOT_ZERO.allows(_wave("cos", u)),
        lambda u: False,
        "must not be an odd multiple of pi/2",
    ),
}


def rule_of(node: Node) -> Rule | None:
    if node.kind in READINGS:
        first, last = node.value.positions[0], node.value.positions[-1]
        return between(first, last, f"must be in [{first}, {last}]")
    if node.kind != "pow":
        return _RULES.get(node.kind)
    if node.value.denominator == 1:
        return _NOT_ZERO if node.value < 0 else None
    return _POSITIVE if node.value < 0 else _NOT_NEGATIVE


class Known(dict[Node, Interval]):
    """Intervals that hold at all the inputs that count, though perhaps not between them."""

    def __init__(self, intervals: Box) -> None:
        super().__init__(intervals)
        # What is known where a condition is true, or false. None if it never is.
        self.branches: dict[tuple[Node, bool], Known | None] = {}


class Enclosures(dict[Node, Interval]):
    """Maps each node to an interval around its values in a box, at flint's current precision.

    With nothing `known`, an interval also shows that the node is defined on all of the box.
    """

    def __init__(self, box: Box, known: Known | None = None) -> None:
        super().__init__(box)
        self._box, self._known = box, Known({}) if known is None else known

    def __missing__(self, node: Node) -> Interval:
        try:
            interval = self._find(node)
        except Unbounded:
            if node not in self._known:
                raise
            interval = self._known[node]
        self[node] = interval.within(self._known[node]) if node in self._known else interval
        return self[node]

    def exactly(self, node: Node) -> Interval:
        """At a point, sympy may show a value to be rational."""
        is_point = not any(side.width for side in self._box.values())
        if is_point and 0 < self[node].width < _ROUNDING:
            point = tuple((part, side.ends[0]) for part, side in self._box.items())
            if (value := exact_value(node, point)) is not None:
                return Interval.of(value, value)
        return self[node]

    def _find(self, node: Node) -> Interval:
        if node.kind == "input":
            raise Unbounded(node, "is not in the box")
        if node.kind == "if":
            return reduce(Interval.hull, [*self._taken(*node.args)] or [Interval(_ZERO, _ZERO)])
        arguments = [self[argument] for argument in node.args]
        if (rule := rule_of(node)) and not rule.allows(*arguments):
            raise Unbounded(node, rule.words)
        try:
            values = enclose(node, *arguments)
        except OverflowError:
            cause = f"must stay below 2^{LARGEST_BITS} in size"
            raise Unbounded(node, cause, overflows=True) from None
        if node.kind in ("negative", "floor") and values.width:
            return enclose(node, self.exactly(*node.args))
        return values

    def _taken(self, condition: Node, *parts: Node) -> Iterator[Interval]:
        for truth, part in zip((True, False), parts, strict=True):
            known = self._known.branches.get((condition, truth), self._known)
            if known is None or int(truth) not in self[condition]:
                continue
            if known is self._known:
                yield self[part]
            else:
                box = {leaf: side.within(known.get(leaf, side)) for leaf, side in self._box.items()}
                yield Enclosures(box, known)[part]


def enclose(node: Node, *arguments: Interval) -> Interval:
    """The values of one operation, on arguments that keep its rule."""
    kind = node.kind
    if kind == "number":
        return Interval.of(node.value, node.value)
    if kind == "pi":
        return around(arb.pi())
    if kind == "add":
        return Interval(*map(sum, zip(*arguments, strict=True)))
    if kind == "mul":
        return reduce(_product, arguments)
    if kind in ("Min", "Max"):
        return Interval(*map(min if kind == "Min" else max, *arguments))
    if kind == "within":
        return arguments[0].within(arguments[1].hull(Interval(_ZERO, _ZERO)))
    if kind == "deflated":
        return _deflated(node, *arguments)
    (u,) = arguments
    if kind in _PLAIN:
        return _PLAIN[kind](u)
    if kind in READINGS:
        return Interval.of(*node.value.extremes(kind, *u.ends))
    if kind == "gradient":
        return Interval.of(min(slopes := node.value.slopes(*u.ends)), max(slopes))
    if kind in ("sin", "cos", "sinpi", "cospi"):
        return _wave(kind, u)
    if kind == "cosh" or (kind == "pow" and node.value % 2 == 0):
        u = _PLAIN["Abs"](u)
    values = reduce(Interval.hull, (_at(node, end) for end in set(u)))
    if kind == "loggamma" and not (arb(u.low).digamma() > 0 or arb(u.high).digamma() < 0):
        # It is convex, so it stays above its tangent.
        tangent = around(arb(u.low).lgamma() + arb(u.low).digamma() * u.width)
        return Interval(max(min(tangent.low, values.low), _LEAST_LOGGAMMA), values.high)
    # What is left is monotone.
    return values


_LEAST_LOGGAMMA = fmpq(-1215, 10000)
_PLAIN: dict[str, Callable[[Interval], Interval]] = {
    "Abs": lambda u: Interval(max(u.low, -u.high, _ZERO), max(-u.low, u.high)),
    "negative": lambda u: Interval(fmpq(int(u.high < 0)), fmpq(int(u.low < 0))),
    "floor": lambda u: Interval(fmpq(u.low.floor()), fmpq(u.high.floor())),
    "required": lambda u: u,
    "steady": lambda u: Interval(_ZERO, _ZERO),
}


def _at(node: Node, point: fmpq) -> Interval:
    if node.kind == "pow":
        top, bottom = node.value.as_integer_ratio()
        if point in (0, 1) or (bottom == 1 and point.height_bits() * abs(top) <= 8 * ctx.prec):
            return Interval(*[point**top] * 2)
        base = arb(point)
        return around(base.root(bottom) ** top if bottom < 64 else base ** fmpq(top, bottom))
    if node.kind == "softplus":
        values = around(arb(max(point, _ZERO)) + arb(-abs(point)).exp().log1p())
    else:
        values = around(getattr(arb(point), node.kind.replace("loggamma", "lgamma"))())
    if node.kind in ("cosh", "exp", "erfc", "softplus"):
        return Interval(max(fmpq(int(node.kind == "cosh")), values.low), values.high)
    return values.within(_UNIT) if node.kind in ("tanh", "erf") else values


def _deflated(node: Node, u: Interval, top: Interval) -> Interval:
    """By the series near the zero, and by division away from it."""
    place, order = fmpq(*node.value[0].as_integer_ratio()), node.value[1]

    def divided(low: fmpq, high: fmpq) -> Interval:
        return _product(top, Interval(*sorted((end - place) ** -order for end in (low, high))))

    def by_series(part: Interval) -> Interval | None:
        series = shifted_series(node, arb(part.low).union(arb(part.high)), 1)
        return None if series is None else around(series[0])

    if not u.low <= place <= u.high:
        return divided(*u).within(by_series(u) or divided(*u))
    reach = u.width
    while not (values := by_series(near := u.within(Interval(place - reach, place + reach)))):
        if (reach := reach / 4).height_bits() > 4 * ctx.prec or not reach:
            raise OverflowError
    sides = [side for side in ((u.low, near.low), (near.high, u.high)) if side[0] < side[1]]
    return reduce(Interval.hull, (divided(*side) for side in sides), values)


def _wave(kind: str, u: Interval) -> Interval:
    half_turns = u if kind.endswith("pi") else _product(u, around(1 / arb.pi()))
    method = kind.replace("pi", "_pi")
    values = reduce(Interval.hull, (around(getattr(arb(end), method)()) for end in u))
    # Counted from a peak, the even half turns are peaks and the odd ones troughs.
    first, last = (end - fmpq(kind.startswith("sin"), 2) for end in half_turns)
    for extreme in range(int(first.ceil()), int(last.floor()) + 1)[:2]:
        values = values.hull(Interval(*[-_ONE if extreme % 2 else _ONE] * 2))
    return values.within(_UNIT)


def _product(a: Interval, b: Interval) -> Interval:
    corners = [a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high]
    return Interval(min(corners), max(corners))


def around(value: arb) -> Interval:
    if not value.is_finite():
        raise OverflowError
    return Interval(_end(value.lower(), up=False), _end(value.upper(), up=True))


def _end(value: arb, *, up: bool) -> fmpq:
    mantissa, exponent = value.man_exp()
    if mantissa.bit_length() + exponent > LARGEST_BITS:
        raise OverflowError
    if mantissa.bit_length() + exponent < -LARGEST_BITS:
        mantissa, exponent = (1 if up else -1) * ((mantissa > 0) == up), -LARGEST_BITS
    return mantissa * fmpq(2) ** int(exponent)


def _fraction(value: fmpq) -> Fraction:
    return Fraction(int(value.p), int(value.q))
