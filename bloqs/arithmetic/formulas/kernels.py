"""Plans the operations that have a circuit of their own, with the bound on each one's error."""

from collections.abc import Iterator
from fractions import Fraction

from attrs import evolve, frozen

from bloqs.arithmetic.constants import sqrt_above, sqrt_below
from bloqs.arithmetic.fixed_point import Format, bits_for, floor_log2, two_to
from bloqs.arithmetic.formulas.intervals import Interval
from bloqs.arithmetic.formulas.margins import margin
from bloqs.arithmetic.formulas.nodes import ONE, Node, call, joined, minus, mul, number
from bloqs.arithmetic.formulas.ranges import Ranges
from bloqs.arithmetic.formulas.steps import CopySign, Extreme, Magnitude, Recast, Root
from bloqs.arithmetic.formulas.sums import Lower, Product, plan_sum
from bloqs.arithmetic.formulas.values import Value, cheapest, computed, holding
from bloqs.arithmetic.kernels.divide import ShortDivide
from bloqs.arithmetic.kernels.logarithm import Log
from bloqs.arithmetic.words.select import Select

_EXACT = Fraction(0)
_BIT = Format(1)
_ROOT = "non-restoring square root"


def cut_off(node: Node, value: Value, form: Format, error: Fraction = _EXACT) -> Value:
    """`node`, which is within `error` of `value` rounded down to `form`."""
    circuit, passed = Recast(value.form, evolve(form, offset=0)), min(error, value.error)
    return computed(node, circuit, form, "rounding", error - passed, (value, passed))


def recast(value: Value, form: Format) -> Value:
    """A copy, rounded down to `form`."""
    lost = max(_EXACT, form.unit - value.form.unit)
    circuit = Recast(value.form, form)
    return computed(value.node, circuit, form, "change of format", lost, (value, value.error))


def _magnitude(x: Value) -> Value:
    if not x.form.signed:
        return x
    form, method = evolve(x.form, signed=False), "negation where negative"
    return computed(call("Abs", x.node), Magnitude(form.bits), form, method, _EXACT, (x, x.error))


def with_sign(node: Node, value: Value, sign: Value, tolerance: Fraction) -> Value:
    """`value`, negated where the top bit of `sign` is set."""
    bits = max(value.form.fraction_bits, bits_for(tolerance - value.error))
    whole_bits = value.form.bits - value.form.fraction_bits + (not value.form.signed)
    form = Format(whole_bits + bits, bits, signed=True)
    circuit = CopySign(sign.form.bits, value.form, form)
    method = "sign restored by inverting the bits"
    return computed(node, circuit, form, method, form.unit, (sign, _EXACT), (value, value.error))


def _alike(
    a: Value, b: Value, values: Interval, tolerance: Fraction
) -> tuple[Value, Value, tuple[Fraction, Fraction]]:
    """Both in one format for `values`, and the errors that a choice between them takes on."""
    error, finest = max(a.error, b.error), max(a.form.fraction_bits, b.form.fraction_bits)
    bits = min(finest, bits_for(tolerance - error))
    form = holding(values, error + (bits < finest) * two_to(-bits), bits)
    a, b = (value if value.form == form else recast(value, form) for value in (a, b))
    # The result is off by no more than the worse operand.
    return a, b, (a.error, _EXACT) if a.error >= b.error else (_EXACT, b.error)


@frozen
class Kernels:
    """Each method plans `node` to within `tolerance`, with operands from `plan`."""

    ranges: Ranges
    plan: Lower

    def plain(self, node: Node, tolerance: Fraction) -> Value:
        """In a format without an offset, which only an input can have."""
        value = self.plan(node, tolerance)
        if not value.form.offset:
            return value
        return plan_sum(
            value.node, [Product(ONE, (value.node,))], tolerance, self.ranges, self.plan
        )

    def magnitude(self, node: Node, tolerance: Fraction) -> Value:
        (argument,) = node.args
        low, high = self.ranges[argument]
        if low >= 0 or high <= 0:
            return self.plan(argument if low >= 0 else minus(argument), tolerance)
        return _magnitude(self.plain(argument, tolerance))

    def extreme(self, node: Node, tolerance: Fraction) -> Value:
        lower, upper = sorted(node.args, key=self.ranges.__getitem__)
        if self.ranges[lower].high <= self.ranges[upper].low:
            return self.plan(upper if node.kind == "Max" else lower, tolerance)
        a, b = (self.plain(argument, tolerance / 2) for argument in node.args)
        if a == b:
            return a
        a, b, passed = _alike(a, b, self.ranges[lower].hull(self.ranges[upper]), tolerance)
        circuit, method = Extreme(a.form, node.kind == "Max"), "comparison and choice"
        return computed(node, circuit, a.form, method, _EXACT, *zip((a, b), passed, strict=True))

    def choice(
        self, node: Node, then: "Kernels", otherwise: "Kernels", tolerance: Fraction
    ) -> Value:
        """Each branch is planned for the inputs that take it."""
        condition, first, second = node.args
        flag = self.plain(condition, Fraction(1, 4))
        assert not flag.error
        if mul(first) == minus(second) and not self.ranges.unit(node):
            flag = flag if flag.form == _BIT else recast(flag, _BIT)
            return with_sign(node, self.plain(second, tolerance * 15 / 16), flag, tolerance)
        a, b = then.plain(first, tolerance * 7 / 8), otherwise.plain(second, tolerance * 7 / 8)
        if a == b:
            return a
        a, b, passed = _alike(a, b, self.ranges[node], tolerance)
        flag = flag if flag.form == _BIT and flag not in (a, b) else cut_off(node, flag, _BIT)
        operands = (flag, _EXACT), (b, passed[1]), (a, passed[0])
        return computed(node, Select(a.form.bits), a.form, "choice", _EXACT, *operands)

    def step(self, node: Node, tolerance: Fraction) -> Value:
        """A floor, or whether a number is negative, exactly.

        If u is never less than m below a step, then u + m/2 may be off by anything under m/2.
        """
        (u,), whole = node.args, node.kind == "floor"
        half = two_to(floor_log2(margin(u, self.ranges, whole=whole)) - 1)
        x = self.plain(u, half / 2) if self.ranges.unit(u) else None
        if not x or x.error:
            x = self.plain(joined("add", [u, number(half)]), half * 15 / 16)
        if whole:
            return evolve(cut_off(node, x, holding(self.ranges[node], _EXACT, 0)), method="floor")
        # Above the top bit there is only the sign.
        sign = cut_off(node, x, Format(1, x.form.fraction_bits - x.form.bits))
        return evolve(sign, form=_BIT, method="sign")

    def root(self, node: Node, tolerance: Fraction) -> Value:
        (argument,) = node.args
        low = self.ranges[argument].ends[0]
        # |√a - √b| is at most √|a - b|, and at most |a - b|/√b.
        share, low_root = tolerance * 15 / 32, sqrt_below(low)
        x = self.plain(argument, share * max(share, low_root))
        passed = min(sqrt_above(x.error), x.error / low_root if low_root else tolerance)
        least, greatest = low - x.error, self.ranges[argument].ends[1] + x.error

        def with_bits(bits: int) -> Iterator[Value]:
            square = holding(self.ranges[argument], x.error, 2 * bits)
            form = Format(max(1, (square.bits - square.signed + 1) // 2), bits)
            exact = Root(x.form, form, x.form.signed and low < x.error)
            yield computed(node, exact, form, _ROOT, form.unit, (x, passed))
            for dropped in range(form.bits - 2, 0, -1) if least > 0 else ():
                short = evolve(exact, dropped=dropped)
                own = form.unit + short.slip / (
                    sqrt_below(least) + sqrt_below(max(_EXACT, least - short.slip))
                )
                if short.slip < least and own + passed <= tolerance:
                    while not short.holds(greatest):
                        short = evolve(short, out_format=Format(short.out_format.bits + 1, bits))
                    yield computed(node, short, short.out_format, _ROOT, own, (x, passed))
                    return

        bits = bits_for(tolerance - passed)
        return cheapest([*with_bits(bits), *with_bits(bits + 1)])

    def logarithm(self, node: Node, tolerance: Fraction) -> Value:
        (argument,) = node.args
        low, tolerance = self.ranges[argument].ends[0], min(tolerance, Fraction(1, 2))
        x = self.plain(argument, low * tolerance / 3)
        form = holding(self.ranges[argument], x.error, x.form.fraction_bits)
        x = x if x.form == form else recast(x, form)
        passed = x.error / (low - x.error)
        log = Log(form.bits, form.fraction_bits, bits_for(tolerance - passed))
        return computed(node, log, log.out_format, "logarithm kernel", log.error_bound, (x, passed))

    def quotient(self, node: Node, dividend: Node, divisor: Node, tolerance: Fraction) -> Value:
        """For a positive divisor."""
        low = self.ranges[divisor].ends[0]
        largest = max(self.ranges[node].magnitude, 2 * tolerance)
        # An operand may be off by this twice: as it comes, and by losing its guard bits.
        slack = tolerance * low / 10
        a, b = self.plain(dividend, slack), self.plain(divisor, slack / largest)
        # Divide needs a < 2b, so the dividend is read in units that are 2^scale times larger.
        scale = floor_log2(largest + tolerance)
        exact_bits = max(a.form.fraction_bits + scale, b.form.fraction_bits)
        bits = min(exact_bits, max(bits_for(slack) + scale, bits_for(slack / largest)))
        width = holding(self.ranges[divisor], b.error, bits).bits + 1
        signed = a if a.form.signed and self.ranges[dividend].ends[0] < a.error else None
        a = recast(_magnitude(a) if signed else a, Format(width, bits - scale))
        b = recast(b, Format(width, bits))
        passed = a.error / (low - b.error), largest * b.error / (low - b.error)
        left, least = tolerance * 15 / 16 - sum(passed), (low - b.error) / b.form.unit
        operands = list(zip((a, b), passed, strict=True))

        def with_bits(precision: int) -> Value:
            form = Format(precision + 1, precision - scale)
            # The width has a spare bit, so a slip below half of the divisor fits the window.
            most = least * min(left / form.unit - 1, Fraction(1, 2))
            ways = (ShortDivide(width, precision, n) for n in range(min(precision, width), -1, -1))
            divide = next(way for way in ways if way.slip <= most)
            own = form.unit * (1 + divide.slip / least)
            return computed(node, divide, form, "non-restoring division", own, *operands)

        precision = max(0, bits_for(left) + scale)
        size = cheapest([with_bits(precision), with_bits(precision + 1)])
        return with_sign(node, size, signed, tolerance) if signed else size
