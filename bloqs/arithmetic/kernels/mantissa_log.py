"""The logarithm of a mantissa, by multiplicative normalisation in a high radix.

The mantissa is multiplied by short factors that bring it to 1 + δ, several bits at a time, and
the factors' logarithms come from tables. Once δ³ is negligible, δ - δ²/2 finishes the job.
At low precision one piecewise polynomial is cheaper.
"""

from collections.abc import Mapping
from fractions import Fraction
from functools import cache, cached_property, lru_cache
from itertools import count
from typing import NamedTuple

from attrs import evolve, frozen
from flint import arb, arb_series

from bloqs.arithmetic.constants import LN2_ABOVE, ROUNDING, ball, nearest, working_precision
from bloqs.arithmetic.fixed_point import Format, two_to
from bloqs.arithmetic.piecewise import PiecewisePolynomial, Problem, fit
from bloqs.arithmetic.words.lookup import Lookup, add_tables
from bloqs.arithmetic.words.quadratic import Quadratic, Term
from bloqs.compiler import Builder, Function, Outputs, Wires, size
from bloqs.engine.gates import X

_SHIFT_BITS_A_TABLE = 4
# Past this precision a polynomial is never cheaper.
_WIDEST_FITTED = 28


# The mantissa's logarithm: an unsigned register, plus a constant, plus (address, entries) tables.
_Sum = tuple[Wires, Fraction, list[tuple[Wires, list[int]]]]


class _Plan(NamedTuple):
    fraction_bits: int
    reciprocals: Lookup
    # The first step multiplies by a reciprocal; each later one by 1 - (the top digit of δ).
    first: Quadratic
    steps: tuple[Quadratic, ...]
    series: Quadratic
    error: Fraction


def _small(zeros: int, fraction_bits: int) -> Format:
    """For numbers below 2^-zeros in size."""
    return Format.centred(fraction_bits - zeros + 1, fraction_bits)


@cache
def _reciprocals(radix: int) -> tuple[Format, Lookup, Fraction]:
    """Their format, their table, and how far a mantissa times its reciprocal can be from 1."""
    reciprocal = Format.centred(radix, radix + 1, Fraction(3, 4))
    cell = Format.centred(radix, radix, Fraction(3, 2))
    table = [reciprocal.raw(1 / cell.value(index)) for index in range(1 << radix)]
    worst = max(
        abs((cell.value(index) + side * cell.unit / 2) * reciprocal.value(entry) - 1)
        for index, entry in enumerate(table)
        for side in (-1, 1)
    )
    return reciprocal, Lookup(table, radix), worst


def _plan(mantissa_bits: int, precision: int, fraction_bits: int) -> _Plan:
    radix = min(7, max(3, precision.bit_length() - 1))
    mantissa = Format.centred(mantissa_bits, mantissa_bits, Fraction(3, 2))
    reciprocal, table, worst = _reciprocals(radix)
    terms = (Term(1, (0, 1)), Term(-1))
    first = Quadratic((mantissa, reciprocal), terms, _small(radix, fraction_bits))
    if worst + first.error_bound >= two_to(-radix):
        return _plan(mantissa_bits, precision, fraction_bits + 1)

    zeros, goal, steps = radix, -(-(precision + 1) // 3), []
    while zeros < goal:
        # A digit of b bits gains b - 1, as long as δ² stays below the digit's last place.
        steps_left = -(-(goal - zeros) // (radix - 1))
        for bits in range(min(zeros, 1 - (zeros - goal) // steps_left), 1, -1):
            before = _small(zeros, fraction_bits)
            digit = Format.centred(bits, zeros + bits - 1)
            rest = Format.centred(before.bits - bits, fraction_bits)
            # (1 + digit + rest)(1 - digit) - 1
            products = (Term(1, (1,)), Term(-1, (0, 0)), Term(-1, (0, 1)))
            step = Quadratic((digit, rest), products, _small(zeros + bits - 1, fraction_bits))
            if rest.radius + before.radius * digit.radius + step.error_bound < digit.unit:
                break
        else:
            return _plan(mantissa_bits, precision, fraction_bits + 1)
        steps.append(step)
        zeros += bits - 1

    last = _small(zeros, fraction_bits)
    series = Quadratic.cheapest(
        (last,), (Term(1, (0,)), Term(Fraction(-1, 2), (0, 0))), fraction_bits
    )
    # The slope of ln(1 + δ) is at most 1/(1 - |δ|).
    drift = sum((step.error_bound for step in (first, *steps)), last.radius**3 / 3)
    error = drift / (1 - two_to(-radix)) + series.error_bound + mantissa.unit / 2
    return _Plan(fraction_bits, table, first, tuple(steps), series, error)


@lru_cache(maxsize=1024)
def _minus_logs(factor: Format, fraction_bits: int) -> list[int]:
    """Of each value that an unsigned format holds."""
    with working_precision(fraction_bits):
        least, unit = ball(factor.offset), ball(factor.unit)
        return [
            nearest(-(least + raw * unit).log(), fraction_bits) for raw in range(1 << factor.bits)
        ]


class _Logarithm:
    """ln on [1, 2], in the form that a piecewise polynomial needs."""

    def remainder(self, centre: Fraction, reach: Fraction, terms: int) -> arb | None:
        return ball((reach / centre) ** terms / terms / (1 - reach / centre))

    def taylor(self, centre: Fraction, reach: Fraction, radius: Fraction, terms: int) -> list[arb]:
        return list(arb_series([ball(centre), ball(radius)], prec=terms).log().coeffs())

    def enclosure(self, low: Fraction, high: Fraction) -> arb | None:
        return ball(low).log().union(ball(high).log())


@cache
def _fitted(mantissa_bits: int, precision: int) -> PiecewisePolynomial:
    # A sixteenth of the error is left for the unread bits, and as much for the shift's tables.
    mantissa = Format.centred(mantissa_bits, mantissa_bits, Fraction(3, 2))
    tolerance = two_to(-precision) * 7 / 8
    return fit(Problem(_Logarithm(), mantissa, Fraction(1), Fraction(2), tolerance))


@frozen(cache_hash=True)
class MantissaLog(Function):
    """Creates `out ≈ ln(1.mantissa… · 2^(exponent - shift))`, to within 2^-precision.

    The bound holds whatever bits would follow the `mantissa_bits` that are read.
    """

    precision: int = size()
    max_shift: int = size(0)
    exponent: int = size(None)
    # Whether a polynomial takes the place of the normalisation.
    fitted: bool = False

    @staticmethod
    @lru_cache(maxsize=1024)
    def cheapest(precision: int, max_shift: int, exponent: int) -> "MantissaLog":
        log = MantissaLog(precision, max_shift, exponent)
        if precision > _WIDEST_FITTED:
            return log
        return min(log, evolve(log, fitted=True), key=lambda log: log.summary.tally.toffoli)

    @property
    def mantissa_bits(self) -> int:
        return self.precision + 3

    @property
    def shift_bits(self) -> int:
        return self.max_shift.bit_length()

    @property
    def unread_error(self) -> Fraction:
        """The part of `error_bound` that is owed to the bits after the mantissa."""
        return two_to(-self.mantissa_bits - 1)

    @property
    def _shift_tables(self) -> int:
        return -(-self.shift_bits // _SHIFT_BITS_A_TABLE)

    @property
    def _polynomial(self) -> PiecewisePolynomial:
        return _fitted(self.mantissa_bits, self.precision)

    @property
    def _fraction_bits(self) -> int:
        if not self.fitted:
            return self._planned.fraction_bits
        for_tables = self.precision + 4 + self._shift_tables.bit_length()
        return max(for_tables, self._polynomial.out_format.fraction_bits)

    @cached_property
    def _planned(self) -> _Plan:
        for bits in count(max(8, self.precision + self.precision.bit_length() - 2)):
            plan = _plan(self.mantissa_bits, self.precision, bits)
            tables = 2 + len(plan.steps) + self._shift_tables
            error = plan.error + tables * ROUNDING * two_to(-plan.fraction_bits)
            if error <= two_to(-self.precision):
                return plan._replace(error=error)
        raise AssertionError

    @property
    def error_bound(self) -> Fraction:
        if not self.fitted:
            return self._planned.error
        rounding = (self._shift_tables + 1) * ROUNDING * two_to(-self._fraction_bits)
        return self._polynomial.error_bound + self.unread_error + rounding

    @property
    def out_format(self) -> Format:
        octaves = max(abs(self.exponent + 1), abs(self.exponent - self.max_shift))
        magnitude = octaves * LN2_ABOVE + self.error_bound
        return Format.signed_up_to(magnitude, self._fraction_bits)

    def inputs(self) -> Mapping[str, int]:
        return {"mantissa": self.mantissa_bits, "shift": self.shift_bits}

    def define(self, c: Builder, mantissa: Wires, shift: Wires) -> Outputs:
        bits = self._fraction_bits
        start, offset, tables = (self._evaluate if self.fitted else self._normalize)(c, mantissa)
        with working_precision(bits + abs(self.exponent).bit_length() + self.shift_bits):
            ln2 = arb.const_log2()
            for low in range(0, len(shift), _SHIFT_BITS_A_TABLE):
                group = shift[low : low + _SHIFT_BITS_A_TABLE]
                entries = [nearest(-(n << low) * ln2, bits) for n in range(1 << len(group))]
                tables.append((group, entries))
            constant = nearest(self.exponent * ln2 + ball(offset), bits)
        (address, entries), *others = tables or [((), [0])]
        tables = [(address, [constant + entry for entry in entries]), *others]
        return {"out": add_tables(c, start, tables, self.out_format.bits)}

    def _evaluate(self, c: Builder, mantissa: Wires) -> _Sum:
        value, form = c.compute(self._polynomial, x=mantissa), self._polynomial.out_format
        c.gate(X, value[-1])
        padding = c.allocate(self._fraction_bits - form.fraction_bits)
        return [*padding, *value], form.centre - form.radius, []

    def _normalize(self, c: Builder, mantissa: Wires) -> _Sum:
        plan, bits = self._planned, self._fraction_bits
        address = mantissa[-plan.reciprocals.bits :]
        # The qubits that its quickest form takes for a moment are free this early.
        reading = (plan.reciprocals.value_form() or plan.reciprocals).form_within(len(mantissa))
        reciprocal = c.value_of(reading, address=address)
        delta = plan.first.of(c, mantissa, reciprocal)
        logs = _minus_logs(plan.first.operands[1], bits)
        tables = [(address, [logs[entry] for entry in plan.reciprocals.entries])]
        for step in plan.steps:
            digit = step.operands[0]
            # The factors 1 - digit are the values 1 + digit in the opposite order.
            logs = _minus_logs(evolve(digit, offset=1 + digit.offset), bits)
            tables.append((delta[-digit.bits :], logs[::-1]))
            delta = step.of(c, delta[-digit.bits :], delta[: -digit.bits])
        return plan.series.of(c, delta), plan.series.out_format.offset, tables

    def __str__(self) -> str:
        return f"MantissaLog({self.precision})"
