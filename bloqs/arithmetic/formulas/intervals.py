"""Interval arithmetic on a tree. The ends are rationals, so that an end point stays exact."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from flint import arb, ctx, fmpq

from bloqs.arithmetic.formulas.nodes import Node

# No part of a formula may pass 2^LARGEST_BITS, and smaller ones than its inverse round outward.
LARGEST_BITS = 1 << 16
_ZERO, _ONE = fmpq(0), fmpq(1)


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


class Unbounded(Exception):
    """No interval could be found for `node`."""

    def __init__(self, node: Node, cause: str) -> None:
        super().__init__(cause)
        self.node = node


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


_POSITIVE = Rule(lambda u: u.low > 0, lambda u: u.high <= 0, "must be positive")
_NOT_NEGATIVE = _at_least(_ZERO, "must not be negative")
_NOT_ZERO = Rule(lambda u: u.low > 0 or u.high < 0, lambda u: not any(u), "must not be zero")
_UP_TO_ONE = Rule(
    lambda u: u.low >= -1 and u.high <= 1,
    lambda u: u.low > 1 or u.high < -1,
    "must be in [-1, 1]",
    lambda u: u.within(_UNIT),
)
_RULES = {
    "log": _POSITIVE,
    "asin": _UP_TO_ONE,
    "acos": _UP_TO_ONE,
    "acosh": _at_least(_ONE, "must be at least 1"),
    "atanh": Rule(
        lambda u: u.low > -1 and u.high < 1,
        lambda u: u.low >= 1 or u.high <= -1,
        "must be strictly between -1 and 1",
    ),
    "tan": Rule(
        lambda u: _NOT_ZERO.allows(_wave("cos", u)),
        lambda u: False,
        "must not be an odd multiple of pi/2",
    ),
}


def rule_of(node: Node) -> Rule | None:
    if node.kind != "pow":
        return _RULES.get(node.kind)
    if node.value.denominator == 1:
        return _NOT_ZERO if node.value < 0 else None
    return _POSITIVE if node.value < 0 else _NOT_NEGATIVE


class Enclosures(dict[Node, Interval]):
    """Maps each node to an interval around its values in a box, at flint's current precision.

    `known` holds intervals that are proved for the whole domain.
    """

    def __init__(self, box: Box, known: Box) -> None:
        super().__init__(box)
        self._known = known

    def __missing__(self, node: Node) -> Interval:
        arguments = [self[argument] for argument in node.args]
        if (rule := rule_of(node)) and not rule.allows(*arguments):
            raise Unbounded(node, rule.words)
        try:
            interval = _enclose(node, *arguments)
        except OverflowError:
            if node not in self._known:
                raise Unbounded(node, f"must stay below 2^{LARGEST_BITS} in size") from None
            interval = self._known[node]
        self[node] = interval.within(self._known[node]) if node in self._known else interval
        return self[node]


def _enclose(node: Node, *arguments: Interval) -> Interval:
    kind = node.kind
    if kind == "number":
        return Interval.of(node.value, node.value)
    if kind == "pi":
        return _around(arb.pi())
    if kind == "add":
        return Interval(*map(sum, zip(*arguments, strict=True)))
    if kind == "mul":
        return reduce(_product, arguments)
    if kind in ("Min", "Max"):
        return Interval(*map(min if kind == "Min" else max, *arguments))
    if kind == "if_above":
        a, b, then, otherwise = arguments
        return then if a.low > b.high else otherwise if a.high < b.low else then.hull(otherwise)
    (u,) = arguments
    if kind in ("sin", "cos", "sinpi", "cospi"):
        return _wave(kind, u)
    if kind in ("Abs", "cosh") or (kind == "pow" and node.value % 2 == 0):
        u = Interval(max(u.low, -u.high, _ZERO), max(-u.low, u.high))
    if kind == "Abs":
        return u
    if kind == "acot" and u.low < 0 <= u.high:
        return _around(arb(0, arb.pi() / 2))
    # What is left is monotone.
    return reduce(Interval.hull, (_at(node, end) for end in set(u)))


def _at(node: Node, point: fmpq) -> Interval:
    if node.kind == "pow":
        top, bottom = node.value.as_integer_ratio()
        if point in (0, 1) or (bottom == 1 and point.height_bits() * abs(top) <= 8 * ctx.prec):
            return Interval(*[point**top] * 2)
        base = arb(point)
        return _around(base.root(bottom) ** top if bottom < 64 else base ** fmpq(top, bottom))
    if node.kind == "acot":
        return _around(arb(1 / point).atan() if point else arb.pi() / 2)
    values = _around(getattr(arb(point), node.kind)())
    if node.kind == "cosh":
        return Interval(max(_ONE, values.low), values.high)
    return values.within(_UNIT) if node.kind in ("tanh", "erf") else values


def _wave(kind: str, u: Interval) -> Interval:
    half_turns = u if kind.endswith("pi") else _product(u, _around(1 / arb.pi()))
    method = kind.replace("pi", "_pi")
    values = reduce(Interval.hull, (_around(getattr(arb(end), method)()) for end in u))
    # Counted from a peak, the even half turns are peaks and the odd ones troughs.
    first, last = (end - fmpq(kind.startswith("sin"), 2) for end in half_turns)
    for extreme in range(int(first.ceil()), int(last.floor()) + 1)[:2]:
        values = values.hull(Interval(*[-_ONE if extreme % 2 else _ONE] * 2))
    return values.within(_UNIT)


def _product(a: Interval, b: Interval) -> Interval:
    corners = [a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high]
    return Interval(min(corners), max(corners))


def _around(value: arb) -> Interval:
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
