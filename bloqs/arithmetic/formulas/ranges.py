"""The range of each part of a formula, with a proof that it is defined on the whole domain."""

import heapq
from collections.abc import Iterator
from fractions import Fraction
from functools import reduce
from itertools import count

import mpmath
from flint import fmpq

from bloqs.arithmetic.formulas.calculus import derivative
from bloqs.arithmetic.formulas.intervals import Box, Enclosures, Interval, Rule, Unbounded, rule_of
from bloqs.arithmetic.formulas.nodes import Node

# Effort, in operations times boxes: to tighten one end of a range, and to prove a part defined.
_TIGHTENING, _PROVING = 200, 6_000
# How often the side of a box may be halved, beyond the bits of its input.
_EXTRA_HALVINGS = 32
# An argument counts as touching its limit if it is proved to come within this part of its size.
_TOUCHING = fmpq(1, 1024)


class Undefined(ValueError):
    """A part of a formula has no value, or no bound, somewhere in the domain."""


class Ranges(dict[Node, Interval]):
    """Maps a node to an interval around its values, or raises `Undefined`.

    The domain is taken as a box of real numbers, so a pole between two inputs counts.
    """

    def __init__(self, domain: Box, input_bits: int) -> None:
        super().__init__(domain)
        self._domain = dict(domain)
        self._finest = fmpq(1, 2 ** (input_bits + _EXTRA_HALVINGS))

    def __missing__(self, node: Node) -> Interval:
        arguments = [self[argument] for argument in node.args]
        if (rule := rule_of(node)) and not rule.allows(*arguments):
            self[node.args[0]] = self._prove(node, rule).within(*arguments)
        box = self._box(node)
        try:
            self[node] = Enclosures(box, self)[node]
        except Unbounded as fault:
            raise Undefined(f"{fault.node} is refused: it {fault} on the domain") from None
        if len(node.inputs) > len(box):
            # An input that occurs twice makes plain intervals too wide.
            self[node] = Interval(-self._peak(node, -1), self._peak(node, 1))
        return self[node]

    def _box(self, node: Node) -> Box:
        return {leaf: self._domain[leaf] for leaf in node.inputs}

    def _extremes(self, node: Node, box: Box) -> tuple[Interval, Box, Box]:
        """The values in `box`, and parts of it that hold the least and the greatest of them."""
        least, greatest, enclosures = dict(box), dict(box), Enclosures(box, self)
        # How far the sides that are left can move the value from that at their centre.
        reach: fmpq | None = fmpq(0)
        for leaf, side in box.items():
            try:
                slope = enclosures[derivative(node, leaf)]
            except Unbounded:
                reach = None
                continue
            if slope.low >= 0 or slope.high <= 0:
                start, end = side if slope.low >= 0 else side[::-1]
                least[leaf], greatest[leaf] = Interval(start, start), Interval(end, end)
            elif reach is not None:
                reach += max(-slope.low, slope.high) * side.width / 2
        low, high = Enclosures(least, self)[node].low, Enclosures(greatest, self)[node].high
        if reach:
            low = max(low, Enclosures(_centre(least), self)[node].low - reach)
            high = min(high, Enclosures(_centre(greatest), self)[node].high + reach)
        return Interval(low, high), least, greatest

    def _peak(self, node: Node, sign: int) -> fmpq:
        """A bound on the greatest value of sign·node, by splitting the box that may hold it."""

        def entry(box: Box) -> tuple[fmpq, int, Box]:
            values, *parts = self._extremes(node, box)
            return -sign * values[sign > 0], next(order), parts[sign > 0]

        order = count()
        boxes = [entry(self._box(node))]
        for _ in range(_TIGHTENING // node.size):
            bound, _, box = boxes[0]
            reached = sign * Enclosures(_centre(box), self)[node].middle
            close = -bound - reached <= min(self[node].width / 64, abs(reached) / 8)
            if close or self._is_finest(box):
                break
            heapq.heappop(boxes)
            for half in self._halves(box):
                heapq.heappush(boxes, entry(half))
        return -boxes[0][0]

    def _prove(self, node: Node, rule: Rule) -> Interval:
        """The range of the argument, from boxes in each of which it keeps the rule."""
        (argument,), order = node.args, count()
        found: list[Interval] = []
        # The box that may overshoot the most comes first; for a pole, the one that was split last.
        doubtful: list[tuple[fmpq, int, Box, Interval]] = []

        def examine(box: Box) -> None:
            values, least, greatest = self._extremes(argument, box)
            if rule.allows(values):
                found.append(values)
                return
            for point in (_simplest(box), _centre(least), _centre(greatest)):
                if rule.forbids(value := Enclosures(point, self)[argument]):
                    raise Undefined(
                        f"{node} is undefined{_place('at', point)}: {_subject(node)} {rule.words}, "
                        f"but is {_decimal(value.middle)}"
                    )
            kept = rule.clamp(values) if rule.clamp else values
            overshoot = max(kept.low - values.low, values.high - kept.high)
            heapq.heappush(doubtful, (-overshoot, -next(order), box, kept))

        examine(self._box(node))
        for _ in range(_PROVING // max(1, argument.size)):
            if not doubtful or self._is_finest(doubtful[0][2]):
                break
            for half in self._halves(heapq.heappop(doubtful)[2]):
                examine(half)
        values = reduce(Interval.hull, [*found, *(kept for *_, kept in doubtful)])
        if doubtful:
            # An argument that touches its limit cannot always be told from one that just crosses
            # it. No point that crosses was found, and the range holds wherever `node` is defined.
            overshoot, box = -doubtful[0][0], doubtful[0][2]
            if not rule.clamp or overshoot > _TOUCHING * max(-values.low, values.high):
                raise Undefined(_doubt(node, rule, box, self._is_finest(box)))
        return values

    def _part(self, leaf: Node, side: Interval) -> fmpq:
        return side.width / (self._domain[leaf].width or 1)

    def _is_finest(self, box: Box) -> bool:
        return all(self._part(*item) <= self._finest for item in box.items())

    def _halves(self, box: Box) -> Iterator[Box]:
        leaf, side = max(box.items(), key=lambda item: self._part(*item))
        for half in ((side.middle, side.high), (side.low, side.middle)):
            yield {**box, leaf: Interval(*half)}


def _centre(box: Box) -> Box:
    return {leaf: Interval(side.middle, side.middle) for leaf, side in box.items()}


def _simplest(box: Box) -> Box:
    """The point with the fewest binary digits, where a formula is likeliest to fail exactly."""
    point = {}
    for leaf, (low, high) in box.items():
        value = fmpq(0) if low <= 0 <= high else low
        if value and low < high:
            # The box is narrower than this step, and wider than a quarter of it.
            step = fmpq(2) ** ((high - low).p.bit_length() - (high - low).q.bit_length() + 1)
            multiples = ((low / size).ceil() * size for size in (step, step / 2, step / 4))
            value = next(multiple for multiple in multiples if multiple <= high)
        point[leaf] = Interval(value, value)
    return point


def _doubt(node: Node, rule: Rule, box: Box, pinned_down: bool) -> str:
    place = _place("near", _simplest(box))
    need = f"{_subject(node)} {rule.words}"
    if rule.clamp:
        advice = "if it only touches that limit, clamp it with Min or Max"
        return f"{node} cannot be proved to be defined{place}: {need}; {advice}"
    verdict = "is unbounded or undefined" if pinned_down else "cannot be proved to be bounded"
    return f"{node} {verdict}{place}: {need}"


def _subject(node: Node) -> str:
    """The argument, by its own spelling even inside the definition of another function."""
    (argument,) = node.args
    inside = argument.origin is not None and argument.origin is node.origin
    return str(Node(argument.kind, argument.args, argument.value) if inside else argument)


def _place(word: str, point: Box) -> str:
    values = ", ".join(f"{leaf} = {_decimal(side.low)}" for leaf, side in point.items())
    return f" {word} {values}" if values else ""


def _decimal(value: fmpq) -> str:
    return decimal(Fraction(int(value.p), int(value.q)))


def decimal(value: Fraction) -> str:
    return str(mpmath.nstr(mpmath.mpf(value.numerator) / value.denominator, 9)).removesuffix(".0")
