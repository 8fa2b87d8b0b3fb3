"""The square root that takes out the singularity of the polar angle. See docs/polar.md."""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from itertools import count
from sys import maxsize
from typing import NamedTuple

from attrs import evolve, frozen

from bloqs.arithmetic.constants import sqrt_above, sqrt_below
from bloqs.arithmetic.fixed_point import Format, two_to
from bloqs.arithmetic.kernels.mantissa_log import MantissaLog
from bloqs.arithmetic.kernels.square_root import square_root
from bloqs.arithmetic.piecewise import Analytic, PiecewisePolynomial, Problem, fit
from bloqs.arithmetic.words.compare import all_equal
from bloqs.arithmetic.words.leading import LeadingBits
from bloqs.arithmetic.words.normalize import Normalize
from bloqs.arithmetic.words.select import Select, masked
from bloqs.compiler import Builder, Function, Outputs, Wires, size
from bloqs.engine.gates import X
from bloqs.samplers.budgets import AngleErrors

_LN2_BELOW = Fraction(2, 3)
# As a function of sqrt(1 - U), σ is analytic and below 1 in size on a disk of this radius.
DISK = Fraction(3, 4)
SHARE_OF_ROOT = Fraction(3, 4)
# Below this precision of the root, segments for U near 1 cost more than they save.
_LEAST_FOR_TWO_FUNCTIONS = 16
_LEAST_WIDE = 48


class _Plan(NamedTuple):
    ones: int
    log: MantissaLog
    # The leading bits of U that a shift keeps in order.
    keep: int
    # How far the root of the logarithm that is used can be from σ.
    error: Fraction


@lru_cache(maxsize=1024)
def _plan(precision: int, promise_bits: int, ones: int | None) -> _Plan:
    allowed = two_to(-precision - 1)

    def shortcut_error(ones: int) -> Fraction:
        return sqrt_above(two_to(-3 * ones)) / (4 * (1 - two_to(-ones)))

    def root_error(least: Fraction, slip: Fraction) -> Fraction:
        return slip / (sqrt_below(least) + sqrt_below(least - slip))

    if ones:
        # With this many bits, the logarithm never falls below 2^-ones.
        least_precision, shortcut = 2 * ones + 2, Fraction(0)
    else:
        enough = count(max(2, 2 * (precision - 1) // 3))
        ones = next(n for n in enough if shortcut_error(n) <= allowed)
        least_precision, shortcut = ones + 1, shortcut_error(ones)
    for log_precision in count(max(least_precision, precision + ones // 2)):
        log = MantissaLog.cheapest(log_precision, promise_bits - 1, -1)
        keep = min(log.mantissa_bits + 1, precision + 4)
        # Negating by inverting the bits is off by one unit.
        slip = log.error_bound + log.out_format.unit
        shifted = root_error(_LN2_BELOW, slip + two_to(1 - keep))
        if (error := max(root_error(two_to(-ones), slip), shifted, shortcut)) <= allowed:
            return _Plan(ones, log, keep, error)
    raise AssertionError


@frozen(cache_hash=True)
class RootOfMinusLog(Function):
    """Consumes the first bits of U ≥ 2^-promise_bits, and creates `out ≈ sqrt(-ln U)`.

    With half a unit added, `out` is within 2^-precision, whatever bits of U would follow. Where U
    begins with many ones, 1 - U stands in for -ln U. Given an even number of `ones`, that happens
    from so few on that the two differ, and `out` then follows sqrt(1 - U). With 0 it always does.
    """

    precision: int = size(2)
    promise_bits: int = size(2)
    ones: int | None = None
    part_names = ("root",)

    @staticmethod
    def sparing(precision: int, promise_bits: int, ones: int) -> "RootOfMinusLog":
        """With so many `ones` at most, if the precision is high enough for that to pay."""
        if precision < _LEAST_FOR_TWO_FUNCTIONS:
            return RootOfMinusLog(precision, promise_bits)
        return RootOfMinusLog(precision, promise_bits, min(2 * (precision // 6), ones))

    @property
    def plan(self) -> _Plan:
        return _plan(self.precision, self.promise_bits, self.ones)

    @property
    def is_wide(self) -> bool:
        """Then a cheaper inverse pays. Otherwise its qubits would raise the least budget."""
        return self.precision >= max(_LEAST_WIDE, self.promise_bits // 4)

    @property
    def boundary(self) -> Fraction:
        """The values of `out` below this stand for sqrt(1 - U)."""
        return Fraction(0) if self.ones is None else two_to(-self.ones // 2)

    @property
    def errors(self) -> AngleErrors:
        """Of the σ that `out` stands for, with half a unit added. Not for `ones` = 0."""
        _, log, _, error = self.plan
        unread = error * log.unread_error / (log.error_bound + log.out_format.unit)
        # σ grows faster than sqrt(1 - U) by at most this much.
        stretch = 1 / (1 - self.boundary**2)
        return AngleErrors(unread, error - unread, stretch * self.out_format.unit / 2)

    @property
    def out_format(self) -> Format:
        form = self.plan.log.out_format if self.ones != 0 else Format(0)
        whole_bits = max(0, form.bits - 1 - form.fraction_bits)
        return Format((whole_bits + 1) // 2 + self.precision, self.precision)

    def inputs(self) -> Mapping[str, int]:
        if self.ones == 0:
            return {"uniform": 2 * self.precision}
        _, log, keep, _ = self.plan
        return {"uniform": max(log.max_shift + keep, log.mantissa_bits + 1, 2 * self.precision)}

    def consumed(self) -> tuple[str, ...]:
        return ("uniform",)

    def define(self, c: Builder, uniform: Wires) -> Outputs:
        if self.ones != 0:
            radicand = self._radicand(c, uniform)
        else:
            c.each(X, radicand := uniform)
        return {"out": square_root(c, radicand, 2 * self.precision, self.precision)}

    def _radicand(self, c: Builder, uniform: Wires) -> Wires:
        ones, log, keep, _ = self.plan
        near_one = all_equal(c, uniform[-ones:], bit=True)
        if self.is_wide:
            found = c.call(LeadingBits(len(uniform), log.max_shift, keep), x=uniform)
            shift, top = found["shift"], found["out"]
        else:
            shift = c.compute(Normalize(len(uniform), log.max_shift, keep), x=uniform)
            top = uniform[-keep:]
        # Bits after those are right only where nothing was shifted, and count only there.
        mantissa = [*uniform[-log.mantissa_bits - 1 : -keep], *top[:-1]]
        minus_log = c.compute(log, mantissa=mantissa, shift=shift)[:-1]
        # Near 1 nothing was shifted, and the bits after the ones, inverted, are 1 - U.
        bits = 2 * self.precision
        gap = uniform[-bits:-ones]
        c.each(X, [*minus_log, *gap])
        missing = bits - log.out_format.fraction_bits
        minus_log, low = minus_log[max(0, -missing) :], gap[: max(0, missing)]
        shared = len(gap) - len(low)
        radicand = [*masked(c, near_one, low)]
        radicand += c.compute(
            Select(shared), choice=[near_one], a=minus_log[:shared], b=gap[len(low) :]
        )
        c.gate(X, near_one)
        radicand += masked(c, near_one, minus_log[shared:])
        return radicand

    def __str__(self) -> str:
        return "√(1 − U)" if self.ones == 0 else "√(−ln U)"


class AngleOfRoot(Function):
    """Consumes the first bits of U, and creates `out`: a piecewise polynomial in a root of U."""

    part_names = ("angle",)

    @property
    def root(self) -> RootOfMinusLog:
        raise NotImplementedError

    @property
    def polynomial(self) -> PiecewisePolynomial:
        raise NotImplementedError

    @property
    def errors(self) -> AngleErrors:
        raise NotImplementedError

    def fitted(
        self, function: Analytic, largest_root: Fraction, error: Fraction, magnitude: Fraction
    ) -> PiecewisePolynomial:
        form = self.root.out_format
        # The root was rounded down, so its bits are read as the middle of their interval.
        middles = evolve(form, offset=form.unit / 2)
        last = min(largest_root + form.unit, form.magnitude) + form.unit / 2
        problem = Problem(function, middles, Fraction(0), last, error, magnitude)
        return fit(evolve(problem, most_segments=maxsize, round_trip=self.root.is_wide))

    @property
    def out_format(self) -> Format:
        return self.polynomial.out_format

    def inputs(self) -> Mapping[str, int]:
        return self.root.inputs()

    def consumed(self) -> tuple[str, ...]:
        return ("uniform",)

    def define(self, c: Builder, uniform: Wires) -> Outputs:
        return {"out": c.compute(self.polynomial, x=c.compute(self.root, uniform=uniform))}
