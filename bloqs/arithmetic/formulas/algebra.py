"""Exact algebra on a tree: its terms, its completed squares, and the lattice of its values."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import lru_cache, reduce
from itertools import product
from math import gcd, lcm, prod
from typing import NamedTuple

from bloqs.arithmetic.formulas.intervals import rule_of
from bloqs.arithmetic.formulas.nodes import Node, add, joined, mul, number, power

_MOST_MONOMIALS, _HIGHEST_POWER = 400, 64

# A coefficient for each product of parts.
Terms = dict[tuple[Node, ...], Fraction]


@lru_cache(maxsize=4096)
def expanded(node: Node, degree: int) -> Terms:
    """As a polynomial of at most that degree, in the parts that it cannot be taken further into."""
    if node.kind == "number":
        return {(): node.value}
    if node.kind == "add":
        return _summed(item for term in node.args for item in expanded(term, degree).items())
    if node.kind != "mul" and (node.kind, node.value) != ("pow", 2):
        return {(node,): Fraction(1)}
    factors = node.args if node.kind == "mul" else node.args * 2
    parts = [expanded(factor, degree) for factor in factors]
    highest = sum(max(map(len, part)) for part in parts)
    if highest <= degree and prod(map(len, parts)) <= _MOST_MONOMIALS:
        return _multiplied(*parts)
    if factors[0].kind == "number":
        return {(joined("mul", factors[1:]),): factors[0].value}
    return {(node,): Fraction(1)}


def _summed(items: Iterable[tuple[tuple[Node, ...], Fraction]]) -> Terms:
    total: Terms = defaultdict(Fraction)
    for monomial, coefficient in items:
        total[monomial] += coefficient
    return dict(total)


def _multiplied(*parts: Terms) -> Terms:
    return _summed(
        (tuple(sorted((x for m, _ in choice for x in m), key=str)), prod(k for _, k in choice))  # type: ignore[misc]
        for choice in product(*(part.items() for part in parts))
    )


def collected(terms: Terms) -> Node:
    """A term that has cancelled stays, if it could be undefined."""
    kept = (
        mul(number(coefficient), *monomial)
        for monomial, coefficient in terms.items()
        if coefficient or any(rule_of(part) for factor in monomial for part in factor.walk())
    )
    return add(*kept)


def shape(node: Node) -> tuple[frozenset[object], Fraction, Fraction]:
    """(s, a, b) with node = a·s + b. Two sums that differ in a and b alone have the same s."""
    terms = expanded(node, 2)
    varying = {monomial: k for monomial, k in terms.items() if monomial and k}
    scale = varying[min(varying, key=lambda m: [*map(str, m)])] if varying else Fraction(1)
    return frozenset((m, k / scale) for m, k in varying.items()), scale, terms.get((), Fraction(0))


def completed_squares(node: Node) -> Node | None:
    """A quadratic with mixed terms as a sum of squares, which shows its sign if it has one."""
    terms, squares = expanded(node, 2), []
    if len(terms) > _MOST_MONOMIALS or not any(len(set(m)) == 2 for m in terms):
        return None
    while pivot := next((m for m, k in terms.items() if k and len(m) == 2 > len(set(m))), None):
        x, scale = pivot[0], terms[pivot]
        rest = {m: k for m, k in terms.items() if x in m and m != pivot}
        line = {tuple(y for y in m if y != x): k / scale / 2 for m, k in rest.items()}
        line[(x,)] = Fraction(1)
        squares.append(mul(number(scale), power(collected(line), 2)))
        terms = _summed([*terms.items(), *_multiplied({(): -scale}, line, line).items()])
        terms = {m: k for m, k in terms.items() if x not in m or k}
        if any(x in m for m in terms):
            return None
    return add(*squares, collected(terms))


def _common(*values: Fraction) -> Fraction:
    """The greatest rational of which all are whole multiples."""
    return Fraction(gcd(*(v.numerator for v in values)), lcm(*(v.denominator for v in values)))


class Lattice(NamedTuple):
    """The values offset + k·step, for whole k."""

    step: Fraction
    offset: Fraction

    @property
    def grain(self) -> Fraction:
        """Every value is a whole multiple of this."""
        return _common(*self) or Fraction(1)

    @property
    def least_size(self) -> Fraction:
        rest = self.offset % self.step if self.step else abs(self.offset)
        return min(rest, self.step - rest) if self.step else rest

    def plus(self, other: "Lattice") -> "Lattice":
        return Lattice(_common(self.step, other.step), self.offset + other.offset)

    def times(self, other: "Lattice") -> "Lattice":
        steps = self.step * other.step, self.step * other.offset, other.step * self.offset
        return Lattice(_common(*steps), self.offset * other.offset)

    def union(self, other: "Lattice") -> "Lattice":
        return Lattice(_common(self.step, other.step, self.offset - other.offset), self.offset)


def lattice_of(node: Node, of_part: Callable[[Node], Lattice | None]) -> Lattice | None:
    """One that holds all the values of a node that is no input, if there plainly is one."""
    kind, whole = node.kind, Lattice(Fraction(1), Fraction(0))
    if kind in ("negative", "floor", "required"):
        return whole
    if kind in ("number", "entry"):
        values = node.value.values if kind == "entry" else [node.value]
        return Lattice(_common(*(value - values[0] for value in values)), values[0])
    if kind == "pow" and node.value.denominator == 1 and 0 < node.value <= _HIGHEST_POWER:
        kind, parts = "mul", node.args * int(node.value)
    else:
        parts = {"if": node.args[1:], "within": node.args[:1]}.get(kind, node.args)
    joins = {"add": Lattice.plus, "mul": Lattice.times}
    if kind not in (*joins, "Min", "Max", "Abs", "if", "within"):
        return None
    found = [lattice for part in parts if (lattice := of_part(part))]
    if len(found) < len(parts):
        return None
    if kind == "Abs":
        found.append(Lattice(found[0].step, -found[0].offset))
    return reduce(joins.get(kind, Lattice.union), found)
