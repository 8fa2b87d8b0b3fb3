"""The polar construction's error budget: it chooses every width and proves the sum.

All bounds are exact rationals, on the Euclidean distance between the circuit's state and ψ_x.
The argument is in docs/polar.md.
"""

from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property, lru_cache

from attrs import frozen

from bloqs.arithmetic.constants import TWO_PI_ABOVE, sqrt_above, sqrt_below
from bloqs.arithmetic.fixed_point import bits_for, two_to
from bloqs.engine import progress
from bloqs.samplers.budgets import ANGLE_TERMS, SMALL_SHARE, SYNTHESIS, UNREAD_PHASE, Budget
from bloqs.samplers.polar_angle import PolarAngle, PolarSampler, largest_angle

_SIN_QUARTER_PI_ABOVE = Fraction(71, 100)
_SKIPPED = "levels left as Hadamards"


@frozen
class PolarPlan:
    """The widths. They are quick to find, and only `budget` fits the polynomials."""

    # A rational at or just below 2^(-λ/2).
    allowed: Fraction
    # For each level: a bound on γ, and its sampler, or None where it is a bare Hadamard.
    largest_angles: tuple[Fraction, ...]
    samplers: tuple[PolarSampler | None, ...]
    phase_bits: int
    synthesis: Fraction

    def angle_errors(self, t: int) -> Mapping[str, Fraction]:
        """Of γ/2 at level t."""
        if sampler := self.samplers[t]:
            return sampler.angle.errors.named(Fraction(1, 2))
        return {_SKIPPED: self.largest_angles[t] / 2}

    def turn_error(self, t: int) -> Fraction:
        """How far the unread bits of V move the qubit of level t."""
        sampler = self.samplers[t]
        unread = two_to(-sampler.turn_bits) if sampler else 0
        return _leverage(self.largest_angles[t]) * unread

    @cached_property
    def budget(self) -> Budget:
        levels, angle_errors = range(len(self.samplers)), []
        for t in levels:
            angle_errors.append(self.angle_errors(t))
            progress.advance("planning levels", 1, len(levels))
        terms = {
            UNREAD_PHASE: TWO_PI_ABOVE * two_to(-self.phase_bits),
            "unread bits of V": sum(map(self.turn_error, levels), Fraction(0)),
            **_in_quadrature(angle_errors),
            SYNTHESIS: self.synthesis,
        }
        return Budget(terms, self.allowed).checked()


@lru_cache(maxsize=64)
def polar_plan(n: int, m: int, lam: int) -> PolarPlan:
    allowed, promise_bits = sqrt_below(two_to(-lam)), n + m + lam
    small = SMALL_SHARE * allowed
    # Half-angle errors a_t cost at most r + r²/2 with r² = Σ a_t².
    rest = allowed - 3 * small
    tolerance = 2 * rest / (1 + rest / 2) / sqrt_above(n)
    # A short numerator keeps the planning arithmetic small.
    unit = two_to(-bits_for(tolerance) - 16)
    tolerance = tolerance // unit * unit

    def sampler(k: int, largest: Fraction) -> PolarSampler | None:
        if largest <= tolerance:
            return None
        turn_bits = max(1, bits_for(small / n / _leverage(largest)))
        return PolarSampler(PolarAngle(k, promise_bits, tolerance), turn_bits)

    ks = [(1 << (n - t)) - 1 for t in range(n)]
    largest = tuple(largest_angle(k, promise_bits) for k in ks)
    samplers, phase_bits = tuple(map(sampler, ks, largest)), bits_for(small / TWO_PI_ABOVE)
    # The sharper bound adds up synthesis over the queries, and the rest only in quadrature.
    return PolarPlan(allowed, largest, samplers, phase_bits, min(small, two_to(-lam)))


def _leverage(largest: Fraction) -> Fraction:
    """An error in V moves only the part of the state that Ry(γ) has put on |1>."""
    return TWO_PI_ABOVE * min(largest / 2, _SIN_QUARTER_PI_ABOVE)


def _in_quadrature(levels: list[Mapping[str, Fraction]]) -> dict[str, Fraction]:
    """r + r²/2, with r shared among the causes by what each adds to r²."""
    shares = dict.fromkeys([*ANGLE_TERMS, _SKIPPED], Fraction(0))
    for causes in levels:
        level = sum(causes.values())
        for name, error in causes.items():
            shares[name] += _rounded_up(error * level)
    squared = sum(shares.values(), Fraction(0))
    root = sqrt_above(squared)
    terms = {name: root * share / squared for name, share in shares.items()}
    return terms | {"second order in the angles": squared / 2}


def _rounded_up(value: Fraction) -> Fraction:
    """To 64 bits, so that hundreds of unlike denominators do not pile up in a sum."""
    unit = two_to(-bits_for(value) - 64)
    return -(-value // unit) * unit
