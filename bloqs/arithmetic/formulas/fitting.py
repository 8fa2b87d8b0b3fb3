"""Plans a function of one part of the formula as a piecewise polynomial, using its symmetry."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial

from attrs import evolve, frozen

from bloqs.arithmetic.constants import TWO_PI_ABOVE
from bloqs.arithmetic.fixed_point import Format, bits_for, two_to
from bloqs.arithmetic.formulas.calculus import odd_part, parity
from bloqs.arithmetic.formulas.curves import Curve
from bloqs.arithmetic.formulas.intervals import Interval
from bloqs.arithmetic.formulas.kernels import recast, with_sign
from bloqs.arithmetic.formulas.nodes import (
    ONE,
    PI,
    ZERO,
    Node,
    add,
    call,
    inverse,
    minus,
    mul,
    number,
    power,
)
from bloqs.arithmetic.formulas.ranges import Ranges
from bloqs.arithmetic.formulas.steps import Recast
from bloqs.arithmetic.formulas.sums import Lower, Product, plan_sum, products, weight
from bloqs.arithmetic.formulas.values import Value, computed
from bloqs.arithmetic.piecewise import NoFit, PiecewisePolynomial, Problem, fit

# The most bits between a function's size and its error that a polynomial is tried at.
MOST_SIGNIFICANT_BITS = 320
# Above this many bits, a square root always beats segments that shrink towards arcsine's end.
_ROOT_WINS_BITS = 42
_ROOT_MAY_WIN_BITS = _FOLD_WINS_BITS = 20
_MOST_ZEROS = 8
_NONE, _HALF = Fraction(0), Fraction(1, 2)
# Restoring a sign and adding a constant cost nearly no error, and leave these shares of it.
_BESIDE_A_SIGN, _BESIDE_A_CONSTANT = Fraction(31, 32), Fraction(15, 16)
WAVES = ("sin", "cos", "sinpi", "cospi")


@frozen
class Route:
    """A formula as a constant ± g(x), where a polynomial is to follow g and x is planned."""

    node: Node
    g: Node
    x: Value
    # Its format reads the low bits of x.
    problem: Problem
    # Whether g takes the distance of x from that format's centre.
    mirrored: bool
    # The error that is owed to x: as a part of the problem's tolerance, and on top of it.
    inside: Fraction = _NONE
    outside: Fraction = _NONE
    # The top bit of this value chooses the minus.
    sign: Value | None = None
    # The constant, and all the rest.
    parts: tuple[Node, Node] = (ZERO, ZERO)


# Finds a route to one node within a tolerance.
Recipe = Callable[["Fitter", Fraction], Route]


@frozen
class Fitter:
    ranges: Ranges
    plan: Lower
    # More segments than this would cost more than a plan that is already known.
    most_segments: int

    def value(self, route: Route, tolerance: Fraction) -> Value:
        """Follows the route by Horner's rule, into a new register."""
        polynomial, x = fit(route.problem, mirrored=route.mirrored), route.x
        if (form := route.problem.form).bits < x.form.bits:
            copy = Recast(Format(x.form.bits), Format(form.bits))
            x = Value(x.node, form, x.error, copy, (x,), "", (x.error,))
        inside = min(route.inside, polynomial.error_bound * 3 / 4)
        own, passed = polynomial.error_bound - inside, inside + route.outside
        value = computed(
            route.g, polynomial, polynomial.out_format, _method(polynomial), own, (x, passed)
        )
        if not route.sign:
            return value
        constant, odd = route.parts
        if constant == ZERO:
            return with_sign(route.node, value, route.sign, tolerance)
        value = with_sign(odd, value, route.sign, tolerance * _BESIDE_A_CONSTANT)
        terms = [Product(constant, ()), Product(ONE, (odd,))]
        return plan_sum(route.node, terms, tolerance, self.ranges, lambda *_: value)

    def through(self, tolerance: Fraction, node: Node, cut: Node, *, even: bool = False) -> Route:
        """One polynomial in `cut`. If `even`, that is an Abs, left to the polynomial's circuit."""
        curve = Curve.within(tolerance, node, cut, self.ranges)
        source = cut.args[0] if even else cut
        share = tolerance * weight(source) / (weight(source) + 2)
        if even:
            share = max(share, tolerance / 8)
        allowed = curve.slack_for(share) if share else Fraction(1)
        if not allowed and not even and (unit := self.ranges.unit(source)):
            # A jump needs the argument exactly.
            allowed = unit / 4
        if not allowed:
            raise NoFit("it is too steep for any accuracy of its argument")
        x = self.plan(source, allowed / 2 if even else allowed)
        # Inverting the bits reflects about the format's centre, which is not quite 0.
        if even and not x.circuit and x.form.signed and not x.form.offset:
            x = _with_zeros(x, bits_for(allowed) - 1 - x.form.fraction_bits)
        slack = x.error + abs(x.form.centre) * even
        if slack > allowed:
            raise NoFit("its argument is too coarse to be reflected by inverting its bits")
        most = max(Fraction(1, 4), share / tolerance * 5 / 4 if slack else _NONE)
        problem = evolve(self._problem(curve, x.form, tolerance), slack=slack, share=most)
        return Route(node, node, x, problem, even, inside=share * x.error / allowed)

    def odd(
        self, tolerance: Fraction, node: Node, parts: tuple[Node, Node], cut: Node, way: Recipe
    ) -> Route:
        """A constant plus an odd function of the input `cut`, from that function at |cut|."""
        tolerance *= 1 if parts[0] == ZERO else _BESIDE_A_CONSTANT
        route = way(self, tolerance * _BESIDE_A_SIGN)
        return evolve(route, node=node, sign=self.plan(cut, tolerance), parts=parts)

    def wave(self, tolerance: Fraction, node: Node) -> Route:
        """A sine or cosine of any size of angle, from a quarter of one period."""
        (angle,) = node.args
        half_turns = angle if node.kind.endswith("pi") else mul(angle, inverse(PI))
        half_turns = add(half_turns, number(_HALF * node.kind.startswith("cos")))

        def one_turn(bits: int) -> Format:
            return Format(max(2, bits) + 1, max(2, bits), offset=two_to(-max(2, bits) - 1))

        slope, terms = TWO_PI_ABOVE / 2, list(products(half_turns))
        share = tolerance / (2 if angle.size else 4)
        turn = plan_sum(half_turns, terms, share / slope, self.ranges, self.plan, one_turn)
        # Without its top bit it is an angle in one arch, which is even about its peak.
        arch = Format.centred(turn.form.bits - 1, turn.form.fraction_bits)
        distance = Node("input", value="distance from the peak")
        quarter = Ranges({distance: Interval.of(_NONE, _HALF)}, arch.bits)
        curve = Curve.within(tolerance, call("cospi", distance), distance, quarter)
        passed = slope * turn.error
        problem = self._problem(curve, arch, (tolerance - passed) * _BESIDE_A_SIGN)
        return Route(node, call("Abs", node), turn, problem, True, outside=passed, sign=turn)

    def _problem(self, curve: Curve, form: Format, tolerance: Fraction) -> Problem:
        (low, high), size = curve.ranges[curve.cut].ends, curve.ranges[curve.node].magnitude
        if bits_for(tolerance / size) > MOST_SIGNIFICANT_BITS:
            raise NoFit(f"its values are more than 2^{MOST_SIGNIFICANT_BITS} times its error")
        return Problem(curve, form, low, high, tolerance, size, most_segments=self.most_segments)


def options(node: Node, tolerance: Fraction, ranges: Ranges, plan: Lower) -> Iterator[Recipe]:
    """The ways to follow `node` by one polynomial in its innermost cut, the likeliest first."""
    cut, bits = node.cuts[-1], bits_for(tolerance / ranges[node].magnitude)
    size, (low, high) = call("Abs", cut), ranges[cut]
    if node.kind in WAVES:
        first, last = ranges[node.args[0]]
        if last - first > (1 if node.kind.endswith("pi") else 3):
            yield partial(Fitter.wave, node=node)
    form = plan(cut, tolerance).form if cut.kind == "input" else None
    has_sign_bit = form and form.signed and not form.offset
    folds: list[Recipe] = []
    if low < 0 < high and node != size and parity(node, cut) == 1:
        folds = [*_folds(node.replacing(size, cut), cut, bits, ranges)]
    elif low < 0 < high and has_sign_bit and (parts := odd_part(node, cut)):
        odd = partial(Fitter.odd, node=node, parts=parts, cut=cut)
        folds = [partial(odd, way=way) for way in _folds(parts[1], cut, bits, ranges)]
    yield from folds
    # Where there are many segments, folding half of them away is sure to pay.
    many = min(bits, form.bits if form else bits) > _FOLD_WINS_BITS
    if not (folds and many and max(-low, high) <= 2 * min(-low, high)):
        yield from _ways(node, cut, bits, ranges)


def _folds(node: Node, cut: Node, bits: int, ranges: Ranges) -> Iterator[Recipe]:
    """`node` at |cut|: by inverting the bits, which is free, and by an exact negation."""
    size = call("Abs", cut)
    folded = node.replacing(cut, size)
    if bits <= _ROOT_WINS_BITS or _root_form(folded, ranges) == folded:
        yield partial(Fitter.through, node=folded, cut=size, even=True)
    yield from _ways(folded, size, bits, ranges)


def _ways(node: Node, cut: Node, bits: int, ranges: Ranges) -> Iterator[Recipe]:
    """Through a square root that takes out a singular end point, and straight through `cut`."""
    rooted = _root_form(node, ranges)
    roots = [part for part in rooted.cuts[1:] if part.kind == "pow" and part.value == _HALF]
    if roots and cut in roots[0].cuts and bits >= _ROOT_MAY_WIN_BITS:
        yield partial(Fitter.through, node=rooted, cut=roots[0])
        if rooted != node and bits > _ROOT_WINS_BITS:
            return
    yield partial(Fitter.through, node=node, cut=cut)


def _root_form(node: Node, ranges: Ranges) -> Node:
    """Writes an arccos(u) with 0 ≤ u ≤ 1 as 2·arcsin(√((1 - u)/2)), which is smooth in the root."""
    for part in node.walk():
        if part.kind in ("asin", "acos"):
            low, high = ranges[part.args[0]]
            if low >= 0 and high == 1:
                root = power(add(mul(number(-_HALF), *part.args), number(_HALF)), _HALF)
                angle = mul(number(2), call("asin", root))
                other = add(mul(number(_HALF), PI), minus(angle))
                return node.replacing(part, angle if part.kind == "acos" else other)
    return node


def _with_zeros(x: Value, count: int) -> Value:
    """Zeros below its last place bring the centre of its format nearer to 0."""
    if not 0 < count <= _MOST_ZEROS:
        return x
    return recast(x, Format(x.form.bits + count, x.form.fraction_bits + count, signed=True))


def _method(polynomial: PiecewisePolynomial) -> str:
    pieces = len(polynomial.table.entries)
    if not polynomial.degree:
        return f"table of {pieces} entries"
    return f"polynomial of degree {polynomial.degree} on {pieces} segment{'s' * (pieces > 1)}"
