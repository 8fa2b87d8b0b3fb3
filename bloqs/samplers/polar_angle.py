"""The polar construction's angle γ = arccos(U^(1/k)), with a proved worst-case error.

It is computed as G(σ·sqrt(2/k)), where σ = sqrt(-ln U) and G(ρ) = arccos(exp(-ρ²/2)). The square
root takes out γ's singularity at U = 1, and G is smooth with a slope of at most 1. Each bound
used here is derived in docs/polar.md.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property

from attrs import field, frozen
from flint import arb, arb_series, ctx

from bloqs.arithmetic.constants import LN2_ABOVE, TWO_PI_ABOVE, ball, sqrt_above, working_precision
from bloqs.arithmetic.fixed_point import bits_for
from bloqs.arithmetic.piecewise import PiecewisePolynomial
from bloqs.compiler import Builder, Function, Outputs, Wires, size
from bloqs.engine.classical import output_of
from bloqs.samplers.budgets import AngleErrors
from bloqs.samplers.polar_root import DISK, SHARE_OF_ROOT, AngleOfRoot, RootOfMinusLog

# |G'| ≤ _SLOPE_ON_STRIP wherever |Im ρ| ≤ _STRIP.
_STRIP, _SLOPE_ON_STRIP = Fraction(3, 2), Fraction(7, 2)
_FOUR_PI_ABOVE, _FOUR_PI_BELOW = 2 * TWO_PI_ABOVE, 12
# For k = 1, γ is analytic in sqrt(1 - U) on a disk of this radius.
_WIDE_DISK = Fraction(4, 3)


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
            ratio, first = ball(reach / (DISK - centre)), ball(_SLOPE_ON_STRIP) * scale
        return first * ratio**terms / (1 - ratio) / _FOUR_PI_BELOW if ratio < 1 else None

    def enclosure(self, low: Fraction, high: Fraction) -> arb | None:
        return self.taylor(low, Fraction(0), Fraction(0), 1)[0] if low == high else None


@frozen(cache_hash=True)
class PolarAngle(AngleOfRoot):
    """Consumes the first bits of U, and creates `out ≈ γ/4π` with γ = arccos(U^(1/k)).

    For U ≥ 2^-promise_bits, γ is within `tolerance` radians, whatever bits of U would follow.
    Below that the value is arbitrary, and the adjoint still undoes it.

    Args:
        k: 2α - 1, for a node with α leaves under each child. With 1, every U is covered.
        promise_bits: The most leading zeros of U that it allows for.
        tolerance: The error of γ, in radians.

    Registers:
        uniform: The first bits of U, which are consumed.
        out: γ/4π, in `out_format`.
        junk: What the adjoint needs.

    References:
        Ulrich (1984) for the law of γ. The circuit is ours: docs/polar.md.
    """

    k: int = size()
    promise_bits: int = size(2)
    tolerance: Fraction = field(converter=Fraction)  # type: ignore[misc]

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
        precision = max(2, bits_for(SHARE_OF_ROOT * self.tolerance / self._scale))
        if self.k == 1:
            return RootOfMinusLog(precision, self.promise_bits, 0)
        if precision < 2 * self.k.bit_length():
            return RootOfMinusLog(precision, self.promise_bits)
        # Measured: fewer ones shorten the logarithm, but bend a polynomial that is nearly straight.
        ones = 2 * (2 + self.k.bit_length() // 5)
        return RootOfMinusLog.sparing(precision, self.promise_bits, ones)

    @cached_property
    def _root_errors(self) -> AngleErrors:
        if self.k == 1:
            # Half a unit, and the slope of γ in sqrt(1 - U) is at most 2.
            return AngleErrors(square_root=self.root.out_format.unit)
        return AngleErrors(*(self._scale * error for error in self.root.errors))

    @cached_property
    def polynomial(self) -> PiecewisePolynomial:
        upper = sqrt_above(self.promise_bits * LN2_ABOVE)
        function = _HalfAngleInTurns(self.k, self.root.boundary)
        left = (self.tolerance - sum(self._root_errors)) / _FOUR_PI_ABOVE
        largest = min(self._scale * upper, Fraction(2)) / _FOUR_PI_BELOW
        return self.fitted(function, upper, left, largest)

    @property
    def errors(self) -> AngleErrors:
        """Of γ, in radians."""
        return self._root_errors._replace(polynomial=_FOUR_PI_ABOVE * self.polynomial.error_bound)

    def __str__(self) -> str:
        return "arccos(U^(1/k))"


@frozen(cache_hash=True)
class PolarSampler(Function):
    """Consumes a node's `tape`, and creates `out = (γ/4π) ‖ V` with `turn_bits` bits of V.

    V is made of the tape's bytes 0, 4, 8, … and U of the others.
    """

    angle: AngleOfRoot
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
