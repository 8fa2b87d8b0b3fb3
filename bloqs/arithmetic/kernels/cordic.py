"""From polar to Cartesian coordinates: a short series for a tiny angle, and CORDIC for the rest.

The steps of CORDIC commute, so they run from the smallest up. The point then starts on an axis,
where the series needs only two products, and y stays short until the last steps.
"""

from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from itertools import count
from typing import NamedTuple

from attrs import frozen
from flint import arb

from bloqs.arithmetic.constants import (
    ROUNDING,
    TWO_PI_ABOVE,
    ball,
    nearest,
    nearest_fraction,
    working_precision,
)
from bloqs.arithmetic.fixed_point import Format, copy_aligned, flip_if, two_to
from bloqs.arithmetic.words.add import AddOrSubtract, add, add_signed_unless
from bloqs.arithmetic.words.quadratic import Quadratic, Term
from bloqs.arithmetic.words.select import copies_of, swap_if
from bloqs.compiler import Builder, Function, Outputs, Wires, size
from bloqs.engine.gates import CCX, CX

# Above 1.1645, the gain of all the steps, by which they can grow an error.
_GAIN = Fraction(7, 6)
# Above the lengths of (1, 1) and (1, 5/2): the units by which the two kinds of step move a point.
_STEP_WITH_COPY, _STEP_IN_PLACE = Fraction(3, 2), Fraction(27, 10)
# A step leaves a copy of y as junk only if it is this short. Otherwise it pays one more addition.
_MOST_BITS_COPIED = 192


class _Plan(NamedTuple):
    steps: int
    turn_bits: int
    start: Quadratic
    radians: Quadratic
    first_y: Quadratic
    first_x: Quadratic
    error: Fraction


def arctan_turns(step: int) -> arb:
    """The angle of CORDIC step `step`."""
    return ball(two_to(-step)).atan() / (2 * arb.pi())


def _height_bits(point_bits: int, step: int) -> int:
    """The width of y from `step` on. Its angle is then below 2^(1-step), with a bit to spare."""
    return min(point_bits, point_bits + 2 - step)


def _copies(point_bits: int, step: int) -> bool:
    return _height_bits(point_bits, step) - step <= _MOST_BITS_COPIED


def _plan(radius_format: Format, precision: int, bits: int) -> _Plan:
    radius = radius_format.magnitude
    point = Format.signed_up_to(max(radius, Fraction(1)) + two_to(-precision), bits)
    steps = (precision + point.bits - bits + 1) // 3
    turn_bits = point.bits + 3
    with working_precision(turn_bits + steps.bit_length()):
        # The start is shortened by the gain of the steps to come.
        gain_squared = arb(1)
        for step in range(1, steps + 1):
            gain_squared *= 1 + ball(two_to(-2 * step))
        scale = nearest_fraction(gain_squared.rsqrt(), turn_bits)
        two_pi = nearest_fraction(2 * arb.pi(), turn_bits)
    start = Quadratic((radius_format,), (Term(scale, (0,)),), point)
    left_turns = Format(turn_bits - steps - 1, turn_bits, signed=True)
    left = Format.signed_up_to(two_to(1 - steps) - two_to(-turn_bits + 1), turn_bits)
    radians = Quadratic((left_turns,), (Term(two_pi, (0,)),), left)
    height = Format(_height_bits(point.bits, steps), bits, signed=True)
    first_y = Quadratic((point, left), (Term(1, (0, 1)),), height)
    first_x = Quadratic(
        (point, height, left), (Term(1, (0,)), Term(Fraction(-1, 2), (1, 2))), point
    )

    rounded_turns = (1 + steps * ROUNDING) * two_to(-turn_bits)
    angle_error = TWO_PI_ABOVE * rounded_turns + radians.error_bound + two_to(-turn_bits)
    last_angle = two_to(-steps) + angle_error
    first_error = (start.error_bound + radius * two_to(-turn_bits) + first_y.error_bound) * (
        1 + last_angle
    ) + first_x.error_bound
    copying = sum(_copies(point.bits, step) for step in range(1, steps + 1))
    step_error = (copying * _STEP_WITH_COPY + (steps - copying) * _STEP_IN_PLACE) * point.unit
    # |e^(iζ) - (1 + iζ - ζ²/2)| ≤ |ζ|³/6, and negating a coordinate by its bits costs a unit.
    error = (
        radius * (angle_error + last_angle**3 / 6) + _GAIN * (first_error + step_error) + point.unit
    )
    return _Plan(steps, turn_bits, start, radians, first_y, first_x, error)


@lru_cache(maxsize=256)
def _planned(radius_format: Format, precision: int) -> _Plan:
    widths = count(precision + precision.bit_length() + 1)
    plans = (_plan(radius_format, precision, bits) for bits in widths)
    return next(plan for plan in plans if plan.error <= two_to(-precision))


@frozen(cache_hash=True)
class PolarToCartesian(Function):
    """Creates `x ≈ r·cos 2πθ` and `y ≈ r·sin 2πθ`, each to within 2^-precision.

    `radius` is in `radius_format` and `turns` is a fraction in [0, 1). The outputs are in two's
    complement and keep their guard bits. At w bits it costs 1.4·w² to 1.7·w² Toffolis.
    """

    radius_format: Format
    turn_bits: int = size()
    precision: int = size()

    @property
    def out_format(self) -> Format:
        return _planned(self.radius_format, self.precision).start.out_format

    @property
    def error_bound(self) -> Fraction:
        return _planned(self.radius_format, self.precision).error

    def inputs(self) -> Mapping[str, int]:
        return {"radius": self.radius_format.bits, "turns": self.turn_bits}

    def define(self, c: Builder, radius: Wires, turns: Wires) -> Outputs:
        plan = _planned(self.radius_format, self.precision)
        *left, odd_quarter, half = copy_aligned(
            c, turns, plan.turn_bits, plan.turn_bits - len(turns)
        )
        # Read with a sign, `left` is the angle from the nearest axis, which may be the next one.
        c.gate(CCX, left[-1], odd_quarter, half)
        c.gate(CX, left[-1], odd_quarter)
        left += copies_of(c, left[-1], 1)
        clockwise = {}
        for step in range(1, plan.steps + 1):
            # The angle halves at each step, so its old sign drops out and steers the step.
            clockwise[step] = left.pop()
            with working_precision(plan.turn_bits):
                angle = nearest(arctan_turns(step), plan.turn_bits)
            with c.constant(angle.bit_length(), angle) as amount:
                reduce = AddOrSubtract(len(amount), len(left)).adjoint()
                c.call(reduce, subtract=[clockwise[step]], a=amount, b=left[:])
        start, radians = plan.start.of(c, radius), plan.radians.of(c, left)
        y = plan.first_y.of(c, start, radians)
        x = plan.first_x.of(c, start, y, radians)
        for step in reversed(clockwise):
            y = [*y, *copies_of(c, y[-1], _height_bits(len(x), step) - len(y))]
            _turn(c, step, clockwise[step], x, y)
        swap_if(c, odd_quarter, x, y)
        flip_if(c, half, y)
        c.gate(CX, odd_quarter, half)
        flip_if(c, half, x)
        return {"x": x, "y": y}

    def __str__(self) -> str:
        return f"PolarToCartesian({self.precision})"


def _turn(c: Builder, step: int, clockwise: int, x: Wires, y: Wires) -> None:
    """(x, y) → (x ∓ t·y, y ± t·x) for t = 2^-step."""
    if _copies(len(x), step):
        shifted_y = copy_aligned(c, y, len(y) - step, -step)
        add_signed_unless(c, clockwise, x[step:], y)
        add_signed_unless(c, clockwise, shifted_y, x, opposite=True)
    else:
        # In terms of the new x, the new y is (1 + t²)·y ± t·x.
        add_signed_unless(c, clockwise, y[step:], x, opposite=True)
        _add_own_top(c, y, 2 * step)
        add_signed_unless(c, clockwise, x[step:], y)


def _add_own_top(c: Builder, y: Wires, shift: int) -> None:
    """y += y >> shift, in pieces that each end before their addend. Their carries are junk."""
    (sign,), (carry,) = copies_of(c, y[-1], 1), c.allocate(1)
    with c.within(lambda: copies_of(c, sign, shift)) as extension, c.constant(1, 1) as (one,):
        addend = [*y[shift:], *extension]
        for low in range(0, len(y), shift):
            # Below the piece, `one` plus the last carry passes that carry on.
            carry_out = c.allocate(low + shift < len(y))
            piece = slice(low, low + shift)
            add(c, [carry, *addend[piece]], [one, *y[piece], *carry_out])
            c.gate(CX, carry, one)
            carry = carry_out[0] if carry_out else carry
