"""The rounds and widths of rejection sampling, and its error budget. See docs/rejection.md.

Below, r is the root mean square of the 2^n magnitudes σ_z, and c is the amplitude of a success.
"""

from fractions import Fraction
from functools import cached_property, lru_cache
from math import ceil, comb, prod

from attrs import frozen
from flint import arb

from bloqs.arithmetic.amplitudes.amplification import exact_scale, fewest_rounds
from bloqs.arithmetic.constants import TWO_PI_ABOVE, above, ball, sqrt_below, working_precision
from bloqs.arithmetic.fixed_point import bits_for, two_to
from bloqs.samplers.budgets import SMALL_SHARE, SYNTHESIS, UNREAD_PHASE, Budget
from bloqs.samplers.rejection_angle import GaussianAngle, GaussianSampler, largest_root

# With this λ there are two rounds at least, and too few exceptions to spoil the mean success.
_LEAST_LAMBDA = 12
# Keeps the arcsine's singularity at σ = C away from the last segment.
_MARGIN = Fraction(1, 32)
# A round is saved if a typical key then still succeeds 99 times in 100.
_SHORTFALL = Fraction(1, 10)
_SCALE_BITS = 24
# c has no zero for 0 < r < 19/10, and the bound on the density of r holds from 3/2 on.
_TAIL_START, _WIDEST_GAP = Fraction(3, 2), Fraction(2, 5)
# The density only falls as n grows, and beyond this it is too small to write as a fraction.
_MOST_BITS_OF_DENSITY = 12
_ITERATIONS = 32


@frozen
class RejectionPlan:
    n: int
    # On the state after a success, and on the share of functions that are excepted.
    allowed: Fraction
    rounds: int
    sampler: GaussianSampler
    # Outside the exceptions, r is at least this, and at least `gap` from every other zero of c.
    least_norm: Fraction
    gap: Fraction

    @property
    def angle(self) -> GaussianAngle:
        return self.sampler.angle  # type: ignore[return-value]

    @property
    def least_amplitude(self) -> Fraction:
        """Of |c|, by |sin y| ≥ 2/π times the distance of y from a multiple of π."""
        distance = min(self.least_norm, self.gap) - self.angle.tolerance
        return 4 / TWO_PI_ABOVE * (2 * self.rounds + 1) * distance / self.angle.scale

    @property
    def synthesis(self) -> Fraction:
        """In operator norm. Dividing by c magnifies it."""
        return SMALL_SHARE * self.allowed * self.least_amplitude / 2

    @cached_property
    def budget(self) -> Budget:
        terms = {
            UNREAD_PHASE: TWO_PI_ABOVE * two_to(-self.sampler.turn_bits),
            **self.angle.errors.named(1 / (self.least_norm - self.angle.tolerance / 2)),
            SYNTHESIS: 2 * self.synthesis / self.least_amplitude,
        }
        return Budget(terms, self.allowed).checked()

    @cached_property
    def mean_success(self) -> Fraction:
        """Of c² over all f, for exact angles. It is a polynomial in r², whose law is Gamma's."""
        odd, leaves = 2 * self.rounds + 1, 1 << self.n

        def term(power: int) -> Fraction:
            moment = Fraction(prod(range(leaves, leaves + power)), leaves**power)
            chebyshev = Fraction(odd * comb(odd + power, 2 * power), odd + power)
            return chebyshev * (-4 / self.angle.scale**2) ** power * moment

        return -sum(map(term, range(1, odd + 1)), Fraction(0)) / 2


@lru_cache(maxsize=64)
def rejection_plan(n: int, lam: int) -> RejectionPlan:
    lam = max(lam, _LEAST_LAMBDA)
    allowed = sqrt_below(two_to(-lam)) / 2
    # Half of the excepted share goes to a leaf with U < 2^-promise_bits, and a quarter each to a
    # small r and to an r near a zero of c.
    promise_bits = n + (lam + 1) // 2 + 2
    least_scale = largest_root(promise_bits) + _MARGIN
    rounds = fewest_rounds(least_scale, _SHORTFALL)
    unit = two_to(-_SCALE_BITS)
    scale = max(ceil(least_scale / unit) * unit, exact_scale(rounds, _SCALE_BITS))
    least_norm = _least_norm(n, allowed / 4)
    gap = min(_WIDEST_GAP, allowed / 4 / (2 * rounds * _density_in_tail(n)))

    small = SMALL_SHARE * allowed
    rest = allowed - 2 * small
    tolerance = min(rest * least_norm / (1 + rest / 2), gap / 2)
    angle = GaussianAngle(scale, promise_bits, tolerance)
    sampler = GaussianSampler(angle, bits_for(small / TWO_PI_ABOVE))
    return RejectionPlan(n, allowed, rounds, sampler, least_norm, gap)


def _least_norm(n: int, share: Fraction) -> Fraction:
    """A ρ with (ρ²·e^(1 - ρ²))^(2^n) ≤ `share`, which is Chernoff's bound on r < ρ."""
    with working_precision(0):
        # The iterates rise from 0, and each of them meets the inequality.
        square = arb(0)
        for _ in range(_ITERATIONS):
            square = (ball(share).log() / (1 << n) + square - 1).exp()
        return -above(-square.sqrt())


def _density_in_tail(n: int) -> Fraction:
    """A bound on the density of r from `_TAIL_START` on, by Stirling's formula."""
    with working_precision(0):
        leaves, r = 1 << min(n, _MOST_BITS_OF_DENSITY), ball(_TAIL_START)
        decay = (r * r * (1 - r * r).exp()) ** leaves
        return above(2 / r * (leaves / (2 * arb.pi())).sqrt() * decay)
