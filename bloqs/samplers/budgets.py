"""What the error budgets of the constructions share."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

# Bits of phases and of synthesis are cheap, so each gets only a small share of a budget.
SMALL_SHARE = Fraction(1, 32)
SYNTHESIS = "rotation synthesis"
UNREAD_PHASE = "unread bits of the phase"
# In the order of `AngleErrors`.
ANGLE_TERMS = ("unread bits of U", "logarithm", "square root", "polynomial")


class AngleErrors(NamedTuple):
    """Bounds on the error of a function of U, by cause."""

    unread_bits: Fraction = Fraction(0)
    logarithm: Fraction = Fraction(0)
    square_root: Fraction = Fraction(0)
    polynomial: Fraction = Fraction(0)

    def named(self, factor: Fraction) -> dict[str, Fraction]:
        """As terms of a budget, in which each counts `factor` times."""
        return {name: factor * error for name, error in zip(ANGLE_TERMS, self, strict=True)}


class Budget(NamedTuple):
    """Proved bounds by cause, and what their sum may be at most."""

    terms: Mapping[str, Fraction]
    allowed: Fraction

    @property
    def total(self) -> Fraction:
        return sum(self.terms.values(), Fraction(0))

    def checked(self) -> "Budget":
        if self.total > self.allowed:
            raise ArithmeticError(f"the budget for {', '.join(self.terms)} is exceeded")
        return self
