"""Gives a formula its limit at an input where one of its parts has no value."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import count, pairwise

import sympy
from attrs import evolve

from bloqs.arithmetic.constants import working_precision
from bloqs.arithmetic.formulas.definitions import from_formula
from bloqs.arithmetic.formulas.intervals import Box, Enclosures, Interval, Unbounded, rule_of
from bloqs.arithmetic.formulas.nodes import ZERO, Node, choice, difference, joined, nonzero, number
from bloqs.arithmetic.formulas.parser import parse_formula
from bloqs.arithmetic.formulas.ranges import Ranges, Undefined
from bloqs.arithmetic.formulas.symbolic import LARGEST_ASKED, to_formula

# Sympy is asked only if the values at these distances, in bits, already agree this closely.
_DISTANCES, _AGREEMENT = (96, 192), Fraction(1, 1 << 12)
_MOST_LIMITS = 32
_ROUGH = ("Min", "Max", "if", "negative", "floor", "entry", "interpolated")


def with_limits(formula: Node, new_ranges: Callable[[], Ranges]) -> tuple[Node, Ranges]:
    """The formula with all the limits that it needs, and its ranges; or else `Undefined`."""
    for found in count():
        try:
            (ranges := new_ranges())[formula]
            break
        except Undefined as fault:
            if found == _MOST_LIMITS or not (mended := _with_limit(fault)):
                raise
            formula = mended
    return formula, ranges


def _with_limit(fault: Undefined) -> Node | None:
    """The formula, with a limit for the smallest part around the fault that has one."""
    path = [node for node, _ in fault.path]
    for variable, place in _variables(fault):
        elsewhere = nonzero(difference(variable, number(place)))
        for depth, (whole, ranges) in enumerate(fault.path):
            part, others = _smooth_part(whole, path[depth - 1], variable)
            if limit := _limit(part, variable, place, ranges):
                mended = choice(elsewhere, part, limit)
                return _put(
                    path[depth:], joined(whole.kind, [mended, *others]) if others else mended
                )
    return None


def _smooth_part(node: Node, faulty: Node, variable: Node) -> tuple[Node, list[Node]]:
    """A sum or product without the terms that would stop sympy, and those terms."""
    terms = node.args if node.kind in ("add", "mul") else ()
    kinds = {t: {part.kind for part in t.replacing(variable, ZERO).walk()} for t in terms}
    rough = [t for t in terms if t != faulty and kinds[t].intersection(_ROUGH)]
    return joined(node.kind, (t for t in terms if t not in rough)) if rough else node, rough


def _put(path: list[Node], new: Node) -> Node:
    """The last node of the path, with `new` in the place of the first."""
    new = evolve(new, origin=path[0].origin)
    for inner, outer in pairwise(path):
        new = evolve(outer, args=tuple(new if part == inner else part for part in outer.args))
    return new


def _variables(fault: Undefined) -> Iterator[tuple[Node, Fraction]]:
    """Each part whose value alone causes the fault, with that value."""
    node, ranges = fault.path[0]
    if not fault.point or not (rule := rule_of(node)) or node.kind == "required":
        return
    (argument,) = node.args
    for variable in dict.fromkeys([*argument.cuts[::-1], *argument.inputs]):
        value = Enclosures(fault.point, ranges)[variable]
        if not value.width and rule.forbids(Enclosures({variable: value}, ranges)[argument]):
            yield variable, value.ends[0]


def _limit(part: Node, variable: Node, place: Fraction, ranges: Ranges) -> Node | None:
    """From each side on which the variable has values. It may depend on the other inputs."""
    others = (outside := part.replacing(variable, number(place))).inputs
    if (
        outside.jumps
        or sum(1 for _ in part.walk()) > LARGEST_ASKED
        or {*others} & {*variable.inputs}
    ):
        return None
    low, high = ranges[variable].ends
    sides = [side for side, is_open in ((1, high > place), (-1, low < place)) if is_open] or [1, -1]
    point = ranges.grid.middle({leaf: ranges.grid.box[leaf] for leaf in others})
    nearby = [place + Fraction(side, 1 << bits) for side in sides for bits in _DISTANCES]
    probes = [(part, {**point, variable: Interval.of(value, value)}) for value in nearby]
    if not _agree(probes):
        return None
    step = sympy.Dummy(positive=True)
    symbols = {leaf: _symbol(leaf, ranges[leaf]) for leaf in others}
    try:
        approaches = (to_formula(part, {**symbols, variable: place + s * step}) for s in sides)
        (limit,) = {sympy.limit(approach, step, 0) for approach in approaches}
        value = from_formula(parse_formula(limit, [leaf.value for leaf in others]))
    except (ArithmeticError, NotImplementedError, TypeError, ValueError, sympy.PoleError):
        return None
    return value if _agree([*probes, (value, point)]) else None


def _symbol(leaf: Node, values: Interval) -> sympy.Symbol:
    kind = "positive" if values.low > 0 else "nonnegative" if values.low == 0 else "real"
    return sympy.Symbol(leaf.value, **{kind: True})


def _agree(probes: Sequence[tuple[Node, Box]]) -> bool:
    try:
        with working_precision(16 * max(_DISTANCES)):
            ends = [end for node, point in probes for end in Enclosures(point)[node].ends]
    except Unbounded:
        return False
    return max(ends) - min(ends) <= _AGREEMENT * max(Fraction(1), abs(ends[0]))
