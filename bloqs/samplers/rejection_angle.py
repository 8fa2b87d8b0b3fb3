"""The flag's angle in rejection sampling: θ = arcsin(σ/C), for σ = sqrt(-ln U)."""

from fractions import Fraction
from functools import cached_property

from attrs import frozen
from flint import arb, arb_series

from bloqs.arithmetic.constants import TWO_PI_ABOVE, above, ball, working_precision
from bloqs.arithmetic.fixed_point import bits_for
from bloqs.arithmetic.piecewise import PiecewisePolynomial
from bloqs.samplers.budgets import AngleErrors
from bloqs.samplers.polar_angle import PolarSampler
from bloqs.samplers.polar_root import DISK, SHARE_OF_ROOT, AngleOfRoot, RootOfMinusLog

# Measured: fewer leading ones shorten the logarithm, but bend the polynomial.
_ONES = 4


def largest_root(promise_bits: int) -> Fraction:
    """A bound on σ for U ≥ 2^-promise_bits."""
    with working_precision(0):
        return above((promise_bits * arb(2).log()).sqrt())


@frozen
class _ArcsineInTurns:
    """θ/2π as a function of the root: of sqrt(1 - U) below `boundary`, and of σ above it."""

    scale: Fraction
    boundary: Fraction

    def taylor(self, centre: Fraction, reach: Fraction, radius: Fraction, terms: int) -> list[arb]:
        root = arb_series([ball(centre), ball(radius)], prec=terms)
        sigma = (-(1 - root * root).log()).sqrt() if centre < self.boundary else root
        return list(((sigma / ball(self.scale)).asin() / (2 * arb.pi())).coeffs())

    def remainder(self, centre: Fraction, reach: Fraction, terms: int) -> arb | None:
        # Cauchy's estimate, on a disk where |σ| ≤ C, so that |θ| is at most a quarter turn.
        if centre - reach < self.boundary < centre + reach:
            return None
        room = (DISK if centre < self.boundary else self.scale) - centre
        return (
            ball(reach / room) ** terms * ball(room / (room - reach) / 4) if reach < room else None
        )

    def enclosure(self, low: Fraction, high: Fraction) -> arb | None:
        return self.taylor(low, Fraction(0), Fraction(0), 1)[0] if low == high else None


@frozen(cache_hash=True)
class GaussianAngle(AngleOfRoot):
    """Consumes the first bits of U, and creates `out = θ/2π` with `scale`·sin θ ≈ sqrt(-ln U).

    For U ≥ 2^-promise_bits, the two sides are within `tolerance`. Below that θ is arbitrary.
    """

    scale: Fraction
    promise_bits: int
    tolerance: Fraction

    @cached_property
    def root(self) -> RootOfMinusLog:
        precision = bits_for(SHARE_OF_ROOT * self.tolerance)
        return RootOfMinusLog.sparing(precision, self.promise_bits, _ONES)

    @cached_property
    def polynomial(self) -> PiecewisePolynomial:
        # The sine's slope is at most 1, so the root's error is not magnified near σ = C.
        left = (self.tolerance - sum(self.root.errors)) / (TWO_PI_ABOVE * self.scale)
        function = _ArcsineInTurns(self.scale, self.root.boundary)
        return self.fitted(function, largest_root(self.promise_bits), left, Fraction(1, 4))

    @property
    def errors(self) -> AngleErrors:
        """Of `scale`·sin θ."""
        fitted = TWO_PI_ABOVE * self.scale * self.polynomial.error_bound
        return self.root.errors._replace(polynomial=fitted)

    def __str__(self) -> str:
        return "arcsin(√(−ln U)/C)"


@frozen(cache_hash=True)
class GaussianSampler(PolarSampler):
    """Consumes a leaf's `tape`, and creates `out = (θ/2π) ‖ V`."""

    def __str__(self) -> str:
        return "(θ, V)"
