"""A_G: one trial of Marsaglia and Tsang's Gamma sampler.

With d = α - 1/3 and w = 1 + x/sqrt(9d), a trial gives d·w³ if w > 0 and ln u < d·T(w), where
T(w) = 9/2·(w - 1)² + 1 - w³ + 3 ln w. Only the trials that win need their value, so deciding and
valuing are separate circuits.
"""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from itertools import count
from math import prod
from typing import NamedTuple

from attrs import frozen

from bloqs.arithmetic.constants import ball, nearest_fraction, sqrt_above, working_precision
from bloqs.arithmetic.fixed_point import Format, bits_for, two_to
from bloqs.arithmetic.kernels.logarithm import Log
from bloqs.arithmetic.words.compare import all_equal
from bloqs.arithmetic.words.quadratic import Quadratic, Term
from bloqs.compiler import Builder, Function, Outputs, Wires, size
from bloqs.engine.gates import X
from bloqs.samplers.widths import Widths

# Above 1/sqrt(9d) for every α ≥ 1. Formats that ignore α let the levels share their arithmetic.
LARGEST_SLOPE = Fraction(41, 100)
# What docs/lean.md takes these circuits' errors to be at most, in units of their last place.
COMPARISON_ERROR, CUBE_ERROR = 2, 4


def rounded_up(bits: int, granule: int) -> int:
    return -(-bits // granule) * granule


def _base_format(largest_gaussian: Fraction, fraction_bits: int) -> Format:
    return Format.signed_up_to(1 + LARGEST_SLOPE * largest_gaussian, fraction_bits)


def _base(gaussian: Format, alpha: int, form: Format) -> Quadratic:
    """w, from x."""
    slope_bits = form.fraction_bits + gaussian.bits - gaussian.fraction_bits
    with working_precision(slope_bits):
        slope = nearest_fraction(ball(9 * alpha - 3).rsqrt(), slope_bits)
    return Quadratic((gaussian,), (Term(1), Term(slope, (0,))), form)


def _base_error(base: Quadratic) -> Fraction:
    """Its slope is rounded too, which costs less than a unit."""
    return base.error_bound + base.out_format.unit


def _signed_sum(operands: tuple[Format, ...], terms: tuple[Term, ...], bits: int) -> Quadratic:
    """In a two's complement format that no operands can overflow."""
    largest = Fraction(1)
    for coefficient, factors in terms:
        sizes = (operands[factor].magnitude for factor in factors)
        largest += prod(sizes, start=abs(Fraction(coefficient)))
    return Quadratic(operands, terms, Format.signed_up_to(largest, bits))


def _square(form: Format) -> Quadratic:
    return _signed_sum((form,), (Term(1, (0, 0)),), form.fraction_bits)


class _Threshold(NamedTuple):
    """The arithmetic of T(w), which is the same for every α, and its error."""

    square: Quadratic
    log: Log
    total: Quadratic
    error: Fraction


@lru_cache(maxsize=256)
def _threshold(base: Format, precision: int) -> _Threshold:
    square, log = _square(base), Log(base.bits - 1, base.fraction_bits, precision)
    half = Fraction(1, 2)
    terms = (Term(11 * half), Term(-9, (0,)), Term(9 * half, (1,)), Term(-1, (0, 1)), Term(3, (2,)))
    total = _signed_sum((base, square.out_format, log.out_format), terms, base.fraction_bits)
    error = 3 * log.error_bound + (9 * half + base.magnitude) * square.error_bound
    return _Threshold(square, log, total, error + total.error_bound)


class _Decision(NamedTuple):
    base: Quadratic
    threshold: _Threshold
    log_u: Log
    # 3·(d·T(w) - ln u)
    margin: Quadratic

    def errors(self, alpha: int) -> tuple[Fraction, Fraction]:
        """That of w, as an error in x, and that of the comparison."""
        tripled = (3 * alpha - 1) * self.threshold.error + self.margin.error_bound
        shift = _base_error(self.base) * sqrt_above(9 * alpha - 3)
        return shift, tripled / 3 + self.log_u.error_bound


def _decision(
    x: Format, largest: Fraction, alpha: int, precision: int, guard: int, log_u: Log
) -> _Decision:
    """With w that of an x within one unit, and the comparison within COMPARISON_ERROR units."""
    for extra in count():
        form = _base_format(largest, precision + guard + extra)
        base, threshold = _base(x, alpha, form), _threshold(form, precision)
        terms = (Term(3 * alpha - 1, (0,)), Term(-3, (1,)))
        operands = (threshold.total.out_format, log_u.out_format)
        margin = _signed_sum(operands, terms, x.fraction_bits + 4 + extra)
        decision = _Decision(base, threshold, log_u, margin)
        shift, error = decision.errors(alpha)
        if shift <= x.unit and error <= COMPARISON_ERROR * x.unit:
            return decision
    raise AssertionError


@frozen(cache_hash=True)
class GammaTrial(Function):
    """A_G: creates the qubit `out`, set if Marsaglia and Tsang's trial for Gamma(α) accepts.

    Args:
        trials: q. The comparison keeps 3q + 6 fraction bits, as x and u do.
        alpha: α.

    Registers:
        x: A Gaussian from `GaussianPair`.
        u: A uniform fraction. With 0, the trial accepts whenever w > 0.
        out: The decision.
        junk: What the adjoint takes back.

    References:
        Batra, Chen, Jain and Zhang, appendix G.
    """

    trials: int = size()
    alpha: int = size()
    part_names = ("A_G",)

    @property
    def _x_format(self) -> Format:
        return Widths(self.trials).gaussian_format

    def _arithmetic(self) -> _Decision:
        x = self._x_format
        u_bits = x.fraction_bits
        # d multiplies the error of T. Rounded up a little, neighbouring levels share one width.
        precision = u_bits + 2 + rounded_up(self.alpha.bit_length(), 1 + u_bits // 256)
        guard = precision.bit_length() + x.bits - u_bits
        largest, log_u = Widths(self.trials).largest_gaussian, Log(u_bits, u_bits, u_bits + 2)
        return _decision(x, largest, self.alpha, precision, guard, log_u)

    def inputs(self) -> Mapping[str, int]:
        return {"x": self._x_format.bits, "u": self._x_format.fraction_bits}

    def define(self, c: Builder, x: Wires, u: Wires) -> Outputs:
        base, (square, log, threshold, _), log_u, margin = self._arithmetic()
        w = base.of(c, x)
        limit = threshold.of(c, w, square.of(c, w), c.compute(log, x=w[:-1]))
        too_high = margin.of(c, limit, c.compute(log_u, x=u))[-1]
        u_is_zero = all_equal(c, u, bit=False)
        c.gate(X, u_is_zero)
        refusals = [w[-1], all_equal(c, w, bit=False), c.logical_and(too_high, u_is_zero)]
        return {"out": [all_equal(c, refusals, bit=False)]}

    def __str__(self) -> str:
        return "A_G"


@frozen(cache_hash=True)
class NarrowGammaTrial(GammaTrial):
    """A_G's decision on the leading bits of x and u: as many as `x_format` has fraction bits."""

    x_format: Format  # type: ignore[misc]
    # Inner widths are multiples of this, so that trials share their arithmetic.
    granule: int = size()

    @property
    def _x_format(self) -> Format:
        return self.x_format

    def _arithmetic(self) -> _Decision:
        x, u_bits = self.x_format, self.x_format.fraction_bits
        precision = rounded_up(u_bits + 1 + self.alpha.bit_length(), self.granule)
        log_u = Log(u_bits, u_bits, u_bits + 1)
        return _decision(x, x.magnitude, self.alpha, precision, precision.bit_length() + 2, log_u)


class _Cube(NamedTuple):
    square: Quadratic
    cube: Quadratic
    error: Fraction


@lru_cache(maxsize=64)
def _cube(base: Format) -> _Cube:
    square, bits = _square(base), base.fraction_bits
    operands, product = (base, square.out_format), Term(1, (0, 1))
    # The bias keeps a tiny cube from being rounded below zero.
    square_error = square.error_bound * base.magnitude
    bias = _signed_sum(operands, (product,), bits).error_bound + square_error + base.unit
    form = Format(3 * (base.bits - bits - 1) + bits, bits)
    cube = Quadratic(operands, (product, Term(bias)), form)
    return _Cube(square, cube, bias + square_error + cube.error_bound)


@frozen(cache_hash=True)
class GammaValue(Function):
    """A_G's value without the factor d, which cancels in a/(a+b): creates `out ≈ w³` for w > 0.

    As printed it has twice the fraction bits of x.
    """

    widths: Widths
    alpha: int

    def _arithmetic(self) -> tuple[Quadratic, _Cube]:
        x, precision = self.widths.gaussian_format, cube_bits(self.widths)
        guard = bits_for(1 / (precision * x.magnitude)) - 3
        if not self.widths.narrowed:
            guard = 2 * x.fraction_bits.bit_length()
        for bits in count(precision + guard):
            form = _base_format(self.widths.largest_gaussian, bits)
            # The cube is the same for every α, and needs more bits than any w does.
            if (cube := _cube(form)).error <= CUBE_ERROR * two_to(-precision):
                base = _base(x, self.alpha, form)
                if _base_error(base) <= two_to(-precision):
                    return base, cube
        raise AssertionError

    @property
    def out_format(self) -> Format:
        return self._arithmetic()[1].cube.out_format

    def inputs(self) -> Mapping[str, int]:
        return {"x": self.widths.gaussian_format.bits}

    def define(self, c: Builder, x: Wires) -> Outputs:
        base, (square, cube, _) = self._arithmetic()
        w = base.of(c, x)
        return {"out": cube.of(c, w, square.of(c, w))}

    def __str__(self) -> str:
        return "GammaValue"


def cube_bits(widths: Widths) -> int:
    """The place to which `GammaValue` has w right, and w³ to within CUBE_ERROR."""
    return widths.narrowed or 2 * widths.uniform_bits
