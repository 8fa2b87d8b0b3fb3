"""Plans a sum of products as one `Quadratic`, and shares the error among its operands by slope."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import chain, count
from math import prod
from typing import NamedTuple

from bloqs.arithmetic.fixed_point import Format, bits_for, two_to
from bloqs.arithmetic.formulas.nodes import ONE, Node, add, by_inputs, mul, power
from bloqs.arithmetic.formulas.ranges import Ranges
from bloqs.arithmetic.formulas.values import Value, computed, holding
from bloqs.arithmetic.words.quadratic import Quadratic, Term

# Plans a node to within a tolerance.
Lower = Callable[[Node, Fraction], Value]


class Product(NamedTuple):
    """A constant times none, one or two operands."""

    constant: Node
    factors: tuple[Node, ...]


def weight(node: Node) -> int:
    """Its claim on the error, against 1 for the step that uses it."""
    return min(3, node.size)


def is_polynomial(node: Node) -> bool:
    """Whether its outermost operation is a sum, a product or a whole power."""
    whole_power = node.kind == "pow" and node.value.denominator == 1 and node.value > 0
    return whole_power or node.kind in ("add", "mul")


def products(node: Node, constant: Node = ONE, *, outermost: bool = True) -> Iterator[Product]:
    """`node` as a sum. A term that one polynomial could follow stays whole, unless outermost."""
    factors = node.args if node.kind == "mul" else (node,)
    varying = [factor for factor in factors if factor.inputs]
    scale = mul(constant, *(factor for factor in factors if not factor.inputs))
    if not varying:
        yield Product(scale, ())
    elif not outermost and _stays_whole(mul(*varying)):
        # A polynomial takes in a constant factor for nothing.
        whole = mul(*varying)
        yield Product(scale, (whole,)) if _is_shift(scale) else Product(ONE, (mul(scale, whole),))
    elif len(varying) > 1:
        yield _product(scale, mul(*varying), _two_groups(varying))
    elif (only := varying[0]).kind == "add":
        for term in _grouped(only.args):
            yield from products(term, scale, outermost=False)
    elif only.kind == "pow" and is_polynomial(only):
        halves = only.value // 2, only.value - only.value // 2
        yield _product(scale, only, tuple(power(only.args[0], half) for half in halves))
    else:
        yield Product(scale, (only,))


def _stays_whole(term: Node) -> bool:
    """Whether it is a function of one part, and no mere square or quadratic."""
    square = term.kind == "pow" and term.value == 2 and len(term.cuts) == 2
    return len(term.cuts) > 1 and _degree(term) > 2 and not square


def _degree(node: Node) -> int:
    """As a polynomial in the inputs; above 2 if it is none."""
    if node.kind == "input" or not node.inputs:
        return len(node.inputs)
    degrees = [_degree(argument) for argument in node.args]
    if not is_polynomial(node):
        return 3
    return max(degrees) if node.kind == "add" else sum(degrees) * int(node.value or 1)


def _product(scale: Node, whole: Node, factors: tuple[Node, ...]) -> Product:
    # Each digit of a product's coefficient would repeat all its rows.
    return Product(scale, factors if _is_shift(scale) else (whole,))


def _is_shift(scale: Node) -> bool:
    size = abs(scale.value) if scale.kind == "number" else Fraction(0)
    return bool(size) and size == two_to(-bits_for(size))


def _two_groups(factors: Sequence[Node]) -> tuple[Node, Node]:
    groups = by_inputs(factors)
    if len(groups) == 1:
        groups = [[factor] for factor in factors]
    middle = len(groups) // 2
    return mul(*chain(*groups[:middle])), mul(*chain(*groups[middle:]))


def _grouped(terms: Sequence[Node]) -> Iterator[Node]:
    """Joins the terms in one and the same input, so that one polynomial can follow them all."""
    groups = by_inputs([term for term in terms if term.inputs])
    for group in groups:
        joined = add(*group)
        fuses = len(groups) > 1 and len(joined.inputs) == 1 and _degree(joined) > 2
        yield from [joined] if fuses else group
    yield from (term for term in terms if not term.inputs)


def plan_sum(
    node: Node,
    terms: Sequence[Product],
    tolerance: Fraction,
    ranges: Ranges,
    plan: Lower,
    form_for: Callable[[int], Format] | None = None,
) -> Value:
    """`form_for` gives, for a number of fraction bits, a format in which the sum wraps round."""
    slopes: dict[Node, Fraction] = defaultdict(Fraction)
    for constant, factors in terms:
        size = ranges[constant].magnitude or Fraction(1)
        # No operand of a product is off by more than this.
        slip = two_to(-(bits_for(tolerance / size) // 2))
        for place, factor in enumerate(factors):
            other = ranges[factors[1 - place]].magnitude + slip if len(factors) == 2 else 1
            slopes[factor] += size * other
    claims = 1 + sum(map(weight, slopes))
    planned = {
        factor: plan(factor, tolerance * max(1, weight(factor)) / claims / slope)
        for factor, slope in slopes.items()
    }
    passed = dict.fromkeys(planned.values(), Fraction(0))
    for factor, value in planned.items():
        passed[value] += slopes[factor] * value.error
    operands, rounded, rounding = list(passed), [], Fraction(0)
    for constant, factors in terms:
        low, high = ranges[constant].ends
        values = [planned[factor] for factor in factors]
        rounding += (high - low) * prod(value.form.magnitude for value in values)
        rounded.append(Term(low, tuple(map(operands.index, values))))
    formats = tuple(value.form for value in operands)
    left = tolerance - sum(passed.values()) - rounding
    assert left > 0
    exact_bits = max(_exact_bits(term, formats) for term in rounded)
    for bits in count(min(exact_bits, bits_for(left) - 1)):
        # The format does not change the error, and the error sets the format.
        trial = form_for(bits) if form_for else Format(1, bits)
        if (own := Quadratic(formats, tuple(rounded), trial).error_bound) <= left:
            break
    form = trial if form_for else holding(ranges[node], tolerance - left + own, bits)
    circuit = Quadratic(formats, tuple(rounded), form, packed=True)
    return computed(node, circuit, form, _words(rounded), own + rounding, *passed.items())


def _exact_bits(term: Term, formats: Sequence[Format]) -> int:
    own = term.coefficient.denominator.bit_length() - 1
    return own + sum(formats[factor].fraction_bits for factor in term.factors)


def _words(terms: Sequence[Term]) -> str:
    pairs = [term.factors for term in terms if len(term.factors) == 2]
    if not pairs:
        return "shifted additions" if any(term.factors for term in terms) else "constant"
    kind = "square" if all(left == right for left, right in pairs) else "product"
    return kind if len(pairs) == 1 else f"sum of {len(pairs)} {kind}s"
