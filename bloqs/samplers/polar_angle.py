"""The polar construction's angle γ = arccos(U^(1/k)), with a proved worst-case error.

It is computed as G(σ·sqrt(2/k)), where σ = sqrt(-ln U) and G(ρ) = arccos(exp(-ρ²/2)). The square
root takes out γ's singularity at U = 1, and G is smooth with a slope of at most 1. Each bound
used here is derived in docs/polar.md.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from sys import maxsize
from typing import NamedTuple

from attrs import evolve, field, frozen
from flint import arb, arb_series, ctx

from bloqs.arithmetic.constants import LN2_ABOVE, TWO_PI_ABOVE, ball, sqrt_above, working_precision
from bloqs.arithmetic.fixed_point import Format, bits_for
from bloqs.arithmetic.piecewise import PiecewisePolynomial, Problem, fit
from bloqs.compiler import Builder, Function, Outputs, Wires, size
from bloqs.engine.classical import output_of
from bloqs.samplers.polar_root import RootOfMinusLog

# |G'| ≤ _SLOPE_ON_STRIP wherever |Im ρ| ≤ _STRIP.
_STRIP, _SLOPE_ON_STRIP = Fraction(3, 2), Fraction(7, 2)
_FOUR_PI_ABOVE, _FOUR_PI_BELOW = 2 * TWO_PI_ABOVE, 12
# As a function of sqrt(1 - U), γ is analytic on a disk of this radius: for k > 1, and for k = 1.
_DISK, _WIDE_DISK = Fraction(3, 4), Fraction(4, 3)
_NONE = Fraction(0)
_SHARE_OF_ROOT = Fraction(3, 4)
# Below this precision of the root, segments for U near 1 cost more than they save.
_LEAST_FOR_TWO_FUNCTIONS = 16


class AngleErrors(NamedTuple):
    """Bounds on the error of γ in radians, by cause."""

    unread_bits: Fraction
    logarithm: Fraction
    square_root: Fraction
    polynomial: Fraction


def largest_angle(k: int, promise_bits: int) -> Fraction:
    """A bound on γ for U ≥ 2^-promise_bits."""
    return sqrt_above(2 * promise_bits * LN2_ABOVE / k)


@frozen
class _HalfAngleInTurns:
    """γ/4π as a function of the root: of sqrt(1 - U) below `boundary`, and of σ above it."""

    k: int
    boundary: Fraction

    def taylor(self, centre: Fraction, reach: Fraction, radius: Fraction, terms: int) -> list[arb]:
        # Subtracting 1 from the exponential loses as many bits as k has.
        with working_precision(ctx.prec + self.k.bit_length(), terms):
            root = arb_series([ball(centre), ball(radius)])
            if self.k == 1:
                angle = 2 * (root / arb(2).sqrt()).asin()
            else:
                minus_log = -(1 - root * root).log() if centre < self.boundary else root * root
                angle = ((minus_log * ball(Fraction(2, self.k))).exp() - 1).sqrt().atan()
            return list((angle / (4 * arb.pi())).coeffs())

    def remainder(self, centre: Fraction, reach: Fraction, terms: int) -> arb | None:
        # Cauchy's estimate bounds the coefficients by a geometric series.
        scale = ball(Fraction(2, self.k)).sqrt()
        if centre - reach >= self.boundary:
            ratio, first = ball(reach / _STRIP) * scale, ball(_SLOPE_ON_STRIP * _STRIP / terms)
        elif centre + reach > self.boundary:
            return None
        elif self.k == 1:
            ratio, first = ball(reach / (_WIDE_DISK - centre)), arb.pi()
        else:
            ratio, first = ball(reach / (_DISK - centre)), ball(_SLOPE_ON_STRIP) * scale
        return first * ratio**terms / (1 - ratio) / _FOUR_PI_BELOW if ratio < 1 else None

    def enclosure(self, low: Fraction, high: Fraction) -> arb | None:
        return self.taylor(low, Fraction(0), Fraction(0), 1)[0] if low == high else None


@frozen(cache_hash=True)
class PolarAngle(Function):
    """Consumes the first bits of U, and creates `out ≈ γ/4π` with γ = arccos(U^(1/k)).

    For U ≥ 2^-promise_bits, γ is within `tolerance` radians, whatever bits of U would follow.
    Below that the value is arbitrary, and the adjoint still undoes it.
    """

    k: int = size()
    promise_bits: int = size(2)
    tolerance: Fraction = field(converter=Fraction)  # type: ignore[misc]
    part_names = ("angle",)

    def __attrs_post_init__(self) -> None:
        if not 0 < self.tolerance <= 2:
            raise ValueError(f"tolerance = {self.tolerance} must be above 0 and at most 2")
        if largest_angle(self.k, self.promise_bits) <= self.tolerance:
            raise ValueError(
                f"at this k, γ is always within tolerance = {self.tolerance} of 0: "
                "use the angle 0, or a smaller tolerance"
            )

    @cached_property
    def _scale(self) -> Fraction:
        return sqrt_above(Fraction(2, self.k))

    @cached_property
    def root(self) -> RootOfMinusLog:
        precision = max(2, bits_for(_SHARE_OF_ROOT * self.tolerance / self._scale))
        if self.k == 1:
            return RootOfMinusLog(precision, self.promise_bits, 0)
        if precision < max(_LEAST_FOR_TWO_FUNCTIONS, 2 * self.k.bit_length()):
            return RootOfMinusLog(precision, self.promise_bits)
        # Measured: fewer ones shorten the logarithm, but bend a polynomial that is nearly straight.
        ones = 2 * min(precision // 6, 2 + self.k.bit_length() // 5)
        return RootOfMinusLog(precision, self.promise_bits, ones)

    @cached_property
    def _root_errors(self) -> AngleErrors:
        floor_error = self._scale * self.root.out_format.unit / 2
        if self.k == 1:
            return AngleErrors(_NONE, _NONE, floor_error * sqrt_above(2), _NONE)
        _, log, _, error = self.root.plan
        unread = self._scale * error * log.unread_error / (log.error_bound + log.out_format.unit)
        # σ grows faster than sqrt(1 - U) by at most this much.
        stretch = 1 / (1 - self.root.boundary**2)
        return AngleErrors(unread, self._scale * error - unread, floor_error * stretch, _NONE)

    @cached_property
    def polynomial(self) -> PiecewisePolynomial:
        form = self.root.out_format
        upper = min(sqrt_above(self.promise_bits * LN2_ABOVE) + form.unit, form.magnitude)
        function = _HalfAngleInTurns(self.k, self.root.boundary)
        # The root was rounded down, so its bits are read as the middle of their interval.
        middles = evolve(form, offset=form.unit / 2)
        left = (self.tolerance - sum(self._root_errors)) / _FOUR_PI_ABOVE
        largest = min(self._scale * upper, Fraction(2)) / _FOUR_PI_BELOW
        last = upper + form.unit / 2
        return fit(Problem(function, middles, _NONE, last, left, largest, most_segments=maxsize))

    @property
    def out_format(self) -> Format:
        return self.polynomial.out_format

    @property
    def errors(self) -> AngleErrors:
        return self._root_errors._replace(polynomial=_FOUR_PI_ABOVE * self.polynomial.error_bound)

    def inputs(self) -> Mapping[str, int]:
        return self.root.inputs()

    def consumed(self) -> tuple[str, ...]:
        return ("uniform",)

    def define(self, c: Builder, uniform: Wires) -> Outputs:
        return {"out": c.compute(self.polynomial, x=c.compute(self.root, uniform=uniform))}

    def __str__(self) -> str:
        return "arccos(U^(1/k))"


@frozen(cache_hash=True)
class PolarSampler(Function):
    """Consumes a node's `tape`, and creates `out = (γ/4π) ‖ V` with `turn_bits` bits of V.

    V is made of the tape's bytes 0, 4, 8, … and U of the others.
    """

    angle: PolarAngle
    turn_bits: int
    stage = "sampler"
    part_names = ("sampler",)

    @cached_property
    def _places(self) -> tuple[list[int], list[int]]:
        """Where the bits of U and of V are in the stream."""
        uniform_bits = self.angle.inputs()["uniform"]
        uniform = [bit + 8 * (bit // 24 + 1) for bit in range(uniform_bits)]
        return uniform, [bit + 24 * (bit // 8) for bit in range(self.turn_bits)]

    @property
    def tape_bits(self) -> int:
        return 1 + max(places[-1] for places in self._places)

    def inputs(self) -> Mapping[str, int]:
        return {"tape": self.tape_bits}

    def consumed(self) -> tuple[str, ...]:
        return ("tape",)

    def define(self, c: Builder, tape: Wires) -> Outputs:
        uniform, turn = ([tape[-1 - at] for at in reversed(places)] for places in self._places)
        return {"out": [*turn, *c.compute(self.angle, uniform=uniform)]}

    def sample(self, tapes: Sequence[int]) -> list[int]:
        return output_of(self, tape=tapes)

    def __str__(self) -> str:
        return "(γ, V)"


SAMPLER_PARTS = (PolarSampler, PolarAngle, RootOfMinusLog, PiecewisePolynomial)
