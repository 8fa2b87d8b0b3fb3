"""The share of tapes on which a sampler of given widths can differ from the exact process.

The exact process reads endless X, Y and u, rounds nothing before the sample, and has q trials a
side. docs/lean.md derives each formula. They are balls: call them inside `working_precision`.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from flint import arb

from bloqs.arithmetic.constants import above, ball, working_precision
from bloqs.samplers.gamma import COMPARISON_ERROR, CUBE_ERROR, LARGEST_SLOPE, cube_bits
from bloqs.samplers.widths import Widths

RUNNING_OUT, DECISIONS = "running out of trials", "wrong decisions"
ROUNDINGS, CUT_OFF = "wrong roundings", "Gaussians cut off at 2q"
# Of ln X, in units of the last place: the logarithm's own, and one from negating it by its bits.
_LOG_ERROR = 2


class PairPlan(NamedTuple):
    """The widths of one pair of trials. One with no `first` is accepted untested."""

    # Of the Gaussians, and of the test for the first side that is waiting.
    first: Widths | None
    # Of the test for the other side, which matters only if both are waiting.
    second: Widths | None
    # The leading bits of X and Y that are read, and kept for a winner.
    seed_bits: int


def rejection_rate(alpha: int) -> Fraction:
    """At least r, the probability that an exact trial rejects."""
    # The terms are about α·ln α in size, and cancel to about 1/(36α).
    with working_precision(3 * alpha.bit_length()):
        d = ball(alpha - Fraction(1, 3))
        log = ball(alpha).lgamma() + d - (2 * arb.pi()).log() / 2 - (d - arb(1) / 6) * d.log()
        rate = -log.expm1()
    with working_precision(0):
        return above(+rate)


class Waiting(NamedTuple):
    """The probabilities with which the sides have rejected all their trials before some pair."""

    either: arb
    both: arb

    @staticmethod
    def at_each_pair(rate: Fraction) -> Iterator["Waiting"]:
        one = arb(1)
        while True:
            yield Waiting(one * (2 - one), one * one)
            one *= ball(rate)

    @property
    def families(self) -> arb:
        """Of curves in the pair's plane, on average: one if a side waits, and three if both do."""
        return self.either + 2 * self.both


def _unit(bits: int) -> arb:
    return arb((1, -bits))


def _shift(gaussian: Widths) -> arb:
    """What the square root, the rotation and the floor add to the error of a coordinate."""
    return 2 * _unit(gaussian.seed_bits) + _unit(gaussian.uniform_bits)


def _crossing(degree: int, read_bits: int | None, work_bits: int | None) -> arb:
    """That reading X and Y short, or the logarithm, moves a point across either of two curves."""
    unread = 2 * _unit(read_bits) if read_bits else 0
    return 2 * degree * (unread + (_LOG_ERROR * _unit(work_bits) if work_bits else arb(0)))


def wrong_decision(gaussian: Widths, test: Widths) -> arb:
    """For one trial, whose Gaussian and whose test have these widths."""
    unit = _unit(test.uniform_bits)
    # One unit for rounding w, and one more if the test drops bits of the Gaussian.
    shift = _shift(gaussian) + (1 if test == gaussian else 2) * unit
    line = _crossing(1, gaussian.seed_bits, gaussian.seed_bits) + shift * (2 / arb.pi()).sqrt()
    return 2 * line + 2 * (COMPARISON_ERROR * unit).sinh() + unit


def near_a_boundary(precision: int, value: Widths) -> arb:
    """That the exact ratio is as near to a rounding boundary as the rounding errors reach."""
    unit = _unit(cube_bits(value))
    shift = ball(LARGEST_SLOPE) * _shift(value) + unit
    return 4 * _unit(-precision) * (CUBE_ERROR * unit + 3 * shift * (1 + shift) ** 2)


def across_a_boundary(precision: int, read_bits: int | None, work_bits: int | None) -> arb:
    """For one family of rounding boundaries, and the two ends."""
    return (_unit(-precision) + 2) * _crossing(3, read_bits, work_bits)


def differing_share(
    precision: int, alpha: int, pairs: tuple[PairPlan, ...], value: Widths
) -> dict[str, Fraction]:
    """By cause, for these pairs of trials and winners that are evaluated at the widths `value`."""
    rate, printed = rejection_rate(alpha), Widths(value.trials)
    # As printed, hundreds of pairs have the same widths.
    wrong, crossed = cache(wrong_decision), cache(across_a_boundary)
    with working_precision(0):
        terms = dict.fromkeys((RUNNING_OUT, DECISIONS, ROUNDINGS, CUT_OFF), arb(0))
        terms[ROUNDINGS] += near_a_boundary(precision, value)
        beyond = (-(ball(2 * value.trials - Fraction(1, 2)) ** 2) / 2).exp()
        cuts_off = printed.cuts_off
        for (first, second, read), waiting in zip(pairs, Waiting.at_each_pair(rate), strict=False):
            if first and second:
                terms[DECISIONS] += waiting.either * wrong(first, first)
                terms[DECISIONS] += waiting.both * wrong(first, second)
            else:
                terms[RUNNING_OUT] += (waiting.either + waiting.both) * ball(rate)
            across = crossed(precision, min(read, value.seed_bits), value.seed_bits)
            terms[ROUNDINGS] += waiting.families * across
            if cuts_off:
                narrowest = min(value.seed_bits, first.seed_bits if first else read)
                terms[CUT_OFF] += waiting.either * (beyond + (1 + _LOG_ERROR) * _unit(narrowest))
        return {name: above(term) for name, term in terms.items()}
