"""Circuit constants from ball arithmetic, so that each has a proved error and no float."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction

from flint import arb, ctx, fmpq

from bloqs.arithmetic.fixed_point import two_to

# The error of `nearest`, in units of the last place.
ROUNDING = Fraction(33, 64)
TWO_PI_ABOVE = Fraction(710, 113)
LN2_ABOVE = Fraction(7, 10)

_lock = threading.RLock()


@contextmanager
def working_precision(bits: int, series_terms: int = 10) -> Iterator[None]:
    """Sets flint's precision, which is global and so is held by one thread at a time."""
    with _lock:
        saved = ctx.prec, ctx.cap
        ctx.prec, ctx.cap = bits + 64, series_terms
        try:
            yield
        finally:
            ctx.prec, ctx.cap = saved


def ball(value: Fraction | int) -> arb:
    return arb(fmpq(value.numerator, value.denominator))


def nearest(value: arb, fraction_bits: int) -> int:
    """An integer within ROUNDING of `value · 2^fraction_bits`."""
    radius, radius_exponent = value.rad().man_exp()
    if radius and radius.bit_length() + radius_exponent + fraction_bits > -6:
        raise ArithmeticError(f"a constant is not known to {fraction_bits} bits")
    mantissa, exponent = map(int, value.mid().man_exp())
    shift = exponent + fraction_bits
    return mantissa << shift if shift >= 0 else ((mantissa >> (-shift - 1)) + 1) >> 1


def nearest_fraction(value: arb, fraction_bits: int) -> Fraction:
    return nearest(value, fraction_bits) * two_to(-fraction_bits)


def above(value: arb) -> Fraction:
    """A rational that is proved to be at least `value`."""
    mantissa, exponent = value.upper().man_exp()
    return int(mantissa) * two_to(int(exponent))


def sqrt_above(value: Fraction | int) -> Fraction:
    with working_precision(0):
        return above(ball(value).sqrt())


def sqrt_below(value: Fraction | int) -> Fraction:
    with working_precision(0):
        return -above(-ball(value).sqrt())
