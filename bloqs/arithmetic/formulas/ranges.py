"""The range of each part of a formula, with a proof that it is defined on the whole domain."""

import heapq
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from itertools import count
from math import ceil, floor

from flint import ctx, fmpq

from bloqs.arithmetic.constants import working_precision
from bloqs.arithmetic.formulas.algebra import Lattice, completed_squares, lattice_of, shape
from bloqs.arithmetic.formulas.calculus import derivative
from bloqs.arithmetic.formulas.grid import Grid, decimal, place
from bloqs.arithmetic.formulas.intervals import (
    LARGEST_BITS,
    Box,
    Enclosures,
    Interval,
    Known,
    Rule,
    Unbounded,
    around,
    enclose,
    rule_of,
)
from bloqs.arithmetic.formulas.nodes import ONE, ZERO, Node, call
from bloqs.arithmetic.formulas.series import series_across

# Effort, in operations times boxes: to tighten one end of a range, and to prove a part defined.
_TIGHTENING, PROVING = 200, 6_000
# An argument counts as touching its limit if it is proved to come within this part of its size.
_TOUCHING = fmpq(1, 1024)
_MOST_INPUTS_SHAVED, _STEEP, _TAYLOR_TERMS = 3, 8, 8
_TOO_LARGE = f"it must stay below 2^{LARGEST_BITS} in size on the domain"


class Undefined(ValueError):
    """A part of a formula has no value, or no bound, somewhere in the domain."""

    def __init__(self, text: str, point: Box | None = None) -> None:
        super().__init__(text)
        # An input at which it has no value, and the parts from that one outward.
        self.point = point
        self.path: list[tuple[Node, Ranges]] = []


class _Never(Exception):
    """No input meets the conditions of a branch."""


class Ranges(Known):
    """Maps a node to an interval around its values, or raises `Undefined`.

    Only the values that an input can hold count, if `units` gives its steps. A branch of a choice
    has ranges of its own, for which only the inputs that take it count.
    """

    def __init__(
        self, domain: Box, input_bits: int, units: Mapping[Node, Fraction] | None = None
    ) -> None:
        super().__init__(domain)
        self.grid = Grid(domain, input_bits, units or {})
        self._lattices: dict[Node, Lattice | None] = {
            leaf: Lattice(self.grid.units[leaf], side.ends[0]) if leaf in self.grid.units else None
            for leaf, side in domain.items()
        }
        # The conditions of a branch, each with the ranges outside it, and what they say of sums.
        self._conditions: list[tuple[Node, bool, Ranges]] = []
        self._sums: dict[object, Interval] = {}

    def __missing__(self, node: Node) -> Interval:
        try:
            self[node] = self._found(node)
        except Undefined as fault:
            fault.path.append((node, self))
            raise
        if self._sums and node.inputs and (key := shape(node))[0] in self._sums:
            ends = (key[1] * end + key[2] for end in self._sums[key[0]].ends)
            self.narrow(node, *sorted(ends))
        self.narrow(node, *self[node].ends)
        return self[node]

    def narrow(self, node: Node, low: Fraction, high: Fraction) -> None:
        """Takes in bounds that are proved, and moves them in to values that it can have."""
        if (lattice := self.lattice(node)) and lattice.step:
            step, offset = lattice
            low = offset + ceil((low - offset) / step) * step
            high = max(low, offset + floor((high - offset) / step) * step)
        self[node] = Interval.of(low, high).within(self[node])

    def lattice(self, node: Node) -> Lattice | None:
        if node not in self._lattices:
            self._lattices[node] = lattice_of(node, self.lattice)
        return self._lattices[node]

    def unit(self, node: Node) -> Fraction | None:
        """The greatest power of two of which all its values are plainly multiples, if any."""
        if not (lattice := self.lattice(node)) or lattice.grain.denominator.bit_count() > 1:
            return None
        top, bottom = lattice.grain.as_integer_ratio()
        return Fraction(top & -top, bottom)

    def largest(self) -> Fraction:
        """Of all the parts so far."""
        others = (each for each in self.branches.values() if each is not self)
        inner = (each.largest() for each in others if isinstance(each, Ranges))
        return max([*(values.magnitude for values in self.values()), *inner])

    def excludes(self, box: Box) -> bool:
        """Whether it is proved that no input in the box takes this branch."""
        return any(
            int(not truth) == values.low == values.high
            for condition, truth, outer in self._conditions
            for values in [Enclosures(box, outer)[condition]]
        )

    def taken(self, node: Node) -> Iterator[tuple[Node, "Ranges"]]:
        """The branches of a choice that some input may take, each with its ranges."""
        for truth, part in zip((True, False), node.args[1:], strict=True):
            if (key := (node.args[0], truth)) not in self.branches:
                self.branches[key] = None
                with suppress(_Never):
                    self.branches[key] = self._given(*key)
            try:
                if isinstance(inner := self.branches[key], Ranges) and inner[part]:
                    yield part, inner
            except _Never:
                self.branches[key] = None

    def _given(self, condition: Node, truth: bool) -> "Ranges":
        if int(truth) not in self[condition]:
            raise _Never
        if not self[condition].width:
            return self
        if condition.kind == "if" and (ZERO if truth else ONE) in condition.args[1:]:
            first, then, otherwise = condition.args
            is_met = otherwise == (ZERO if truth else ONE)
            return self._given(first, is_met)._given(then if is_met else otherwise, truth)
        inner = Ranges(self._shaved(condition, truth), self.grid.input_bits, self.grid.units)
        inner._conditions = [*self._conditions, (condition, truth, self)]
        inner._sums = dict(self._sums)
        if condition.kind == "negative":
            (u,) = condition.args
            (low, high), (key, scale, shift), lattice = self[u].ends, shape(u), self.lattice(u)
            ends = (low, -lattice.grain if lattice else 0) if truth else (0, high)
            inner._sums[key] = Interval.of(*sorted((end - shift) / scale for end in ends))
        return inner

    def _shaved(self, condition: Node, truth: bool) -> Box:
        """The domain, without the slabs at its ends in which the condition cannot be met."""
        box = dict(self.grid.box)
        for leaf in condition.inputs if len(condition.inputs) <= _MOST_INPUTS_SHAVED else ():
            for end in (0, 1) if leaf in self.grid.units else ():
                side = box[leaf]
                while side.width:
                    outer, inner = self.grid.split(leaf, side)[:: 1 - 2 * end]
                    slab = {**{x: box[x] for x in condition.inputs}, leaf: outer}
                    side = outer if int(truth) in Enclosures(slab, self)[condition] else inner
                box[leaf] = box[leaf]._replace(**{Interval._fields[end]: side.low})
        return box

    def _found(self, node: Node) -> Interval:
        if node.kind == "if":
            if not (parts := [inner[part] for part, inner in self.taken(node)]):
                raise _Never
            return reduce(Interval.hull, parts)
        arguments = [self[argument] for argument in node.args]
        if node.kind == "exp" and arguments[0].high > _STEEP and can_tighten(node):
            # Whatever this range is too wide by would be bits in a register.
            (u,) = node.args
            self[u] = Interval(self[u].low, self.peak(u, 1, PROVING // 2)[0])
        try:
            if (rule := rule_of(node)) and not rule.allows(*arguments):
                pieces = self._apart(node) or self.prove(node, node.args[0], rule)
                self[node] = reduce(Interval.hull, (enclose(node, piece) for piece in pieces))
            values = Enclosures(self.grid.around(node), self)[node]
        except (Unbounded, OverflowError):
            raise Undefined(f"{node.owner or node} is refused: {_TOO_LARGE}") from None
        if node.kind == "within":
            # A remainder never reaches its divisor.
            both = self.lattice(call("Max", *node.args)) if node.value else None
            short = both.grain if both else 0
            low, high = arguments[1].ends
            self.narrow(node.args[0], min(Fraction(0), low + short), max(Fraction(0), high - short))
            return self[node.args[0]]
        if node.kind == "Abs" and (lattice := self.lattice(node.args[0])):
            values = Interval.of(lattice.least_size, values.ends[1]).within(values)
        if can_tighten(node) and not (values.width <= 1 and self.unit(node) == 1):
            if node.kind == "add" and (squares := completed_squares(node)):
                values = values.within(Enclosures(self.grid.around(node), self)[squares])
            self[node] = values
            return Interval(-self.peak(node, -1)[0], self.peak(node, 1)[0])
        return values

    def _apart(self, node: Node) -> list[Interval]:
        """The range of a divisor on each side of 0, if its size is known to stay away from it."""
        if node.kind != "pow" or node.value.denominator > 1:
            return []
        (low, high), size = self[node.args[0]], self[call("Abs", *node.args)]
        sides = [Interval(low, -size.low), Interval(size.low, high)]
        return [side for side in sides if side.low <= side.high and size.low]

    def extremes(self, node: Node, box: Box) -> tuple[Interval, Box, Box]:
        """The values in `box`, and parts of it that hold the least and the greatest of them."""
        values, least, greatest = Enclosures(box, self)[node], dict(box), dict(box)
        # Slopes speak of all the points between the inputs, where nothing is known.
        slopes = Enclosures(box)
        try:
            slopes[node]
        except Unbounded:
            return values, box, box
        # How far the sides that are left can move the value from that at their centre.
        reach: fmpq | None = fmpq(0)
        for leaf, side in box.items():
            try:
                slope = slopes[derivative(node, leaf) if side.width else ZERO]
            except Unbounded:
                reach = None
                continue
            if slope.low >= 0 or slope.high <= 0:
                start, end = side if slope.low >= 0 else side[::-1]
                least[leaf], greatest[leaf] = Interval(start, start), Interval(end, end)
            elif reach is not None:
                reach += max(-slope.low, slope.high) * side.width / 2
        try:
            low, high = Enclosures(least)[node].low, Enclosures(greatest)[node].high
            if reach:
                low = max(low, Enclosures(_centre(least))[node].low - reach)
                high = min(high, Enclosures(_centre(greatest))[node].high + reach)
        except Unbounded:
            return values, box, box
        # In a branch, the inputs on a face of the box may all be excluded.
        parts = (box, box) if self._conditions else (least, greatest)
        return Interval(low, high).within(values), *parts

    def peak(self, node: Node, sign: int, effort: int = _TIGHTENING) -> tuple[fmpq, Box]:
        """A bound on the greatest value of sign·node, and the best point that was found."""

        def push(box: Box) -> None:
            if not self.excludes(box):
                values, *parts = self.extremes(node, box)
                heapq.heappush(boxes, (-sign * values[sign > 0], next(order), parts[sign > 0]))

        def rated(point: Box) -> tuple[fmpq, int, Box]:
            return sign * Enclosures(point, self)[node].middle, next(order), point

        order, boxes = count(), list[tuple[fmpq, int, Box]]()
        push(self.grid.around(node))
        best = rated(self.grid.simplest(self.grid.around(node)))
        for _ in range(1 + effort // max(1, node.size)):
            if not boxes:
                break
            best = max(best, rated(self.grid.middle(box := boxes[0][2])))
            is_close = -boxes[0][0] - best[0] <= min(self[node].width / 64, abs(best[0]) / 8)
            if is_close or self.grid.is_finest(box):
                break
            heapq.heappop(boxes)
            for half in self.grid.halves(box):
                push(half)
        if not boxes:
            raise _Never
        return -boxes[0][0], best[2]

    def prove(self, user: Node, argument: Node, rule: Rule) -> list[Interval]:
        """Intervals that cover the argument's values and keep the rule. Its range is narrowed."""
        order, found, name = count(), list[Interval](), user.owner or user
        # The box that may overshoot the most comes first; for a pole, the one that was split last.
        doubtful: list[tuple[fmpq, int, Box, Interval]] = []

        def examine(box: Box) -> None:
            if self.excludes(box):
                return
            values, *parts = self.extremes(argument, box)
            if not rule.allows(values):
                values = self._closer(argument, box).within(values)
            if rule.allows(values):
                found.append(values)
                return
            for point in (self.grid.simplest(box), *map(self.grid.middle, parts)):
                value = values if point == box else Enclosures(point, self)[argument]
                if rule.forbids(value) and all(_meets(point, *each) for each in bearing):
                    cause = (
                        f"{argument} {rule.words}, but is {decimal(Fraction(sum(value.ends), 2))}"
                    )
                    raise Undefined(f"{name} is undefined{place('at', point)}: {cause}", point)
            kept = rule.clamp(values) if rule.clamp else values
            overshoot = max(kept.low - values.low, values.high - kept.high)
            heapq.heappush(doubtful, (-overshoot, -next(order), box, kept))

        bearing = [each for each in self._conditions if {*each[0].inputs} & {*argument.inputs}]
        leaves = (leaf for condition, *_ in bearing for leaf in condition.inputs)
        examine({leaf: self.grid.box[leaf] for leaf in (*argument.inputs, *leaves)})
        for _ in range(PROVING // max(1, argument.size)):
            if not doubtful or self.grid.is_finest(doubtful[0][2]):
                break
            box = heapq.heappop(doubtful)[2]
            # The other inputs can only show that the branch is not taken.
            own = {leaf: box[leaf] for leaf in argument.inputs}
            is_settled = self.grid.is_finest(own) or rule.forbids(Enclosures(own, self)[argument])
            for half in self.grid.halves(box if is_settled else own):
                examine({**box, **half})
        if not (found := found + [kept for *_, kept in doubtful]):
            raise _Never
        values = reduce(Interval.hull, found)
        # An argument that touches its limit cannot always be told from one that just crosses it.
        # No point that crosses was found, and the range holds wherever the formula is defined.
        if doubtful and not (
            rule.clamp and -doubtful[0][0] <= _TOUCHING * max(-values.low, values.high)
        ):
            near = place("near", self.grid.simplest(doubtful[0][2]))
            cause = f"{name} cannot be proved to be defined{near}: {argument} {rule.words}"
            raise Undefined(f"{cause}; if it is, say so with Min or Max, as in Max(u, 1/1000)")
        self[argument] = values.within(self[argument])
        return found

    def _closer(self, node: Node, box: Box) -> Interval:
        """A second try, by sympy at a point and by Taylor's theorem along a line."""
        if len(node.inputs) == 1 < node.mentions and (side := box[node.inputs[0]]).width:
            (low, high), (leaf,) = side.ends, node.inputs
            with working_precision(ctx.prec - 64, _TAYLOR_TERMS):
                series = series_across(node, leaf, (low + high) / 2, (high - low) / 2, None)
            with suppress(OverflowError):
                return self[node] if series is None else around(series[0])
        return Enclosures(box, self).exactly(node)


def can_tighten(node: Node) -> bool:
    """An input that occurs twice makes plain intervals too wide. Only small parts gain."""
    is_small = node.size * len(node.inputs) <= PROVING // 3
    return node.mentions > len(node.inputs) and is_small and not (node.jumps and node.inputs[1:])


def _meets(point: Box, condition: Node, truth: bool, outer: Ranges) -> bool:
    return int(not truth) not in Enclosures(point, outer)[condition]


def _centre(box: Box) -> Box:
    return {leaf: Interval(side.middle, side.middle) for leaf, side in box.items()}
